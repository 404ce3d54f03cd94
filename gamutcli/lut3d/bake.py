"""Baking a pointwise function into a 3D LUT: each block is refined until probes in it agree with the function."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from gamutcli import cache as disk
from gamutcli.colorimetry.arrays import Array, from_planes, largest, planes, smallest
from gamutcli.colorimetry.ycbcr import to_ycbcr
from gamutcli.lut3d.accuracy import MEAN_LIMIT, PERCENTILE_99_LIMIT, distance
from gamutcli.lut3d.lut import CELL_BITS, WORD_TOP, Domain, Lut, pair_coding, tetrahedra
from gamutcli.media.workers import over_strips

Function = Callable[[Array], Array]

_LEVELS = np.array([2, 3, 4, 6, 8, 12, 16, 24, 32])  # cells a side
_GREY_CELLS = 16  # at least, along the neutral axis, where most of any picture lies and bands show first
_PROBES = 48
# In dE-ITP, what a block's probes may be off: on average, and at worst.
_MEAN_TOLERANCE, _WORST_TOLERANCE = 0.15, 1.3
_OUTER_SLACK = 1.5  # blocks outside the RGB cube may be this many times further off
# The error falls with the square of the cells where a mapping is smooth, and in proportion to them at a crease.
_CONVERGENCE = 1.5
_NODE_BUDGET = 5_000_000  # six bytes each
_NEUTRAL_SPREAD = 1e-3  # a grey whose channels come out closer than this has only been rounded


def cached_lut(
    key: object,
    function: Function,
    itp: Function,
    domain: Domain,
    matrix: str | None,
    threads: int,
    judged: Function | None = None,
) -> Lut | None:
    """None if no LUT of a bearable size is accurate enough. `key` says all that the function depends on.

    The function maps R'G'B' to R'G'B', which the LUT holds as the components of `matrix`. `itp` measures its results.
    Accuracy counts over the RGB cube, or the part of it where `judged` is true.
    """

    def build() -> Array:
        words = _Baker(function, itp, domain, matrix, threads).bake(judged)
        return np.empty(0, np.uint16) if words is None else words

    words = disk.cached_array(("3D LUT", key, domain, matrix, disk.code_stamp(__name__)), build)
    return Lut(words, domain, matrix) if words.size else None


class _Baker:
    def __init__(self, function: Function, itp: Function, domain: Domain, matrix: str | None, threads: int) -> None:
        self._function, self._itp, self._domain, self._matrix, self._threads = function, itp, domain, matrix, threads
        corners = np.indices((domain.side,) * 3, np.float32).reshape(3, -1)
        self._reached = np.flatnonzero(domain.reaches(domain.signal(corners), domain.signal(corners + 1)))
        self._corners = corners[:, self._reached]
        starts, ends = domain.signal(self._corners), domain.signal(self._corners + 1)
        self._in_cube: Array = np.asarray(((starts >= 0) & (starts < 1)).all(axis=0))
        # How many codes a probe stands for: more in a wide block, and next to none where the codes end.
        probes = domain.signal(self._corners[..., None] + _probes()[0][:, None]).reshape(3, -1)
        held = np.maximum(domain.reaches(probes, probes), 0.01).reshape(-1, _PROBES)
        self._weights = (held * (ends - starts).prod(axis=0)[:, None]).astype(np.float32)
        self._grey = np.ptp(self._corners, axis=0) == 0
        self._truth = np.empty((3, len(self._grey), _PROBES), np.float32)
        self._errors = np.empty((len(self._grey), _PROBES), np.float32)

    def bake(self, judged: Function | None = None) -> Array | None:
        """The words of a `Lut`."""
        blocks = np.arange(len(self._grey))
        over_strips(lambda part: self._find_truth(blocks[part]), len(blocks), _PROBES, self._threads)
        cells, wanted = np.zeros_like(blocks), np.where(self._grey & self._in_cube, _GREY_CELLS, _LEVELS[0])
        levels = []
        while (due := wanted > cells).any():
            for level in np.unique(wanted[due]).tolist():
                some = blocks[due & (wanted == level)]
                levels.append((some, level, self._level(some, level)))
            cells, wanted = wanted, self._finer(wanted)
        counted = self._in_cube[:, None] & ~_probes()[1]
        errors = self._errors[counted & judged(self._signals(blocks, _probes()[0])) if judged else counted]
        if errors.mean() > MEAN_LIMIT or np.percentile(errors, 99) > PERCENTILE_99_LIMIT:
            return None

        # A block that no code reaches stands for the first, so that even bits beyond a plane's depth read a node.
        entries, kept, used = np.full(self._domain.side**3, 1, np.int32), [], 0
        for some, level, words in levels:
            final, size = cells[some] == level, words.shape[2]
            entries[self._reached[some[final]]] = (used + size * np.arange(final.sum())) << CELL_BITS | level
            kept.append(words[:, final].reshape(3, -1))
            used += size * final.sum()
        first, second, third = np.concatenate(kept, axis=1)
        return np.concatenate([entries.view(np.uint16), np.column_stack([second, third]).ravel(), first])

    def _finer(self, cells: Array) -> Array:
        """The cells that each block gets next. Of those that fail, the worst go first, as far as the budget reaches."""
        errors = self._errors
        excess = np.maximum(errors.mean(axis=1) / _MEAN_TOLERANCE, errors.max(axis=1) / _WORST_TOLERANCE)
        excess /= np.where(self._in_cube, 1, _OUTER_SLACK)
        likely = np.searchsorted(_LEVELS, cells * np.minimum(excess ** (1 / _CONVERGENCE), 3))
        finer = np.where(excess > 1, _LEVELS.take(likely, mode="clip"), cells)
        cost = (finer + 1) ** 3 - (cells + 1) ** 3
        harm = (np.minimum(errors, 2 * _WORST_TOLERANCE) ** 2 * self._weights).sum(axis=1)
        order = np.lexsort((-harm / np.maximum(cost, 1), ~self._in_cube))
        over_budget = order[np.cumsum(cost[order]) > _NODE_BUDGET - ((cells + 1) ** 3).sum()]
        finer[over_budget] = cells[over_budget]
        return finer

    def _signals(self, blocks: Array, places: Array) -> Array:
        """At the same places, shape (3, n), in each block. The result has the shape (blocks, n, 3)."""
        return from_planes(self._domain.signal(self._corners[:, blocks, None] + places[:, None]))

    def _map(self, blocks: Array, places: Array) -> Array:
        return self._function(self._signals(blocks, places))

    def _find_truth(self, blocks: Array) -> None:
        self._truth[:, blocks] = planes(self._itp(self._map(blocks, _probes()[0])))

    def _level(self, blocks: Array, cells: int) -> Array:
        """The words of these blocks at one fineness, shape (3, blocks, nodes). Notes their probes' errors."""
        lattice = np.indices((cells + 1,) * 3, np.float32).reshape(3, -1) / cells
        diagonal = np.flatnonzero(np.ptp(lattice, axis=0) == 0)
        nodes, weights = tetrahedra(_probes()[0], cells)
        zero, scale = pair_coding(self._matrix)
        components = partial(to_ycbcr, matrix=self._matrix) if self._matrix else np.asarray
        words = np.empty((3, len(blocks), lattice.shape[1]), np.uint16)

        def work(part: slice) -> None:
            some = blocks[part]
            signal = self._map(some, lattice)
            on_axis = np.ix_(np.flatnonzero(self._grey[some]), diagonal)
            signal[on_axis] = _neutral(signal[on_axis])
            # A word holds no signal beyond 0 to 1, which a log target may have.
            corners = (np.clip(planes(signal).take(node, axis=2), 0, 1) for node in nodes)
            read = from_planes(np.asarray(sum(map(np.multiply, corners, weights))))
            self._errors[some] = distance(self._itp(read), from_planes(self._truth[:, some]))
            first, second, third = planes(components(signal))
            for index, values in enumerate((first * WORD_TOP, second * scale + zero, third * scale + zero)):
                words[index, part] = np.clip(np.rint(values, out=values), 0, WORD_TOP, out=values)

        over_strips(work, len(blocks), max(lattice.shape[1], _PROBES), self._threads)
        return words


def _neutral(greys: Array) -> Array:
    rounded = largest(greys) - smallest(greys) < _NEUTRAL_SPREAD
    return np.where(rounded[..., None], greys[..., 1:2], greys)


@cache
def _probes() -> tuple[Array, Array]:
    """Evenly scattered places in a block, shape (3, probes), and which of them lie on its faces.

    A picture's most saturated colours lie on the faces of the RGB cube, where a mapping bends most.
    """
    steps = 1.2207440846 ** -np.arange(1.0, 4.0)  # powers of the root of x^4 = x + 1 never fall into step
    places = (0.5 + np.outer(steps, np.arange(1, _PROBES + 1))) % 1
    on_face = np.arange(12)
    places[on_face % 3, on_face] = on_face % 2
    return places.astype(np.float32), np.arange(_PROBES) < len(on_face)

"""Local contrast is lowered, step by step, and each out-of-gamut pixel stops where it first enters the target.

S. W. Zamir, J. Vazquez-Corral and M. Bertalmío, "Gamut mapping in cinematography through perceptually-based contrast
modification", IEEE Journal of Selected Topics in Signal Processing 8(3), 490-503, 2014: eq. 5 to 7, sections IV-A
and V.

The channels evolve apart, and a value's course depends only on where it starts and, smoothly, on its place. So the
iteration runs on a bilateral grid of places and starting values, and each pixel reads its course from that.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gamutcli.colorimetry.arrays import Array, at_least, from_planes, largest, pick, planes, put
from gamutcli.colorimetry.spaces import uniform_space
from gamutcli.mappers.boundary import between, split
from gamutcli.mappers.contract import GamutPair, Mapper, _Progress
from gamutcli.mappers.out_of_gamut import OutOfGamut
from gamutcli.mappers.parameters import Settings
from gamutcli.mappers.xy_clip import toward_white

_SIGMAS = (50 / 768, 100 / 768, 150 / 768, 200 / 768)  # as shares of the longer side
_BETA, _DT, _SETTLED = 1.0, 0.1, 0.005
_GAMMA_STEP, _LAST_STAGE = -0.03, 100  # a stage is one value of gamma; the iteration oscillates past -8 or so
_MOST_STEPS = 50  # of one stage; pictures take one to three
_SIGN = {1: 5.3833, 3: -19.7388, 5: 30.7925, 7: -15.7104}  # by power: the least-squares fit to the sign on [-1, 1]
# sign(x - y) is the sum of _EXPANDED[i, j] x^i y^j.
_EXPANDED = np.array(
    [[_SIGN.get(i + j, 0) * math.comb(i + j, j) * (-1) ** j for j in range(8)] for i in range(8)], np.float32
)
_DRIVE_GAMMA = 2.2
_LONGEST_MOVE = 3  # times that of xy-clip

_LEVELS, _NODES_PER_SIGMA = 17, 2  # of the bilateral grid
_CELLS = 128  # along the longer side, of the histograms that fill it
_STRIDE = 8  # stages between two looks at a pixel; bisection finds the one between
_STRIP_PIXELS = 16_384
_CHANNELS = np.arange(3, dtype=np.float32)[:, None]
_TINY = 1e-30


class Variational(Mapper):
    summary = "Lowers local contrast in R, G and B until each out-of-gamut pixel enters the target."
    choose_when = "You want the published baseline of kernel-hsv. It is slow, and keeps neither luminance nor hue."
    publication = (
        'Zamir, Vazquez-Corral and Bertalmío, "Gamut mapping in cinematography through perceptually-based contrast '
        'modification" (2014): the iteration, its constants and the four widths. Its extension is left out.'
    )
    departures = (
        "Ours, where the paper is silent: source RGB at gamma 2.2, widths in proportion to the picture, and the "
        "polynomial for the sign. Changed, where it fails: gamma stops at -3 and xy-clip does the rest, a pixel stops "
        "on the boundary and not a step past it, the four results are blended and not chosen from, and no move is over "
        "3 times that of xy-clip. The iteration runs on a bilateral grid."
    )
    spatial = True
    _slow = True

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        super().__init__(pair, settings)
        self._out_of_gamut = OutOfGamut(pair)
        clip = partial(toward_white, pair)
        self._xy_clip = partial(self._out_of_gamut.around, clip, clip)
        self._lab = uniform_space("lab").over(pair.target, pair.white_nits / pair.unit_nits)

    def map(self, rgb: Array) -> Array:
        return self._map_with_progress(rgb, lambda done, total: None)

    def _map_with_progress(self, rgb: Array, progress: _Progress) -> Array:
        height, width, _ = rgb.shape
        top = 1.0 if self.pair.ceiling else max(float(rgb.max()), _TINY)
        out, strips = np.empty((3, height, width), np.float32), _strips(height, width)
        grids: list[_Grid] = []
        for done, rows in enumerate(strips, 1):
            given = from_planes(planes(rgb[rows]).reshape(3, -1))
            converted = self._out_of_gamut.convert(given)
            moving = np.flatnonzero(self._out_of_gamut.mask(converted))
            if moving.size:
                grids = grids or _grids(rgb, top)
                start, original = _drive(pick(given, moving), top), pick(converted, moving)
                pixels = np.divmod(moving + rows.start * width, width)
                entries = [self._entry(grid.courses(start, *pixels), original, top) for grid in grids]
                put(converted, moving, self._combine(original, entries))
            out[:, rows] = planes(converted).reshape(3, -1, width)
            progress(done, len(strips))
        return from_planes(out)

    def _entry(self, courses: _Courses, original: Array, top: float) -> Array:
        """Where each colour enters the target. One that never does is clipped where it ends."""

        def look(chosen: _Courses, stage: Array | int) -> tuple[Array, Array]:
            colours = self.pair.convert(top * _power(from_planes(chosen.at(stage)), _DRIVE_GAMMA))
            return colours, self._out_of_gamut.mask(colours)

        # A colour is out of gamut at stage `low`, as `before`, and inside at `high`, as `after`. Stage -1 is the
        # original, which may lie beyond the source.
        before, after, entry = (np.empty_like(original) for _ in range(3))
        low, high = np.full((2, len(original)), -1)
        left, unfinished, last = np.arange(len(original)), courses, original
        for previous, stage in pairwise((*range(-1, _LAST_STAGE, _STRIDE), _LAST_STAGE)):
            colours, still_out = look(unfinished, stage)
            entered, keep = np.flatnonzero(~still_out), np.flatnonzero(still_out)
            put(before, left[entered], pick(last, entered))
            put(after, left[entered], pick(colours, entered))
            low[left[entered]], high[left[entered]] = previous, stage
            left, unfinished, last = left[keep], unfinished.chosen(keep), pick(colours, keep)
            if not left.size:
                break
        put(entry, left, self._xy_clip(last))

        entered = np.flatnonzero(high >= 0)
        courses, low, high = courses.chosen(entered), low[entered], high[entered]
        before, after = pick(before, entered), pick(after, entered)
        for _ in range(_STRIDE.bit_length() - 1):
            middle = (low + high + 1) // 2
            colours, still_out = look(courses, middle)
            low, high = np.where(still_out, middle, low), np.where(still_out, high, middle)
            np.copyto(before, colours, where=still_out[:, None])
            np.copyto(after, colours, where=~still_out[:, None])
        step, excess = after - before, np.abs(before - self.pair.clamp(before))
        put(entry, entered, before + largest(excess / np.maximum(np.abs(step), excess + _TINY))[:, None] * step)
        return entry

    def _combine(self, original: Array, entries: list[Array]) -> Array:
        """The paper takes the entry nearest in CIELAB, which leaves seams. Here the nearer ones weigh more."""
        lab = self._lab.forward(original)
        errors = np.stack([_length(self._lab.forward(entry) - lab) for entry in entries])
        weights = np.exp(at_least(errors.min(axis=0) - errors, -50))
        weights /= weights.sum(axis=0)
        move = -original
        for weight, entry in zip(weights, entries, strict=True):
            move += weight[:, None] * entry
        # Else a colour that is barely out of gamut could travel far from its neighbour inside.
        longest = _LONGEST_MOVE * _length(self._xy_clip(original) - original)
        return self._xy_clip(original + move * (longest / np.maximum(_length(move), longest + _TINY))[:, None])


class _Grid:
    """The iteration for one `sigma`, in pixels, on nodes of shape (channel, level, down, across)."""

    def __init__(self, counts: Array, centres: list[Array], size: tuple[int, ...], sigma: float) -> None:
        """`counts` holds each channel's histogram in cells whose `centres` are given down and across."""
        self._spacing = max(sigma / _NODES_PER_SIGMA, 1)
        # Going to the nodes and back blurs by two tents, unless the nodes are the pixels themselves.
        variance = sigma * sigma - (self._spacing**2 - 1) / 3
        nodes = [np.arange(int((length - 1) / self._spacing) + 2) for length in size]
        down, across = (
            at_least(1 - np.abs(each[:, None] - cells / self._spacing), 0)
            for each, cells in zip(nodes, centres, strict=True)
        )
        self._weights = (down @ counts @ across.T).astype(np.float32)
        self._blurs = [
            np.exp(at_least(-0.5 * ((each[:, None] - each) * self._spacing) ** 2 / variance, -30)).astype(np.float32)
            for each in nodes
        ]
        self._moves = np.empty((_LAST_STAGE + 1, *self._weights.shape), np.float32)  # from the start, at each stage
        self._stages, self._known = self._iterate(), 0

    def moves_up_to(self, stage: int) -> Array:
        """The iteration goes only as far as some pixel needs."""
        while self._known <= stage:
            self._moves[self._known] = next(self._stages)
            self._known += 1
        return self._moves

    def courses(self, start: Array, rows: Array, columns: Array) -> _Courses:
        """Of the pixels in these rows and columns, whose drive values `start` has the shape (3, n)."""
        _, _, height, width = self._weights.shape
        (level, up), (row, down), (column, across) = (
            split(place.astype(np.float32), count)
            for place, count in (
                (start * (_LEVELS - 1), _LEVELS),
                (rows / self._spacing, height),
                (columns / self._spacing, width),
            )
        )
        node = (((level + _LEVELS * _CHANNELS) * height + row) * width + column).astype(np.intp)
        return _Courses(self, start, node, up, down, across)

    def _iterate(self) -> Iterator[Array]:
        """Eq. 7, until it settles, for each gamma. Values are measured from 0.5, which keeps their powers small."""
        weights, (down, across) = self._weights, self._blurs
        start = np.linspace(-0.5, 0.5, _LEVELS, dtype=np.float32)[:, None, None]
        mean = (weights * start).sum(axis=(1, 2, 3), keepdims=True) / weights[0].sum()
        per_weight, used = 1 / (down @ weights[0].sum(axis=0) @ across), (weights > 0).astype(np.float32)
        values, term = start + np.zeros_like(weights), np.empty_like(weights)
        moments = np.empty((8, 3, *per_weight.shape), np.float32)
        for stage in range(_LAST_STAGE + 1):
            gamma = stage * _GAMMA_STEP
            alpha = abs(gamma) / 20
            damping = 1 / (1 + _DT * (alpha + _BETA))
            pull, gain = damping * _DT * (alpha * mean + _BETA * start), damping * _DT * gamma / 2
            for _ in range(_MOST_STEPS):
                for power, moment in enumerate(moments):
                    (np.multiply(term, values, out=term) if power else np.positive(weights, out=term)).sum(
                        1, out=moment
                    )
                # Eq. 6 is a polynomial in the value itself, whose coefficients are sums of blurred moments.
                blurred = (down @ moments @ across * per_weight).reshape(8, -1)
                coefficients = (gain * _EXPANDED @ blurred).reshape(8, 3, 1, *per_weight.shape)
                coefficients[1] += damping
                new = coefficients[7] * values
                for coefficient in coefficients[6:0:-1]:
                    new += coefficient
                    new *= values
                new += coefficients[0]
                new += pull
                change, values = np.clip(new, -0.5, 0.5, out=new) - values, new
                if (np.abs(change, out=change) * used).max() < _SETTLED:
                    break
            yield values - start


class _Courses(NamedTuple):
    """Some pixels on a grid: for each channel the node below, and the shares of the way to the next ones."""

    grid: _Grid
    start: Array
    node: Array
    up: Array
    down: Array
    across: Array

    def chosen(self, index: Array) -> _Courses:
        return _Courses(self.grid, *(values.take(index, axis=-1) for values in self[1:]))

    def at(self, stage: Array | int) -> Array:
        """Their drive values, shape (3, n), at one stage for all or one for each."""
        moves = self.grid.moves_up_to(int(np.max(stage, initial=0)))
        height, width = moves.shape[-2:]
        index = self.node + stage * moves[0].size

        def on_level(flat: Array) -> Array:
            above = between(flat, index, self.across)
            return above + self.down * (between(flat[width:], index, self.across) - above)

        lower = on_level(moves.reshape(-1))
        return self.start + lower + self.up * (on_level(moves.reshape(-1)[height * width :]) - lower)


def _grids(rgb: Array, top: float) -> list[_Grid]:
    height, width = size = rgb.shape[:2]
    side = math.ceil(max(size) / _CELLS)
    starts = [np.arange(0, length, side) for length in size]
    shape = (3, _LEVELS, *map(len, starts))
    cells, counts = shape[2] * shape[3], np.zeros(math.prod(shape))
    for rows in _strips(height, width):
        level, up = split(_drive(rgb[rows], top).reshape(3, -1) * (_LEVELS - 1), _LEVELS)
        cell = np.arange(height)[rows, None] // side * shape[3] + np.arange(width) // side
        index = ((level + _LEVELS * _CHANNELS) * cells).astype(np.intp) + cell.ravel()
        np.add.at(counts, index.ravel(), 1 - up.ravel().astype(float))
        np.add.at(counts[cells:], index.ravel(), up.ravel().astype(float))
    centres = [(each + np.minimum(each + side, length) - 1) / 2 for each, length in zip(starts, size, strict=True)]
    return [_Grid(counts.reshape(shape), centres, size, sigma * max(size)) for sigma in _SIGMAS]


def _strips(height: int, width: int) -> list[slice]:
    rows = max(1, _STRIP_PIXELS // width)
    return [slice(top, top + rows) for top in range(0, height, rows)]


def _drive(rgb: Array, top: float) -> Array:
    """The paper's I, from 0 to 1 and with the channel first. Light above `top` is dimmed."""
    return planes(_power(rgb / at_least(largest(rgb), top)[..., None], 1 / _DRIVE_GAMMA))


def _power(values: Array, exponent: float) -> Array:
    """With values below zero as zero. NumPy's exp and log together are three times as fast as its power."""
    return np.exp(exponent * np.log(at_least(values, 1e-15)))


def _length(vectors: Array) -> Array:
    return np.sqrt(np.square(planes(vectors)).sum(axis=0))

"""What a mapping did to one picture: colour error, hue shift and detail kept."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from gamutcli.analysis.out_of_gamut import Boundary
from gamutcli.colorimetry.arrays import Array, transform
from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.spaces import uniform_space
from gamutcli.mappers.contract import GamutPair

# Hue is averaged over several hue-linear spaces, so that no mapper scores zero by working in one.
_HUE_SPACES = ("ipt", "oklab", "ictcp", "jzazbz")
_PROBE_PIXELS = 400_000  # the maps have as many pixels as the measures
_BLOCK = 32_768
_ITP_SCALE = 720  # ITU-R BT.2124
# In dE-ITP: the least change that counts as a move, and the least chroma that has a hue worth measuring.
_MOVED, _COLOURED = 0.5, 5.0
_VISIBLE, _FLAT = 1.0, 0.1  # a step of this many dE-ITP can be seen, and is gone when this share of it is left


@dataclass(frozen=True)
class Scores:
    """Each is None where the picture has no pixel of the kind that it measures."""

    error_inside: float | None  # mean dE-ITP of the pixels that the target held
    error_out_of_gamut: float | None  # and of those that it did not
    hue_mean: float | None  # degrees, over the coloured pixels that moved
    hue_99: float | None
    detail: float | None  # the share of the out-of-gamut pixels' contrast with their neighbours that is kept
    flattened: float | None  # the share of the visible steps between them that is gone


class Probes:
    """Evenly spaced pixels, then their neighbours to the right and below: `values` has shape (3, height, width, 3).

    True neighbours, so that detail is measured at the picture's own resolution.
    """

    def __init__(self, size: tuple[int, int]) -> None:
        step = math.ceil(math.sqrt(size[0] * size[1] / _PROBE_PIXELS))
        rows, columns = (np.arange(0, length, step) for length in size)
        below, right = np.minimum(rows + 1, size[0] - 1), np.minimum(columns + 1, size[1] - 1)
        self._places = (rows, columns), (rows, right), (below, columns)
        self.values = np.empty((3, len(rows), len(columns), 3), np.float32)

    def take(self, strip: slice, light: Array) -> None:
        """From these rows of the picture."""
        for values, (rows, columns) in zip(self.values, self._places, strict=True):
            within = slice(*np.searchsorted(rows, (strip.start, strip.stop)))
            values[within] = light[np.ix_(rows[within] - strip.start, columns)]


class Judge:
    """Compares probes of results, in the target's RGB, with the probe of the light that the mappers were given."""

    def __init__(self, pair: GamutPair, before: Array) -> None:
        white = pair.white_nits / pair.unit_nits
        self._spaces = {name: uniform_space(name, pair.white_nits).over(pair.target, white) for name in _HUE_SPACES}
        self.distance = _in_blocks(Boundary(pair.matrix, pair.ceiling, white).distance, before[0], ())
        self._out_of_gamut = self.distance > 0
        convert = partial(transform, conversion(pair.source, pair.target))
        self._itp = self._to_itp(converted := convert(before[0]))
        self._hues = self._hues_of(converted)
        self._contrast = self._contrast_of(self._itp, (convert(each[self._out_of_gamut]) for each in before[1:]))

    def judge(self, after: Array) -> tuple[Scores, Array]:
        """The scores, and each pixel's shift of hue in degrees: positive from red to yellow, 0 where it has none."""
        itp = self._to_itp(after[0])
        error = _length(itp - self._itp)
        moved = (error > _MOVED) & (np.minimum(_chroma(itp), _chroma(self._itp)) > _COLOURED)
        turns = self._hues_of(after[0][moved])
        turns -= self._hues[moved]
        turns -= 360 * np.round(turns / 360)
        shift, sizes = np.zeros(moved.shape, np.float32), np.abs(turns).mean(axis=-1)
        shift[moved] = turns.mean(axis=-1)
        contrast = self._contrast_of(itp, (each[self._out_of_gamut] for each in after[1:]))
        total = float(self._contrast.sum())
        scores = Scores(
            _mean(error[~self._out_of_gamut]),
            _mean(error[self._out_of_gamut]),
            _mean(sizes),
            float(np.percentile(sizes, 99)) if sizes.size else None,
            # Contrast that grows in one place makes up for none that is lost in another.
            float(np.minimum(contrast, self._contrast).sum()) / total if total else None,
            _mean((contrast < _FLAT * self._contrast)[self._contrast > _VISIBLE]),
        )
        return scores, shift

    def _to_itp(self, rgb: Array) -> Array:
        return _in_blocks(lambda block: _ITP_SCALE * self._spaces["ictcp"].forward(block), rgb, (3,))

    def _contrast_of(self, itp: Array, neighbours: Iterable[Array]) -> Array:
        """Between each out-of-gamut pixel and its two neighbours."""
        own = itp[self._out_of_gamut]
        return np.array([_length(self._to_itp(each) - own) for each in neighbours])

    def _hues_of(self, rgb: Array) -> Array:
        def hues(block: Array) -> Array:
            coordinates = (space.forward(block) for space in self._spaces.values())
            return np.degrees([np.arctan2(each[..., 2], each[..., 1]) for each in coordinates]).T

        return _in_blocks(hues, rgb, (len(self._spaces),))


def _in_blocks(function: Callable[[Array], Array], rgb: Array, each: tuple[int, ...]) -> Array:
    """Keeps the function's temporaries small. Its result for one colour has the shape `each`."""
    colours = rgb.reshape(-1, 3)
    out = np.empty((len(colours), *each), np.float32)
    for start in range(0, len(colours), _BLOCK):
        out[start : start + _BLOCK] = function(colours[start : start + _BLOCK])
    return out.reshape(*rgb.shape[:-1], *each)


def _length(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...c,...c->...", vectors, vectors))


def _chroma(itp: Array) -> Array:
    return np.hypot(itp[..., 1], itp[..., 2])


def _mean(values: Array) -> float | None:
    return float(values.mean(dtype=float)) if values.size else None

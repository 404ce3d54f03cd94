"""Which pixels are out of gamut, and how far, once a file's own noise is allowed for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest, smallest, transform, weighted
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import Gamut, conversion

TOLERANCE = 1e-3  # of a pixel's largest channel: tags round their primaries, and half floats their values
PATCH = 3  # cells
_DARK = 0.01  # of white. Distances are relative to at least this, or noise in black would lie farthest out.


@dataclass(frozen=True, eq=False)
class Boundary:
    """A target gamut, as seen from the light that a source's transfer decodes to."""

    matrix: Array  # to the target's RGB, with 1.0 at the ceiling if there is one
    ceiling: bool
    white: float  # the level of reference white in that RGB
    # HLG's display light is its scene light times the luminance to this power, which only the ceiling feels.
    exponent: float = 0.0
    luminance: Array | None = None

    @classmethod
    def between(cls, source: Encoding, target: Gamut, ceiling_nits: float | None, white_nits: float) -> Boundary:
        greys = np.array([[1.0], [0.5]]) * np.ones(3)
        plain, shown = source.transfer.decode(greys)[:, 1], source.decode(greys, white_nits)[:, 1]
        white = white_nits / (ceiling_nits or white_nits)
        matrix = conversion(source.gamut, target) * (white * shown[0] / plain[0])
        if source.transfer.kind != "hlg":
            return cls(matrix, ceiling_nits is not None, white)
        exponent = float(np.log(shown[1] / shown[0]) / np.log(plain[1] / plain[0])) - 1
        return cls(matrix, ceiling_nits is not None, white, exponent, source.gamut.luminance)

    @property
    def dark(self) -> float:
        return _DARK * self.white

    def distance(self, light: Array, low: Array | None = None, high: Array | None = None) -> Array:
        """How far outside each colour lies, as a share of its largest channel, or of the ceiling; 0 inside.

        With `low` and `high`, a colour is inside wherever each limit is met by some light between those two.
        """
        rgb = transform(self.matrix, light)
        least, most = smallest(rgb), largest(rgb)
        size = np.maximum(most, -least)
        best_least, best_most = least, most
        if low is not None and high is not None:
            middle, reach = transform(self.matrix, high + low), transform(np.abs(self.matrix), high - low)
            best_least, best_most = smallest(middle + reach) / 2, largest(middle - reach) / 2
        distance = np.where(best_least < -TOLERANCE * size, -least / np.maximum(size, self.dark), 0)
        if self.ceiling:
            gain, best_gain = self._gain(light), self._gain(light if low is None else low)
            distance = np.maximum(distance, np.where(best_most * best_gain > 1 + TOLERANCE, most * gain - 1, 0))
        return distance

    def _gain(self, light: Array) -> Array | float:
        if self.luminance is None:
            return 1.0
        return np.maximum(weighted(self.luminance, light), 1e-20) ** self.exponent


def in_patches(marked: Array) -> Array:
    """The marks that belong to a wholly marked square of `PATCH` each way: a morphological opening.

    Subsampled chroma errs along an edge and a codec rings beside it, both in thin lines. A colour fills an area.
    """
    kept = marked
    for axis in (0, 1):
        kept = reduce(np.logical_and, _windows(kept, min(PATCH, marked.shape[axis]), axis))
    for axis in (0, 1):
        grown = np.zeros((len(marked), kept.shape[1]) if axis == 0 else marked.shape, bool)
        for window in _windows(grown, min(PATCH, marked.shape[axis]), axis):
            window |= kept
        kept = grown
    return kept


def _windows(plane: Array, count: int, axis: int) -> list[Array]:
    spans = (slice(first, first + plane.shape[axis] - count + 1) for first in range(count))
    return [plane[:, span] if axis else plane[span] for span in spans]


@dataclass(frozen=True)
class Excess:
    """The out-of-gamut pixels of one frame or several."""

    samples: int = 0
    out_of_gamut: int = 0
    total_distance: float = 0.0
    farthest: float = 0.0

    @classmethod
    def of(cls, distance: Array) -> Excess:
        count = int(np.count_nonzero(distance > 0))
        if not count:
            return cls(distance.size)
        return cls(distance.size, count, float(np.einsum("ij->i", distance).sum(dtype=float)), float(distance.max()))

    def __add__(self, other: Excess) -> Excess:
        return Excess(
            self.samples + other.samples,
            self.out_of_gamut + other.out_of_gamut,
            self.total_distance + other.total_distance,
            max(self.farthest, other.farthest),
        )

    @property
    def percent(self) -> float:
        return 100 * self.out_of_gamut / max(self.samples, 1)

    @property
    def mean_distance(self) -> float:
        return self.total_distance / max(self.out_of_gamut, 1)

"""HPMINDE: an out-of-gamut colour goes to the nearest colour of the same hue on the boundary.

G. M. Murch and J. M. Taylor, "Color in computer graphics: manipulating and matching color", 1989, as section 5.4.2 of
Zamir, Vazquez-Corral and Bertalmío, "Vision models for wide color gamut imaging in cinema", describes it.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.mappers.boundary import CUSP_ROW, HUES, ROWS, Boundary, between, split
from gamutcli.mappers.contract import GamutPair, Mapper
from gamutcli.mappers.hue_planes import SPACE, HuePlanes, Located
from gamutcli.mappers.parameters import Settings

_HUE_STRIDE = 2  # columns of the boundary LUT
_COLUMNS = HUES // _HUE_STRIDE + 1
_ROW_PARTS = 2  # the nearest point turns sharply where it reaches the cusp, so each row is divided
_ROWS = (ROWS - 1) * _ROW_PARTS + 1
_LEVELS = 16  # of excess chroma


class Hpminde(Mapper):
    summary = "Moves each out-of-gamut colour to the nearest one of the same hue."
    choose_when = "Colours that fit must not move, and saturation matters more than lightness."
    publication = "Murch and Taylor (1989), as described by Zamir, Vazquez-Corral and Bertalmío, section 5.4.2."
    departures = "The nearest colour comes from a LUT. Distance is Euclidean in the space, with Ct halved in ictcp."
    parameters = (SPACE,)

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        super().__init__(pair, settings)
        self._planes = HuePlanes(pair, settings["space"])

    def map(self, rgb: Array) -> Array:
        return self._planes.clip(self._nearest, rgb)

    def _nearest(self, at: Located) -> tuple[Array, Array]:
        target = self._planes.target
        excess = np.maximum(at.chroma - at.limit, 0)
        level, out = split(_LEVELS * excess / (excess + _half_level(target, at.lightness)), _LEVELS)
        (row, up), (column, across) = split(at.row * _ROW_PARTS, _ROWS), split(at.hue / _HUE_STRIDE, _COLUMNS)
        index, out = ((column * _ROWS + row) * _LEVELS + level).astype(np.intp), np.minimum(out, 1)

        def in_column(lut: Array) -> Array:
            low = between(lut, index, out)
            return low + up * (between(lut[_LEVELS:], index, out) - low)

        rows = _nearest_rows(target)
        nearest = in_column(rows)
        nearest += across * (in_column(rows[_ROWS * _LEVELS :]) - nearest)
        # The second term is the LUT's own error, so that a colour on the boundary stays where it is.
        chroma = target.chroma(nearest, at.hue) + (np.minimum(at.chroma, at.limit) - at.lut_chroma)
        return target.lightness(nearest, at.hue), np.maximum(chroma, 0)


def _half_level(boundary: Boundary, lightness: Array) -> Array:
    """The excess chroma at the middle level. It grows with lightness, so that dark colours get as many levels."""
    return (0.4 * boundary.widest) * np.maximum(lightness / boundary.top, 1e-4)


@lru_cache(maxsize=4)
def _nearest_rows(boundary: Boundary) -> Array:
    """The fractional row of the nearest boundary point, flat, by hue, row and level of excess chroma."""
    # Each hue's outline, as chroma + i lightness. A few hues at a time keep the temporaries small.
    heights = boundary.lightness(*np.indices(boundary.lut.shape, np.float32))
    outlines = (boundary.lut + 1j * heights).T[::_HUE_STRIDE].copy()
    return np.concatenate(
        [_nearest_on(boundary, outlines[first : first + 16], first) for first in range(0, _COLUMNS, 16)]
    )


def _nearest_on(boundary: Boundary, outline: Array, first_column: int) -> Array:
    """For some hues' outlines. The colours outside them have the shape (hue, row * level)."""
    levels = np.arange(_LEVELS, dtype=np.float32)
    hues, rows = np.indices((len(outline), _ROWS, 1), np.float32)[:2]
    hues, rows = (hues + first_column) * _HUE_STRIDE, rows / _ROW_PARTS
    lightness = boundary.lightness(rows, hues)
    excess = _half_level(boundary, lightness) * (levels / (_LEVELS - levels))
    colours = (boundary.chroma(rows, hues) + excess + 1j * lightness).reshape(len(outline), -1)

    corner = np.empty(colours.shape, np.intp)
    for hue, (points, given) in enumerate(zip(outline.astype(complex), colours, strict=True)):
        # |given - point|² less |given|², which is the same for every point, as one matrix product.
        terms = np.stack([-2 * points.real, -2 * points.imag, np.abs(points) ** 2])
        corner[hue] = (np.column_stack([given.real, given.imag, np.ones(len(given))]) @ terms).argmin(axis=1)

    def foot(first: Array) -> tuple[Array, Array]:
        start = np.take_along_axis(outline, first, axis=1)
        side = np.take_along_axis(outline, first + 1, axis=1) - start
        share = np.clip(((colours - start) / side).real, 0, 1)
        return first + share, np.abs(start + share * side - colours)

    # The cusp is often acute, and the nearest corner then lies on the wrong face: so try the other face's sides too.
    own = np.broadcast_to(rows.astype(np.intp), excess.shape).reshape(len(outline), -1)
    best, least = foot(np.full_like(corner, CUSP_ROW - 1))
    for first in (own, corner - 1, corner):
        row, distance = foot(first.clip(0, ROWS - 2))
        best, least = np.where(distance < least, row, best), np.minimum(distance, least)
    return best.astype(np.float32).ravel()

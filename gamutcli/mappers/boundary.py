"""A gamut's boundary in a uniform space: its greatest chroma, as a LUT over lightness and hue.

Each hue's rows run from black to the cusp (the most chromatic colour of that hue) and on to white. The boundary's
sharpest crease then falls on a row, and interpolation does not cut it off.
"""

from __future__ import annotations

from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from gamutcli.cache import cached_array, code_stamp
from gamutcli.colorimetry.arrays import Array, from_planes, largest, planes, smallest
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.spaces import uniform_space

HUES = 720
CUSP_ROW = 36
ROWS = 65
_UPPER_ROWS = ROWS - 1 - CUSP_ROW
# How fast `Boundary.credit` falls outside the gamut, under the floor and over the ceiling.
_FLOOR_STEEPNESS, _CEILING_STEEPNESS = 1000, 30
_SCAN_STEPS, _HALVINGS = 24, 9
_CORNERS = np.array([(1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1), (1, 0, 1), (1, 0, 0)])


def polar(coordinates: Array) -> tuple[Array, Array, Array]:
    """Lightness, chroma, and hue as a fractional column of the LUT."""
    lightness, a, b = planes(coordinates)
    return lightness, np.sqrt(a * a + b * b), (np.arctan2(b, a) + np.pi) * (HUES / (2 * np.pi))


def split(place: Array, count: int) -> tuple[Array, Array]:
    """A fractional index among `count` entries, as the entry below and the share of the way to the next."""
    below = np.clip(np.floor(place), 0, count - 2)
    return below, place - below


def between(lut: Array, index: Array, share: Array) -> Array:
    """Linear interpolation from `lut[index]` to the next entry, in a flat LUT."""
    low = lut.take(index, mode="clip")
    return low + share * (lut[1:].take(index, mode="clip") - low)


class Boundary:
    """The surface of an RGB cube whose top is 1 and whose diffuse white, of `white_nits`, is at `white_level`."""

    def __init__(self, gamut: Gamut, space_name: str, white_level: float, white_nits: float) -> None:
        self._key = (gamut.primaries, gamut.white, space_name, float(white_level), float(white_nits))
        self.space = uniform_space(space_name, white_nits).over(gamut, white_level)
        self.top = float(self.space.forward(np.ones((1, 3)))[0, 0])

        along = np.linspace(0, 1, 256, endpoint=False)[:, None] ** 2  # hue turns fastest beside a primary
        edges = [
            start + (end - start) * (along if start.sum() == 1 else 1 - along[::-1])
            for start, end in pairwise(_CORNERS)
        ]
        self._cusps = cusps = np.concatenate(edges)
        lightness, chroma, hue = polar(self.space.forward(cusps))
        self.widest = float(chroma.max())
        hue = np.unwrap(hue, period=HUES)
        if hue[-1] < hue[0]:  # primaries given clockwise
            lightness, hue = lightness[::-1], hue[::-1]
        turning = np.flatnonzero(hue >= np.maximum.accumulate(hue))  # in some spaces hue turns back at blue
        cusp = np.interp(np.arange(HUES + 1), hue[turning], lightness[turning], period=HUES)
        self._cusp = np.clip(cusp, 0.02 * self.top, 0.9995 * self.top).astype(np.float32)

    @cached_property
    def lut(self) -> Array:
        """Chroma by row and hue. It waits until needed: a picture that fits, or a cached 3D LUT, needs none."""
        return cached_array(("boundary", *self._key, code_stamp(__name__, Gamut.__module__)), self._build_lut)

    def _build_lut(self) -> Array:
        rows, columns = np.indices((ROWS, HUES + 1), np.float32)
        lightness = self.lightness(rows, columns)
        lut = self._search(lightness, columns, self._chroma_limit(lightness))
        lut[[0, -1]] = 0
        lut[:, -1] = lut[:, 0]
        return lut

    def row(self, lightness: Array, hue: Array) -> Array:
        """The fractional row of each lightness. Rows crowd above black and above the cusp, where the boundary bends."""
        cusp = self._cusp_at(hue)
        lower = np.sqrt(np.clip(lightness / cusp, 0, 1))
        upper = np.sqrt(np.clip((lightness - cusp) / (self.top - cusp), 0, 1))
        return CUSP_ROW * lower + _UPPER_ROWS * upper

    def lightness(self, row: Array, hue: Array) -> Array:
        """The inverse of `row`."""
        cusp = self._cusp_at(hue)
        lower, upper = np.minimum(row / CUSP_ROW, 1), np.maximum(row - CUSP_ROW, 0) / _UPPER_ROWS
        return cusp * lower * lower + (self.top - cusp) * upper * upper

    def chroma(self, row: Array, hue: Array) -> Array:
        (row, up), (column, across) = split(row, ROWS), split(hue, HUES + 1)
        index, flat = (row * (HUES + 1) + column).astype(np.intp), self.lut.ravel()
        low = between(flat, index, across)
        return low + up * (between(flat[HUES + 1 :], index, across) - low)

    def credit(self, rgb: Array, chroma: Array) -> Array:
        """The chroma that a colour shows the gamut to have: its own if it is inside, falling steeply if it is not.

        The LUT holds the greatest credit along each ray. Where a ray leaves the gamut and enters it again, as
        CIELAB's do near yellow, that is the outermost crossing, and it fades where that crossing ends.
        """
        top = np.maximum(largest(rgb), 1e-20)
        under, over = np.clip(smallest(rgb), -top, 0) / top, np.maximum(top - 1, 0)
        return chroma * (1 + _FLOOR_STEEPNESS * under) - (_CEILING_STEEPNESS * self.widest) * over

    def _cusp_at(self, hue: Array) -> Array:
        column, across = split(hue, HUES + 1)
        return between(self._cusp, column.astype(np.intp), across)

    def _chroma_limit(self, lightness: Array) -> Array:
        """A chroma that no colour of the gamut passes at each lightness, from dimmed copies of the cusps."""
        dimmed = np.geomspace(1e-8, 1, 60)[:, None, None] * self._cusps[::16]
        levels, chromas, _ = (values.ravel() for values in polar(self.space.forward(dimmed)))
        order = np.argsort(levels)
        return 1.25 * np.interp(lightness, levels[order], np.maximum.accumulate(chromas[order])).astype(np.float32)

    def _search(self, lightness: Array, hue: Array, limit: Array) -> Array:
        angle = hue * (2 * np.pi / HUES) - np.pi
        cos, sin = np.cos(angle), np.sin(angle)
        most, best, floor = np.zeros((3, *limit.shape), np.float32)  # the greatest credit, and two chromas

        def attempt(chroma: Array) -> None:
            rgb = self.space.inverse(from_planes(np.stack([lightness, chroma * cos, chroma * sin])))
            credit = self.credit(rgb, chroma)
            best[:] += (credit > most) * (chroma - best)
            np.maximum(most, credit, out=most)
            np.maximum(floor, (smallest(rgb) >= 0) * chroma, out=floor)

        step = limit / _SCAN_STEPS
        for count in range(1, _SCAN_STEPS + 1):
            attempt(count * step)
        for _ in range(_HALVINGS):
            step /= 2
            # The scan can step over a sliver between ceiling and floor, so the floor is followed on its own as well.
            for chroma in (best + step, np.maximum(best - step, 0), floor + step):
                attempt(chroma)
        return most


@lru_cache(maxsize=16)
def boundary_of(gamut: Gamut, space_name: str, white_level: float, white_nits: float) -> Boundary:
    return Boundary(gamut, space_name, white_level, white_nits)

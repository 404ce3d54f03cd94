"""Clipping toward grey, then giving the original gradients back as far as each pixel's line of constant hue allows.

After A. Alsam and I. Farup, "Spatial colour gamut mapping by orthogonal projection of gradients onto constant hue
lines", 8th International Symposium on Visual Computing, 556-565, 2012. Mixing each pixel with a grey is from Farup,
Gatta and Rizzi (2007). The equations are a reconstruction from the abstract.
"""

from __future__ import annotations

from functools import partial
from itertools import product

import numpy as np

from gamutcli.colorimetry.arrays import Array, at_least, from_planes, largest, planes
from gamutcli.errors import UsageError
from gamutcli.mappers.contract import GamutPair, Mapper, _Progress
from gamutcli.mappers.out_of_gamut import OutOfGamut
from gamutcli.mappers.parameters import Number, Settings
from gamutcli.mappers.xy_clip import grey_of, share_that_fits, toward_white

_TILE = 256  # pixels along a side, so that the iteration stays in the processor's cache
# The share of its largest channel that a colour keeps. Only deep blue has less luminance, and its grey looks black.
_DARKEST = 1 / 8
_TINY = 1e-30


class AlsamFarup(Mapper):
    summary = "Clips toward grey at constant luminance, then restores local gradients along each pixel's hue line."
    choose_when = "Edges and fine texture in clipped areas matter more than the colours right beside them."
    publication = (
        'After Alsam and Farup, "Spatial colour gamut mapping by orthogonal projection of gradients onto constant hue '
        'lines" (2012). From its abstract: iteration zero is clipping, a projection keeps hue, and 20 to 30 iterations '
        "suffice."
    )
    departures = (
        "The equations are our reconstruction, as are linear RGB, the grey of each pixel's own luminance and the fixed "
        "number of iterations. A deep blue stops short of its grey, which would look black."
    )
    parameters = (Number("iterations", 20, 0, 100, "A whole number. Each reaches one pixel further; 0 is xy-clip."),)
    spatial = True

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        super().__init__(pair, settings)
        self._out_of_gamut = OutOfGamut(pair)
        self._iterations = int(settings["iterations"])

    @classmethod
    def check(cls, settings: Settings) -> None:
        if (count := settings["iterations"]) % 1:
            raise UsageError(f"alsam-farup: iterations={count:g} is not valid; iterations takes a whole number")

    def map(self, rgb: Array) -> Array:
        return self._map_with_progress(rgb, lambda done, total: None)

    def _map_with_progress(self, rgb: Array, progress: _Progress) -> Array:
        """An iteration reaches one pixel, so tiles that overlap by their number give the whole picture's result."""
        margin = self._iterations
        side = max(_TILE, 8 * margin)
        out = from_planes(np.empty((3, *rgb.shape[:2]), np.float32))
        corners = list(product(*(range(0, length, side) for length in rgb.shape[:2])))
        for done, (top, left) in enumerate(corners, 1):
            above, before = min(top, margin), min(left, margin)
            tile = self._map_tile(rgb[top - above : top + side + margin, left - before : left + side + margin])
            out[top : top + side, left : left + side] = tile[above : above + side, before : before + side]
            progress(done, len(corners))
        return out

    def _map_tile(self, rgb: Array) -> Array:
        colours = self._out_of_gamut.convert(from_planes(planes(rgb).reshape(3, -1)))
        if self._out_of_gamut.mask(colours).any():
            restore = partial(self._restore, rgb.shape[:2])
            colours = self._out_of_gamut.around(restore, partial(toward_white, self.pair), colours)
        return from_planes(planes(colours).reshape(3, *rgb.shape[:2]))

    def _restore(self, size: tuple[int, ...], converted: Array) -> Array:
        grey = grey_of(self.pair, converted)
        offset = converted - grey[:, None]
        least = 1 - share_that_fits(self.pair, converted, grey)
        top = largest(converted)
        most = (1 - _DARKEST) * top / np.maximum(top - grey, (1 - _DARKEST) * np.abs(top) + _TINY)
        loss = _relax(planes(offset).reshape(3, *size), least.reshape(size), most.reshape(size), self._iterations)
        return grey[:, None] + (1 - loss).reshape(-1, 1) * offset


def _relax(offset: Array, least: Array, most: Array, iterations: int) -> Array:
    """The share of its `offset` from grey that each pixel loses, from `least` to `most`.

    A pixel's error is its loss times its offset. Each iteration projects the mean error of its four neighbours on its
    own offset, which is a weighted sum of their losses. The arrays get a border and are flat, so that every operation
    runs over one stretch of memory.
    """
    offset, loss = np.pad(offset, ((0, 0), (1, 1), (1, 1)), "edge").reshape(3, -1), np.pad(least, 1, "edge")
    width, flat = loss.shape[1], loss.reshape(-1)
    own, *neighbours = (slice(width + step, flat.size - width + step) for step in (0, -1, 1, -width, width))
    line = offset[:, own] / (4 * at_least(np.einsum("cn,cn->n", offset[:, own], offset[:, own]), _TINY))
    weights = [np.einsum("cn,cn->n", line, offset[:, neighbour]) for neighbour in neighbours]
    low, high = flat[own].copy(), np.pad(most, 1).reshape(-1)[own]
    total, term = np.empty((2, len(low)), np.float32)
    for _ in range(iterations):
        np.multiply(weights[0], flat[neighbours[0]], out=total)
        for weight, neighbour in zip(weights[1:], neighbours[1:], strict=True):
            total += np.multiply(weight, flat[neighbour], out=term)
        np.maximum(np.minimum(total, high, out=total), low, out=flat[own])
        loss[:, 0], loss[:, -1], loss[0], loss[-1] = loss[:, 1], loss[:, -2], loss[1], loss[-2]
    return loss[1:-1, 1:-1]

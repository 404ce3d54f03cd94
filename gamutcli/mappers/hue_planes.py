"""What the mappers that take `space` share: they move each colour within its plane of constant hue."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes, largest, pick, planes, put
from gamutcli.colorimetry.encoding import REFERENCE_WHITE_NITS
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.spaces import SPACE_NAMES
from gamutcli.colorimetry.transfer import PQ_PEAK_NITS
from gamutcli.mappers.boundary import Boundary, boundary_of, polar
from gamutcli.mappers.contract import GamutPair
from gamutcli.mappers.out_of_gamut import OutOfGamut
from gamutcli.mappers.parameters import Choice

SPACE = Choice("space", "lab", SPACE_NAMES, "The uniform space whose lightness, chroma and hue are used.")
# With no ceiling, light has no scale. Each colour is then judged with its largest channel at diffuse white, in a cube
# so much taller that even blue of white's lightness fits under it.
_CONE_WHITE_LEVEL = 1 / 48


class Located(NamedTuple):
    """Colours in a uniform space, and the target's boundary at their lightness and hue."""

    coordinates: Array
    lightness: Array
    chroma: Array
    hue: Array  # as a column of the boundary LUT
    row: Array  # of the target's LUT
    lut_chroma: Array  # the LUT's chroma there
    limit: Array  # the same, but never less than that of a colour which is inside the target
    scale: Array | None  # by which each colour was divided, where there is no ceiling


Rule = Callable[[Located], tuple[Array, Array]]  # gives the new lightness and chroma


class HuePlanes:
    def __init__(self, pair: GamutPair, space_name: str) -> None:
        self._pair, self._space_name = pair, space_name
        self.out_of_gamut = OutOfGamut(pair)
        self.target = self._boundary(pair.target)

    def clip(self, rule: Rule, rgb: Array) -> Array:
        """Source RGB to target RGB, with `rule` for the out-of-gamut colours and no change to the others."""
        return self.out_of_gamut.clip(partial(self._move, rule), rgb)

    def stretch(self, knee_share: float, steepest: float) -> Callable[[Array], Array]:
        """Eq. 8 of the dynamic-k paper, from source RGB to target RGB, with its slope limited to `steepest`.

        Chroma up to `knee_share` of the target's stays. From there to the source's boundary it maps linearly onto the
        rest of the target's.
        """
        pair = self._pair
        if pair.target.holds(pair.source) and (steepest <= 1 or pair.source.holds(pair.target)):
            return partial(self.clip, clip_chroma)  # the slope is 1 everywhere
        source = self._boundary(pair.source)

        def rule(at: Located) -> tuple[Array, Array]:
            reach = source.chroma(source.row(at.lightness, at.hue), at.hue)
            knee = knee_share * at.limit
            span = np.maximum(np.maximum(reach, at.chroma) - knee, 1e-20)
            slope = np.minimum(at.limit - knee, steepest * span) / span
            return at.lightness, at.chroma + (slope - 1) * np.maximum(at.chroma - knee, 0)

        move, clip = partial(self._move, rule), partial(self._move, clip_chroma)
        return lambda rgb: self.out_of_gamut.around(move, clip, self.out_of_gamut.convert(rgb))

    def locate(self, converted: Array) -> Located:
        """`converted` is in the target's primaries."""
        scale = None
        if not self._pair.ceiling:
            scale = np.maximum(largest(np.abs(converted)), 1e-30) / _CONE_WHITE_LEVEL
            converted = converted / scale[:, None]
        coordinates = self.target.space.forward(converted)
        lightness, chroma, hue = polar(coordinates)
        row = self.target.row(lightness, hue)
        lut_chroma = self.target.chroma(row, hue)
        limit = np.maximum(lut_chroma, self.target.credit(converted, chroma))
        return Located(coordinates, lightness, chroma, hue, row, lut_chroma, limit, scale)

    def _move(self, rule: Rule, converted: Array) -> Array:
        """Apply `rule` in place. A colour whose chroma and lightness it keeps does not change by a bit."""
        at = self.locate(converted)
        lightness, chroma = rule(at)
        moving = np.flatnonzero((chroma != at.chroma) | (lightness != at.lightness))
        gain = chroma / np.maximum(at.chroma, 1e-20)
        _, a, b = planes(at.coordinates)
        moved = self.target.space.inverse(pick(from_planes(np.stack([lightness, a * gain, b * gain])), moving))
        put(converted, moving, moved if at.scale is None else moved * at.scale[moving, None])
        return converted

    def _boundary(self, gamut: Gamut) -> Boundary:
        pair = self._pair
        if not pair.ceiling:
            return boundary_of(gamut, self._space_name, _CONE_WHITE_LEVEL, REFERENCE_WHITE_NITS)
        level = pair.white_nits / pair.unit_nits
        return boundary_of(gamut, self._space_name, level, min(pair.white_nits, level * PQ_PEAK_NITS))


def clip_chroma(at: Located) -> tuple[Array, Array]:
    return at.lightness, np.minimum(at.chroma, at.limit)

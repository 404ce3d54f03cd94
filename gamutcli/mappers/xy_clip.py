"""Clipping in xyY: an out-of-gamut chromaticity moves straight toward the white point, and luminance is kept.

Zamir, Vazquez-Corral and Bertalmío, "Vision models for wide color gamut imaging in cinema", section 5.3.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest, smallest, weighted
from gamutcli.mappers.contract import GamutPair, Mapper
from gamutcli.mappers.out_of_gamut import OutOfGamut
from gamutcli.mappers.parameters import Settings

_TINY = 1e-30


class XyClip(Mapper):
    summary = "Clips chromaticity along the straight line to the white point in xy, keeping luminance."
    choose_when = "Luminance and dominant wavelength must be kept, as in making test pictures of a smaller gamut."
    publication = "Zamir, Vazquez-Corral and Bertalmío, section 5.3."
    departures = "A colour above the target's ceiling goes on along the same line until it fits."

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        super().__init__(pair, settings)
        self._out_of_gamut = OutOfGamut(pair)

    def map(self, rgb: Array) -> Array:
        return self._out_of_gamut.clip(partial(toward_white, self.pair), rgb)


def toward_white(pair: GamutPair, converted: Array) -> Array:
    """Mixing a colour with the grey of its own luminance moves it along the line to the white point."""
    grey = grey_of(pair, converted)
    return grey[:, None] + share_that_fits(pair, converted, grey)[:, None] * (converted - grey[:, None])


def grey_of(pair: GamutPair, converted: Array) -> Array:
    """The luminance of colours in the target's primaries, from black to the ceiling."""
    return pair.clamp(weighted(pair.target.luminance, converted))


def share_that_fits(pair: GamutPair, converted: Array, grey: Array) -> Array:
    """How much of each colour's difference from `grey` the target holds, up to 1."""
    share = grey / np.maximum(grey - np.minimum(smallest(converted), 0), _TINY)
    if pair.ceiling:
        share = np.minimum(share, (1 - grey) / np.maximum(np.maximum(largest(converted), 1) - grey, _TINY))
    return share

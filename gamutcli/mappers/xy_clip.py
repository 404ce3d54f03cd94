"""Clipping in xyY: an out-of-gamut chromaticity moves straight toward the white point, and luminance is kept.

Zamir, Vazquez-Corral and Bertalmío, "Vision models for wide color gamut imaging in cinema", section 5.3.
"""

from __future__ import annotations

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
        return self._out_of_gamut.clip(self._toward_white, rgb)

    def _toward_white(self, rgb: Array) -> Array:
        """Mixing a colour with the grey of its own luminance moves it along that line."""
        grey = self.pair.clamp(weighted(self.pair.target.luminance, rgb))
        keep = grey / np.maximum(grey - np.minimum(smallest(rgb), 0), _TINY)
        if self.pair.ceiling:
            keep = np.minimum(keep, (1 - grey) / np.maximum(np.maximum(largest(rgb), 1) - grey, _TINY))
        return grey[:, None] + keep[:, None] * (rgb - grey[:, None])

"""No tone curve."""

from __future__ import annotations

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.tone.contract import ToneMapper


class Clip(ToneMapper):
    summary = "No curve: light above the target's peak is left to the gamut mapper, which clips it."
    fits = False

    def map(self, light: Array) -> Array:
        return light * (self.range.white / self.range.target_peak)

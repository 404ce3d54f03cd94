"""The tone scale and chroma compression of the ACES 2.0 output transform, through OpenColorIO."""

from __future__ import annotations

import math

import numpy as np

from gamutcli.colorimetry.arrays import Array, transform
from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.tone.contract import ToneMapper, ToneRange


class Aces2(ToneMapper):
    summary = "ACES 2.0's tone scale and chroma compression, for scene-linear light. With --algo aces2, its whole view."
    publication = "The ACES 2.0 output transform, as OpenColorIO runs it."
    needs_peak = False

    def __init__(self, range: ToneRange) -> None:
        from gamutcli.colorimetry import aces

        super().__init__(range)
        peak = aces.view_peak(range.target_peak, range.white)
        # The output transform first clamps to AP1, and to 8 times the light at which its tone scale meets the peak.
        self._highest = 8 * (128 + 384 * math.log10(peak / aces.UNIT_NITS))
        self._to_ap1, self._to_ap0 = conversion(range.content, aces.AP1), conversion(aces.AP1, aces.AP0)
        # ACES adapts to the display's white inside JMh, and not by Bradford. So the way out goes through the target's
        # RGB, and the gamut mapper's own conversion finds those numbers again. XYZ has no white of its own.
        display = range.content if range.target.is_xyz else range.target
        self._tone_scale = aces.tone_scale(peak, display)
        self._to_content = conversion(display, range.content) * (aces.UNIT_NITS / peak)

    def map(self, light: Array) -> Array:
        ap1 = np.clip(transform(self._to_ap1, light), 0, self._highest)
        return transform(self._to_content, self._tone_scale(transform(self._to_ap0, ap1)))

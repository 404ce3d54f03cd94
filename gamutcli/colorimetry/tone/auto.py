"""The default tone mapper: local contrast, and then the global curve."""

from __future__ import annotations

from gamutcli.colorimetry.tone.contract import ToneRange
from gamutcli.colorimetry.tone.detail import DetailGain
from gamutcli.colorimetry.tone.global_curve import GlobalCurve
from gamutcli.colorimetry.tone.local_contrast import LocalContrast


class Auto(GlobalCurve):
    summary = "As global, but first gives fine detail the contrast that the curve is about to take from it."
    spatial = True

    def __init__(self, range: ToneRange) -> None:
        super().__init__(range)
        self.local = LocalContrast(DetailGain(self.curve, range.target_peak / range.white))

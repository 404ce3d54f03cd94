"""Method A of Report ITU-R BT.2446, from HDR to SDR and back. It works on BT.2020 R'G'B' with a gamma of 2.4."""

from __future__ import annotations

import math

import numpy as np

from gamutcli.colorimetry.arrays import Array, transform, weighted
from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.tone.contract import ToneMapper, ToneRange

_GAMMA = 2.4
_LUMA = np.array([0.2627, 0.6780, 0.0593])
_DARKEST = 1e-9  # stands for zero in a divisor


class Bt2446a(ToneMapper):
    summary = "Compresses luma over its whole range and scales chroma with it. By name, it also takes SDR up to HDR."
    publication = "Report ITU-R BT.2446, method A."
    expands = True
    fits = False

    def __init__(self, range: ToneRange) -> None:
        super().__init__(range)
        self._to_bt2020 = conversion(range.content, standard_gamut("bt2020")) * (range.white / range.source_peak)
        self._to_content = conversion(standard_gamut("bt2020"), range.content)

    def map(self, light: Array) -> Array:
        source_peak, target_peak = self.range.source_peak, self.range.target_peak
        signal = np.maximum(transform(self._to_bt2020, light), 0) ** (1 / _GAMMA)
        signal = _expand(signal) if source_peak < target_peak else _compress(signal, source_peak, target_peak)
        return transform(self._to_content, np.maximum(signal, 0) ** _GAMMA)


def _rho(peak_nits: float) -> float:
    return 1 + 32 * math.pow(peak_nits / 10_000, 1 / _GAMMA)


def _compress(signal: Array, hdr_peak: float, sdr_peak: float) -> Array:
    luma = np.maximum(weighted(_LUMA, signal), _DARKEST)
    p = np.log1p((_rho(hdr_peak) - 1) * luma) / math.log(_rho(hdr_peak))
    c = np.where(p <= 0.7399, 1.0770 * p, np.where(p < 0.9909, (-1.1510 * p + 2.7811) * p - 0.6302, 0.5 * p + 0.5))
    sdr_luma = np.expm1(c * math.log(_rho(sdr_peak))) / (_rho(sdr_peak) - 1)
    differences = (signal - luma[..., None]) * (sdr_luma / (1.1 * luma))[..., None]
    cr = differences[..., 0] / 1.4746
    return differences + (sdr_luma - np.maximum(0.1 * cr, 0))[..., None]


def _expand(signal: Array) -> Array:
    """The report fixes this at 100 to 1000 nits. Here SDR white lands on the target's peak, whatever that is."""
    luma = np.clip(weighted(_LUMA, signal), _DARKEST, 1)
    v = 255 * luma
    exponent = np.where(v <= 70, (1.8712e-5 * v - 2.7334e-3) * v + 1.3141, (2.8305e-6 * v - 7.4622e-4) * v + 1.2528)
    hdr_luma = (v**exponent / 1000)[..., None]
    return np.minimum(hdr_luma * (1 + 1.075 * (signal / luma[..., None] - 1)), 1)

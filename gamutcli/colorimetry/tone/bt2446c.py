"""Method C of Report ITU-R BT.2446, from HDR to SDR and back: a curve on luminance, which keeps the chromaticity.

The crosstalk is zero, and the optional chroma correction is left out.
"""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.arrays import Array, weighted
from gamutcli.colorimetry.tone.contract import ToneMapper

_K1, _K2, _K3, _K4 = 0.83802, 15.09968, 0.74204, 78.99439
_SDR_PEAK = 100.0  # nits, as are the two below
_SDR_KNEE = 58.535  # 80% of the signal
_HDR_KNEE = _SDR_KNEE / _K1
_DARKEST = 1e-9  # stands for zero in a divisor


class Bt2446c(ToneMapper):
    summary = "Linear up to skin tones, then logarithmic, on luminance. By name, it also takes SDR up to HDR."
    publication = "Report ITU-R BT.2446, method C."
    expands = True
    fits = False

    def map(self, light: Array) -> Array:
        range = self.range
        luminance = np.maximum(weighted(range.content.luminance, light), _DARKEST)
        if range.source_peak < range.target_peak:
            mapped = _expand(luminance * (_SDR_PEAK * range.white / range.source_peak)) / range.target_peak
        else:
            # The report's curve knows no peaks. For a target brighter than SDR, both of its axes are scaled.
            mapped = _compress(luminance * (range.white * min(range.white / range.target_peak, 1))) / _SDR_PEAK
        return light * (mapped / luminance)[..., None]


def _compress(nits: Array) -> Array:
    """Light above 333 nits would land in super-white, and is clipped."""
    rolled = _K2 * np.log(np.maximum(nits / _HDR_KNEE, 1) - _K3) + _K4
    return np.where(nits < _HDR_KNEE, _K1 * nits, np.minimum(rolled, _SDR_PEAK))


def _expand(nits: Array) -> Array:
    nits = np.minimum(nits, 2 * _SDR_PEAK)  # a float file may hold anything, and the exponential must not overflow
    return np.where(nits < _SDR_KNEE, nits / _K1, _HDR_KNEE * (np.exp((nits - _K4) / _K2) + _K3))

"""Tone mapping by the EETF of ITU-R BT.2390, with both black levels at zero."""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest, transform
from gamutcli.colorimetry.tone.contract import ToneMapper
from gamutcli.colorimetry.transfer import PQ_PEAK_NITS, pq_decode, pq_encode

DARKEST = 1e-12  # stands for zero in a divisor


class Bt2390(ToneMapper):
    summary = "Leaves mid-tones alone, and rolls the largest channel off along a spline in PQ."
    publication = "Report ITU-R BT.2390, section 5.4."

    def map(self, light: Array) -> Array:
        range = self.range
        light = tone_map(light, range.source_peak, range.target_peak, range.white)
        if range.white != range.target_peak:
            light *= range.white / range.target_peak
        return dim_into_target(light, range.to_target)


def eetf(nits: Array, source_peak: float, target_peak: float) -> Array:
    """Luminance up to `source_peak`, rolled off into `target_peak`. Anything brighter ends there too."""
    # Scene-linear light may pass the end of PQ. The curve is then laid out as if everything were that much darker.
    full_scale = max(PQ_PEAK_NITS, source_peak)
    source_top, target_top = (float(pq_encode(np.array(peak / full_scale))) for peak in (source_peak, target_peak))
    top = target_top / source_top
    if top >= 1:
        return np.minimum(nits, target_peak)
    # Below a third, the report's knee would fall under black; the spline then starts at black with a gentler slope.
    knee = max(1.5 * top - 0.5, 0.0)
    rise = min(1 - knee, 3 * (top - knee))
    level = pq_encode(nits / full_scale) / source_top
    t = np.clip((level - knee) / (1 - knee), 0, 1)
    spline = knee + t * (1 - t) ** 2 * rise + t * t * (3 - 2 * t) * (top - knee)
    return np.where(level <= knee, nits, np.minimum(pq_decode(spline * source_top) * full_scale, target_peak))


def tone_map(light: Array, source_peak: float, target_peak: float, white_nits: float) -> Array:
    """Apply the curve to each colour's largest channel and scale the others with it, which keeps the chromaticity."""
    nits = np.maximum(largest(light) * white_nits, DARKEST)
    return light * (eetf(nits, source_peak, target_peak) / nits)[..., None]


def dim_into_target(light: Array, to_target: Array) -> Array:
    """Scale colours that lie under a ceiling of 1, so that they do in the target's primaries too.

    A saturated colour's largest channel is greater in a narrower gamut. If the tone curve left it over the ceiling
    there, a mapper that keeps luminance would have to wash the colour out.
    """
    own = np.maximum(largest(light), DARKEST)
    top = np.maximum(largest(transform(to_target, light)), own)
    start = own / top
    # A hyperbola that leaves the identity at `start`, with its slope, and reaches 1 where `own` does.
    over, room = np.maximum(top - start, 0), 1 - start * start
    return light * (1 - over * over / (top * np.maximum(room + over, DARKEST)))[..., None]

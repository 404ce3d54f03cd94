"""The gamut compression of the ACES 2.0 output transform, through OpenColorIO."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gamutcli.colorimetry.arrays import Array, at_least, largest, pick, planar, put, smallest, transform
from gamutcli.mappers.contract import GamutPair, Mapper
from gamutcli.mappers.parameters import Settings

_CONE_LEVEL = 0.18  # with no ceiling, each colour is judged with its largest channel here, well under every cusp
_BRIGHTEST = 100  # times the ceiling. All light is white by then, and far beyond it JMh has no inverse.
_OVERSHOOT = 0.015  # of the largest channel: how far beyond AP1 the tone scale leaves colours, at peaks over 1000 nits
_LOWEST_Y = 0.01  # a primary below this has no lightness in JMh, and so no cusp


class Aces2(Mapper):
    summary = "Compresses colourfulness in JMh at constant hue, along lines toward a focus on the grey axis."
    choose_when = "The result must match an ACES 2.0 view: use it with --tone aces2."
    publication = "The gamut compression of the ACES 2.0 output transform, as OpenColorIO runs it."
    departures = (
        "It compresses from AP1 whatever the source, but without tone mapping not where the target holds the source. "
        "Dark yellows that it would turn grey, toward BT.2020 and wider, are clipped instead. What the target holds "
        "beyond AP1 is kept, and for a target with an imaginary blue AP1 is the limit. Its steps in ramps of "
        "the most saturated colours are left as they are."
    )

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        from gamutcli.colorimetry import aces

        super().__init__(pair, settings)
        self._nothing_to_do = pair.target.holds(pair.source) and not pair.tone_mapped
        limit = pair.target if min(y for _, y in pair.target.primaries) >= _LOWEST_Y else aces.AP1
        if np.linalg.det(limit.corners) < 0:  # OpenColorIO needs hue to rise from red to green
            limit = replace(limit, red=limit.blue, blue=limit.red)
        peak = aces.view_peak(pair.unit_nits, pair.white_nits)
        self._top = peak / aces.UNIT_NITS
        self._compression = aces.gamut_compression(peak, limit, pair.target)
        self._to_ap1 = aces.jmh_conversion(pair.target, aces.AP1)
        self._from_ap1 = np.linalg.inv(self._to_ap1)

    def map(self, rgb: Array) -> Array:
        converted = self.pair.convert(rgb)
        if self._nothing_to_do:
            return self.pair.clamp(converted)
        out = self._compress(self._in_reach(converted))
        if self._to_ap1.min() < 0:  # the clamp to AP1 must take nothing that the target holds
            held = self.pair.clamp(converted)
            out += transform(self._from_ap1, transform(self._to_ap1, held) - self._in_reach(held))
        return self.pair.clamp(out)

    def _in_reach(self, converted: Array) -> Array:
        """The target's RGB as AP1, clamped."""
        ap1 = transform(self._to_ap1, converted)
        if not self.pair.tone_mapped:
            return at_least(ap1, 0)
        return np.maximum(ap1, -_OVERSHOOT * at_least(largest(ap1), 0)[:, None])

    def _compress(self, ap1: Array) -> Array:
        """AP1 to the target's RGB."""
        size = largest(ap1)[:, None]
        scale = at_least(size / _BRIGHTEST, 1) / self._top if self.pair.ceiling else at_least(size / _CONE_LEVEL, 1e-30)
        out = planar(self._compression(ap1 / scale))
        # Where yellow's cusp is nearly as light as white, ACES's estimate of the upper boundary turns negative far
        # below the cusp, and the colour comes back grey. Rightly, only greys and what reaches the peak do.
        top = largest(out)
        grey = np.flatnonzero((smallest(out) > 0.999 * top) & (top < 0.9 * self._top))
        out *= scale
        put(out, grey, transform(self._from_ap1, pick(ap1, grey)))
        return out

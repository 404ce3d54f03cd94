"""Counts of the pixels that the user hears of."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest, smallest
from gamutcli.errors import Notify, percent
from gamutcli.pipeline.plan import ColourPlan

_TOLERANCE = 1e-3  # of the pixel's largest channel; half floats round by as much


@dataclass
class PixelCounts:
    pixels: int = 0
    out_of_gamut: int = 0  # after tone mapping
    not_finite: int = 0
    clipped: int = 0  # above the ceiling, in a source with no peak
    brightest: float = 0.0  # of those, relative to the ceiling

    @classmethod
    def total(cls, parts: Iterable[PixelCounts]) -> PixelCounts:
        total = cls()
        for part in parts:
            total.add(part)
        return total

    def add(self, other: PixelCounts) -> None:
        self.pixels += other.pixels
        self.out_of_gamut += other.out_of_gamut
        self.not_finite += other.not_finite
        self.clipped += other.clipped
        self.brightest = max(self.brightest, other.brightest)

    def count(self, light: Array, plan: ColourPlan) -> None:
        """Add the light that a gamut mapper is given."""
        converted = plan.pair.convert(light)
        top = largest(converted)
        out_of_gamut = smallest(converted) < -_TOLERANCE * top
        if plan.pair.ceiling:
            out_of_gamut |= top > 1 + _TOLERANCE
            if plan.source.peak is None and not plan.tone_maps:
                level = np.minimum(largest(light), top)
                self.clipped += int(np.count_nonzero(level > 1 + _TOLERANCE))
                self.brightest = max(self.brightest, float(level.max(initial=0)))
        self.pixels += out_of_gamut.size
        self.out_of_gamut += int(np.count_nonzero(out_of_gamut))

    @property
    def out_of_gamut_share(self) -> float:
        return self.out_of_gamut / max(self.pixels, 1)

    def report(self, plan: ColourPlan, notify: Notify) -> None:
        if self.not_finite:
            notify(f"{self.not_finite} pixels held NaN or infinity, and are finite now")
        if self.clipped:
            share, peak = percent(100 * self.clipped / self.pixels), self.brightest * plan.pair.unit_nits
            notify(
                f"{share} of the pixels were above the target's ceiling (up to {peak:.0f} nits) and are clipped; "
                "give --tone auto or --from-peak to tone-map them instead"
            )

"""Dynamic k: chroma beyond a share k of the target's is stretched until the source's boundary meets the target's.

"Color gamut extension algorithm for various images based on laser display", Optica Publishing Group, 2024, eq. 6 to 11.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest, pick, smallest
from gamutcli.mappers.contract import GamutPair, Mapper
from gamutcli.mappers.hue_planes import SPACE, HuePlanes
from gamutcli.mappers.parameters import AUTO, Number, Settings

STEEPEST = 4.0  # eq. 8's slope has no bound as the source's boundary nears k times the target's
HIGHEST_MEASURED_K = 0.9  # in reduction the mean can pass 1, which leaves no room to compress into
_GREY = 1e-3  # channels this close, relative to the largest, are equal: half of one 10-bit code at white


class DynamicK(Mapper):
    summary = "Stretches or compresses the chroma beyond k times the target's, at constant lightness and hue."
    choose_when = "A picture should fill a wider display, such as a laser projector, and keep its muted colours."
    publication = '"Color gamut extension algorithm for various images based on laser display" (2024), eq. 6 to 11.'
    departures = (
        f"The slope of eq. 8 stops at {STEEPEST:g} and a measured k at {HIGHEST_MEASURED_K:g}. A clip or sequence has "
        "one k. The boundaries come from a LUT, and are the outermost ones where a gamut is concave."
    )
    parameters = (
        Number("k", AUTO, 0, 1, "The share of the target's chroma that does not move; auto measures it.", auto=True),
        SPACE,
    )
    extends = True

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        super().__init__(pair, settings)
        self._stretch = HuePlanes(pair, settings["space"]).stretch(settings["k"], STEEPEST)

    def map(self, rgb: Array) -> Array:
        return self._stretch(rgb)

    @classmethod
    def measure(cls, pair: GamutPair, settings: Settings, pictures: Sequence[Array]) -> Settings:
        """Eq. 6 and 7. With no chromatic pixel k is 1, which moves nothing that the target holds."""
        planes = HuePlanes(pair, settings["space"])
        total, count = 0.0, 0
        for picture in pictures:
            rgb = planes.out_of_gamut.plausible(planes.out_of_gamut.convert(picture.reshape(-1, 3)))
            top = largest(rgb)
            at = planes.locate(pick(rgb, np.flatnonzero((top - smallest(rgb) > _GREY * top) & (top > 1e-9))))
            # At the target's tips its chroma is zero, and a few pixels there would outweigh the picture.
            ratios = at.chroma / np.maximum(at.limit, np.maximum(at.chroma / 10, 1e-20))
            total, count = total + float(ratios.sum(dtype=np.float64)), count + ratios.size
        return {"k": round(min(total / count, HIGHEST_MEASURED_K), 4) if count else 1.0}

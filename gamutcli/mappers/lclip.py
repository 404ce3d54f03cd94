"""LCLIP: an out-of-gamut colour loses chroma, at constant lightness and hue, until it meets the boundary.

J. J. Sara, "The automated reproduction of pictures with nonreproducible colors", PhD thesis, MIT, 1984, as section
5.4.2 of Zamir, Vazquez-Corral and Bertalmío, "Vision models for wide color gamut imaging in cinema", describes it.
"""

from __future__ import annotations

from gamutcli.colorimetry.arrays import Array
from gamutcli.mappers.contract import GamutPair, Mapper
from gamutcli.mappers.hue_planes import SPACE, HuePlanes, clip_chroma
from gamutcli.mappers.parameters import Settings


class Lclip(Mapper):
    summary = "Clips chroma to the target's boundary, at constant lightness and hue."
    choose_when = "Colours that fit must not move, and lightness matters more than saturation."
    publication = "Sara (1984), as described by Zamir, Vazquez-Corral and Bertalmío, section 5.4.2."
    departures = "The boundary comes from a LUT, and is the outermost one where the gamut is concave."
    parameters = (SPACE,)

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        super().__init__(pair, settings)
        self._planes = HuePlanes(pair, settings["space"])

    def map(self, rgb: Array) -> Array:
        return self._planes.clip(clip_chroma, rgb)

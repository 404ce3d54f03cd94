"""Azimi's method: chroma between an inner gamut and the source's boundary is squeezed in proportion toward white.

Azimi et al., as sections I and V-B of Su, Tao and Kim (2020), doi:10.1017/ATSIP.2020.11, describe it.
"""

from __future__ import annotations

from gamutcli.colorimetry.arrays import Array
from gamutcli.mappers.contract import GamutPair, Mapper
from gamutcli.mappers.hue_planes import SPACE, HuePlanes
from gamutcli.mappers.parameters import Number, Settings


class Azimi(Mapper):
    summary = "Keeps an inner gamut, and compresses the chroma beyond it in proportion, at constant lightness and hue."
    choose_when = "Detail in saturated colours matters more than their saturation."
    publication = "Azimi et al., as described by Su, Tao and Kim (2020), sections I and V-B."
    departures = (
        "That description gives no equation: the inner gamut is taken as a share of the target's chroma at each "
        "lightness and hue. The boundaries come from a LUT, and are the outermost ones where a gamut is concave."
    )
    parameters = (Number("inner", 0.5, 0, 1, "The share of the target's chroma that does not move."), SPACE)

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        super().__init__(pair, settings)
        self._compress = HuePlanes(pair, settings["space"]).stretch(settings["inner"], steepest=1)

    def map(self, rgb: Array) -> Array:
        return self._compress(rgb)

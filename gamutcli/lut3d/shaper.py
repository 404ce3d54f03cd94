"""The shaper that folds linear light, of any exposure and with negative values, into a lattice's unit cube.

The usual shaper is a logarithm on each channel. It has no place for negative values, and the 32 stops of a half float
would leave half a stop to a cell. Here two axes hold the logarithms of ratios between channels, and the third holds the
exposure. All the nodes along the first two then serve chromaticity, where a gamut mapping bends, at every exposure.
"""

from __future__ import annotations

import math

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import Gamut, conversion
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.lut3d.steps import Clamp, Log2, Matrix, Step, apply

# The channels are ACES2065-1's, which hold every real colour. Both shares are of the sum of the three.
_MARGIN = 0.04  # how far below zero a channel may go, as cameras' do under LED light
_FLOOR = 0.04  # added to each channel after that, so that the ratios have bounds
_BLACK = 2.0**-16  # added too, so that black has a logarithm; reference white is 1
_HIGHEST = 2.0**17  # holds the largest half float
_HEADROOM = 16  # times the higher peak: where the target has a ceiling, brighter light maps as this does


class Shaper:
    def __init__(self, source: Encoding, target: Encoding, white: float) -> None:
        highest = _HIGHEST if target.peak is None else _HEADROOM * max(target.peak, source.peak or 0) / white
        ratio_stops, level_stops = 2 * math.log2((1 + _FLOOR) / _FLOOR), math.log2(highest / _BLACK)
        axes = np.array([[1, -1, 0], [0, -1, 1], [1 / 3] * 3]) / [[ratio_stops], [ratio_stops], [level_stops]]
        self._to_cube = Matrix(axes, np.array([0.5, 0.5, -math.log2(_BLACK) / level_stops]))
        self._lift = Matrix(_toward_grey(_FLOOR), np.full(3, _BLACK))

    def into_cube(self, gamut: Gamut) -> list[Step]:
        return [Matrix(_widening(gamut)), Clamp(), self._lift, Log2(), self._to_cube]

    def out_of_cube(self, gamut: Gamut) -> list[Step]:
        return [self._to_cube.inverse(), Log2(undo=True), self._lifted(gamut).inverse()]

    def places(self, light: Array, gamut: Gamut) -> Array:
        """What `out_of_cube` turns into this light.

        With no clamp on the way, a colour that the mapper leaves alone is its own node, and passes the LUT unchanged.
        """
        return apply([Log2(), self._to_cube], np.maximum(self._lifted(gamut)(light), _BLACK / 2))

    def _lifted(self, gamut: Gamut) -> Matrix:
        return Matrix(self._lift.matrix @ _widening(gamut), self._lift.offset)


def _widening(gamut: Gamut) -> Array:
    return _toward_grey(_MARGIN) @ conversion(gamut, standard_gamut("aces2065-1"))


def _toward_grey(share: float) -> Array:
    return (np.eye(3) + share) / (1 + 3 * share)

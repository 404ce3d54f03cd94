"""The Reference Gamut Compression of ACES 1.3, through OpenColorIO, in the target's RGB."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from gamutcli.colorimetry.arrays import Array, at_least, largest
from gamutcli.mappers.contract import GamutPair, Mapper
from gamutcli.mappers.parameters import Settings

_REFERENCE_LIMITS = (1.147, 1.264, 1.312)  # cyan, magenta and yellow: they hold the cinema cameras' gamuts
_LEAST_LIMIT, _GREATEST_LIMIT = 1.001, 100  # OpenColorIO takes no less, and the curve hardly changes past the other


class AcesRgc(Mapper):
    summary = "Compresses each channel's distance from the largest, which it keeps. It works at any exposure."
    choose_when = "Scene-linear footage has negative values, as under LED light, and goes on to compositing."
    publication = "The ACES 1.3 Reference Gamut Compression, as OpenColorIO runs it."
    departures = (
        "Toward ACEScg it is the reference, which also moves colours of an ACEScg source. For other targets it works "
        "in their RGB, with its limits fitted to the source. What is still out of gamut is clamped."
    )

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        from gamutcli.colorimetry import aces

        super().__init__(pair, settings)
        nested = pair.target.holds(pair.source)
        reference = pair.target.close_to(aces.AP1) and (not nested or pair.source.close_to(aces.AP1))
        self._limits = np.array(_REFERENCE_LIMITS if reference else _fitted_limits(pair), np.float32)
        self._compress = aces.reference_gamut_compression(self._limits.tolist()) if reference or not nested else None

    def map(self, rgb: Array) -> Array:
        converted = self.pair.convert(rgb)
        if self._compress is not None:
            # A channel past its limit ends below zero, so holding it there changes nothing but spares an overflow.
            floor = at_least(largest(converted), 0)[:, None] * (1 - 1.01 * self._limits)
            converted = self._compress(np.maximum(converted, floor))
        return self.pair.clamp(converted)


def _fitted_limits(pair: GamutPair) -> Array:
    """Each channel's greatest distance, which lies on the sides of the source's triangle."""
    share = np.linspace(0, 1, 1025)[:, None]
    sides = np.concatenate([one + share * (other - one) for one, other in combinations(pair.matrix.T, 2)])
    distances = 1 - sides / at_least(largest(sides), 1e-9)[:, None]
    return np.clip(distances.max(axis=0), _LEAST_LIMIT + 1e-6, _GREATEST_LIMIT)

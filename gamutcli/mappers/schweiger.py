"""A soft clip toward white in u'v' that keeps luminance, between the two gamuts' polygons at that luminance.

After F. Schweiger, T. Borer and M. Pindoria, "Luminance-preserving colour conversion", SMPTE Annual Technical
Conference, 2016. The space, the curve and its default come from a public implementation of Report ITU-R BT.2407,
annex 5.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from gamutcli.colorimetry.arrays import Array, at_least, largest, smallest, transform, weighted
from gamutcli.mappers.contract import GamutPair, Mapper
from gamutcli.mappers.out_of_gamut import OutOfGamut
from gamutcli.mappers.parameters import Number, Settings
from gamutcli.mappers.xy_clip import grey_of, toward_white

_UV_DIVISOR = np.array([1, 15, 3])  # of X, Y and Z, in u' and v'
_TINY = 1e-30
_SMALL = 1e-7  # stands for zero beside numbers near 1


class Schweiger(Mapper):
    summary = "Desaturates toward white in u'v' along a soft clip, keeping luminance."
    choose_when = "Luminance and dominant wavelength must be kept, and so must saturated detail."
    publication = (
        'After Schweiger, Borer and Pindoria, "Luminance-preserving colour conversion" (2016). From the paper: '
        "luminance is kept, each gamut is its polygon at that luminance, and the soft clip is reversible."
    )
    departures = (
        "The paper's equations were not at hand: u'v', the Bezier curve and beta=0.2 come from a public "
        "implementation of Report ITU-R BT.2407, annex 5. Colours beyond the source are clipped."
    )
    parameters = (Number("beta", 0.2, 0, 1, "The share of the way from the target's boundary to white that moves."),)

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        super().__init__(pair, settings)
        self._out_of_gamut = OutOfGamut(pair)
        self._nested = pair.target.holds(pair.source)
        self._to_source = np.linalg.inv(pair.matrix)
        divisor = _UV_DIVISOR @ pair.target.to_xyz
        self._divisor = divisor / divisor.sum()

    def map(self, rgb: Array) -> Array:
        clip = partial(toward_white, self.pair)
        if self._nested:
            return self._out_of_gamut.clip(clip, rgb)
        return self._out_of_gamut.around(self._desaturate, clip, self._out_of_gamut.convert(rgb))

    def _desaturate(self, converted: Array) -> Array:
        """In u'v', `grey + t * offset` lies at a distance from white that goes as 1 / (1 / t + k)."""
        grey = grey_of(self.pair, converted)
        offset = converted - grey[:, None]
        floor = np.maximum(grey, _TINY - _SMALL * smallest(offset))  # bounds the ratios below, at black
        k = at_least(weighted(self._divisor, offset) / floor, _SMALL - 1)
        target = at_least(self._fill(offset, floor) + k, _SMALL)
        source = np.maximum(self._fill(transform(self._to_source, offset), floor) + k, _SMALL * target)
        # With the target's polygon at 1, the colour is at r and the source's polygon at 1 + a.
        r, a = target / (1 + k), at_least(target / source - 1, 0)
        f = np.minimum(soft_clip(r, a, self.settings["beta"]), r)
        offset *= (f / at_least(target - k * f, _TINY))[:, None]
        offset += grey[:, None]
        return offset

    def _fill(self, offset: Array, grey: Array) -> Array:
        """How far each offset from `grey` goes toward the boundary of its own RGB cube or cone, which is at 1."""
        fill = smallest(offset) / -grey
        return np.maximum(fill, largest(offset) / at_least(1 - grey, _SMALL)) if self.pair.ceiling else fill


def soft_clip(r: Array, a: Array, beta: float) -> Array:
    """The quadratic Bezier curve on (1 - beta, 1 - beta), (1, 1) and (1 + a, 1), and level beyond either end.

    Its usual form divides by (beta - a) squared, which is zero at some hues. This one has no pole.
    """
    x = np.clip(r - (1 - beta), 0, a + beta)
    t = x / (beta + np.sqrt(at_least(beta * beta + (a - beta) * x, _TINY)))
    return 1 - beta * (1 - t) * (1 - t)

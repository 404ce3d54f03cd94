"""How a colour looks: its place in a uniform plane, its hue in five colour spaces, and its lightness.

Colours are judged at one level of light, so one mapping serves every exposure, SDR and HDR alike.
"""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.arrays import Array, planes, transform
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.spaces import uniform_space

# Each space errs in its own way. The first four make an azure greener than observers do as it pales, and CIELAB makes
# it more violet. So CIELAB counts among the blues, where the five together are nearer to the observers than any one.
HUE_WEIGHTS = {"ictcp": 0.25, "ipt": 0.42, "oklab": 0.27, "jzazbz": 0.27, "lab": 0.69}
_BLUE = 262.0  # degrees of IPT hue
_BLUE_WIDTH = 0.41  # radians; a standard deviation
_LAB_ELSEWHERE = 0.15  # of its weight
_NITS = 50.0  # of (1, 1, 1)
_DELTA_E = 720  # dE-ITP for a unit of ICtCp (ITU-R BT.2124)
_IPT_POWER = 0.43
_CONE_FLOOR = 0.002  # of white; an imaginary colour's cone response bends toward zero from about here
_LIGHTNESS_FLOOR = 0.015  # higher, or a ramp would darken abruptly where one response runs out


class Appearance:
    """Of linear RGB in one gamut's primaries, shape (..., 3), with the largest channel near 1."""

    def __init__(self, gamut: Gamut) -> None:
        self._spaces = {name: uniform_space(name, _NITS).over(gamut) for name in HUE_WEIGHTS}

    @property
    def to_cones(self) -> Array:
        """Every space's matrix, row under row. A real colour has no negative response."""
        return np.vstack([space.to_cones for space in self._spaces.values()])

    def place(self, rgb: Array) -> Array:
        """T + iP of ITP, in which distance is dE-ITP at equal intensity."""
        _, tritan, protan = self._opponents("ictcp", rgb)
        return _DELTA_E * (tritan + 1j * protan)

    def hues(self, rgb: Array) -> Array:
        """Degrees, in each space of `HUE_WEIGHTS` along a new first axis."""
        angles = []
        for name in self._spaces:
            _, a, b = self._opponents(name, rgb)
            angles.append(np.arctan2(b, a / uniform_space(name, _NITS).metric[1]))
        return np.degrees(angles)

    def lightness(self, rgb: Array) -> Array:
        """IPT's I, as linear light. Unlike luminance it gives deep blue its due, and it is never negative."""
        return self._opponents("ipt", rgb, _LIGHTNESS_FLOOR)[0] ** (1 / _IPT_POWER)

    def _opponents(self, name: str, rgb: Array, floor: float = _CONE_FLOOR) -> Array:
        space = self._spaces[name]
        cones, floor = transform(space.to_cones, rgb), floor * space.to_cones[0].sum()
        return planes(transform(space.to_opponents, space.compress((cones + np.sqrt(cones**2 + floor**2)) / 2)))


def hue_weights(hues: Array) -> Array:
    """How much each space's hue counts, for colours with these `Appearance.hues`."""
    names = list(HUE_WEIGHTS)
    weights = np.stack([np.full(hues.shape[1:], weight) for weight in HUE_WEIGHTS.values()])
    blueness = np.exp((np.cos(np.radians(hues[names.index("ipt")] - _BLUE)) - 1) / _BLUE_WIDTH**2)
    weights[names.index("lab")] *= _LAB_ELSEWHERE + (1 - _LAB_ELSEWHERE) * blueness
    return weights

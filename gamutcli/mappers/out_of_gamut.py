"""Out-of-gamut colours, with those that the published methods do not foresee: imaginary, or above both ceilings."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest, pick, planes, put, smallest, transform, weighted
from gamutcli.colorimetry.gamut import D65, Gamut, adaptation
from gamutcli.mappers.contract import GamutPair

# Holds every display's gamut, and stops at y = 0.02. Cameras put blue LED light below that, where lightness falls to
# zero, so a method that keeps lightness would turn it black.
_PLAUSIBLE = Gamut((0.8, 0.2), (0.0, 1.0), (0.12, 0.02))
# Its blue corner is cut off along the spectral locus, by the line from (0.13, 0.046) to (0.15, 0.02). Beyond it the
# long-wave response of IPT, Oklab and Jzazbz runs out, and they take blue for green. Weights of X, Y and Z.
_BLUE_CUT = np.array([1.3, 1, 0]) - 0.215
Move = Callable[[Array], Array]  # target RGB to target RGB; it may overwrite what it is given


class OutOfGamut:
    """Brings out-of-gamut colours to where lightness and hue mean something. No in-gamut colour is lost by it."""

    def __init__(self, pair: GamutPair) -> None:
        self._pair = pair
        to_xyz = adaptation(pair.target.white, D65) @ pair.target.to_xyz
        self._to_plausible = np.linalg.solve(_PLAUSIBLE.to_xyz, to_xyz)
        self._to_target = np.linalg.inv(self._to_plausible)
        red = self._to_target[:, 0]
        cut = _BLUE_CUT @ to_xyz
        self._red, self._spare_red = red.astype(np.float32), cut / (cut @ red)
        self._limits = np.vstack([self._to_plausible, self._spare_red])
        self._target_is_wider = self._limits.min() < -1e-6

    def mask(self, converted: Array) -> Array:
        """Which colours, given in the target's primaries, are out of its gamut."""
        negative = smallest(converted) < 0
        return negative | (largest(converted) > 1) if self._pair.ceiling else negative

    def convert(self, rgb: Array) -> Array:
        """Source RGB in the target's primaries. Light above both ceilings is dimmed until it meets one of them."""
        converted = self._pair.convert(rgb)
        if self._pair.ceiling and rgb.size and rgb.max() > 1:
            converted /= np.maximum(np.minimum(largest(rgb), largest(converted)), 1)[:, None]
        return converted

    def plausible(self, converted: Array) -> Array:
        """The colours clamped to the plausible ones, as a new array."""
        held = converted - transform(self._to_target, np.minimum(transform(self._to_plausible, converted), 0))
        spare = weighted(self._spare_red, held)
        if spare.min(initial=0) < 0:
            planes(held)[:] -= self._red[:, None] * np.minimum(spare, 0)
        return held

    def around(self, move: Move, clip: Move, converted: Array) -> Array:
        """`move` on the plausible part of each colour, clamped to the target.

        Where the target itself goes beyond the plausible colours, what `clip` would take from the target's own colour
        is given back. So a clipping method keeps all of the target, and has no jump at its boundary.
        """
        out = move(self.plausible(converted))
        if self._target_is_wider:
            held = self._pair.clamp(converted)
            beyond = np.flatnonzero(transform(self._limits, held).min(axis=-1) < 0)
            held = pick(held, beyond)
            put(out, beyond, pick(out, beyond) + held - clip(self.plausible(held)))
        return self._pair.clamp(out)

    def clip(self, move: Move, rgb: Array) -> Array:
        """Source RGB to target RGB, with `move` for the out-of-gamut colours and no change to the others."""
        converted = self.convert(rgb)
        moving = np.flatnonzero(self.mask(converted))
        if moving.size:
            put(converted, moving, self.around(move, move, pick(converted, moving)))
        return converted

"""The gamut boundaries of the content and of the target, along rays from white.

Everything is in the target's RGB. A ray is an HSV hue, counted from -3 at cyan through 0 at red to 3 at cyan again.
Saturation is HSV's too: 1 on the target's boundary, and more out of gamut.
"""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes
from gamutcli.mappers.contract import GamutPair
from gamutcli.mappers.perceptual.appearance import Appearance

RAYS_PER_SIDE = 128  # from one corner of HSV's hexagon to the next
_FARTHEST = 4.0  # saturation; an imaginary primary can lie at any
_NEARLY_REAL = 1.005  # BT.2020's primaries lie on the very edge of some spaces
_LEAST_JUDGED = 1.05  # saturation; the target's own boundary may be imaginary


class Boundaries:
    """Each array is a closed loop with a value for each ray, whose last repeats the first."""

    def __init__(self, pair: GamutPair) -> None:
        self.look = Appearance(pair.target)
        self.rays = np.linspace(-3, 3, 6 * RAYS_PER_SIDE + 1)
        # The content's saturation, or the target's where that is more.
        self.end = np.maximum(self._saturation_at_zero(np.linalg.inv(pair.matrix)), 1)
        # An imaginary colour has no look, so the content is judged only as far as real colours go.
        real = np.maximum(self._saturation_at_zero(self.look.to_cones) * _NEARLY_REAL, _LEAST_JUDGED)
        self.judged_end = np.minimum(self.end, real)
        self.target, self.content, paler = (self.look.place(on_ray(self.rays, s)) for s in (1, self.judged_end, 0.9))
        self.along_target, self.along_content = lengths(self.target), lengths(self.content)
        self.per_saturation = np.abs(self.target - paler) / 0.1  # dE-ITP, just inside the target

    def ray_at(self, along_target: Array) -> Array:
        """The ray that meets the target's boundary after this distance along it, in any number of laps."""
        return np.interp(along_target % self.along_target[-1], self.along_target, self.rays)

    def blur(self, values: Array, width: float) -> Array:
        """A Gaussian blur along the target's boundary. `width` is its deviation, as a share of the whole length."""
        along = self.along_target
        even = np.linspace(0, along[-1], len(along) - 1, endpoint=False)
        spectrum = np.fft.rfft(np.interp(even, along, values))
        spectrum *= np.exp(-2 * (np.pi * width * np.arange(len(spectrum))) ** 2)
        return np.interp(along, even, np.fft.irfft(spectrum), period=along[-1])

    def _saturation_at_zero(self, matrix: Array) -> Array:
        """Each row of `matrix @ rgb` falls from its value at white. This is where the first of them reaches zero."""
        fall = ((1 - on_ray(self.rays, 1)) @ matrix.T / matrix.sum(axis=1)).max(axis=1)
        return 1 / np.maximum(fall, 1 / _FARTHEST)


def on_ray(ray: Array, saturation: Array | float) -> Array:
    """RGB with 1 as the largest channel."""
    distances = (np.abs(ray), 3 - np.abs(np.abs(ray - 2) - 3), 3 - np.abs(np.abs(ray + 2) - 3))  # from each primary
    return from_planes(np.stack([1 - saturation * np.clip(distance - 1, 0, 1) for distance in distances]))


def ray_of(red: Array, green: Array, blue: Array, lowest: Array, chroma: Array) -> Array:
    """`chroma` is the largest channel less the `lowest`, and above zero."""
    return np.copysign(((green - lowest) + (blue - red)) / chroma + 1, green - blue)


def lengths(places: Array) -> Array:
    """The distance from the first place to each, along the line through them all on the first axis."""
    return np.cumsum(np.abs(np.diff(places, axis=0, prepend=places[:1])), axis=0)

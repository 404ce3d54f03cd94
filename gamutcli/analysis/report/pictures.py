"""Pictures for people: previews of linear light, and maps drawn over a grey copy."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes, largest, planes, transform, weighted
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import Gamut, conversion
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import SRGB
from gamutcli.mappers.contract import GamutPair
from gamutcli.media.dither import dither_rows

_PREVIEW_GAMUTS = ("srgb", "display-p3", "bt2020")
_KNEE = 0.5  # of white, where the previews' highlights start to roll off


@dataclass(frozen=True)
class Scale:
    """Evenly spaced sRGB colours, for the values from `low` to `high`."""

    low: float
    high: float
    colours: tuple[str, ...]
    labels: tuple[str, str]  # of its ends

    def paint(self, values: Array) -> Array:
        stops = np.array([list(bytes.fromhex(colour[1:])) for colour in self.colours]) / 255
        places = np.linspace(self.low, self.high, len(stops))
        return np.stack([np.interp(values, places, channel).astype(np.float32) for channel in stops.T], axis=-1)


DISTANCE_SCALE = Scale(0, 0.3, ("#d020d0", "#ff6048", "#ffe83c"), ("just outside", "30% or more"))
# Blue and orange, which most colour-blind eyes tell apart.
HUE_SCALE = Scale(
    -10, 10, ("#a0e4ff", "#2c7cf0", "#303030", "#e06c10", "#ffdc8c"), ("10° clockwise", "10° anticlockwise")
)


def backdrop(light: Array, gamut: Gamut, white: float) -> Array:
    """A dim grey copy as an sRGB signal, shape (height, width). `white` is the level of reference white."""
    luminance = np.maximum(weighted(gamut.luminance, light), 0) / white
    return 0.55 * SRGB.encode(luminance / (luminance + 0.5))


def mask_picture(grey: Array, distance: Array) -> Array:
    """The out-of-gamut pixels in colour, as an sRGB signal. A coarser `distance` is spread over its cells."""
    for axis, size in enumerate(grey.shape):
        distance = distance.take(np.arange(size) * distance.shape[axis] // size, axis)
    picture, outside = np.repeat(grey[..., None], 3, axis=-1), distance > 0
    picture[outside] = DISTANCE_SCALE.paint(distance[outside])
    return picture


def hue_picture(grey: Array, degrees: Array) -> Array:
    """Shifts of hue in colour, fading into the backdrop below two degrees."""
    cover = np.minimum(np.abs(degrees) / 2, 1)[..., None]
    picture = HUE_SCALE.paint(degrees)
    picture *= cover
    picture += grey[..., None] * 0.7 * (1 - cover)
    return picture


def to_codes(signal: Array, dither: bool = True, top: int = 0) -> Array:
    """8 bits, dithered, so that a smooth picture shows no bands that its file does not have. `top` is its first row."""
    scaled = signal * np.float32(255)
    scaled += dither_rows(top, *signal.shape[:2])[..., None] * np.float32(0.98) + 0.5 if dither else 0.5
    return np.clip(scaled, 0, 255, out=scaled).astype(np.uint8)


@dataclass(frozen=True)
class AreaFilter:
    """Shrinks one axis of a picture, by the average over each new pixel. OpenCV's cannot take a picture in strips."""

    places: Array  # of the old pixels, shape (taps, new pixels)
    weights: Array

    @classmethod
    def of(cls, old: int, new: int) -> AreaFilter:
        edges = np.arange(new + 1) * old / new
        places = edges[:-1].astype(int) + np.arange(math.ceil(old / new) + (old % new > 0))[:, None]
        covered = np.maximum(np.minimum(places + 1, edges[1:]) - np.maximum(places, edges[:-1]), 0)
        return cls(np.minimum(places, old - 1), (covered * new / old).astype(np.float32))

    def part(self, new: slice) -> tuple[slice, AreaFilter]:
        """The old pixels that these new ones need, and the filter for them alone."""
        first, last = int(self.places[0, new.start]), int(self.places[-1, new.stop - 1])
        return slice(first, last + 1), AreaFilter(self.places[:, new] - first, self.weights[:, new])

    def __call__(self, picture: Array, axis: int) -> Array:
        taps = zip(self.places, self.weights if axis else self.weights[..., None], strict=True)
        return from_planes(reduce(np.add, (planes(picture).take(at, axis + 1) * weight for at, weight in taps)))


def resized(picture: Array, size: tuple[int, int]) -> Array:
    """To (height, width)."""
    for axis, length in enumerate(size):
        if length != picture.shape[axis]:
            picture = AreaFilter.of(picture.shape[axis], length)(picture, axis)
    return picture


def fitted(height: float, width: float, most_pixels: float) -> tuple[int, int]:
    """A size of the same shape, with no more pixels than that and no side longer than a browser takes."""
    scale = min(1, (most_pixels / (width * height)) ** 0.5, 8192 / max(width, height))
    return max(1, round(height * scale)), max(1, round(width * scale))


@dataclass(frozen=True)
class Viewing:
    """One rendering for every preview of a report, so that they differ by the gamut mapping alone.

    Brightness is fitted to the target's cube, so that a screen which holds the target clips no result.
    """

    gamut: Gamut
    target: Gamut
    white: float  # the level of reference white in the light
    peak: float = 1.0  # the brightest light that is told apart, in whites
    dimming: float = 1.0  # what the light is divided by first

    @classmethod
    def of(cls, light: Array, pair: GamutPair, white: float) -> Viewing:
        """For a picture's light in the pair's source, and whatever it may become in its target."""
        gamuts = [standard_gamut(name) for name in _PREVIEW_GAMUTS]
        holding = (each for each in gamuts if each.holds(pair.source, 0.01) and each.holds(pair.target, 0.01))
        viewing = cls(next(holding, gamuts[-1]), pair.target, white)
        levels = viewing._level(transform(conversion(pair.source, viewing.gamut), light))
        most, peak = (np.quantile(np.minimum(levels, 1) if pair.ceiling else levels, (0.9, 0.999)) / white).tolist()
        return replace(viewing, peak=peak, dimming=max(most, 1.0)) if peak > 1.1 else viewing

    @property
    def encoding(self) -> Encoding:
        return Encoding(self.gamut, SRGB)

    def signal(self, light: Array, gamut: Gamut) -> Array:
        shown = transform(conversion(gamut, self.gamut) / (self.white * self.dimming), light)
        if self.peak > 1:
            # Above the knee, Reinhard's curve with a white point.
            level = np.maximum(self._level(shown), _KNEE)
            above, top = (level - _KNEE) / (1 - _KNEE), (self.peak / self.dimming - _KNEE) / (1 - _KNEE)
            fitting = _KNEE + (1 - _KNEE) * np.minimum(above * (1 + above / top**2) / (1 + above), 1)
            shown *= (fitting / level)[..., None]
        return SRGB.encode(np.clip(shown, 0, 1, out=shown))

    def _level(self, shown: Array) -> Array:
        return np.maximum(largest(shown), largest(transform(conversion(self.gamut, self.target), shown)))

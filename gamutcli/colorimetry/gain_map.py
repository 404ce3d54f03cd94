"""Gain maps (ISO 21496-1): a small picture of the gain, in stops, from a photo's base rendition to its alternate one.

Light is linear, with SDR white at 1.0. Apple's curve is from its page "Applying Apple HDR effect to your photos".
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gamutcli.colorimetry.arrays import Array, at_least, from_planes, largest, planes, weighted
from gamutcli.colorimetry.gamut import Gamut

Triple = tuple[float, float, float]
NONE: Triple = (0.0, 0.0, 0.0)
USUAL_OFFSET: Triple = (1 / 64,) * 3

_MOST_STOPS = 32
_LEAST_RANGE = 1 / 64  # stops: readers divide by the range of the gain, and by that of the headroom
# Light that is added to both renditions, in the expected ratio, so that black and empty channels keep that ratio.
_FLOOR_OF_LUMINANCE, _FLOOR_OF_CHANNEL = 1e-4, 0.02
# One gain serves all channels unless more than this share of the pixels would then be off by this much.
_GREY_SHARE, _GREY_ERROR = 0.002, 0.05


@dataclass(frozen=True)
class Gains:
    """A gain map's metadata: red, green and blue. Raises ValueError if the numbers cannot be applied."""

    low: Triple  # stops, at the lowest code
    high: Triple  # and at the highest
    gamma: Triple = (1.0, 1.0, 1.0)
    base_offset: Triple = NONE
    alternate_offset: Triple = NONE
    base_headroom: float = 0.0  # stops above SDR white, of the display that each rendition is for
    alternate_headroom: float = 1.0
    gamut: Gamut | None = None  # whose channels the gains belong to, where it is not the base's
    apple: bool = False  # the codes are linear gain through BT.709's OETF, not stops

    def __post_init__(self) -> None:
        if not all(-_MOST_STOPS <= low <= high <= _MOST_STOPS for low, high in zip(self.low, self.high, strict=True)):
            raise ValueError("its range of gains is impossible")
        if not all(1e-2 <= gamma <= 1e2 for gamma in self.gamma):
            raise ValueError("its gamma is impossible")
        if not all(abs(offset) <= 1 for offset in self.base_offset + self.alternate_offset):
            raise ValueError("its offsets are impossible")
        if not (0 <= self.base_headroom <= _MOST_STOPS and 0 <= self.alternate_headroom <= _MOST_STOPS):
            raise ValueError("its headroom is impossible")

    @property
    def base_is_hdr(self) -> bool:
        return self.base_headroom > self.alternate_headroom

    @property
    def headroom(self) -> float:
        """Of the HDR rendition."""
        return max(self.base_headroom, self.alternate_headroom)

    @property
    def peak(self) -> float:
        """The most light that an SDR base can become."""
        white = self.applied(np.ones((1, 3), np.float32), np.array([self.high], np.float32))
        return max(float(white.max()), 1.0)

    def stops(self, codes: Array) -> Array:
        """The gain from base to alternate, for codes from 0 to 1 of shape (..., 1 or 3)."""
        if self.apple:
            linear = np.where(codes < 0.081, codes / 4.5, ((codes + 0.099) / 1.099) ** (1 / 0.45))
            return np.log2(1 + (2 ** self.high[0] - 1) * linear)
        low, high, gamma = map(_channels, (self.low, self.high, self.gamma))
        stops = low + (high - low) * (codes if (gamma == 1).all() else codes ** (1 / gamma))
        return -stops if self.base_is_hdr else stops

    def applied(self, base: Array, stops: Array) -> Array:
        """The alternate rendition."""
        light = (base + _channels(self.base_offset)) * np.exp2(stops) - _channels(self.alternate_offset)
        return np.maximum(light, 0, out=light)


@dataclass(frozen=True)
class GainMap:
    gains: Gains
    # Given a number of threads: its codes, shape (height, width, 1 or 3), lying as the base does; and the top code.
    read: Callable[[int], tuple[Array, int]]


def _channels(values: Triple) -> Array:
    """One number where the three are alike, so that a grey map stays one channel."""
    return np.array(values[0] if len(set(values)) == 1 else values, np.float32)


def resampled(picture: Array, size: tuple[int, int], rows: slice) -> Array:
    """Some rows of the picture at another size (height, width), bilinearly, with the corners on each other."""
    import cv2

    if picture.shape[:2] == size:
        return from_planes(planes(picture[rows]).astype(np.float32, order="C"))
    last = len(picture) - 1
    places = np.clip((np.arange(*rows.indices(size[0])) + 0.5) * len(picture) / size[0] - 0.5, 0, last)
    above = places.astype(np.intp)
    upper, lower = (planes(picture[each]).astype(np.float32) for each in (above, np.minimum(above + 1, last)))
    between = upper + (lower - upper) * (places - above).astype(np.float32)[:, None]
    return from_planes(np.stack([cv2.resize(plane, (size[1], len(above))) for plane in between]))


def measured(sdr: Array, hdr: Array, gains: Gains, expected: Array, gamut: Gamut) -> tuple[Array, int]:
    """The stops from `sdr` to `hdr` under these offsets, for red, green, blue and luminance; and for how many pixels
    the luminance's would not do. Where there is too little light to tell, they tend to the `expected` stops."""
    base = at_least(sdr + _channels(gains.base_offset), 0)
    alternate = at_least(hdr + _channels(gains.alternate_offset), 0)
    weights, ratio = np.maximum(gamut.luminance, 0.01), np.exp2(expected)
    lit, least = base + _FLOOR_OF_LUMINANCE, _FLOOR_OF_LUMINANCE * ratio
    luminance = weighted(weights, alternate + least)
    found = np.empty((4, *luminance.shape), np.float32)
    found[3] = luminance / weighted(weights, lit)
    ratio = ratio * (luminance / weighted(weights, lit * ratio))[..., None]
    floor = _FLOOR_OF_CHANNEL * largest(lit)[..., None]
    found[:3] = planes((alternate + floor * ratio) / (base + floor))
    error = largest(np.abs(base * found[3][..., None] - alternate))
    wrong = np.count_nonzero(error > _GREY_ERROR * (largest(alternate) + USUAL_OFFSET[0]))
    return from_planes(np.log2(at_least(found, 2.0**-_MOST_STOPS))), int(wrong)


def needs_colour(wrong: int, pixels: int) -> bool:
    """From the counts that `measured` gave."""
    return wrong > _GREY_SHARE * pixels


def plain(gains: Gains) -> Gains:
    """The offsets and headrooms for a new map. Its channels share their numbers, as libultrahdr needs in XMP."""
    base, alternate = ((each[1],) * 3 for each in (gains.base_offset, gains.alternate_offset))
    headroom = min(max(gains.alternate_headroom, gains.base_headroom + _LEAST_RANGE), _MOST_STOPS)
    return Gains(NONE, NONE, (1.0, 1.0, 1.0), base, alternate, gains.base_headroom, headroom)


def spanning(gains: Gains, low: float, high: float) -> Gains:
    low = min(max(low, -_MOST_STOPS), _MOST_STOPS - 1)
    high = min(max(high, low + _LEAST_RANGE), _MOST_STOPS)
    return replace(gains, low=(low,) * 3, high=(high,) * 3)


def codes_of(stops: Array, gains: Gains) -> Array:
    """The inverse of `Gains.stops`, in 8 bits, for what `spanning` gave."""
    share = np.clip((stops - gains.low[0]) / (gains.high[0] - gains.low[0]), 0, 1)
    return (255 * share + 0.5).astype(np.uint8)


def apple_gains(ratio: float) -> Gains:
    """From Apple's headroom, which is a ratio."""
    if not ratio > 0:
        raise ValueError("its headroom is impossible")
    stops = max(math.log2(ratio), 0)
    return Gains(NONE, (stops,) * 3, alternate_headroom=stops, apple=True)

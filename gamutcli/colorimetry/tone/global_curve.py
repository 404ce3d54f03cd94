"""Our own pointwise tone mapper: a knee, a straight line and a shoulder on log-log axes (docs/tone.md)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest, pick, put, transform, weighted
from gamutcli.colorimetry.spaces import uniform_space
from gamutcli.colorimetry.tone.contract import ToneMapper, ToneRange

# Levels and widths are in stops. The constants were fitted together, to benchmarks/tonecard.py.
CONTRAST = 0.55  # the slope of the straight line
_KNEE_DEPTH = 5.35  # how far under reference white the knee may start, for an SDR target
_HDR_HEADROOM = 1.5  # a target with this much room above reference white leaves all that is under it alone
_KNEE_PER_STOP = 2.5  # the knee starts no further under the target's peak than this, for each stop that is lost
_SHARPEST_KNEE = 0.18  # its half width, as a share of its depth
_SHARPEST_SCENE_KNEE = 0.62  # a scene's peak is a lamp or the sun, so its mid-tones stay where 1000 nits would put them
_OVERSHOOT = 0.51  # what the straight line leaves to the shoulder, when many stops are lost
_SHOULDER_PER_STOP = 0.95  # its width, for each stop of that
_WIDEST_SHOULDER = 1.35
_SHOULDER_OF_DEPTH = 0.7  # at most, so that on an HDR target it starts above the saturated colours at reference white
_GAMUT_SHOULDER = 0.5  # its least width, for each stop by which a colour's largest channel grows in the target
_LUMINANCE_SHARE = 0.2  # of what the curve reads; the rest is the largest channel
_WHITENING = 0.62  # stops of saturation that a colour gives up, for each stop that the shoulder takes from it
_LEAST_SHARE = 1 / 64  # of the largest channel; a colour with less luminance than this is no real one
_DARKEST = 1e-12


@dataclass(frozen=True)
class Curve:
    """The shape of the curve for greys, in stops from the target's peak."""

    peak: float  # the source's
    knee: float  # where the identity and the straight line cross
    knee_radius: float  # the slope eases from one to the other within this distance of it
    overshoot: float  # where the straight line would take the source's peak
    shoulder: float  # how far under the ceiling the shoulder starts

    @classmethod
    def of(cls, range: ToneRange) -> Curve:
        peak = max(math.log2(range.source_peak / range.target_peak), 1e-6)
        headroom = max(math.log2(range.target_peak / range.white), 0)
        depth = min(headroom + _KNEE_DEPTH * max(1 - headroom / _HDR_HEADROOM, 0), _KNEE_PER_STOP * peak)
        # Once the knee is as low as it may go, a higher peak only lengthens the shoulder and spares the mid-tones.
        lowest = -depth * (1 - (_SHARPEST_SCENE_KNEE if range.scene_referred else _SHARPEST_KNEE))
        knee = max(peak - (peak - _OVERSHOOT * peak / (peak + 1)) / (1 - CONTRAST), lowest)
        overshoot = knee + CONTRAST * (peak - knee)
        shoulder = min(_SHOULDER_PER_STOP * overshoot, _SHOULDER_OF_DEPTH * depth, _WIDEST_SHOULDER)
        return cls(peak, knee, min(depth + knee, peak - knee), overshoot, shoulder)

    def compression(self, level: Array) -> Array:
        """The stops that the knee and the straight line take off."""
        past = level - self.knee
        eased = np.clip(past + self.knee_radius, 0, 2 * self.knee_radius)
        return (1 - CONTRAST) * (eased * eased / (4 * self.knee_radius) + np.maximum(past - self.knee_radius, 0))


class GlobalCurve(ToneMapper):
    summary = "One curve for every pixel: keeps hue and the steps in highlights, and lets the brightest colours pale."
    publication = "This project's own; docs/tone.md has the method."

    def __init__(self, range: ToneRange) -> None:
        super().__init__(range)
        self.curve = Curve.of(range)
        self._to_target = range.to_target
        to_cones = uniform_space("ictcp").over(range.content).to_cones
        self._to_cones = to_cones / to_cones.sum(axis=1, keepdims=True)
        self._from_cones = np.linalg.inv(self._to_cones)
        self._whitening = _WHITENING * min(self.curve.peak, 1)

    def map(self, light: Array) -> Array:
        shape, light = light.shape, light.reshape(-1, 3) * (self.range.white / self.range.target_peak)
        top = self._top(light)
        level, growth = np.log2(top), np.log2(top / np.maximum(largest(light), top * _LEAST_SHARE))
        # Read by its largest channel alone, a face under red light would be one flat patch.
        share = np.clip(weighted(self.range.content.luminance, light) / top, _LEAST_SHARE, 1)
        discount = -_LUMINANCE_SHARE * np.log2(share)
        compression = self.curve.compression(level - discount)
        overshoot = self.curve.overshoot + (1 - CONTRAST) * discount + CONTRAST * growth
        width = np.maximum(_GAMUT_SHOULDER * growth, self.curve.shoulder)
        roll_off = _shoulder(level - compression, width, overshoot)

        light *= np.exp2(-compression - roll_off)[..., None]

        # What the shoulder takes in brightness comes back as paleness, so that a brighter colour still looks brighter.
        bright = np.flatnonzero(roll_off > 0)
        whiteness = 1 - np.exp2(-self._whitening * roll_off[bright])
        put(light, bright, self._toward_white(pick(light, bright), whiteness[:, None]))
        return light.reshape(shape)

    def _top(self, light: Array) -> Array:
        """The largest channel, in the content's primaries or the target's."""
        return np.maximum(np.maximum(largest(light), largest(transform(self._to_target, light))), _DARKEST)

    def _toward_white(self, light: Array, whiteness: Array) -> Array:
        """Mixed as fourth roots of the cone responses. Mixed as linear light, orange turns pink and blue violet."""
        top = self._top(light)[:, None]
        cones = transform(self._to_cones, light / top)
        roots = np.copysign(np.sqrt(np.sqrt(np.abs(cones))), cones)
        roots += whiteness * (1 - roots)
        pale = transform(self._from_cones, np.copysign(np.square(roots * roots), roots))
        return pale * (top / self._top(pale)[:, None])


def _shoulder(level: Array, width: Array, overshoot: Array) -> Array:
    """The stops to take off: a hyperbola that sets in at -`width`, and still rises at `overshoot`, its top."""
    inside = np.clip(level + width, 0, width + overshoot)
    bend = inside * overshoot
    return inside * bend / (width * (width + overshoot) + bend) + np.maximum(level - overshoot, 0)

"""Finding a picture's fine detail with a self-guided filter, and the gain that undoes what the curve will do to it.

The filter is that of He, Sun and Tang ("Guided image filtering", 2013), with Gaussian windows and a firmer stop at
edges. Levels are in stops from reference white.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.tone import small_copy
from gamutcli.colorimetry.tone.contract import Size
from gamutcli.colorimetry.tone.global_curve import CONTRAST, Curve

FLOOR = 0.02  # of reference white; added before the logarithm, so that noise in deep shadows does not count as an edge
# The standard deviations of two Gaussians, in cells of the small copy.
_WINDOW = 1.3
_FEATHER = 1.8
_EDGE = 0.55  # stops; a window with this standard deviation gets half of the gain, and a rougher one soon gets none
_HARD_EDGE = 0.8  # likewise, after the feather, which would carry the far side's mean across such an edge as a halo
_LINE_GAIN = 1.25 * (1 / CONTRAST - 1)  # a little more than undoes the curve, since no window is quite smooth
_SHOULDER_GAIN = 1.35  # more, where the shoulder flattens the curve further; in full once two stops are lost
CORING = 0.012  # stops of every detail get no gain, so that grain and banding in a sky are not brought back
LARGEST_MOVE = 0.5  # stops; bounds the move of a speck too small for the small copy to show
HEADROOM_SHARE = 0.85  # of the way to the source's peak that a pixel may go, so that none is pushed into clipping


class Survey(NamedTuple):
    """For each cell. A pixel's detail is `weight * level - base`."""

    weight: Array  # 1 in smooth areas, 0 at edges
    base: Array  # the local mean, times the weight


class Ramp(NamedTuple):
    """A gain that rises along a straight line from 0 at the level `start`, and stays at `height`."""

    start: float
    slope: float
    height: float


class DetailGain:
    """It goes by each pixel's own level, so light that the curve leaves alone is left alone here too."""

    def __init__(self, curve: Curve, target_peak: float) -> None:
        """`target_peak` is relative to reference white."""

        def level(stops: float) -> float:
            return math.log2(target_peak * 2**stops + FLOOR)

        def ramp(start: float, end: float, height: float) -> Ramp:
            return Ramp(level(start), height / (level(end) - level(start)), height)

        shoulder = max(curve.knee - (curve.shoulder + curve.knee) / CONTRAST, curve.knee - curve.knee_radius)
        self.peak = level(curve.peak)
        self.ramps = (
            ramp(curve.knee - curve.knee_radius / 2, curve.knee + curve.knee_radius, _LINE_GAIN),
            ramp(shoulder, (shoulder + curve.peak) / 2, _SHOULDER_GAIN * min(curve.peak / 2, 1)),
        )

    def at(self, levels: Array) -> Array:
        line, shoulder = (np.clip((levels - start) * slope, 0, height) for start, slope, height in self.ramps)
        return line + shoulder

    def move(self, survey: Survey, levels: Array, top: int, size: Size) -> Array:
        """The stops by which each pixel of these rows changes."""
        weight, base = (small_copy.enlarge(cells, top, len(levels), size) for cells in survey)
        ceiling = np.minimum((self.peak - levels) * HEADROOM_SHARE, LARGEST_MOVE)
        detail = weight * levels - base
        detail -= np.clip(detail, -CORING, CORING)
        return np.minimum(np.maximum(detail * self.at(levels), -LARGEST_MOVE), ceiling)


def survey_of(levels: Array, coverage: Array | None = None) -> Survey:
    scale = max(levels.shape) / small_copy.CELLS  # under 1 for a picture that is its own small copy
    window, feather = _blur(_WINDOW * scale, coverage), _blur(_FEATHER * scale, coverage)
    mean = window(levels)
    squared_variance = np.square(window(levels * levels) - mean * mean)
    weight, stop = (edge**4 / (edge**4 + squared_variance) for edge in (_EDGE, _HARD_EDGE))
    return Survey(feather(weight) * stop, feather(weight * mean) * stop)


def _blur(sigma: float, coverage: Array | None) -> Callable[[Array], Array]:
    """A Gaussian blur in which each cell counts by its coverage."""
    plain = partial(small_copy.blur, down=sigma, across=sigma)
    if coverage is None:
        return plain
    weights = np.clip(coverage, 1e-6, 1, dtype=np.float32)
    total = plain(weights)
    return lambda cells: plain(cells * weights) / total

"""The small copy of a picture that a local step surveys, and the way back from it to the picture's rows."""

from __future__ import annotations

import math

import cv2
import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.tone.contract import Size

CELLS = 240  # along the longer side, whatever the picture's size
_ANTIALIAS = 0.6  # cells; the standard deviation of the blur before the last halving
_LINEAR_FLOOR = 0.02  # of reference white; added before a logarithm, so that black does not outweigh its neighbours
_BRIGHTEST = 1e12
_LEAST_COVERAGE = 1e-6


def small_size(size: Size) -> Size:
    scale = min(CELLS / max(size), 1)
    return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)


def shrink(plane: Array, small: Size, linear: bool = False, alpha: Array | None = None) -> Array:
    """The mean around each cell, as float32. Linear light is averaged in log, as the signal of PQ or HLG nearly is."""
    if plane.dtype.kind == "f":
        # `fmax` also turns NaN into zero.
        plane = np.minimum(np.fmax(plane, 0, dtype=np.float32), _BRIGHTEST if linear else np.inf)
    if linear:
        plane = np.log(np.add(plane, _LINEAR_FLOOR, dtype=np.float32))
    if alpha is None:
        mean = _local_mean(plane, small)
    else:
        weights = np.minimum(np.fmax(alpha, 0, dtype=np.float32), 1)
        mean = _local_mean(plane * weights, small) / np.maximum(_local_mean(weights, small), _LEAST_COVERAGE)
    return np.exp(mean) - _LINEAR_FLOOR if linear else mean


def _local_mean(plane: Array, small: Size) -> Array:
    """Averaged to twice the cells, and blurred there. Block means alone would alias, and shimmer in a pan."""
    twice = min(2 * small[0], plane.shape[0]), min(2 * small[1], plane.shape[1])
    plane, sigma = _area_mean(plane, twice), _ANTIALIAS * max(small) / CELLS
    return _area_mean(blur(plane, sigma * twice[0] / small[0], sigma * twice[1] / small[1]), small)


def _area_mean(plane: Array, small: Size) -> Array:
    """By halves as far as they go, which OpenCV does several times faster than any other ratio."""
    bias = 0.0
    while all(length % 2 == 0 and length >= 2 * cells for length, cells in zip(plane.shape, small, strict=True)):
        plane = cv2.resize(plane, (plane.shape[1] // 2, plane.shape[0] // 2), interpolation=cv2.INTER_AREA)
        bias += 0 if plane.dtype.kind == "f" else 1 / 8  # of a code, since it rounds .5 up
    plane = np.subtract(plane, bias, dtype=np.float32) if bias else plane.astype(np.float32, copy=False)
    return plane if plane.shape == small else cv2.resize(plane, small[::-1], interpolation=cv2.INTER_AREA)


def blur(plane: Array, down: float, across: float) -> Array:
    """By a Gaussian with these standard deviations."""
    taps = [2 * math.ceil(2.3 * sigma) + 1 for sigma in (across, down)]
    return cv2.GaussianBlur(plane, taps, sigmaX=across, sigmaY=down, borderType=cv2.BORDER_REFLECT)


def widen(cells: Array, width: int) -> Array:
    """Each row of cells, interpolated to `width` pixels."""
    return cv2.resize(cells, (width, len(cells)), interpolation=cv2.INTER_LINEAR)


def enlarge(cells: Array, top: int, rows: int, size: Size) -> Array:
    """Those rows of the cells, interpolated bilinearly to `size`. A row is the same in whichever strip it comes."""
    place = np.clip((np.arange(top, top + rows) + 0.5) * (len(cells) / size[0]) - 0.5, 0, len(cells) - 1)
    above = place.astype(np.intp)
    first, below = above[0], np.minimum(above + 1, len(cells) - 1)
    wide = widen(cells[first : below[-1] + 1], size[1])
    upper = wide[above - first]
    return upper + (wide[below - first] - upper) * (place - above).astype(np.float32)[:, None]

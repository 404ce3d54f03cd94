"""Local contrast for the fast path, on the source's R'G'B' signal and with no EOTF.

Three small fits stand for any transfer: a grey's level in stops, how much dimmer a colour's largest channel is than
that grey, and how far a stop moves a channel.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest, weighted
from gamutcli.colorimetry.tone.contract import SignalStep, Size
from gamutcli.colorimetry.tone.detail import CORING, FLOOR, HEADROOM_SHARE, LARGEST_MOVE, DetailGain, Survey, survey_of
from gamutcli.colorimetry.tone.small_copy import widen

if TYPE_CHECKING:
    from gamutcli._kernels import Kernel

_LEVEL_TERMS = 7  # as in local_contrast.c
_TOP_SIGNAL = 1.25  # HLG and camera log go on above 1
_DARKEST = FLOOR / 8  # light under this has all but the level of black


class SignalContrast(SignalStep):
    def __init__(self, gain: DetailGain, decode: Callable[[Array], Array], to_rgb: Array) -> None:
        self._gain, self._to_rgb = gain, to_rgb
        signal = np.linspace(0, _TOP_SIGNAL, 1001, dtype=np.float32)
        light = np.maximum.accumulate(largest(decode(np.repeat(signal[:, None], 3, axis=1))), dtype=np.float64)
        ends = np.minimum([_DARKEST, 2**gain.peak - FLOOR], light[-1] * (1 - 1e-6))
        darkest, brightest = np.interp(ends, light, signal)
        self._span = np.float32(darkest), np.float32(max(brightest, darkest + 0.1))

        # Chebyshev's nodes, where least squares keeps the largest error small.
        nodes = np.interp(-np.cos(np.linspace(0, np.pi, 64)), (-1, 1), self._span)
        levels = np.log2(np.maximum(np.interp(nodes, signal, light), 0) + FLOOR)
        self._level = np.polyfit(nodes, levels, _LEVEL_TERMS - 1).astype(np.float32)
        self._level[-1] += min(levels[-1], gain.peak) - _polynomial(self._level, np.array(self._span))[1]

        # This is zero but for HLG, whose OOTF dims a colour's largest channel with its luminance.
        shares = np.indices((5, 5, 5)).reshape(3, -1).T / 4
        colours = np.multiply.outer(np.linspace(nodes[20], nodes[-1], 6), shares[largest(shares) == 1]).reshape(-1, 3)
        stops = np.log2(largest(decode(colours.astype(np.float32))) / np.interp(largest(colours), signal, light))
        dim = np.linalg.lstsq(colours / largest(colours)[:, None] - 1, stops, rcond=None)[0]
        self._dim = np.array([*dim, -dim.sum()], np.float32)

        even = np.linspace(*self._span, 64)
        rise = np.maximum(np.interp(even - 0.002, signal, np.gradient(light, signal)), 1e-9)
        self._per_stop = _two_lines(even, np.clip(np.log(2) * np.interp(even, signal, light) / rise, 0, 1))

    def survey(self, signal: Array) -> Survey:
        return survey_of(self._levels(signal))

    def apply(self, survey: Survey, signal: Array, top: int, size: Size) -> Array:
        move, (lift, rise, bend, at) = self._gain.move(survey, self._levels(signal), top, size), self._per_stop
        return signal + move[..., None] * (lift + rise * signal + bend * np.maximum(signal, at))

    def kernel(self, survey: Survey, widths: tuple[int, int]) -> Kernel:
        from gamutcli._kernels import Kernel

        fits = self._to_rgb, self._dim, self._span, self._level, self._per_stop
        limits = CORING, self._gain.peak, HEADROOM_SHARE, LARGEST_MOVE
        numbers = len(survey.weight), widths[0], *fits, self._gain.ramps, limits
        wide = [widen(cells, width) for width in dict.fromkeys(widths) for cells in survey]
        return Kernel.of("local_contrast", numbers, *wide)

    def _levels(self, signal: Array) -> Array:
        top = largest(signal)
        dimmed = (weighted(self._dim[:3], signal) + self._dim[3] * top) / np.maximum(top, 0.1)
        return _polynomial(self._level, np.clip(top, *self._span, dtype=np.float32)) + dimmed


def _two_lines(x: Array, y: Array) -> Array:
    """The a, b, c and d of the best fit `a + b * x + c * max(x, d)`."""
    fits = []
    for at in x[2:-2]:
        terms = np.stack([np.ones_like(x), x, np.maximum(x, at)], axis=1)
        factors = np.linalg.lstsq(terms, y, rcond=None)[0]
        fits.append((np.square(terms @ factors - y).sum(), *factors, at))
    return np.array(min(fits)[1:], np.float32)


def _polynomial(terms: Array, x: Array) -> Array:
    """As `np.polyval`, but in place, which is twice as fast."""
    total = np.full_like(x, terms[0])
    for term in terms[1:]:
        total *= x
        total += term
    return total

"""Local contrast for the fast path, on the source's R'G'B' signal and with no EOTF.

Two polynomials stand for any transfer: one gives a signal's level in stops, the other how far a stop moves it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest
from gamutcli.colorimetry.tone.contract import SignalStep, Size
from gamutcli.colorimetry.tone.detail import FLOOR, HEADROOM_SHARE, LARGEST_MOVE, DetailGain, Survey, survey_of
from gamutcli.colorimetry.tone.small_copy import widen

if TYPE_CHECKING:
    from gamutcli._kernels import Kernel

_LEVEL_TERMS, _SLOPE_TERMS = 7, 5  # as in local_contrast.c
_TOP_SIGNAL = 1.25  # HLG and camera log go on above 1
_DARKEST = FLOOR / 8  # light under this has all but the level of black


class SignalContrast(SignalStep):
    def __init__(self, gain: DetailGain, decode: Callable[[Array], Array]) -> None:
        self._gain = gain
        signal = np.linspace(0, _TOP_SIGNAL, 1001, dtype=np.float32)
        light = np.maximum.accumulate(largest(decode(np.repeat(signal[:, None], 3, axis=1))), dtype=np.float64)
        ends = np.minimum([_DARKEST, 2**gain.peak - FLOOR], light[-1] * (1 - 1e-6))
        darkest, brightest = np.interp(ends, light, signal)
        self._span = np.float32(darkest), np.float32(max(brightest, darkest + 0.1))

        # Chebyshev's nodes, where least squares keeps the largest error small.
        nodes = np.interp(-np.cos(np.linspace(0, np.pi, 64)), (-1, 1), self._span)
        at_nodes, rise = np.interp(nodes, signal, light), np.interp(nodes - 0.002, signal, np.gradient(light, signal))
        levels = np.log2(np.maximum(at_nodes, 0) + FLOOR)
        self._level = np.polyfit(nodes, levels, _LEVEL_TERMS - 1).astype(np.float32)
        self._level[-1] += min(levels[-1], gain.peak) - self._levels(np.full((1, 3), self._span[1]))[0]
        slopes = np.clip(np.log(2) * at_nodes / np.maximum(rise, 1e-9), 0, 1)
        self._slope = np.polyfit(nodes, slopes, _SLOPE_TERMS - 1).astype(np.float32)

    def survey(self, signal: Array) -> Survey:
        return survey_of(self._levels(signal))

    def apply(self, survey: Survey, signal: Array, top: int, size: Size) -> Array:
        move = self._gain.move(survey, self._levels(signal), top, size)
        return signal + move[..., None] * _polynomial(self._slope, np.clip(signal, *self._span))

    def kernel(self, survey: Survey, widths: tuple[int, int]) -> Kernel:
        from gamutcli._kernels import Kernel

        limits = self._gain.peak, HEADROOM_SHARE, LARGEST_MOVE
        numbers = len(survey.weight), widths[0], self._span, self._level, self._slope, self._gain.ramps, limits
        wide = [widen(cells, width) for width in dict.fromkeys(widths) for cells in survey]
        return Kernel.of("local_contrast", numbers, *wide)

    def _levels(self, signal: Array) -> Array:
        return _polynomial(self._level, np.clip(largest(signal), *self._span, dtype=np.float32))


def _polynomial(terms: Array, x: Array) -> Array:
    """As `np.polyval`, but in place, which is twice as fast."""
    total = np.full_like(x, terms[0])
    for term in terms[1:]:
        total *= x
        total += term
    return total

"""The local step of `auto`, on linear light. This is the reference; local_signal.py is its fast form."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest
from gamutcli.colorimetry.tone import small_copy
from gamutcli.colorimetry.tone.contract import LocalStep, SignalStep, Size
from gamutcli.colorimetry.tone.detail import FLOOR, DetailGain, Survey, survey_of
from gamutcli.colorimetry.tone.local_signal import SignalContrast


class LocalContrast(LocalStep):
    small_size = staticmethod(small_copy.small_size)
    shrink = staticmethod(small_copy.shrink)

    def __init__(self, gain: DetailGain) -> None:
        self._gain = gain

    def survey(self, light: Array, coverage: Array | None = None) -> Survey:
        return survey_of(self._levels(light), coverage)

    def apply(self, survey: Survey, light: Array, top: int, size: Size) -> Array:
        return light * np.exp2(self._gain.move(survey, self._levels(light), top, size))[..., None]

    def on_signal(self, decode: Callable[[Array], Array], to_rgb: Array) -> SignalStep:
        return SignalContrast(self._gain, decode, to_rgb)

    def _levels(self, light: Array) -> Array:
        """Of the largest channel, which is nearly what the curve reads."""
        return np.minimum(np.log2(np.maximum(largest(light), 0) + FLOOR), self._gain.peak)

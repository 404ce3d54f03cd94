"""Settings that are "auto" on a pipe, which cannot be measured ahead: they follow the picture, slowly."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.mappers.parameters import AUTO, Value
from gamutcli.mappers.registry import load_mapper
from gamutcli.media.planes import to_signal
from gamutcli.pipeline.picture import Stored
from gamutcli.pipeline.plan import ColourPlan
from gamutcli.pipeline.statistics import SAMPLE_FRAMES, measure, sample_step

_LOOKS_A_SECOND = 4
_MEMORY = 2.0  # seconds: the time constant of the average
_DEAD_BAND = 0.02  # a setting rests until the average is this far from it
# A setting moves in steps too small to show. Each needs a new LUT, so there is one for each look; a spatial mapper
# has no LUT, and takes a smaller one on every frame.
_LUT_STEP, _SPATIAL_STEP = 0.01, 0.002


class RunningStatistics:
    def __init__(self, plan: ColourPlan, fps: Fraction) -> None:
        self._asked = self.plan = plan
        self._interval, self._count = max(1, round(fps / _LOOKS_A_SECOND)), 0
        self._weight = 1 - np.exp(-self._interval / float(fps) / _MEMORY)
        self._is_spatial = load_mapper(plan.algo).spatial
        self._averages: dict[str, Array] = {}

    def plan_for(self, frame: Stored) -> ColourPlan:
        """The measured plan for the next frame."""
        if looks := self._count % self._interval == 0:
            step = sample_step(frame.layout.height, frame.layout.width, SAMPLE_FRAMES)
            self.plan = self._look(to_signal(frame.planes, frame.layout, step))
        if looks or self._is_spatial:
            self.plan = self._stepped(self.plan, _SPATIAL_STEP if self._is_spatial else _LUT_STEP)
        self._count += 1
        return self.plan

    def _look(self, signal: Array) -> ColourPlan:
        """Adds a frame to the averages. Returns the plan in use, with the content gamut that is now known."""
        found = measure(self._asked, [signal])
        if not self._count:
            self._averages = {name: np.array(value) for name, value in found.settings if self._follows(name, value)}
            return found
        # The content gamut only grows, so that it cannot flicker between two.
        if found.content != self.plan.content and self.plan.content.holds(found.content, 0.02):
            found = measure(replace(self._asked, content=self.plan.content, measure_content=False), [signal])
        for name, average in self._averages.items():
            self._averages[name] = average + self._weight * (np.array(dict(found.settings)[name]) - average)
        return replace(self.plan, content=found.content)

    def _stepped(self, plan: ColourPlan, step: float) -> ColourPlan:
        settings = dict(plan.settings)
        for name, average in self._averages.items():
            if np.abs(gap := average - np.array(settings[name])).max() >= _DEAD_BAND:
                value = (np.array(settings[name]) + np.clip(gap, -step, step)).round(6).tolist()
                settings[name] = tuple(value) if isinstance(value, list) else value
        return replace(plan, settings=tuple(settings.items()))

    def _follows(self, name: str, value: Value) -> bool:
        """A setting that is no number keeps the value that the first frame gives."""
        return dict(self._asked.settings)[name] == AUTO and isinstance(value, float | tuple)

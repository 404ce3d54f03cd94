"""The stages of a conversion, each written once: input transform, tone, gamut, output transform.

Running them in NumPy is the reference path. The fast path bakes these same stages into a 3D LUT.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes, planar, planes, transform
from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.tone.contract import LocalStep
from gamutcli.colorimetry.tone.registry import load_tone
from gamutcli.colorimetry.transfer import Transfer
from gamutcli.errors import GamutmapError
from gamutcli.mappers.registry import load_mapper
from gamutcli.media.planes import PlaneLayout, codes_to_signal
from gamutcli.pipeline.counts import PixelCounts
from gamutcli.pipeline.picture import Picture, Stored, Strip
from gamutcli.pipeline.plan import ColourPlan

_INFINITE_LIGHT = 65504.0  # what +infinity becomes: the largest half float
_LIMIT = 1e12  # on finite light, so that a mapper's squares and cubes fit float32


class Stage(ABC):
    """One instance serves several threads at once."""

    spatial = False  # whether a pixel's result depends on its neighbours

    def __init__(self, plan: ColourPlan) -> None:
        self.plan = plan

    @abstractmethod
    def __call__(self, values: Array, counts: PixelCounts | None = None) -> Array:
        """The stage on colours of shape (..., 3). A spatial stage overrides `over`."""

    def over(self, picture: Picture) -> Picture:
        return picture.then(lambda values, strip: self(values, strip.counts))


class InputTransform(Stage):
    """The source's signal to its linear light, with 1.0 at reference white."""

    def __call__(self, values: Array, counts: PixelCounts | None = None) -> Array:
        signal = planar(values)
        make_finite(signal, self.plan.source.transfer, counts)
        return self.plan.source.decode(signal, self.plan.white)


class LocalTone(Stage):
    """A tone mapper's local step. Each field of an interlaced frame is a picture of its own."""

    spatial = True

    def __init__(self, plan: ColourPlan, step: LocalStep) -> None:
        super().__init__(plan)
        self.step = step

    def __call__(self, values: Array, counts: PixelCounts | None = None) -> Array:
        """A colour with no neighbours is a flat field, which has no local contrast."""
        return values

    def over(self, picture: Picture) -> Picture:
        eotf = InputTransform(self.plan)
        surveys = [self.step.survey(eotf(small), alpha) for small, alpha in self.small_copies(picture.stored())]

        def apply(light: Array, strip: Strip) -> Array:
            if len(surveys) == 1:
                return self.step.apply(surveys[0], light, strip.rows.start, strip.size)
            for field, survey in enumerate(surveys):
                skipped, size = (field - strip.rows.start) % 2, ((strip.size[0] + 1 - field) // 2, strip.size[1])
                if len(rows := light[skipped::2]):
                    light[skipped::2] = self.step.apply(survey, rows, (strip.rows.start + skipped) // 2, size)
            return light

        return picture.then(apply)

    def small_copies(self, frame: Stored) -> Iterator[tuple[Array, Array | None]]:
        """The signal and the alpha of the frame, or of each field."""
        layout, linear = frame.layout, self.plan.source.transfer.is_linear
        size, fields = self.step.small_size(layout.shapes[0]), 2 if layout.interlaced and layout.height > 3 else 1
        for rows in (slice(field, None, fields) for field in range(fields)):
            alpha = None if frame.alpha is None else frame.alpha[rows] / np.float32(layout.top)
            small = [self.step.shrink(plane[rows], size, linear, alpha) for plane in frame.planes]
            yield codes_to_signal(small, layout), None if alpha is None else self.step.shrink(alpha, size)


class Tone(Stage):
    """To the content's primaries, and through the tone curve if there is one. Then 1.0 is the target's ceiling."""

    def __init__(self, plan: ColourPlan) -> None:
        super().__init__(plan)
        self.mapper = load_tone(plan.tone)(plan.tone_range) if plan.tone and plan.tone_maps else None

    def __call__(self, values: Array, counts: PixelCounts | None = None) -> Array:
        plan = self.plan
        if plan.content != plan.source.gamut:
            values = transform(conversion(plan.source.gamut, plan.content), values)
        if self.mapper:
            values = self.mapper.map(values)
        elif (scale := plan.white / plan.pair.unit_nits) != 1:
            values *= scale
        if counts is not None:
            counts.count(values, plan)
        return values


class GamutMapping(Stage):
    """The mapper, with its result checked and clamped to the target."""

    def __init__(self, plan: ColourPlan) -> None:
        super().__init__(plan)
        self.mapper = load_mapper(plan.algo)(plan.pair, dict(plan.settings))
        self.spatial = self.mapper.spatial

    def __call__(self, values: Array, counts: PixelCounts | None = None) -> Array:
        given = values if self.spatial else values.reshape(-1, 3)
        return self._checked(self.mapper.map(given) if given.size else given, given).reshape(values.shape)

    def over(self, picture: Picture) -> Picture:
        if not self.spatial:
            return super().over(picture)
        light = picture.whole()
        if (passes := self.mapper._passes(picture.size)) is None:
            mapped = self._checked(self.mapper._map_with_progress(light, picture.progress), light)
            return replace(picture.holding(mapped), has_chroma_grid=False)
        picture = picture.holding(light)
        solved = passes.solve(picture.each(lambda rows, values: passes.survey(planes(values))))

        def apply(values: Array, strip: Strip) -> Array:
            mapped = passes.apply(solved, np.ascontiguousarray(planes(values)), strip.rows.start, strip.steps)
            return self._checked(from_planes(mapped), values)

        return picture.then(apply)

    def _checked(self, result: Array, given: Array) -> Array:
        mapped, pair = np.asarray(result, np.float32), self.plan.pair
        if mapped.shape != given.shape:
            raise GamutmapError(f"the mapper {self.plan.algo!r} returned shape {mapped.shape} for {given.shape}")
        low, high = mapped.min(initial=0), mapped.max(initial=0)
        if not np.isfinite([low, high]).all():
            raise GamutmapError(f"the mapper {self.plan.algo!r} returned NaN or infinity")
        return pair.clamp(mapped) if low < 0 or (pair.ceiling and high > 1) else mapped


class OutputTransform(Stage):
    def __call__(self, values: Array, counts: PixelCounts | None = None) -> Array:
        scale = self.plan.pair.unit_nits / self.plan.white
        return self.plan.target.encode(values if scale == 1 else values * scale, self.plan.white)


class SignalClamp(Stage):
    def __call__(self, values: Array, counts: PixelCounts | None = None) -> Array:
        return np.clip(values, 0, 1)


class Chain:
    """Stages, one after another."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages = tuple(stages)
        self.spatial = any(stage.spatial for stage in stages)

    def __call__(self, values: Array, counts: PixelCounts | None = None) -> Array:
        """Colours one by one, of shape (..., 3). A spatial gamut mapper takes them as a picture."""
        return reduce(lambda values, stage: stage(values, counts), self.stages, values)

    def over(self, picture: Picture) -> Picture:
        return reduce(lambda picture, stage: stage.over(picture), self.stages, picture)

    def map_picture(self, signal: Array, threads: int) -> tuple[Array, PixelCounts]:
        """A whole picture, shape (height, width, 3), into a new array."""
        picture = self.over(Picture.of_rows(signal.__getitem__, (len(signal), signal.shape[1]), threads))
        return picture.whole(), picture.counts


@lru_cache(maxsize=8)
def light_chain(plan: ColourPlan) -> Chain:
    """From the source's signal to what the gamut mapper is given. The mapper's settings may still be "auto"."""
    tone = Tone(plan)
    local = [LocalTone(plan, tone.mapper.local)] if tone.mapper and tone.mapper.local else []
    return Chain([InputTransform(plan), *local, tone])


@lru_cache(maxsize=8)
def chain_for(plan: ColourPlan) -> Chain:
    """From the source's signal to the target's. The files of a batch mostly share a plan, and so a mapper's set-up."""
    return Chain([*light_chain(plan).stages, GamutMapping(plan), OutputTransform(plan)])


def chain_to_planes(plan: ColourPlan, target: PlaneLayout) -> Chain:
    """As `chain_for`, for a clip. Log has no ceiling, and clipping it in Y'CbCr instead would turn its hue."""
    chain = chain_for(plan)
    return Chain([*chain.stages, SignalClamp(plan)]) if plan.target.transfer.is_log and not target.is_float else chain


def to_light(plan: ColourPlan, signal: Array, counts: PixelCounts | None = None) -> Array:
    return light_chain(plan)(signal, counts)


def make_finite(signal: Array, transfer: Transfer, counts: PixelCounts | None = None) -> None:
    """Replace, in place, what no transfer or mapper could take: NaN, infinity and absurd magnitudes."""
    limit = _LIMIT if transfer.is_linear else 100
    if signal.size and not -limit <= signal.min() <= signal.max() <= limit:
        if counts is not None:
            counts.not_finite += int(np.count_nonzero(~np.isfinite(signal).all(axis=-1)))
        np.nan_to_num(signal, copy=False, nan=0.0, posinf=_INFINITE_LIGHT if transfer.is_linear else 1.0, neginf=0.0)
        np.clip(signal, -limit, limit, out=signal)

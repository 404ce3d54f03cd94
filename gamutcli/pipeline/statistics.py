"""Measuring what a plan leaves to the pixels, once for a whole still, clip or sequence."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest, smallest, transform
from gamutcli.colorimetry.gamut import Gamut, conversion
from gamutcli.colorimetry.presets import STANDARD_GAMUTS, standard_gamut
from gamutcli.errors import GamutmapError, Notify
from gamutcli.mappers.parameters import AUTO, resolve
from gamutcli.mappers.registry import load_mapper
from gamutcli.media.frames import Reader
from gamutcli.pipeline.options import BRIGHTEST_SOURCE_NITS, Options
from gamutcli.pipeline.plan import ColourPlan
from gamutcli.pipeline.stages import to_light

SAMPLE_FRAMES = 12
SAMPLE_PIXELS = 500_000  # over all the sampled frames
_OUTLIER_SHARE = 1e-3  # of the pixels may lie outside the gamut that "holds" them
_PEAK_PERCENTILE = 99.95
_ROUNDING = 0.01  # of a pixel's largest channel: 8-bit codes and codecs move a saturated colour this far


def sample_step(height: int, width: int, frames: int = 1) -> int:
    """Take every this-many-th row and column."""
    return max(1, math.ceil(math.sqrt(height * width * frames / SAMPLE_PIXELS)))


def measure_reader(
    plan: ColourPlan, reader: Reader, notify: Notify = lambda text: None, *, as_it_goes: bool = False
) -> ColourPlan:
    """A pipe cannot look ahead. With `as_it_goes`, all but its peak is left to the running statistics."""
    peak_only = reader.is_pipe and as_it_goes
    if not (plan.measure_peak if peak_only else plan.needs_statistics):
        return plan
    if reader.is_pipe and plan.measure_peak:
        notify("a pipe cannot be measured ahead, so its peak is that of its first frames; set --from-peak")
    header = reader.header
    step = sample_step(header.height, header.width, min(header.frame_count or SAMPLE_FRAMES, SAMPLE_FRAMES))
    signals = [frame.signal(step) for frame in reader.samples(SAMPLE_FRAMES)]
    return _with_peak(plan, signals) if peak_only else measure(plan, signals, header.hdr.scene_maxima)


def measure(plan: ColourPlan, signals: Sequence[Array], scene_maxima: Sequence[Sequence[float]] = ()) -> ColourPlan:
    """The plan with a value in place of each "auto". Each signal is a small picture, shape (height, width, 3).

    `scene_maxima` is HDR10+'s MaxSCL of each scene, in nits. The pixel that sets the largest of the three has no more
    in its other channels than their maxima, so the scene holds a colour at least as saturated as that triple, whether
    or not a sampled frame shows it.
    """
    if not plan.needs_statistics:
        return plan
    # Black counts in no statistic, so it stands in for the pixels that are not finite.
    signals = [np.where(np.isfinite(signal).all(axis=-1, keepdims=True), signal, 0) for signal in signals]
    signals = signals or [np.zeros((1, 1, 3), np.float32)]
    if plan.measure_peak:
        plan = _with_peak(plan, signals)
    if plan.measure_content:
        light = np.concatenate([to_light(plan, signal).reshape(-1, 3) for signal in signals])
        light *= plan.pair.unit_nits / plan.white
        plan = replace(plan, content=smallest_gamut(light, plan.content), measure_content=False)
    if not plan.needs_statistics:
        return plan
    mapper, settings = load_mapper(plan.algo), dict(plan.settings)
    found = mapper.measure(plan.pair, settings, [to_light(plan, signal) for signal in signals])
    if scene_maxima and mapper._measures_room:
        proven = plan.source.encode(np.array([scene_maxima], np.float32) / plan.white, plan.white)
        floor = mapper.measure(plan.pair, settings, [to_light(plan, proven)])
        found = {name: tuple(np.maximum(value, floor[name]).tolist()) for name, value in found.items()}
    settings |= {name: value for name, value in found.items() if settings.get(name) == AUTO}
    if AUTO in settings.values():
        raise GamutmapError(
            f"the mapper {plan.algo!r} measured no value for a parameter that is auto; give it by --set"
        )
    return replace(plan, settings=tuple(resolve(plan.algo, mapper.parameters, settings).items()))


def _with_peak(plan: ColourPlan, signals: Sequence[Array]) -> ColourPlan:
    """The peak of the brightest frame, but for its fireflies and suns. Light that fits the target needs no curve."""
    level = max((np.percentile(largest(to_light(plan, each)), _PEAK_PERCENTILE) for each in signals), default=0)
    peak = min(float(f"{level * plan.pair.unit_nits:.3g}"), BRIGHTEST_SOURCE_NITS)
    if peak <= plan.pair.unit_nits:
        return replace(plan, tone=None, measure_peak=False)
    return replace(plan, source=replace(plan.source, peak=peak), measure_peak=False)


def with_measurements(options: Options, plan: ColourPlan) -> Options:
    """Options that repeat a measured plan's values on other frames, with no measuring of their own."""
    content = options.content
    if content is not None and content.lower() == AUTO:
        content = plan.content.name if plan.content.name in STANDARD_GAMUTS else None
    if options.tone is not None and not plan.source.transfer.is_hdr and (plan.tone or plan.source.peak is None):
        options = replace(options, tone=plan.tone or "clip", from_peak=plan.source.peak)
    return replace(options, settings=dict(plan.settings), content=content)


def smallest_gamut(light: Array, container: Gamut) -> Gamut:
    """The smallest standard gamut inside `container` that holds the linear pixels (white is 1), or else `container`."""
    for gamut in map(standard_gamut, STANDARD_GAMUTS[1:]):  # 525-line video is no gamut that one grades in
        if container.holds(gamut, 0.02):
            rgb = transform(conversion(container, gamut), light)
            if np.mean(smallest(rgb) < -_ROUNDING * np.maximum(largest(rgb), 0.05)) <= _OUTLIER_SHARE:
                return gamut
    return container

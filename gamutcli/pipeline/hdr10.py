"""What HDR metadata is true after a mapping. It comes from the plan, so that all frames of a sequence say the same."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gamutcli.colorimetry.arrays import from_planes
from gamutcli.colorimetry.gamut import overshoot
from gamutcli.colorimetry.hdr10 import HdrMetadata
from gamutcli.colorimetry.tone.registry import load_tone
from gamutcli.colorimetry.transfer import PQ_PEAK_NITS
from gamutcli.errors import Notify
from gamutcli.mappers.registry import load_mapper
from gamutcli.pipeline.plan import ColourPlan
from gamutcli.pipeline.stages import chain_for


def mapped_metadata(hdr: HdrMetadata, plan: ColourPlan, notify: Notify) -> HdrMetadata:
    if hdr.dynamic:
        notify(f"the {' and '.join(hdr.dynamic)} metadata is dropped, as it describes the colours before the mapping")
    static = replace(hdr, scene_maxima=(), dynamic=())
    source, target = plan.source, plan.target
    if not target.transfer.is_hdr or (target.transfer.kind == "hlg" and source.transfer.kind != "hlg"):
        if static != HdrMetadata():
            notify(f"HDR10's mastering data and MaxCLL are dropped, as the output is {target.transfer}")
        return HdrMetadata()

    ceiling = plan.pair.unit_nits
    if source.transfer != target.transfer:
        # The source's encoding bounds its light. Saying so lets the next program skip a needless tone curve.
        top = ceiling if ceiling < PQ_PEAK_NITS else None
        peak = top and (top if plan.tone_maps else min(source.peak or top, top))
        static = HdrMetadata(top, top, plan.content if top else None, peak, 0.0 if top else None)
    else:
        is_local = plan.tone is not None and load_tone(plan.tone).spatial  # it may lift any pixel, but not the average
        max_cll = _brightest(None if is_local else static.max_cll, plan) or (ceiling if plan.tone_maps else None)
        # Tone curves are concave, so what the average becomes bounds the new average.
        max_fall = _brightest(static.max_fall, plan) or (max_cll if plan.tone_maps else None)
        peak = static.mastering_peak and min(static.mastering_peak, ceiling if plan.tone_maps else math.inf)
        static = replace(static, max_cll=max_cll, max_fall=max_fall, mastering_peak=peak)

    if static.mastering_peak and static.mastering_gamut is None:  # ST 2086 cannot give one without the other
        static = replace(static, mastering_gamut=plan.content)
    if (display := static.mastering_gamut) is not None:
        extends = load_mapper(plan.algo).extends and not plan.content.holds(target.gamut, 0.02)
        if extends or not target.gamut.holds(display, 0.02):
            static = replace(static, mastering_gamut=target.gamut)
    return static


def _brightest(nits: float | None, plan: ColourPlan) -> float | None:
    """A bound on the largest channel of mapped pixels whose largest channel was at most so bright.

    A saturated colour's is greater in narrower primaries. A tone curve or a mapper that extends may change it further.
    """
    if nits is None:
        return None
    bound = 0.0 if plan.tone_maps else nits * overshoot(plan.source.gamut, plan.target.gamut)
    if not (plan.needs_statistics or load_mapper(plan.algo).spatial):
        cube = from_planes(np.indices((17, 17, 17), np.float32).reshape(3, -1)) ** 2 * (nits / plan.white / 256)
        mapped = plan.target.decode(chain_for(plan)(plan.source.encode(cube, plan.white)), plan.white)
        bound = max(bound, float(mapped.max()) * plan.white)
    return min(float(math.ceil(bound * (1 - 2e-4))) or math.inf, plan.pair.unit_nits)  # less float32's noise

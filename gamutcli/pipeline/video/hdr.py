"""What HDR metadata is still true after a mapping."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gamutcli.colorimetry.tone.bt2390 import tone_map
from gamutcli.colorimetry.transfer import PQ_PEAK_NITS
from gamutcli.mappers.registry import load_mapper
from gamutcli.media.header import HdrMetadata
from gamutcli.pipeline.encodings import Notify
from gamutcli.pipeline.plan import ColourPlan


def mapped_metadata(hdr: HdrMetadata, plan: ColourPlan, notify: Notify) -> HdrMetadata:
    if hdr.dynamic:
        notify(f"the {' and '.join(hdr.dynamic)} metadata is dropped, as it describes the colours before the mapping")
    static = replace(hdr, scene_maxima=(), dynamic=())
    source, target = plan.source, plan.target
    if not target.transfer.is_hdr or (target.transfer.kind == "hlg" and source.transfer.kind != "hlg"):
        if static != HdrMetadata():
            notify(f"HDR10's mastering data and MaxCLL are dropped, as the output is {target.transfer}")
        return HdrMetadata()

    if source.transfer != target.transfer:
        # The source's encoding bounds its light. Saying so lets the next program skip a needless tone curve.
        peak = source.peak or (target.peak if target.peak != PQ_PEAK_NITS else None)
        peak = peak and min(peak, target.peak or peak)
        static = HdrMetadata(peak, peak, plan.content if peak else None, peak, 0.0 if peak else None)
    elif plan.tone_maps and target.peak:
        max_cll = min(_toned(static.max_cll, plan) or target.peak, target.peak)
        static = replace(
            static,
            max_cll=max_cll,
            max_fall=_toned(static.max_fall, plan) or max_cll,  # the curve is concave, so this bounds the new average
            mastering_peak=static.mastering_peak and min(static.mastering_peak, target.peak),
        )
    elif target.peak and static.max_cll and static.max_cll > target.peak:  # --from-peak said less, so it is limited
        static = replace(static, max_cll=target.peak, max_fall=static.max_fall and min(static.max_fall, target.peak))

    if (display := static.mastering_gamut) is not None:
        extends = load_mapper(plan.algo).extends and not plan.content.holds(target.gamut, 0.02)
        if extends or not target.gamut.holds(display, 0.02):
            static = replace(static, mastering_gamut=target.gamut)
    return static


def _toned(nits: float | None, plan: ColourPlan) -> float | None:
    if nits is None or not plan.source.peak or not plan.target.peak:
        return None
    grey = np.full((1, 3), nits / plan.white, np.float32)
    return float(round(tone_map(grey, plan.source.peak, plan.target.peak, plan.white).max() * plan.white))

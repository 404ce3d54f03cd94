"""The colour plan: what will be done to the pixels, as plain data, from the options and a file's header."""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any

from gamutcli.colorimetry.encoding import NOMINAL_HDR_PEAK_NITS, Encoding
from gamutcli.colorimetry.gamut import Gamut, overshoot
from gamutcli.colorimetry.tone.contract import ToneRange
from gamutcli.colorimetry.tone.registry import DEFAULT_TONE, load_tone
from gamutcli.colorimetry.transfer import PQ_PEAK_NITS, parse_transfer
from gamutcli.errors import Notify
from gamutcli.mappers.contract import GamutPair
from gamutcli.mappers.parameters import AUTO, Settings, Value, resolve, spell
from gamutcli.mappers.registry import load_mapper
from gamutcli.media.header import Header
from gamutcli.pipeline.encodings import (
    Storage,
    content_gamut,
    plan_content,
    plan_encodings,
    plan_white,
    preset_named,
    wants_auto,
)
from gamutcli.pipeline.options import Options


@dataclass(frozen=True)
class ColourPlan:
    source: Encoding  # its peak is None only for linear float with no peak
    target: Encoding  # its peak is the ceiling; None for a cone
    content: Gamut
    white: float  # nits
    algo: str
    settings: tuple[tuple[str, Value], ...]
    measure_content: bool = False  # --content auto, not measured yet
    tone: str | None = None  # the tone mapper, if one runs
    measure_peak: bool = False  # whether it waits for the peak of light that states none
    layers: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)  # the header's, for --dry-run

    def __post_init__(self) -> None:
        # XYZ is never adapted, so the way through the content gamut must not adapt either.
        for end, other in ((self.source.gamut, self.target.gamut), (self.target.gamut, self.source.gamut)):
            if end.is_xyz and not self.content.is_xyz and self.content.white != other.white:
                adapted = Gamut.from_matrix(self.content.to_xyz_under(other.white), self.content.name)
                object.__setattr__(self, "content", replace(adapted, white=other.white))

    @property
    def needs_statistics(self) -> bool:
        return self.measure_content or self.measure_peak or any(value == AUTO for _, value in self.settings)

    @property
    def tone_maps(self) -> bool:
        return self.tone is not None and not self.measure_peak

    @property
    def tone_range(self) -> ToneRange:
        transfer = self.source.transfer
        peaks = self.source.peak or math.inf, self.target.peak or math.inf
        return ToneRange(
            self.content, self.target.gamut, *peaks, self.white, scene_referred=transfer.is_linear or transfer.is_log
        )

    @property
    def key(self) -> tuple[Any, ...]:
        """All that the mapping depends on, for the cache."""
        return astuple(replace(self, layers=()))

    @cached_property
    def pair(self) -> GamutPair:
        """The mapper's two cubes share one ceiling: the target's, or lower where the source cannot reach it."""
        ceiling = self.target.peak
        if ceiling is None:
            return GamutPair(self.content, self.target.gamut, False, self.white, self.white)
        # A PQ peak is a claim, often a guess, so light above it is kept wherever the target has room.
        if self.source.peak is not None and self.source.transfer.kind != "pq" and not self.tone_maps:
            ceiling = min(ceiling, self.source.peak * overshoot(self.content, self.target.gamut))
        fitted = self.tone_maps and load_tone(str(self.tone)).fits
        return GamutPair(self.content, self.target.gamut, True, ceiling, min(self.white, ceiling), fitted)

    def describe(self) -> dict[str, Any]:
        """For --dry-run: JSON values, spelt as the options take them."""
        return {
            "from": str(self.source.gamut),
            "from_transfer": str(self.source.transfer),
            "from_peak": self.source.peak,
            "content": str(self.content),
            "to": str(self.target.gamut),
            "to_transfer": str(self.target.transfer),
            "to_peak": self.target.peak,
            "white": self.white,
            "tone_map": self.tone_maps,
            "tone": self.tone,
            "algo": self.algo,
            "set": {name: spell(value) for name, value in self.settings},
        } | ({"layers": dict(self.layers)} if self.layers else {})


def check_options(options: Options) -> None:
    """Raise UsageError for any name or parameter that is wrong whatever the file."""
    _settings(options)
    if options.tone is not None:
        load_tone(options.tone)
    for preset in (options.source, options.target):
        if preset is not None:
            preset_named(preset, options)
    if options.content is not None and not wants_auto(options):
        content_gamut(options.content, options)
    for transfer in (options.from_transfer, options.to_transfer):
        if transfer is not None:
            parse_transfer(transfer)


def _settings(options: Options) -> Settings:
    mapper = load_mapper(options.algo)
    settings = resolve(options.algo, mapper.parameters, options.settings)
    mapper.check(settings)
    return settings


def plan_colour(
    options: Options, header: Header, storage: Storage, notify: Notify, usual_tone: str = DEFAULT_TONE
) -> ColourPlan:
    for text in header.notices:
        notify(text)
    source, target = plan_encodings(options, header, storage, notify)
    settings = _settings(options)
    content = plan_content(options, header, source.gamut, target.gamut)
    plan = ColourPlan(
        source,
        target,
        content,
        plan_white(options, header),
        options.algo.lower(),
        tuple(settings.items()),
        wants_auto(options),
    )
    return _with_tone(replace(plan, layers=header.layers), options, usual_tone, notify)


def _with_tone(plan: ColourPlan, options: Options, usual: str, notify: Notify) -> ColourPlan:
    """Tone mapping runs toward a lower peak. Given by name, it also serves light with no peak, and may expand."""
    source, target, name = plan.source, plan.target, (options.tone or usual).lower()
    if source.peak and target.peak and target.peak < source.peak:
        return replace(plan, tone=name)
    if options.tone is None or not ((tone := load_tone(name)).fits or tone.expands or not tone.needs_peak):
        return plan
    graded = replace(target, peak=NOMINAL_HDR_PEAK_NITS) if target.peak == PQ_PEAK_NITS != options.to_peak else target
    is_sdr = not (source.transfer.is_hdr or source.is_relative)
    if not tone.needs_peak or (tone.expands and is_sdr and (source.peak or math.inf) < (graded.peak or 0)):
        return replace(plan, tone=name, target=graded)
    if source.peak is None:
        return replace(plan, tone=name, measure_peak=True)
    notify(f"the target's peak is no lower than the source's, so --tone {name} changes nothing")
    return plan

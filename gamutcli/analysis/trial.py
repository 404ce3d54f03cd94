"""Trying mappers on one frame, and making the pictures and figures of each."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from gamutcli.analysis.report import pictures
from gamutcli.analysis.report.comparison import Candidate
from gamutcli.analysis.report.diagram import Diagram
from gamutcli.analysis.report.measures import Judge, probe
from gamutcli.colorimetry.arrays import Array, upright
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.mappers.parameters import spell
from gamutcli.mappers.registry import load_mapper
from gamutcli.media.header import Header
from gamutcli.media.workers import over_strips
from gamutcli.pipeline.encodings import Notify
from gamutcli.pipeline.plan import ColourPlan
from gamutcli.pipeline.stages import chain_for, light_chain

_PREVIEW_PIXELS = 2048 * 1152
_PROBE_PIXELS = 400_000  # the maps have as many pixels as the measures
_WARM_UP = 64  # pixels each way


class Trial:
    """Every picture shows the light as the mappers see it, so tone mapping is on both sides of a wipe."""

    def __init__(self, plan: ColourPlan, signal: Array, header: Header, threads: int, notify: Notify) -> None:
        self._plan, self._signal, self._threads, self._orientation = plan, signal, threads, header.orientation
        (height, width, _), pair = signal.shape, plan.pair
        self._step = math.ceil(math.sqrt(height * width / _PROBE_PIXELS))
        self._shape = width * min(header.pixel_aspect, 1), height / max(header.pixel_aspect, 1)

        light, counts = light_chain(plan).map_picture(signal, threads)
        counts.report(plan, notify)
        self.outside_percent = 100 * counts.out_of_gamut_share

        probes, white = probe(light, self._step), pair.white_nits / pair.unit_nits
        self._judge = Judge(pair, probes)
        self._diagram = Diagram(pair.source, pair.target, probes[0], white)
        self._grey = pictures.backdrop(probes[0], pair.source, white)
        self.viewing = pictures.Viewing.of(probes[0], pair, white)
        self.before = self._preview(light, pair.source)
        self.mask = self._map(pictures.mask_picture(self._grey, self._judge.distance))

    def run(self, plan: ColourPlan, command: str) -> Candidate:
        chain = chain_for(plan)
        chain(self._signal[:_WARM_UP, :_WARM_UP])  # loading a library or a kernel is no part of the time
        start = time.perf_counter()
        mapped, _ = chain.map_picture(self._signal, self._threads)
        seconds = time.perf_counter() - start

        # Back from the output's signal, since encoding can change a colour too: HLG dims what it cannot carry.
        scale = plan.white / plan.pair.unit_nits
        light = self._each_strip(lambda signal: plan.target.decode(signal, plan.white) * scale, mapped)
        probes = probe(light, self._step)
        scores, hue_shift = self._judge.judge(probes)
        return Candidate(
            algo=plan.algo,
            summary=load_mapper(plan.algo).summary,
            settings=" ".join(f"{name}={spell(value)}" for name, value in plan.settings),
            command=command,
            seconds=seconds,
            scores=scores,
            preview=self._preview(light, plan.target.gamut),
            hue_map=self._map(pictures.hue_picture(self._grey, hue_shift)),
            diagram=self._diagram.with_result(probes[0]),
        )

    def caveats(self) -> Iterator[str]:
        plan, gamut = self._plan, self.viewing.gamut
        yield (
            f"The previews are tagged as {gamut} with the sRGB curve. A screen clips whatever lies beyond its own "
            "gamut, so there the mappers look more alike than they are."
        )
        if not (gamut.holds(plan.content, 0.01) and gamut.holds(plan.target.gamut, 0.01)):
            yield f"Colours beyond {gamut} are clipped in the previews, though not in the measures or the diagram."
        if plan.tone_maps:
            yield (
                f"Tone mapping from {plan.source.peak:g} to {plan.target.peak:g} nits comes first. It is in "
                '"before" too, and in no measure.'
            )
        if self.viewing.peak > 1:
            stops = math.log2(self.viewing.dimming)
            dimmed = f"dimmed by {stops:.1f} stops and " if stops >= 0.05 else ""
            yield (
                f"They are not HDR: light up to {self.viewing.peak:.3g} times white is {dimmed}rolled off, alike in "
                "all of them, so highlights are dimmer and flatter than in the converted file."
            )
        elif plan.target.transfer.is_hdr or plan.target.peak is None:
            yield "They are not HDR: the few pixels above white are clipped."

    def _each_strip(self, change: Callable[[Array], Array], picture: Array) -> Array:
        out = np.empty(picture.shape, np.float32)
        over_strips(
            lambda rows: out.__setitem__(rows, change(picture[rows])), len(picture), picture.shape[1], self._threads
        )
        return out

    def _preview(self, light: Array, gamut: Gamut) -> Array:
        small = pictures.resized(light, pictures.fitted(*self._shape, _PREVIEW_PIXELS))
        signal = self._each_strip(lambda part: self.viewing.signal(part, gamut), small)
        return pictures.to_codes(upright(signal, self._orientation))

    def _map(self, signal: Array) -> Array:
        signal = pictures.resized(signal, pictures.fitted(*self._shape, signal.size / 3))
        return pictures.to_codes(upright(signal, self._orientation), dither=False)

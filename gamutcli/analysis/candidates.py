"""Mapping one frame in several ways, and making the pictures and figures of each.

A result is never held whole. Its strips pass by once, and leave a preview and the pixels that are measured.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gamutcli.analysis.report import pictures
from gamutcli.analysis.report.comparison import Candidate, Spool, Spooled
from gamutcli.analysis.report.diagram import Diagram
from gamutcli.analysis.report.measures import Judge, Probes
from gamutcli.colorimetry.arrays import Array, upright
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.tone.registry import load_tone
from gamutcli.errors import Notify
from gamutcli.mappers.parameters import spell
from gamutcli.media.header import Header
from gamutcli.media.workers import STRIP_PIXELS
from gamutcli.pipeline.picture import Picture, Size, Strip
from gamutcli.pipeline.plan import ColourPlan
from gamutcli.pipeline.stages import GamutMapping, OutputTransform, light_chain

_PREVIEW_PIXELS = 2048 * 1152
_WARM_UP = (64, 64, 3)


@dataclass(frozen=True)
class Request:
    """One result to show."""

    label: str
    plan: ColourPlan
    command: str
    tone: str  # if tone mappers are being compared, this one's name; else empty
    may_shrink: bool  # whether a spatial mapper, which holds the whole picture, may be given one of the preview's size


class Candidates:
    """Results are held against the light that `reference` gives its gamut mapper, which is also shown as "before"."""

    def __init__(
        self, source: Picture, header: Header, reference: ColourPlan, first: ColourPlan, spool: Spool, notify: Notify
    ) -> None:
        """The previews are exposed for the light of `first`, which differs only where tone mappers are compared."""
        self._source, self._reference, self._orientation, self._spool = source, reference, header.orientation, spool
        (height, width), pair = source.size, reference.pair
        self._shape = height / max(header.pixel_aspect, 1), width * min(header.pixel_aspect, 1)
        self._preview_size = pictures.fitted(*self._shape, _PREVIEW_PIXELS)
        self._white, self._shrunk = pair.white_nits / pair.unit_nits, list[str]()

        light = light_chain(reference).over(replace(source, counted=[]))
        probes = _probed(light)
        light.counts.report(reference, notify)
        self.out_of_gamut_percent = 100 * light.counts.out_of_gamut_share
        self._light = _uncounted(light)

        exposed = probes if first == reference else _probed(self._light_of(first))
        viewing = pictures.Viewing.of(exposed[0], first.pair, first.pair.white_nits / first.pair.unit_nits)
        self.viewing = replace(viewing, white=self._white)
        self.before = self._preview(self._light, pair.source)
        self._diagram = Diagram(pair.source, pair.target, probes[0], self._white)
        self._judge, self._grey = self._against(probes)
        self.mask = self._map(pictures.mask_picture(self._grey, self._judge.distance))

    def make(self, request: Request) -> Candidate:
        plan, (judge, grey) = request.plan, (self._judge, self._grey)
        gamut, output = GamutMapping(plan), OutputTransform(plan)
        gamut(np.full(_WARM_UP, (0.5, 0, 0), np.float32))  # loading a library is no part of the time
        start = time.process_time()
        light = self._light_of(plan)
        if shrinks := gamut.spatial and request.may_shrink and math.prod(light.size) > _PREVIEW_PIXELS:
            light = _resized(light, self._preview_size)
        mapped, seconds_a_row = _timed(output.over(gamut.over(light)))
        seconds = time.process_time() - start

        # Back from the output's signal, since encoding can change a colour too: HLG dims what it cannot carry.
        scale, probes = plan.white / self._reference.pair.unit_nits, Probes(mapped.size)
        result = mapped.then(lambda signal, strip: plan.target.decode(signal, plan.white) * np.float32(scale))
        preview = self._preview(_tapped(result, probes), plan.target.gamut)
        del mapped, result  # they hold a spatial mapper's whole picture
        if shrinks:
            judge, grey = self._against(_probed(_resized(self._light, self._preview_size)))
            self._shrunk.append(request.label)
        scores, hue_shift = judge.judge(probes.values)
        return Candidate(
            label=request.label,
            summary=load_tone(request.tone).summary if request.tone else gamut.mapper.summary,
            settings=" ".join(f"{name}={spell(value)}" for name, value in plan.settings),
            command=request.command,
            seconds=(seconds + float(seconds_a_row.sum())) * math.prod(self._source.size) / math.prod(light.size),
            scores=scores,
            preview=preview,
            hue_map=self._map(pictures.hue_picture(grey, hue_shift)),
            diagram=self._spool.put(self._diagram.with_result(probes.values[0])),
        )

    def caveats(self) -> Iterator[str]:
        plan, gamut = self._reference, self.viewing.gamut
        yield (
            f"The previews are tagged as {gamut} with the sRGB curve. A screen clips whatever lies beyond its own "
            "gamut, so there the mappers look more alike than they are."
        )
        if not (gamut.holds(plan.content, 0.01) and gamut.holds(plan.target.gamut, 0.01)):
            yield f"Colours beyond {gamut} are clipped in the previews, though not in the measures or the diagram."
        if plan.tone_maps:
            peaks = plan.source.peak, plan.target.peak
            span = "from {:g} to {:g} nits".format(*peaks) if all(peaks) else f"by {plan.tone}"
            yield f'Tone mapping {span} comes first. It is in "before" too, and in no measure.'
        if self._shrunk:
            yield (
                f"To save memory, {' and '.join(self._shrunk)} ran on a copy of the previews' size, so the figures are "
                "rough. A mapper that is named by --algo runs at full size."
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

    def _light_of(self, plan: ColourPlan) -> Picture:
        if replace(plan, algo=self._reference.algo, settings=self._reference.settings) == self._reference:
            return self._light
        return _uncounted(light_chain(plan).over(self._source))

    def _against(self, probes: Array) -> tuple[Judge, Array]:
        pair = self._reference.pair
        return Judge(pair, probes), pictures.backdrop(probes[0], pair.source, self._white)

    def _preview(self, light: Picture, gamut: Gamut) -> Spooled:
        codes = np.empty((*self._preview_size, 3), np.uint8)

        def show(rows: slice, values: Array) -> None:
            codes[rows] = pictures.to_codes(self.viewing.signal(values, gamut), top=rows.start)

        _resized(light, self._preview_size).each(show)
        return self._spool.put(upright(codes, self._orientation))

    def _map(self, signal: Array) -> Spooled:
        signal = pictures.resized(signal, pictures.fitted(*self._shape, signal.size / 3))
        return self._spool.put(upright(pictures.to_codes(signal, dither=False), self._orientation))


def _probed(picture: Picture) -> Array:
    probes = Probes(picture.size)
    picture.each(probes.take)
    return probes.values


def _tapped(picture: Picture, probes: Probes) -> Picture:
    def tap(values: Array, strip: Strip) -> Array:
        probes.take(strip.rows, values)
        return values

    return picture.then(tap)


def _uncounted(picture: Picture) -> Picture:
    return replace(picture, read=lambda strip: picture.read(strip._replace(counts=None)), counted=[])


def _timed(picture: Picture) -> tuple[Picture, Array]:
    """The array fills with each row's processor time. A row that is read twice counts once."""
    seconds = np.zeros(picture.size[0])

    def read(strip: Strip) -> Array:
        start = time.thread_time()
        values = picture.read(strip)
        seconds[strip.rows] = (time.thread_time() - start) / len(values)
        return values

    return replace(picture, read=read), seconds


def _resized(picture: Picture, size: Size) -> Picture:
    """By the average over each new pixel. Every row of the picture is read, a few at a time."""
    if size == picture.size:
        return picture
    down, across = (pictures.AreaFilter.of(*lengths) for lengths in zip(picture.size, size, strict=True))
    at_once = max(1, 2 * STRIP_PIXELS * size[0] // math.prod(picture.size))

    def band(rows: slice) -> Array:
        needed, weights = down.part(rows)
        return across(weights(picture.read(Strip(needed, picture.size)), axis=0), axis=1)

    def read(strip: Strip) -> Array:
        tops = range(strip.rows.start, strip.rows.stop, at_once)
        return np.concatenate([band(slice(top, min(top + at_once, strip.rows.stop))) for top in tops])

    return replace(picture, size=size, read=read, has_chroma_grid=False)

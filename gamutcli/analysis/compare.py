"""`compare`: choosing the frame and the mappers, and writing the report."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import product
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from gamutcli import __version__
from gamutcli.analysis.candidates import Candidates, Request
from gamutcli.analysis.check import ceiling_of, no_frames, plan_check, survey
from gamutcli.analysis.command_line import command_line, output_name
from gamutcli.analysis.report.comparison import Comparison, Spool
from gamutcli.analysis.report.page import render_page
from gamutcli.analysis.report.sheet import write_sheet
from gamutcli.analysis.report.words import clock
from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.tone.registry import load_tone
from gamutcli.errors import FileError, GamutmapError, Notify, UsageError, unknown_name
from gamutcli.mappers.contract import GamutPair
from gamutcli.mappers.registry import DEFAULT_ALGO, all_mappers, load_mapper
from gamutcli.media.any_frame import raster_of
from gamutcli.media.atomic import replacing
from gamutcli.media.formats import PIPE, extension
from gamutcli.media.frames import Frame, Reader, open_reader
from gamutcli.media.header import Header
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.reader import _signal
from gamutcli.media.workers import over_strips
from gamutcli.pipeline.gain_map import read_options_for
from gamutcli.pipeline.inputs import check_outputs
from gamutcli.pipeline.job import Job, Monitor, usable_cores
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.picture import Picture, Stored
from gamutcli.pipeline.plan import ColourPlan, check_options, plan_colour
from gamutcli.pipeline.routes import input_shape
from gamutcli.pipeline.statistics import measure_reader
from gamutcli.pipeline.still_sink import storage_for

_PAGES, _SHEET = (".html", ".htm"), ".png"
_NESTED = 0.01  # P3's red, just outside BT.2020, makes no extension of a conversion to P3


def compare_file(
    path: str, report: str, algos: Sequence[str], tones: Sequence[str], options: Options, monitor: Monitor
) -> None:
    """Each of `algos` after each of `tones`. A setting goes to each mapper that has it.

    With no `algos`: every mapper that works in this direction, or the default one if tone mappers are compared.
    """
    if extension(report) not in (*_PAGES, _SHEET):
        raise UsageError(f"{report}: name the report .html for a page, or .png for a contact sheet")
    if path == PIPE:
        raise UsageError("compare reads its input more than once, so it needs a file and not a pipe")
    check_outputs([report], [path])
    tones = list(dict.fromkeys(tone.lower() for tone in tones))
    for tone in tones:
        load_tone(tone)
    options = replace(options, tone=tones[0] if tones else None)
    check_options(replace(options, algo="clip", settings={}))
    named = _with_settings(algos or [DEFAULT_ALGO], options) if algos or len(tones) > 1 else []
    backups = Job(path, report, options).backups(monitor.notice)
    input_shape(path)
    with (
        replacing(report, backups) as temporary,
        closing(open_reader(path, read_options_for(output_name(path, "clip"), options))) as reader,
        TemporaryFile(dir=os.path.dirname(temporary)) as spool,  # /tmp may be small, or be memory
    ):
        comparison = _compare(reader, path, named, tones if len(tones) > 1 else [], options, Spool(spool), monitor)
        if extension(report) == _SHEET:
            write_sheet(comparison, temporary)
        else:
            with open(temporary, "wb") as page:
                page.writelines(render_page(comparison))


def _compare(
    reader: Reader, path: str, named: list[Options], tones: list[str], options: Options, spool: Spool, monitor: Monitor
) -> Comparison:
    """`tones` are several, or none."""
    header, plain = reader.header, replace(options, algo="clip", settings={})
    storage = "video" if header.kind == "video" else storage_for(output_name(path, "clip"), plain, header)

    def planned(options: Options) -> ColourPlan:
        return measure_reader(plan_colour(options, header, storage, monitor.notice), reader)

    @contextmanager
    def may_fail(label: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a plug-in may raise anything
            if named or isinstance(error, MemoryError | OSError | FileError):
                raise
            cause = error if isinstance(error, GamutmapError) else f"{type(error).__name__}: {error}"
            monitor.notice(f"{label} failed, and is left out: {cause}")

    plan, requests = planned(plain), []
    mappers = named or _with_settings(_fitting(plan.pair, monitor.notice), options)
    for tone, mapper in product(tones or [""], mappers):
        label = mapper.algo if not tone else tone if len(mappers) == 1 else f"{tone}+{mapper.algo}"
        wanted = replace(mapper, tone=tone or options.tone)
        with may_fail(label):
            requests.append(Request(label, planned(wanted), command_line(path, wanted, label), tone, not named))
    frame, which = _choose_frame(reader, plain, monitor)
    # Tone mappers are held against the source's own light, and gamut mappers against the light that they are given.
    reference = replace(plan, tone=None) if tones else plan
    source = _picture_of(frame, header, options.jobs or usable_cores(), spool)
    made, candidates = Candidates(source, header, reference, plan, spool, monitor.notice), []
    for done, request in enumerate(requests, 1):
        with may_fail(request.label):
            candidates.append(made.make(request))
        monitor.progress(done, len(requests))
    size = f"{header.width}x{header.height}, {header.depth}-bit {header.format}"
    untoned = ['"Before" and the measures are of the source, with no tone mapping.'] if tones else []
    return Comparison(
        name=os.path.basename(path),
        source=str(plan.source.gamut),
        content=str(plan.content),
        target=str(plan.target.gamut),
        facts=(("File", path), ("Size", size), *which, *_conversion(plan), ("Made by", f"gamutmap {__version__}")),
        notices=tuple(monitor.notices),
        viewing=made.viewing,
        caveats=(*made.caveats(), *untoned),
        out_of_gamut_percent=made.out_of_gamut_percent,
        before=made.before,
        before_caption="The source, with its highlights clipped" if tones else "The picture as the mappers receive it",
        mask=made.mask,
        candidates=tuple(candidates),
    )


def _picture_of(frame: Any, header: Header, threads: int, spool: Spool) -> Picture:
    """Its samples stay as they are stored. A still's wait in the spool, since a conversion may not hold them all."""
    if header.kind == "video":
        return Picture.of_planes(Stored(frame.planes, frame.layout, frame.alpha), threads)
    raster = raster_of(frame)
    spooled = spool.put(raster.samples)
    raster = replace(raster, samples=np.empty(0))

    def band(rows: slice) -> Raster:
        return replace(raster, samples=spooled.rows(rows))

    def alpha() -> Array:
        return np.concatenate(over_strips(lambda rows: band(rows).coverage(slice(None))[..., 0], *size, 1))

    size = spooled.shape[0], spooled.shape[1]
    return Picture.of_rows(
        lambda rows: _signal(band(rows), header.encoding), size, threads, alpha if raster.alpha else None
    )


def _with_settings(algos: Sequence[str], options: Options) -> list[Options]:
    parameters = {algo.lower(): [each.name for each in load_mapper(algo).parameters] for algo in algos}
    known = dict.fromkeys(name for names in parameters.values() for name in names)
    for key in options.settings:
        if key.lower() not in known:
            raise unknown_name("parameter", key, known)
    requests = []
    for algo, names in parameters.items():
        settings = {key: value for key, value in options.settings.items() if key.lower() in names}
        requests.append(replace(options, algo=algo, settings=settings))
        check_options(requests[-1])
    return requests


def _fitting(pair: GamutPair, notify: Notify) -> list[str]:
    """The default mapper and `clip`, then each other that can do what this pair needs and is not slow, each once."""
    extends = not pair.source.holds(pair.target, _NESTED)
    reduces = not pair.target.holds(pair.source, _NESTED) or not extends
    names = {load_mapper(algo): algo for algo in (DEFAULT_ALGO, "clip")}
    for algo, mapper in all_mappers(notify).items():
        if not mapper._slow and ((reduces and mapper.reduces) or (extends and mapper.extends)):
            names.setdefault(mapper, algo)
    return list(names.values())


def _choose_frame(reader: Reader, options: Options, monitor: Monitor) -> tuple[Frame, list[tuple[str, str]]]:
    """The frame to show, and the fact that says which it is."""
    header, span = reader.header, options.frames
    if header.frame_count == 1 or (span is not None and span[0] == span[1]):
        frame, why = next(reader.frames(span), None), ""
        if frame is None:
            raise no_frames(header, span)
        if header.frame_count == 1:
            return frame, []
    else:
        plan = plan_check(options, header, monitor.notice)
        found = survey(reader, plan, ceiling_of(plan, options, lambda text: None), options, monitor)
        frame, why = found.worst_frame, f", the worst of {found.frames}"
        if not found.worst.out_of_gamut:  # the first frame is often black
            middle = frame.number + found.frames // 2
            frame = next(reader.frames((middle, middle)), frame)
            why = f", the middle one, since gamutmap check passes all {found.frames}"
    time = "" if frame.time is None else f" at {clock(frame.time)}"
    return frame, [("Frame", f"{frame.number}{time}{why}")]


def _conversion(plan: ColourPlan) -> list[tuple[str, str]]:
    content = [("Content", str(plan.content))] if plan.content != plan.source.gamut else []
    return [("From", str(plan.source)), *content, ("To", str(plan.target))]

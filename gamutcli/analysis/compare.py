"""`compare`: choosing the frame and the mappers, and writing the report."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gamutcli import __version__
from gamutcli.analysis.check import ceiling_of, no_frames, plan_check, survey
from gamutcli.analysis.command_line import command_line, output_name
from gamutcli.analysis.report.comparison import Comparison
from gamutcli.analysis.report.page import render_page
from gamutcli.analysis.report.sheet import render_sheet
from gamutcli.analysis.report.words import clock
from gamutcli.analysis.trial import Trial
from gamutcli.errors import FileError, GamutmapError, UsageError, unknown_name
from gamutcli.mappers.contract import GamutPair
from gamutcli.mappers.registry import DEFAULT_ALGO, all_mappers, load_mapper
from gamutcli.media.atomic import replacing
from gamutcli.media.formats import PIPE, extension
from gamutcli.media.frames import Frame, Reader
from gamutcli.media.stills.writer import write_signal
from gamutcli.pipeline.encodings import Notify
from gamutcli.pipeline.inputs import check_outputs, opened
from gamutcli.pipeline.job import Job, Monitor, usable_cores
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.plan import ColourPlan, check_options, plan_colour
from gamutcli.pipeline.statistics import measure_reader
from gamutcli.pipeline.still_sink import storage_for

_PAGES, _SHEET = (".html", ".htm"), ".png"
_NESTED = 0.01  # P3's red, just outside BT.2020, makes no extension of a conversion to P3


def compare_file(path: str, report: str, algos: Sequence[str], options: Options, monitor: Monitor) -> None:
    """With no `algos`, every mapper that works in this direction. A setting goes to each mapper that has it."""
    if extension(report) not in (*_PAGES, _SHEET):
        raise UsageError(f"{report}: name the report .html for a page, or .png for a contact sheet")
    if path == PIPE:
        raise UsageError("compare reads its input more than once, so it needs a file and not a pipe")
    check_outputs([report], [path])
    plain = replace(options, algo="clip", settings={})
    check_options(plain)
    requests = _requests(algos, options) if algos else []
    backups = Job(path, report, options).backups(monitor.notice)
    with replacing(report, backups) as temporary, opened(path, options) as reader:
        header = reader.header
        storage = "video" if header.kind == "video" else storage_for(output_name(path, "clip"), plain, header)
        plan = measure_reader(plan_colour(plain, header, storage, monitor.notice), reader)
        requests = requests or _requests(_fitting(plan.pair, monitor.notice), options)
        frame, which = _choose_frame(reader, plain, monitor)
        trial = Trial(plan, frame.signal(), header, options.jobs or usable_cores(), monitor.notice)
        candidates = []
        for request in requests:
            try:
                its_plan = measure_reader(plan_colour(request, header, storage, monitor.notice), reader)
                candidates.append(trial.run(its_plan, command_line(path, request)))
            except Exception as error:  # a plug-in may raise anything
                if algos or isinstance(error, MemoryError | FileError):
                    raise
                cause = error if isinstance(error, GamutmapError) else f"{type(error).__name__}: {error}"
                monitor.notice(f"{request.algo} failed, and is left out: {cause}")
        size = f"{header.width}x{header.height}, {header.depth}-bit {header.format}"
        comparison = Comparison(
            name=os.path.basename(path),
            source=str(plan.source.gamut),
            content=str(plan.content),
            target=str(plan.target.gamut),
            facts=(("File", path), ("Size", size), *which, *_conversion(plan), ("Made by", f"gamutmap {__version__}")),
            notices=tuple(monitor.notices),
            viewing=trial.viewing,
            caveats=tuple(trial.caveats()),
            outside_percent=trial.outside_percent,
            before=trial.before,
            mask=trial.mask,
            candidates=tuple(candidates),
        )
        if extension(report) == _SHEET:
            signal = render_sheet(comparison).astype("float32") / 255
            write_signal(temporary, signal, trial.viewing.encoding, depth="8", notify=monitor.notice)
        else:
            Path(temporary).write_bytes(render_page(comparison))


def _requests(algos: Sequence[str], options: Options) -> list[Options]:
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
    """The default mapper and `clip`, then each other that can do what this pair needs, under one name."""
    extends = not pair.source.holds(pair.target, _NESTED)
    reduces = not pair.target.holds(pair.source, _NESTED) or not extends
    names = {load_mapper(algo): algo for algo in (DEFAULT_ALGO, "clip")}
    for algo, mapper in all_mappers(notify).items():
        if (reduces and mapper.reduces) or (extends and mapper.extends):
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
        if not found.worst.outside:  # the first frame is often black
            middle = frame.number + found.frames // 2
            frame = next(reader.frames((middle, middle)), frame)
            why = f", the middle one, since gamutmap check passes all {found.frames}"
    time = "" if frame.time is None else f" at {clock(frame.time)}"
    return frame, [("Frame", f"{frame.number}{time}{why}")]


def _conversion(plan: ColourPlan) -> list[tuple[str, str]]:
    content = [("Content", str(plan.content))] if plan.content != plan.source.gamut else []
    return [("From", str(plan.source)), *content, ("To", str(plan.target))]

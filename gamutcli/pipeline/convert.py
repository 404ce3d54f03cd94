"""One conversion: open the source, make the plan, and run the one frame loop into the plan's sink."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass, field
from itertools import starmap

from gamutcli.errors import FileError, Notify
from gamutcli.media.formats import PIPE
from gamutcli.media.frames import Frame, Reader, open_reader
from gamutcli.media.overlap import Ahead
from gamutcli.media.sequence_names import Span, describe_gaps, gaps, input_pattern
from gamutcli.pipeline.counts import PixelCounts
from gamutcli.pipeline.gain_map import read_options_for
from gamutcli.pipeline.job import Job, Monitor, Outcome
from gamutcli.pipeline.routes import refuse_same_file, route
from gamutcli.pipeline.selection import no_such_frame, note_early_end, span_of
from gamutcli.pipeline.sink import Plan, Sink

# They are no error for the other kind of output, since a folder may hold both stills and clips.
_STILL_FLAGS = {"--quality": "quality", "--compression": "compression"}
_CLIP_FLAGS = {"--codec": "codec", "--crf": "crf", "--pix-fmt": "pix_fmt", "--codec-option": "codec_options"}
_CLIP_FLAGS |= {"--ffmpeg-args": "ffmpeg_args"}


@dataclass
class Run:
    """What the loop did."""

    numbers: range = range(0)  # of the frames that were written or skipped
    counts: PixelCounts = field(default_factory=PixelCounts)


class _Held(Monitor):
    """Notices wait for success, so that a still that fails gets one line."""

    def __init__(self, monitor: Monitor) -> None:
        super().__init__()
        self._monitor = monitor

    def progress(self, done: int, total: int | None) -> None:
        self._monitor.progress(done, total)


def convert(job: Job, monitor: Monitor) -> Outcome:
    """Any source to any sink."""
    heard = _Held(monitor) if route(job.input, job.output, job.options.frames)[0] == "still" else monitor
    with closing(open_source(job)) as reader:
        span = span_of(job, reader)
        plan = plan_conversion(reader, job, heard.notice)
        outcome = Outcome(plan.describe())
        if not job.options.dry_run:
            run = run_frames(reader, plan, span, job, heard)
            note_early_end(span, run.numbers, heard.notice)
            outcome = conclude(plan, [run], heard)
    for text in heard.notices if heard is not monitor else ():
        monitor.notice(text)
    return outcome


def open_source(job: Job) -> Reader:
    """Raises FileError for a gap in a sequence, which would put all later frames out of step with audio and edit."""
    if job.input != PIPE:
        refuse_same_file(job.input, job.output)
    reader = open_reader(job.input, read_options_for(job.output, job.options), job.threads, job.options.frames)
    if pattern := input_pattern(job.input):
        if missing := gaps(reader.numbers, job.options.frames):
            advice = "a clip would run short, so supply what is missing or choose an unbroken run with --frames"
            raise FileError(job.input, f"{describe_gaps(missing)}; {advice}")
        for number in reader.numbers if os.path.exists(job.output) else ():
            refuse_same_file(pattern.path(number), job.output)
    return reader


def plan_conversion(reader: Reader, job: Job, notify: Notify) -> Plan:
    plan: Plan
    target = route(job.input, job.output, job.options.frames)[1]
    if target == "clip":
        from gamutcli.pipeline.clip_sink import plan_clip

        plan, idle = plan_clip(reader, job, notify), _STILL_FLAGS
        advice = "stills; a clip takes --pix-fmt, --crf and --codec"
    else:
        from gamutcli.pipeline.still_sink import plan_stills

        plan, idle = plan_stills(reader, job, target == "sequence", notify), _CLIP_FLAGS
        advice = "clips; a still takes --depth, --quality and --compression"
    for flag, name in idle.items():
        if getattr(job.options, name) not in (None, {}):
            notify(f"{flag} is only for {advice}")
    return plan


def run_frames(
    reader: Reader, plan: Plan, span: Span, job: Job, monitor: Monitor, into: AbstractContextManager[Sink] | None = None
) -> Run:
    """The frame loop. `into` takes the place of the plan's sink, for a chunk of a clip."""
    (first, last), run = span, Run()
    done, total = plan.written_already(job, first, last, monitor), reader.expected_frames(span)
    with into or plan.sink(reader, job, monitor) as sink, ExitStack() as threads:
        frames = enumerate(reader.frames((first + done, last)))
        for number, mapped, counts in _mapped(frames, sink, total, threads):
            sink.write(mapped)
            run.counts.add(counts)
            run.numbers = range(first, number + 1)
            if total != 1:
                monitor.progress(len(run.numbers), total)
        if not run.numbers and job.selection.shard[1] == 1:
            raise no_such_frame(job, span)
    if total != 1:
        monitor.progress(len(run.numbers), len(run.numbers))
    for text in reader.notices:
        monitor.notice(text)
    return run


def _mapped(
    frames: Iterable[tuple[int, Frame]], sink: Sink, total: int | None, threads: ExitStack
) -> Iterator[tuple[int, object, PixelCounts]]:
    """One thread decodes ahead and others map. A lone frame stays on this thread, where Ctrl-C can stop it."""

    def map_frame(place: int, frame: Frame, blank: object) -> tuple[int, object, PixelCounts]:
        return frame.number, *sink.map(place, frame, blank)

    tasks = ((*each, sink.blank(*each)) for each in frames)
    if total == 1:
        return starmap(map_frame, tasks)
    pool = ThreadPoolExecutor(sink.at_once, "gamutmap-frame")
    threads.callback(pool.shutdown, cancel_futures=True)
    futures = Ahead((pool.submit(map_frame, *each) for each in tasks), depth=max(sink.at_once - 1, 1))
    return (future.result() for future in threads.enter_context(closing(futures)))


def conclude(plan: Plan, runs: Sequence[Run], monitor: Monitor) -> Outcome:
    plan.tidy(number for run in runs for number in run.numbers)
    counts = PixelCounts.total(run.counts for run in runs)
    counts.report(plan.colour, monitor.notice)
    return Outcome(plan.describe(), counts.out_of_gamut_share if counts.pixels or len(runs[0].numbers) == 1 else None)

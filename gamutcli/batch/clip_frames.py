"""A clip to a sequence. The files take the clip's frame numbers, which count from 1."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

from gamutcli.batch.outputs import make_folder, skips
from gamutcli.batch.workers import Attempt, Step, Threads
from gamutcli.errors import FileError, UsageError
from gamutcli.media.formats import PIPE
from gamutcli.media.frames import Frame
from gamutcli.media.header import Header
from gamutcli.media.sequence_names import Pattern, Span, parse_pattern
from gamutcli.media.temporaries import sweep
from gamutcli.media.video.reader import WHOLE, VideoReader
from gamutcli.pipeline.chain import Tally
from gamutcli.pipeline.encodings import read_options
from gamutcli.pipeline.job import Job, Monitor, Outcome
from gamutcli.pipeline.plan import ColourPlan, plan_colour
from gamutcli.pipeline.routes import refuse_same_file
from gamutcli.pipeline.statistics import measure_reader
from gamutcli.pipeline.still import convert_frame, storage_for


@dataclass(frozen=True)
class FramesPlan:
    colour: ColourPlan  # measured over the whole clip, whichever frames are written
    header: Header
    pattern: Pattern


@dataclass(frozen=True)
class Written:
    tally: Tally
    numbers: range  # of the frames that were written or skipped


def clip_to_sequence(job: Job, monitor: Monitor) -> Outcome:
    with closing(VideoReader(job.input, read_options(job.options), job.threads)) as reader:
        span, plan = shard_span(job, reader), plan_frames(reader, job, monitor)
        if job.options.dry_run:
            return Outcome(plan.colour.describe())
        written = write_frames(reader, job, plan, span, monitor)
    if not written.numbers and job.selection.shard[1] == 1:
        raise _no_such_frame(job, span)
    note_early_end(span, written.numbers, monitor)
    return conclude(plan, [written], monitor)


def shard_span(job: Job, reader: VideoReader) -> Span:
    """The job's run of frames. The last shard reads on to the end, which is how a clip shows that it is cut off."""
    first, last = job.options.frames or WHOLE
    first, (index, shards) = max(first, 1), job.selection.shard
    if shards == 1:
        return first, last
    if reader.is_pipe:
        raise UsageError(f"{job.input}: a pipe has no length for --shard to split; give each job its --frames")
    if (length := min(last, reader.count_frames()) - first + 1) < 1:
        raise _no_such_frame(job, (first, last))
    return first + length * (index - 1) // shards, last if index == shards else first + length * index // shards - 1


def _no_such_frame(job: Job, span: Span) -> FileError:
    return FileError(job.input, f"has no frame {min(span)}; a clip's frames count from 1")


def note_early_end(span: Span, numbers: range, monitor: Monitor) -> None:
    if numbers and numbers[-1] < span[1] < WHOLE[1]:
        monitor.notice(f"the clip ends at frame {numbers[-1]}")


def plan_frames(reader: VideoReader, job: Job, monitor: Monitor) -> FramesPlan:
    pattern, header = parse_pattern(job.output), reader.header
    assert pattern is not None
    colour = plan_colour(job.options, header, storage_for(job.output, job.options, header), monitor.notice)
    return FramesPlan(measure_reader(colour, reader), header, pattern)


def write_frames(reader: VideoReader, job: Job, plan: FramesPlan, span: Span, monitor: Monitor) -> Written:
    """Decodes here, and maps and writes a frame on each thread."""
    first, last = span
    end = min(last, reader.source.listed_frames or reader.source.likely_frames or last)  # for the bar alone
    total = None if end == WHOLE[1] else max(1, end - first + 1)
    count, tally, numbers = min(job.threads, total or job.threads), Tally(), range(0)

    def stays(number: int) -> bool:
        return skips(job.selection, job.input, plan.pattern.path(number), monitor.notice)

    start = first
    while start < last and stays(start) and stays(start + 1):  # a resumed run need not decode what it wrote
        start += 1
    done = start - first

    def write(frame: Frame, output: str, heard: Monitor) -> Tally:
        one = replace(job, output=output, options=replace(job.options, jobs=job.threads // count))
        return convert_frame(frame, plan.header, plan.colour, one, heard.notice)

    def then(result: Attempt) -> None:
        nonlocal done
        for text in result.notices:
            monitor.notice(text)
        if result.error:
            raise result.error
        tally.add(result.value)
        monitor.progress(done := done + 1, total)

    def steps(frames: Iterator[Frame]) -> Iterator[Step]:
        nonlocal numbers
        for frame in frames:
            if not numbers:  # only now is it sure that there is something to write
                make_folder(os.path.dirname(job.output))
            output, numbers = plan.pattern.path(frame.number), range(first, frame.number + 1)
            if job.input != PIPE:
                refuse_same_file(job.input, output)
            if stays(frame.number):
                then(Attempt(Tally()))
            else:
                yield Step(partial(write, frame, output), then)

    with closing(reader.frames((start, last))) as frames, Threads(count) as workers:
        workers.run(steps(frames))
    for text in reader.notices:
        monitor.notice(text)
    return Written(tally, numbers)


def conclude(plan: FramesPlan, runs: Sequence[Written], monitor: Monitor) -> Outcome:
    sweep(plan.pattern.path(number) for run in runs for number in run.numbers)
    tally = Tally.total(run.tally for run in runs)
    tally.report(plan.colour, monitor.notice)
    return Outcome(plan.colour.describe(), tally.outside_share if tally.pixels else None)

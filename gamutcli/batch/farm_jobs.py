"""A job as steps for a farm. A long clip is planned on one worker, converted in chunks on many, and joined on one."""

from __future__ import annotations

import math
import os
import shutil
import time
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from gamutcli.batch import chunks
from gamutcli.batch.chunks import Chunk, EncodedChunk
from gamutcli.batch.farm import Farm, portable
from gamutcli.batch.one_job import run_job
from gamutcli.batch.workers import Attempt, Call, Finish, Step
from gamutcli.media.atomic import make_folder, refuse_unwritable
from gamutcli.media.formats import kind_of
from gamutcli.media.frames import Reader
from gamutcli.media.sequence import SequenceReader
from gamutcli.media.video.reader import VideoReader
from gamutcli.pipeline.clip_sink import ClipPlan
from gamutcli.pipeline.convert import Run, conclude, open_source, plan_conversion, run_frames
from gamutcli.pipeline.job import Job, Monitor, Outcome
from gamutcli.pipeline.routes import route
from gamutcli.pipeline.selection import note_early_end, span_of
from gamutcli.pipeline.sink import Plan


def farm_step(farm: Farm, job: Job, finish: Finish) -> Step:
    job = portable(job)
    if "video" not in (kind_of(job.input), kind_of(job.output)):
        return Step(partial(run_job, job), finish)
    folder = farm.new_folder()
    return Step(partial(_divide, job, folder), _Clip(farm, folder, finish).divided)


@dataclass(frozen=True)
class _Division:
    chunks: list[Chunk]
    calls: list[Call]  # one for each chunk
    last: Callable[[list[Any], Monitor], Outcome]  # takes their values, in order


class _Clip:
    """Follows one clip's steps, and finishes its job after the last."""

    def __init__(self, farm: Farm, folder: str, finish: Finish) -> None:
        self._farm, self._folder, self._finish = farm, folder, finish
        self._notices: dict[str, None] = {}
        self._results: dict[int, Attempt] = {}

    def divided(self, result: Attempt) -> Iterable[Step] | None:
        self._start = time.perf_counter() - result.seconds  # not the time that it waited in the queue
        if not isinstance(division := result.value, _Division):
            self._end(result)
            return None
        self._notices |= dict.fromkeys(result.notices)
        self._done, self._total = 0, sum(chunk.frames for chunk in division.chunks)
        self._farm.progress = self._done, self._total
        return [Step(call, partial(self._chunk_done, division, place)) for place, call in enumerate(division.calls)]

    def _chunk_done(self, division: _Division, place: int, result: Attempt) -> Iterable[Step] | None:
        self._results[place] = result
        self._notices |= dict.fromkeys(result.notices)
        self._done += division.chunks[place].frames
        self._farm.progress = self._done, self._total
        if len(self._results) < len(division.calls):
            return None
        results = [result for _, result in sorted(self._results.items())]
        if failed := next((result for result in results if result.error), None):
            self._end(failed)
            return None
        return [Step(partial(division.last, [result.value for result in results]), self._end)]

    def _end(self, result: Attempt) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
        self._farm.progress = None
        notices = tuple(self._notices | dict.fromkeys(result.notices))
        self._finish(replace(result, seconds=time.perf_counter() - self._start, notices=notices))


# What follows runs on the workers.


def _divide(job: Job, folder: str, monitor: Monitor) -> object:
    """How to divide the job; or, if it is short or cannot be divided, the result of doing it."""
    if route(job.input, job.output, job.options.frames)[1] == "still":
        return run_job(job, monitor)
    with closing(open_source(job)) as reader:
        parts = _cut(reader, job, monitor)
        plan = plan_conversion(reader, job, monitor.notice) if len(parts) > 1 else None
    if plan and not isinstance(plan, ClipPlan):
        return _Division(parts, [partial(_write_frames, job, plan, part) for part in parts], partial(conclude, plan))
    if isinstance(plan, ClipPlan) and (reason := chunks.why_whole(plan)):
        monitor.notice(f"one worker converts all of it, since {reason}")
    elif isinstance(plan, ClipPlan):
        refuse_unwritable(job.output)
        make_folder(folder)
        return _Division(
            parts, [partial(_encode, job, plan, part, folder) for part in parts], partial(_join, job, plan)
        )
    return run_job(job, monitor)


def _cut(reader: Reader, job: Job, monitor: Monitor) -> list[Chunk]:
    span = span_of(job, reader)
    if isinstance(reader, SequenceReader):
        return chunks.cut(reader, span, reader.expected_frames(span))
    if not isinstance(reader, VideoReader):
        return []
    if math.isinf(reader.source.seek_cost):
        if (reader.source.likely_frames or 0) > chunks.CHUNK_FRAMES:
            monitor.notice("one worker converts all of it, since only decoding from the start can number its frames")
        return []
    numbers = range(span[0], min(span[1], reader.count_frames()) + 1)
    note_early_end(span, numbers, monitor.notice)
    return chunks.cut(reader, span, len(numbers)) if numbers else []


def _encode(job: Job, plan: ClipPlan, chunk: Chunk, folder: str, monitor: Monitor) -> EncodedChunk:
    with closing(open_source(job)) as reader:
        return chunks.encode_chunk(reader, job, plan, chunk, os.path.join(folder, f"{chunk.before}.chunk"), monitor)


def _join(job: Job, plan: ClipPlan, encoded: list[EncodedChunk], monitor: Monitor) -> Outcome:
    with closing(open_source(job)) as reader:
        return chunks.join_chunks(reader, job, plan, encoded, monitor)


def _write_frames(job: Job, plan: Plan, chunk: Chunk, monitor: Monitor) -> Run:
    with closing(open_source(job)) as reader:
        return run_frames(reader, plan, chunks.seek(reader, chunk), job, monitor)

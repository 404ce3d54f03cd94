"""Converting a clip, or a sequence, to a clip."""

from __future__ import annotations

from contextlib import closing
from typing import TYPE_CHECKING

from gamutcli.errors import FileError
from gamutcli.media.formats import PIPE
from gamutcli.media.video.reader import VideoReader
from gamutcli.media.video.writer import writing
from gamutcli.pipeline.encodings import read_options
from gamutcli.pipeline.job import Job, Monitor, Outcome
from gamutcli.pipeline.video.frames import MappedFrames
from gamutcli.pipeline.video.overlap import Behind
from gamutcli.pipeline.video.plan import plan_clip

if TYPE_CHECKING:
    from gamutcli.media.sequence import SequenceReader


def convert_video(job: Job, monitor: Monitor) -> Outcome:
    with closing(VideoReader(job.input, read_options(job.options), job.threads)) as reader:
        return encode_reader(reader, job, monitor)


def encode_reader(reader: VideoReader | SequenceReader, job: Job, monitor: Monitor) -> Outcome:
    plan = plan_clip(reader, job, monitor.notice)
    if job.options.dry_run:
        return Outcome(plan.describe())
    clip = reader if isinstance(reader, VideoReader) else None
    span, total = job.options.frames, _expected_frames(reader, job)
    with (
        closing(MappedFrames(reader, plan, span, job, monitor.notice)) as frames,
        writing(
            job.output, plan.delivery, clip.source if clip else None, job.threads, job.backups(monitor.notice)
        ) as writer,
        closing(
            Behind(writer.write, writer.finish, on_pipe=job.output == PIPE or bool(plan.delivery.external))
        ) as behind,
    ):
        count = 0
        for count, buffer in enumerate(frames, 1):  # noqa: B007
            behind.put(buffer)
            monitor.progress(behind.done, total)
        if not count:
            raise FileError(job.input, "holds no frame")
        behind.wait()
        monitor.progress(count, count)
    for text in clip.notices if clip else ():
        monitor.notice(text)
    if clip and span and max(span[0], 1) + count <= span[1]:
        monitor.notice(f"the clip ends at frame {max(span[0], 1) + count - 1}")
    frames.tally.report(plan.colour, monitor.notice)
    return Outcome(plan.describe(), frames.tally.outside_share)


def _expected_frames(reader: VideoReader | SequenceReader, job: Job) -> int | None:
    """For the progress bar, so an estimate will do."""
    total, span = reader.header.frame_count, job.options.frames
    if isinstance(reader, VideoReader):
        total = total or reader.source.likely_frames
        return min(span[1], total or span[1]) - max(span[0], 1) + 1 if span else total
    return span[1] - span[0] + 1 if span else total

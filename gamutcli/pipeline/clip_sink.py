"""A clip as the output: a file, a pipe or an external ffmpeg."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any

from gamutcli._kernels import library
from gamutcli.colorimetry.arrays import planes, upright
from gamutcli.errors import Notify
from gamutcli.media.formats import PIPE
from gamutcli.media.frames import Frame, Reader
from gamutcli.media.header import Header
from gamutcli.media.overlap import Behind
from gamutcli.media.planes import PlaneLayout
from gamutcli.media.sequence_names import WHOLE
from gamutcli.media.video.delivery import Delivery
from gamutcli.media.video.frame_buffer import FrameBuffer, FrameBuffers
from gamutcli.media.video.plan import describe_delivery, plan_delivery
from gamutcli.media.video.reader import ClipFrame, VideoReader
from gamutcli.media.video.request import Colours, VideoOptions
from gamutcli.media.video.writer import Writer, writing
from gamutcli.pipeline.counts import PixelCounts
from gamutcli.pipeline.gain_map import options_to_make
from gamutcli.pipeline.hdr10 import mapped_metadata
from gamutcli.pipeline.job import Job, Monitor
from gamutcli.pipeline.picture import Stored
from gamutcli.pipeline.plan import plan_colour
from gamutcli.pipeline.planes import Path, PlaneMapper, choose_path
from gamutcli.pipeline.running_statistics import RunningStatistics
from gamutcli.pipeline.sink import Plan, Sink
from gamutcli.pipeline.statistics import measure_reader

# Two frames keep the cores busy through each other's serial steps. Reading a still takes longer than mapping it.
_FRAMES_AT_ONCE, _STILLS_AT_ONCE = 2, 4


@dataclass(frozen=True)
class ClipPlan(Plan):
    """Its colour plan is measured, unless the input is a pipe."""

    source: PlaneLayout
    delivery: Delivery
    path: Path
    paced: bool = False  # by an animation's own durations

    def describe(self) -> dict[str, Any]:
        kernels = library() if self.path == "fast" else None
        read = {"from_range": self.source.range, "from_matrix": self.source.matrix}
        how = {"path": self.path, "kernels": kernels and kernels.level}
        return self.colour.describe() | read | describe_delivery(self.delivery) | how

    @contextmanager
    def writer(self, reader: Reader, job: Job, monitor: Monitor) -> Iterator[Writer]:
        source = reader.source if isinstance(reader, VideoReader) else None
        with writing(
            job.output, self.delivery, source, job.threads, job.backups(monitor.notice), monitor.notice
        ) as writer:
            yield writer

    @contextmanager
    def sink(self, reader: Reader, job: Job, monitor: Monitor) -> Iterator[Sink]:
        on_pipe = job.output == PIPE or bool(self.delivery.external)
        with (
            self.writer(reader, job, monitor) as writer,
            closing(Behind(writer.write, writer.finish, on_pipe=on_pipe)) as behind,
        ):
            yield ClipSink(self, reader.header, job.threads, behind.put)
            behind.wait()


def plan_clip(reader: Reader, job: Job, notify: Notify) -> ClipPlan:
    header, clip = reader.header, reader if isinstance(reader, VideoReader) else None
    options_to_make(job.output, job.options, header, notify)  # for its notice: no clip holds a gain map
    colour = measure_reader(plan_colour(job.options, header, "video", notify), reader, notify, as_it_goes=True)
    colours = Colours(colour.source, colour.target, mapped_metadata(header.hdr, colour, notify))
    options = VideoOptions(**{field.name: getattr(job.options, field.name) for field in fields(VideoOptions)})
    if clip:
        layout, has_alpha, animation = clip.layout, False, None
    else:
        from gamutcli.media.any_frame import animation_of, with_pace

        animation = animation_of(reader) if job.options.fps is None else None
        if header.orientation > 4:  # stills are turned upright
            header = replace(header, width=header.height, height=header.width, pixel_aspect=1 / header.pixel_aspect)
        layout, has_alpha = PlaneLayout(header.width, header.height, 32, None, "full"), reader.has_alpha
    delivery = plan_delivery(job.output, header, clip, has_alpha, colours, options, notify)
    if animation:
        delivery = with_pace(delivery, animation, (job.options.frames or WHOLE)[0])
    path = choose_path(colour, layout, delivery.output.layout, job.options.exact, notify)
    return ClipPlan(colour, layout, delivery, path, bool(animation))


class ClipSink(Sink):
    def __init__(
        self, plan: ClipPlan, header: Header, threads: int, write: Callable[[FrameBuffer], None], before: int = 0
    ) -> None:
        """`before` frames of the output precede this run, if it is a chunk."""
        self._plan, self._header, self._write, self._before = plan, header, write, before
        output, colour = plan.delivery.output, plan.colour
        self._buffers = FrameBuffers(output, as_bytes=plan.delivery.is_own_y4m)
        self._statistics = RunningStatistics(colour, output.track.fps) if colour.needs_statistics else None
        self._mapper = None if self._statistics else PlaneMapper(colour, plan.source, output.layout, plan.path, threads)
        if self._mapper and plan.path == "fast":
            self.at_once = min(threads, _FRAMES_AT_ONCE if header.kind == "video" else _STILLS_AT_ONCE)
        self._threads = -(-threads // self.at_once)

    def blank(self, place: int, frame: Frame) -> FrameBuffer:
        delivery = self._plan.delivery
        if isinstance(frame, ClipFrame):
            picture = frame.picture
            return self._buffers.blank(*delivery.times(picture.pts, picture.duration), picture.captioned)
        from gamutcli.media.any_frame import times_of

        return self._buffers.blank(*times_of(frame, self._before + place, delivery, self._plan.paced))

    def map(self, place: int, frame: Frame, buffer: FrameBuffer) -> tuple[FrameBuffer, PixelCounts]:
        plan, output, stored = self._plan, self._plan.delivery.output, self._stored(frame)
        if self._statistics:
            colour = self._statistics.plan_for(stored)
            if self._mapper is None or colour != self._mapper.plan:
                self._mapper = PlaneMapper(colour, plan.source, output.layout, plan.path, self._threads)
        assert self._mapper is not None
        counts = self._mapper(stored, buffer.planes, self._threads, place)
        self._buffers.copy_alpha(stored.alpha, stored.layout.depth, buffer)
        return buffer, counts

    def write(self, mapped: FrameBuffer) -> None:
        self._write(mapped)

    def _stored(self, frame: Frame) -> Stored:
        if isinstance(frame, ClipFrame):
            return Stored(frame.planes, frame.layout, frame.alpha)
        from gamutcli.media.any_frame import with_alpha

        wants_alpha = self._plan.delivery.output.track.pixels.alpha
        signal, alpha = with_alpha(frame, self._header.encoding) if wants_alpha else (frame.signal(), None)
        red, green, blue = planes(upright(signal, self._header.orientation))
        alpha = None if alpha is None else upright(alpha, self._header.orientation)
        return Stored((red, green, blue), self._plan.source, alpha)

"""A reader's frames, mapped into the output's memory and given the output's times."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import closing
from fractions import Fraction
from typing import TYPE_CHECKING

from gamutcli.colorimetry.arrays import planes
from gamutcli.media.video.frame_buffer import FrameBuffer, FrameBuffers
from gamutcli.media.video.reader import ClipFrame, VideoReader
from gamutcli.media.video.track import Picture, Span
from gamutcli.media.workers import on_threads
from gamutcli.pipeline.chain import Tally
from gamutcli.pipeline.encodings import Notify
from gamutcli.pipeline.job import Job
from gamutcli.pipeline.planes.choose import PlaneMapper, plane_mapper
from gamutcli.pipeline.video.following import FollowingMapper
from gamutcli.pipeline.video.overlap import Ahead
from gamutcli.pipeline.video.plan import ClipPlan

if TYPE_CHECKING:
    from gamutcli.media.sequence import SequenceFrame, SequenceReader

_STILLS_AT_ONCE = 4


class MappedFrames:
    """The mapper starts to load at once, and decoding runs ahead on a thread of its own."""

    def __init__(
        self, reader: VideoReader | SequenceReader, plan: ClipPlan, span: Span | None, job: Job, notify: Notify
    ) -> None:
        self.tally = Tally()
        self._plan, self._notify = plan, notify
        layouts, exact = (plan.source, plan.output.layout), job.options.exact
        self._mapper: PlaneMapper
        if plan.colour.needs_statistics:
            self._mapper = FollowingMapper(plan.colour, *layouts, plan.output.track.fps, exact, job.threads)
        else:
            self._mapper = plane_mapper(plan.colour, *layouts, exact=exact, threads=job.threads)
        if isinstance(reader, VideoReader):
            self._tick = reader.track.time_base
            self._frames = Ahead(reader.frames(span))
        else:
            self._tick = plan.output.track.time_base
            self._frames = Ahead(_as_clip(reader, span, plan, job.threads))
        self._last = -1

    def __iter__(self) -> Iterator[FrameBuffer]:
        buffers = FrameBuffers(self._plan.output, as_bytes=self._plan.delivery.is_own_y4m)
        for frame in self._frames:
            buffer = buffers.blank(*self._times(frame.picture), frame.picture.captioned)
            self.tally.add(self._mapper(frame.planes, buffer.planes))
            buffers.copy_alpha(frame.alpha, frame.layout.depth, buffer)
            yield buffer

    def _times(self, picture: Picture) -> tuple[int, int]:
        output, window = self._plan.output, self._plan.delivery.window
        ticks = (picture.pts * self._tick - (window.start or 0)) / output.track.time_base
        if not output.container.fixed_rate:
            return round(ticks), picture.duration
        counted = output.container.timing == "counted"
        self._last = picture.number - 1 - window.skipped if counted else max(round(ticks), self._last + 1)
        if abs(self._last - ticks) > Fraction(1, 2):
            self._notify(f"{output.container.name} has one rate, so the frames' uneven times become even")
        return self._last, 1

    def close(self) -> None:
        with closing(self._mapper):
            self._frames.close()


def _as_clip(reader: SequenceReader, span: Span | None, plan: ClipPlan, threads: int) -> Generator[ClipFrame]:
    """Reading a still takes longer than mapping it, so a few are read at once."""

    def read(numbered: tuple[int, SequenceFrame]) -> ClipFrame:
        place, frame = numbered
        signal, alpha = frame.with_alpha() if plan.output.track.pixels.alpha else (frame.signal(), None)
        red, green, blue = planes(signal)
        return ClipFrame(place + 1, 0.0, (red, green, blue), alpha, plan.source, Picture(place + 1, place, 1, []))

    count = min(threads, _STILLS_AT_ONCE)
    return on_threads(read, enumerate(reader.frames(span)), count, ahead=count - 1)

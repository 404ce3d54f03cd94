"""Reading a clip or a pipe, behind the same interface as stills."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import islice

from gamutcli.colorimetry.arrays import Array
from gamutcli.errors import FileError
from gamutcli.media.header import Header, ReadOptions
from gamutcli.media.planes import PlaneLayout, Planes, to_signal
from gamutcli.media.sequence_names import WHOLE, Span
from gamutcli.media.video import y4m
from gamutcli.media.video.pipes import Input
from gamutcli.media.video.tags import interpret, orientation_of
from gamutcli.media.video.track import Bookmark, Picture, Source

_LOSSLESS = ("ffv1", "rawvideo", "png", "qtrle", "huffyuv", "ffvhuff", "utvideo", "magicyuv", "r210")


@dataclass(frozen=True)
class ClipFrame:
    """Its planes are the decoder's own memory: read-only by agreement, and valid for as long as they are held."""

    number: int
    time: float
    planes: Planes
    alpha: Array | None
    layout: PlaneLayout
    picture: Picture

    def signal(self, step: int = 1) -> Array:
        return to_signal(self.planes, self.layout, step)


class VideoReader:
    numbers = ()

    def __init__(self, path: str, options: ReadOptions, threads: int = 0) -> None:
        """`threads` are the decoder's; 0 leaves it to choose."""
        input = Input(path)
        self.path, self.is_pipe = path, input.is_pipe
        try:
            self.source = _open_source(input, threads)
        except BaseException:
            input.close()
            raise
        self.track = track = self.source.track
        self._sampled: deque[ClipFrame] = deque()  # from a pipe, and so still to be given by `frames`
        try:
            if track.width * track.height > options.max_pixels:
                raise ValueError(f"is {track.width}x{track.height}, above the limit; raise --max-pixels to read it")
            self._reading = interpret(track, options, self.source.notices.append)
        except BaseException as error:
            self.close()
            raise FileError(path, str(error)) if isinstance(error, ValueError) else error from None
        self.layout = self._reading.layout

    @cached_property
    def header(self) -> Header:
        """For HDR10+ this reads every packet, so it waits until it is asked for."""
        track, hdr = self.track, self.source.hdr()
        return Header(
            path=self.path,
            kind="video",
            format=track.codec,
            width=track.width,
            height=track.height,
            depth=track.pixels.depth,
            is_float=self.layout.is_float,
            encoding=self._reading.encoding,
            origins=self._reading.origins,
            hdr=hdr,
            range=self.layout.range,
            matrix=self.layout.matrix,
            frame_count=self.source.listed_frames,
            fps=track.fps,
            notices=self.notices,
            lossy=track.pixels.model == "yuv" or track.codec not in _LOSSLESS,
            orientation=orientation_of(track.display_matrix),
            pixel_aspect=float(track.aspect or 1),
        )

    @property
    def notices(self) -> tuple[str, ...]:
        """The header's, and those of the decoding so far."""
        return tuple(self.source.notices)

    def count_frames(self) -> int:
        """Exact, by a pass over the packets. Not for a pipe."""
        return self.source.count()

    def expected_frames(self, span: Span) -> int | None:
        last = min(span[1], self.source.listed_frames or self.source.likely_frames or span[1])
        return None if last == WHOLE[1] else max(last - span[0] + 1, 1 if span[0] == span[1] else 2)

    @property
    def has_alpha(self) -> bool:
        return self.track.pixels.alpha

    def bookmark(self, number: int) -> Bookmark | None:
        """For another reader of this file, which then need not list every packet to reach that frame."""
        return self.source.bookmark(number)

    def remember(self, bookmark: Bookmark | None) -> None:
        if bookmark:
            self.source.bookmarks[bookmark.number] = bookmark

    def time_of(self, number: int) -> Fraction | None:
        """When a frame is shown, in seconds; None if there is no such frame. A pipe loses the frames before it."""
        ticks = self.source.time_of(number)
        if ticks is None:
            with closing(self.frames((number, number))) as frames:
                if (frame := next(frames, None)) is None:
                    return None
            ticks = frame.picture.pts
            self._sampled.extendleft([frame] * self.is_pipe)
        return ticks * self.track.time_base

    def frames(self, span: Span | None = None) -> Generator[ClipFrame]:
        """Raises FileError where the clip is cut off or damaged."""
        first, last = span or WHOLE
        if last < max(first, 1):
            return
        while self._sampled and self._sampled[0].number <= last:
            if (frame := self._sampled.popleft()).number >= first:
                yield frame
            if frame.number == last:
                return
        yield from map(self._frame, self._pictures(first, last))

    def _frame(self, picture: Picture) -> ClipFrame:
        planes, alpha = self.track.pixels.split(picture.stored)
        layout = replace(self.layout, reshaping=picture.reshaping) if picture.reshaping else self.layout
        return ClipFrame(picture.number, float(picture.pts * self.track.time_base), planes, alpha, layout, picture)

    @cached_property
    def _pipe(self) -> Iterator[Picture]:
        """A pipe's one pass, which `samples` and `frames` share."""
        return self.source.pictures(WHOLE)

    def _pictures(self, first: int, last: int) -> Iterator[Picture]:
        if not self.is_pipe:
            yield from self.source.pictures((max(first, 1), last))
            return
        for picture in self._pipe:
            if first <= picture.number <= last:
                yield picture
            if picture.number >= last:
                return

    def samples(self, count: int) -> Iterator[ClipFrame]:
        """A pipe cannot look ahead, so it gives its next frames, and `frames` gives them again."""
        if self.is_pipe:
            self._sampled.extend(map(self._frame, islice(self._pipe, max(0, count - len(self._sampled)))))
            yield from list(self._sampled)[:count]
            return
        total = self.count_frames()
        count = min(count, total)
        numbers = [1 + (2 * place + 1) * total // (2 * count) for place in range(count)]
        if count and total > count * self.source.seek_cost:
            for number in numbers:
                yield from self.frames((number, number))
        elif count:
            yield from (frame for frame in self.frames((1, numbers[-1])) if frame.number in numbers)

    def close(self) -> None:
        self.source.close()


def _open_source(input: Input, threads: int) -> Source:
    start = input.peek(len(y4m.MAGIC))
    if not start:
        raise FileError(input.path, "is empty")
    if start == y4m.MAGIC:
        return y4m.Y4mSource(input)
    from gamutcli.media.video.source import AvSource

    return AvSource(input, threads)

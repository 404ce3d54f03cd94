"""Uneven frames in a container that has one rate: each is shown at its own time, so the audio stays in sync."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

from gamutcli.media.video.frame_buffer import FrameBuffer, Writer, without_captions
from gamutcli.media.video.timing import SLACK, Timing


def uneven_notice(container: str, fps: Fraction) -> str:
    return f"{container} has one rate, so frames are repeated or dropped at {float(fps):.5g} a second to stay in sync"


class OneRateWriter:
    """Takes frames with the source's times."""

    def __init__(self, writer: Writer, timing: Timing, on_change: Callable[[], None]) -> None:
        self._writer, self._timing, self._on_change = writer, timing, on_change
        self._count = 0
        self._latest: FrameBuffer | None = None

    def write(self, buffer: FrameBuffer) -> None:
        for _ in self._fill(buffer.pts):
            pass
        self._latest = buffer
        if self._timing.position(buffer.pts) > self._count - SLACK:
            self._put(buffer)
        else:
            self._on_change()

    def _fill(self, until: int) -> Iterator[None]:
        while self._latest and self._timing.position(until) >= self._count + SLACK:
            self._on_change()
            self._latest = without_captions(self._latest)  # a decoder would show their letters twice
            self._put(self._latest)
            yield

    def _put(self, buffer: FrameBuffer) -> None:
        self._writer.write(replace(buffer, pts=self._count, duration=1))
        self._count += 1

    def finish(self) -> Iterator[None]:
        if self._latest:
            yield from self._fill(self._latest.pts + self._latest.duration)
        yield from self._writer.finish()

    def close(self) -> None:
        self._writer.close()

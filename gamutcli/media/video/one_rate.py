"""Uneven frames in a container that has one rate: each is shown at its own time, so the audio stays in sync."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

from gamutcli.media.video.codecs import Codec
from gamutcli.media.video.containers import Container
from gamutcli.media.video.frame_buffer import FrameBuffer, Writer, without_captions
from gamutcli.media.video.timing import SLACK, Timing

_WHOLE_RATES = (24, 25, 30, 48, 50, 60, 72, 75, 90, 96, 100, 120)
_STANDARD_RATES = sorted(
    [*map(Fraction, _WHOLE_RATES), *(Fraction(1000 * rate, 1001) for rate in _WHOLE_RATES if rate % 6 == 0)]
)


def storable_rate(fps: Fraction, container: Container, codec: Codec) -> Fraction:
    """MXF and MPEG-2 have lists of rates, and a phone's 29.98 is on neither."""
    if container.muxer != "mxf" and codec.name != "mpeg2video":
        return fps
    if container.muxer != "mxf":
        import av

        listed = [Fraction(rate.numerator, rate.denominator) for rate in av.Codec(codec.name, "w").frame_rates or ()]
        if fps in listed:
            return fps
    # The nearest; else one that repeats each frame as often as the next; else the lowest that drops none.
    for multiple in range(1, math.ceil(60 / fps) + 1):
        nearest = min(_STANDARD_RATES, key=lambda rate: abs(rate - multiple * fps))
        if abs(nearest - multiple * fps) < nearest / (100 if multiple == 1 else 10_000):
            return nearest
    return next((rate for rate in _STANDARD_RATES if rate > fps), _STANDARD_RATES[-1])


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

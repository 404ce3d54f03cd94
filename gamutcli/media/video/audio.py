"""Audio in another coding, for a container that cannot hold it as it is."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer

from gamutcli.errors import Notify

_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
_BITS_PER_CHANNEL = {"aac": 128_000, "libopus": 96_000, "ac3": 96_000}  # each second
_LONGEST_JITTER = Fraction(1, 50)  # seconds; a container that counts in milliseconds puts audio this far off at most
_MOST_SKIPPED = 4  # packets that do not decode, where a recording starts in the middle of one
_PCM = re.compile(r"pcm_(?:([suf])(\d+)(?:[lb]e)?|alaw|mulaw)")


def pcm_bytes(codec: str) -> int | None:
    """Of one sample, where packets are nothing but samples."""
    found = _PCM.fullmatch(codec)
    return found and int(found[2] or 8) // 8


def lossless_encoders(codec: str) -> list[str]:
    """For PCM, those that keep every sample: the nearest first."""
    if (found := _PCM.fullmatch(codec)) is None:
        return []
    kind, bits = "f" if found[1] == "f" else "s", max(16, int(found[2] or 16))
    return [f"pcm_{kind}{bits}le", f"pcm_{kind}{bits}be"]


def named_layout(layout: av.AudioLayout) -> av.AudioLayout:
    """The usual one, where a file gives only the number of channels."""
    is_unnamed = layout.name == f"{layout.nb_channels} channels"
    return av.AudioLayout(_LAYOUTS[layout.nb_channels]) if is_unnamed and layout.nb_channels in _LAYOUTS else layout


def add_audio_stream(output: OutputContainer, source: Any, encoder: str, rate: int | None) -> Any:
    """`rate` is the one that the container asks for, if any."""
    given = source.codec_context
    rates = av.Codec(encoder, "w").audio_rates
    lossy = encoder in _BITS_PER_CHANNEL
    # At a low rate an encoder's run-in lasts so long that its first packet comes too late for the muxer.
    is_fit = (not rates or given.sample_rate in rates) and not (lossy and given.sample_rate < 32_000)
    rate = rate or (given.sample_rate if is_fit else 48_000)
    stream: Any = output.add_stream(encoder, rate)
    stream.time_base = Fraction(1, rate)
    context = stream.codec_context
    count = given.layout.nb_channels
    context.layout = _LAYOUTS.get(count, given.layout) if encoder == "libopus" else named_layout(given.layout)
    if lossy:
        context.bit_rate = min(_BITS_PER_CHANNEL[encoder], 3 * rate) * count
    elif encoder == "flac" and given.format.name.rstrip("p") not in ("u8", "s16"):
        context.format = "s32"
    return stream


class AudioTranscoder:
    """The source may change its layout or rate at any frame, as broadcasts do between programmes."""

    def __init__(self, source: Any, target: Any, notify: Notify, end: Fraction | None, *, gapless: bool) -> None:
        """It is cut at `end`, in the output's seconds.

        A `gapless` container has no timestamps, so there silence stands for a late start and for each gap.
        """
        self._source, self._target, self._notify, self._gapless = source, target, notify, gapless
        self._context = target.codec_context
        self._rate: int = self._context.sample_rate
        self._end = None if end is None else round(end * self._rate)
        self._resampler: av.AudioResampler | None = None
        self._form: tuple[str, str, int] | None = None
        self._due: Fraction | None = Fraction(0) if gapless else None  # the time at which the decoded audio ends
        self._skipped = 0
        self._next = 0  # the place of the next sample for the encoder

    def transcode(self, packet: av.Packet | None) -> Iterator[av.Packet]:
        """None gives what the decoder has left."""
        try:
            frames = self._source.decode(packet)
        except av.FFmpegError:
            if self._form or self._skipped >= _MOST_SKIPPED:
                raise
            self._skipped, frames = self._skipped + 1, []
        for frame in frames:
            time = (self._due or Fraction(0)) if frame.pts is None else frame.pts * self._source.time_base
            if self._due is None or time - self._due > (_LONGEST_JITTER if self._form else 0):
                yield from self.skip_to(time)
            if (form := (frame.format.name, frame.layout.name, frame.sample_rate)) != self._form:
                if self._form and form[1:] != self._form[1:]:
                    whole = f"{self._context.layout.name} at {self._rate} Hz"
                    self._notify(f"audio stream {self._source.index} changes its layout or rate; all becomes {whole}")
                self._form = form
                yield from self._drain()
            context = self._context
            self._resampler = self._resampler or av.AudioResampler(context.format, context.layout, self._rate)
            frame.pts, frame.time_base = None, Fraction(1, frame.sample_rate)
            self._due = (self._due or 0) + Fraction(frame.samples, frame.sample_rate)
            for resampled in self._resampler.resample(frame):
                yield from self._encode(resampled)

    def skip_to(self, time: Fraction) -> Iterator[av.Packet]:
        """In the output's seconds."""
        if self._due is not None and time <= self._due:
            return
        yield from self._drain()
        self._due, place = time, round(time * self._rate)
        place = place if self._end is None else min(place, self._end)
        while self._gapless and self._next < place:
            silence = av.AudioFrame(self._context.format, self._context.layout, min(place - self._next, 1024))
            silence.sample_rate = self._rate
            for plane in silence.planes:
                plane.update(bytes(plane.buffer_size))
            yield from self._encode(silence)
        self._next = max(self._next, place) if self._form else place

    def finish(self) -> Iterator[av.Packet]:
        yield from self._drain()
        yield from self._target.encode(None)

    def _drain(self) -> Iterator[av.Packet]:
        resampler, self._resampler = self._resampler, None
        for frame in resampler.resample(None) if resampler else ():
            yield from self._encode(frame)

    def _encode(self, frame: av.AudioFrame) -> list[av.Packet]:
        if self._end is not None and (left := self._end - self._next) < frame.samples:
            fifo, frame.pts = av.AudioFifo(), None
            fifo.write(frame)
            if left <= 0 or (part := fifo.read(left)) is None:
                return []
            frame = part
        frame.pts, frame.time_base = self._next, Fraction(1, self._rate)
        self._next += frame.samples
        return self._target.encode(frame)


class SampleClock:
    """Gives copied audio its exact times back, where a container has rounded them to milliseconds."""

    def __init__(self, source: Any) -> None:
        context = source.codec_context
        self._rate, self._slack = context.sample_rate, 1.5 * context.sample_rate * source.time_base
        self._frame_bytes = (pcm_bytes(context.name) or 0) * context.layout.nb_channels
        self._frame_size = context.frame_size or (self._rate // 1200 if context.name == "truehd" else 0)
        self._next: int | None = None

    def restore(self, packet: av.Packet) -> None:
        packet.rescale_ts(av.rational.AVRational(1, self._rate))
        samples = packet.size // self._frame_bytes if self._frame_bytes else self._frame_size
        if packet.pts is not None and self._next is not None and abs(packet.pts - self._next) <= self._slack:
            packet.pts = packet.dts = self._next
        self._next = None
        if packet.pts is not None and samples and abs((packet.duration or samples) - samples) <= self._slack:
            packet.duration, self._next = samples, packet.pts + samples

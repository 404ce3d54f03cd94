"""Audio and subtitles in another coding, for a container that cannot hold them as they are."""

from __future__ import annotations

import html
import re
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer

from gamutcli.media.video.boxes import add_timed_text
from gamutcli.media.video.containers import Container

TEXT_CODECS = ("subrip", "mov_text", "webvtt", "ass", "text")
_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
_BITS_PER_CHANNEL = {"aac": 128_000, "libopus": 96_000, "ac3": 96_000}  # each second
_LONGEST_JITTER = Fraction(1, 50)  # seconds; a container that counts in milliseconds puts audio this far off at most


def add_audio_stream(output: OutputContainer, source: Any, container: Container) -> Any:
    encoder, given = container.audio_encoder or "", source.codec_context
    rates = [48_000] if container.muxer == "mxf" else av.Codec(encoder, "w").audio_rates
    rate = given.sample_rate if not rates or given.sample_rate in rates else 48_000
    stream: Any = output.add_stream(encoder, rate)
    stream.time_base = Fraction(1, rate)
    context = stream.codec_context
    count, lossy = given.layout.nb_channels, encoder in _BITS_PER_CHANNEL
    unnamed = "channels" in given.layout.name
    context.layout = _LAYOUTS.get(count, given.layout) if unnamed or encoder == "libopus" else given.layout
    if lossy:
        context.bit_rate = min(_BITS_PER_CHANNEL[encoder], 3 * rate) * count
    elif encoder == "flac" and given.format.name.rstrip("p") not in ("u8", "s16"):
        context.format = "s32"
    return stream


class AudioTranscoder:
    def __init__(self, source: Any, target: Any) -> None:
        self._source, self._target = source, target
        self._next: int | None = None  # in samples

    def __call__(self, packet: av.Packet | None) -> list[av.Packet]:
        """None gives what is left."""
        packets = []
        for frame in self._source.decode(packet):
            rate = frame.sample_rate
            stamped = None if frame.pts is None else round(frame.pts * self._source.time_base * rate)
            if self._next is None or (stamped is not None and stamped - self._next > _LONGEST_JITTER * rate):
                self._next = stamped or 0
            frame.pts, frame.time_base = self._next, Fraction(1, rate)
            self._next += frame.samples
            packets += self._target.encode(frame)
        return packets if packet is not None else packets + self._target.encode(None)


def add_text_stream(output: OutputContainer, container: Container) -> Any:
    if container.text_codec == "mov_text":
        return add_timed_text(output)
    return output.add_mux_stream(container.text_codec or "", time_base=Fraction(1, 1000))


def transcode_text(packet: av.Packet, source: str, target: str) -> av.Packet | None:
    """The cue's words and line breaks, without its styles. None for the empty cues that fill mov_text's gaps."""
    data = bytes(packet)
    text = (data[2 : 2 + int.from_bytes(data[:2])] if source == "mov_text" else data).decode(errors="replace")
    if source == "ass":
        text = re.sub(r"\{[^}]*\}", "", text.split(",", 8)[-1]).replace("\\N", "\n").replace("\\h", " ")
    elif source != "mov_text":
        text = re.sub(r"</?(?:[biucv]|font|lang|ruby|rt)\b[^>]*>|\{\\[^}]*\}", "", text)
        text = html.unescape(text) if source == "webvtt" else text
    if not text.strip():
        return None
    data = (html.escape(text, quote=False) if target == "webvtt" else text).encode()[:65_535]
    return with_data(packet, len(data).to_bytes(2) + data if target == "mov_text" else data)


def with_data(like: av.Packet, data: bytes) -> av.Packet:
    packet = av.Packet(len(data))
    packet.update(data)
    packet.pts, packet.dts, packet.duration, packet.time_base = like.pts, like.dts, like.duration, like.time_base
    packet.is_keyframe = True
    return packet

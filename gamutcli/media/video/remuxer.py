"""Bringing a clip's other streams, its chapters and its metadata to an output."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from typing import Any

import av
from av.container import OutputContainer
from av.stream import Disposition, Stream

from gamutcli.errors import FileError
from gamutcli.media.video.containers import Container
from gamutcli.media.video.decoding import DamageError, keep_only, packets, shown_duration
from gamutcli.media.video.delivery import StreamMap
from gamutcli.media.video.libav import reason
from gamutcli.media.video.source import AvSource
from gamutcli.media.video.stream_map import add_copy, codec_of
from gamutcli.media.video.transcode import AudioTranscoder, add_audio_stream, add_text_stream, transcode_text, with_data
from gamutcli.media.video.window import Window, advance_timecode

_PRE_ROLL = Fraction(1, 10)  # seconds of audio that a decoder needs before the first that is heard; Opus asks for 0.08
_INTERLEAVE = 2  # seconds by which one stream may lie behind another in a file
# Of the old file or the old coding, not of the content.
_STALE = re.compile(
    r"(major_brand|minor_version|compatible_brands|encoder|vendor_id|alpha_mode|stereo_mode|timecode"
    r"|bps|duration|number_of_\w+|_statistics_\w+)(-\w+)?",
    re.IGNORECASE,
)


def _fresh(metadata: dict[str, str]) -> dict[str, str]:
    return {key: value for key, value in metadata.items() if not _STALE.fullmatch(key)}


class Remuxer:
    """A file is read in a pass of its own, so the video's packets may come from anywhere."""

    def __init__(self, source: AvSource, stream_map: StreamMap, container: Container, window: Window) -> None:
        self._source, self._container, self._window = source, container, window
        self._stream_map = {entry.index: entry for entry in stream_map}
        self._input = source.container if source.is_pipe or not stream_map else source.open()
        self.video_index, self.video_disposition = source.stream.index, source.stream.disposition
        self._targets: dict[int, Stream] = {}
        self._transcoders: dict[int, AudioTranscoder] = {}
        self._unfinished = {entry.index for entry in stream_map if entry.kind == "audio"}  # short of the window's end
        self._own: Iterator[av.Packet] = iter(())
        if source.is_pipe:
            source.passed = deque(source.passed)  # from now on none may be forgotten
        elif stream_map:
            keep_only(self._input, set(self._stream_map))
            self._own = packets(self._input)
        self._waiting: deque[av.Packet] = source.passed if source.is_pipe else deque()

    @property
    def sample_rates(self) -> list[int]:
        contexts = (stream.codec_context for stream in self._input.streams.audio)
        return [context.sample_rate for context in contexts if context and context.sample_rate]

    @property
    def timecode(self) -> str | None:
        text = self._source.timecode
        return text and advance_timecode(text, self._window.skipped, self._source.track.fps)

    @property
    def metadata(self) -> dict[str, str]:
        return _fresh(self._input.metadata) | ({"timecode": self.timecode} if self.timecode else {})

    @property
    def video_metadata(self) -> dict[str, str]:
        """With the reel's name, which a muxer writes back into the timecode track."""
        tracks = (stream.metadata for stream in self._input.streams.data)
        reel = {key: text for track in tracks for key, text in track.items() if key == "reel_name"}
        return _fresh(self._source.stream.metadata) | reel

    def add_streams(self, output: OutputContainer, *, before_video: bool) -> None:
        """In the source's order, but MXF has its video first."""
        for index, entry in self._stream_map.items():
            if (index < self.video_index and self._container.muxer != "mxf") != before_video:
                continue
            stream = self._input.streams[index]
            if stream.disposition & Disposition.attached_pic and self._container.muxer == "matroska":
                self._attach_picture(output, stream)
                continue
            if entry.how == "audio":
                target = add_audio_stream(output, stream, self._container)
                self._transcoders[index] = AudioTranscoder(stream, target)
            else:
                target = add_copy(output, stream) if entry.how == "copy" else add_text_stream(output, self._container)
            target.metadata.update(_fresh(stream.metadata))
            target.disposition = stream.disposition
            self._targets[index] = target

    def _attach_picture(self, output: OutputContainer, stream: Stream) -> None:
        """Matroska has cover art among its attachments. A demuxer gives it first, as the stream's one packet."""
        with self._source.open() as again:
            data = bytes(next(again.demux(stream.index)))
        kind = codec_of(stream).removeprefix("m")  # FFmpeg calls JPEG mjpeg
        output.add_attachment(stream.metadata.get("filename", f"cover.{kind}"), f"image/{kind}", data)

    def describe(self, output: OutputContainer, video: Stream) -> None:
        output.metadata.update(self.metadata)
        video.metadata.update(self.video_metadata)
        video.disposition = self.video_disposition
        if self._container.chapters:
            output.set_chapters([*self._chapters()])

    def _chapters(self) -> Iterator[Any]:
        for chapter in self._input.chapters():
            tick = chapter["time_base"] or Fraction(1, 1000)
            if self._window == Window():
                yield chapter
            elif inside := self._window.clip(chapter["start"] * tick, chapter["end"] * tick):
                yield {**chapter, "start": round(inside[0] / tick), "end": round(inside[1] / tick)}

    def packets(self, until: Fraction | None) -> Iterator[av.Packet]:
        """Those that start by this time of the output's, ready to be muxed; for None, all that are left."""
        shift, end = self._window.start or 0, self._window.end
        if until is None and end is not None and self._source.is_pipe and self._targets:
            self._own = packets(self._input)  # decoding has stopped, and the last frames' audio may be still to come
        limit = until + shift if until is not None else None if end is None else end + _INTERLEAVE
        try:
            while packet := self._next(limit):
                yield from self._remux(packet)
            for transcoder in self._transcoders.values() if until is None else ():
                yield from transcoder(None)
        except (DamageError, av.FFmpegError) as error:
            problem = f"is cut off or damaged in its audio or subtitles ({reason(error)})"
            raise FileError(self._source.path, f"{problem}; copy or export it again") from None

    def _next(self, limit: Fraction | None) -> av.Packet | None:
        end = self._window.end
        while self._waiting or self._read_ahead():
            packet = self._waiting[0]
            ticks = packet.pts if packet.dts is None else packet.dts
            if limit is not None and ticks is not None and ticks * packet.time_base > limit:
                break
            self._waiting.popleft()
            if end is not None and ticks is not None and (ticks + (packet.duration or 0)) * packet.time_base >= end:
                self._unfinished.discard(packet.stream_index)
            if packet.stream_index in self._targets:
                return packet
        return None

    def _read_ahead(self) -> bool:
        try:
            self._waiting.extend(islice(self._own, 1))
        except DamageError:
            if self._window.end is None or self._unfinished:  # else it lies past the part that is wanted
                raise
        return bool(self._waiting)

    def _remux(self, given: av.Packet) -> list[av.Packet]:
        entry, stream = self._stream_map[given.stream_index], given.stream
        packet: av.Packet | None = given
        if stream.disposition & Disposition.attached_pic:
            given.pts = given.dts = 0
        elif given.pts is not None:
            packet = self._cut(given, entry.kind)
        if packet is not None and entry.how == "text":
            packet = transcode_text(packet, codec_of(stream), self._container.text_codec or "")
        if packet is None:
            return []
        if entry.how == "audio":
            return self._transcoders[entry.index](packet)
        packet.stream = self._targets[entry.index]
        return [packet]

    def _cut(self, packet: av.Packet, kind: str) -> av.Packet | None:
        """The packet with the output's times, or the part of it inside the window, or None."""
        assert packet.pts is not None
        window, tick, stream = self._window, packet.time_base, packet.stream
        start, edited = packet.pts * tick, self._container.timing == "edited"
        end = start + (packet.duration or 0) * tick
        is_pcm = re.fullmatch(r"pcm_([suf]\d+([lb]e)?|alaw|mulaw)", codec_of(stream))
        if window.start is None:
            if kind == "audio" and edited and not is_pcm and packet.duration:
                packet.duration = shown_duration(stream, packet.pts, packet.duration)
            return None if packet.is_discard and not edited and end < -_PRE_ROLL else packet
        if kind == "subtitle" and start < end:
            if (inside := window.clip(start, end)) is None:
                return None
            packet.pts = packet.dts = round(inside[0] / tick)
            packet.duration = round((inside[1] - inside[0]) / tick)
            return packet
        if is_pcm:
            return self._cut_samples(packet, start)
        first = window.start - _PRE_ROLL if edited and kind == "audio" else window.start
        if start < first or (window.end is not None and start >= window.end):
            return None
        if window.end is not None and end > window.end:
            packet.duration = max(1, round((window.end - start) / tick))
        shift = round(window.start / tick)
        packet.pts, packet.dts = packet.pts - shift, None if packet.dts is None else packet.dts - shift
        return packet

    def _cut_samples(self, packet: av.Packet, start: Fraction) -> av.Packet | None:
        """Uncompressed audio is cut to the sample."""
        audio: Any = packet.stream.codec_context
        bits = re.search(r"\d+", audio.name)
        size, rate = audio.layout.nb_channels * (int(bits[0]) // 8 if bits else 1), audio.sample_rate
        inside = self._window.clip(start, start + Fraction(packet.size // size, rate))
        if inside is None:
            return None
        first, last = (round((time + (self._window.start or 0) - start) * rate) for time in inside)
        part = with_data(packet, bytes(packet)[first * size : last * size]) if first < last else None
        if part is not None:
            part.pts = part.dts = round(inside[0] / packet.time_base)
            part.duration = round((inside[1] - inside[0]) / packet.time_base)
        return part

    def close(self) -> None:
        if self._input is not self._source.container:
            self._input.close()

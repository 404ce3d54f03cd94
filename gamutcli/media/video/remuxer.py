"""Bringing a clip's other streams, its chapters and its metadata to an output."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice
from typing import Any

import av
from av.container import OutputContainer
from av.stream import Disposition, Stream

from gamutcli.errors import FileError, Notify
from gamutcli.media.video.audio import AudioTranscoder, SampleClock, add_audio_stream, pcm_bytes
from gamutcli.media.video.containers import Container
from gamutcli.media.video.delivery import StreamMap
from gamutcli.media.video.demuxer import DamageError, shown_duration
from gamutcli.media.video.languages import placeholders
from gamutcli.media.video.libav import reason, with_data
from gamutcli.media.video.source import AvSource
from gamutcli.media.video.stream_map import add_copy, codec_of
from gamutcli.media.video.subtitles import add_text_stream, transcode_text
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

    def __init__(
        self,
        source: AvSource,
        stream_map: StreamMap,
        container: Container,
        window: Window,
        notify: Notify,
    ) -> None:
        self._source, self._container, self._window, self._notify = source, container, window, notify
        self._stream_map = {entry.index: entry for entry in stream_map}
        self._input = source.container if source.is_pipe or not stream_map else source.open()
        self.video_index, self.video_disposition = (
            source.stream.index,
            source.stream.disposition & ~Disposition.multilayer,
        )
        self.languages = source.languages
        self.metadata = _fresh(self._input.metadata) | ({"timecode": self.timecode} if self.timecode else {})
        self.cover_art = [
            index for index in self._stream_map if self._input.streams[index].disposition & Disposition.attached_pic
        ]
        self._clocks: dict[int, SampleClock] = {}
        self._targets: dict[int, Stream] = {}
        self._transcoders: dict[int, AudioTranscoder] = {}
        self._unfinished = {entry.index for entry in stream_map if entry.kind == "audio"}  # short of the window's end
        self._own: Iterator[av.Packet] = iter(())
        if source.is_pipe:
            source.passed = deque(source.passed)  # from now on none may be forgotten
        elif stream_map:
            self._own = source.demuxer.packets(self._input, set(self._stream_map))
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
    def video_metadata(self) -> dict[str, str]:
        """With the reel's name, which a muxer writes back into the timecode track."""
        tracks = (stream.metadata for stream in self._input.streams.data)
        reel = {key: text for track in tracks for key, text in track.items() if key == "reel_name"}
        return _fresh(self._source.stream.metadata) | reel

    def placeholders(self, index: int, container: Container) -> dict[str, str]:
        stream = self._input.streams[index]
        return placeholders(stream.type, stream.metadata, self.languages.get(index), container)

    def add_streams(self, output: OutputContainer, *, before_video: bool) -> None:
        """In the source's order, but MXF has its video first."""
        for index, entry in self._stream_map.items():
            if (index < self.video_index and self._container.muxer != "mxf") != before_video:
                continue
            stream = self._input.streams[index]
            if index in self.cover_art and self._container.muxer == "matroska":
                output.add_attachment(*self.attachment(index))
                continue
            if entry.encoder is None:
                target = add_copy(output, stream)
                if self._has_rounded_times(stream):
                    self._clocks[index] = SampleClock(stream)
            elif entry.kind == "audio":
                target = add_audio_stream(output, stream, entry.encoder, entry.sample_rate)
                # MXF's audio must reach the end of the last frame, wherever the rate has put that.
                is_cut = self._window.end is not None and self._container.timing != "counted"
                end = (self._window.end or 0) - (self._window.start or Fraction(0)) if is_cut else None
                gapless = self._container.fixed_rate
                self._transcoders[index] = AudioTranscoder(stream, target, self._notify, end, gapless=gapless)
            else:
                target = add_text_stream(output, entry.encoder)
            target.metadata.update(_fresh(stream.metadata) | self.placeholders(index, self._container))
            target.disposition = stream.disposition
            self._targets[index] = target

    def _has_rounded_times(self, stream: Any) -> bool:
        """Whether audio comes from a clock of milliseconds to a finer one."""
        is_known = stream.type == "audio" and stream.codec_context and stream.codec_context.sample_rate
        return bool(is_known) and stream.time_base == Fraction(1, 1000) != self._container.tick

    def attachment(self, index: int) -> tuple[str, str, bytes]:
        """Cover art as Matroska has it: a name, a media type and the data, which a demuxer gives as one packet."""
        stream = self._input.streams[index]
        with self._source.open() as again:
            data = bytes(next(again.demux(index)))
        kind = codec_of(stream).removeprefix("m")  # FFmpeg calls JPEG mjpeg
        return stream.metadata.get("filename", f"cover.{kind}"), f"image/{kind}", data

    def describe(self, output: OutputContainer, video: Stream) -> None:
        video.disposition = self.video_disposition
        if self._container.chapters:
            output.set_chapters([*self._chapters()])

    def _chapters(self) -> Iterator[Any]:
        for chapter in self._input.chapters():
            tick = chapter["time_base"] or Fraction(1, 1000)
            if self._window.start is None:
                yield chapter
            elif inside := self._window.clip(chapter["start"] * tick, chapter["end"] * tick):
                yield {**chapter, "start": round(inside[0] / tick), "end": round(inside[1] / tick)}

    def packets(self, until: Fraction, *, is_end: bool = False) -> Iterator[av.Packet]:
        """Those that start by this time of the output's, ready to be muxed; at the video's end, all that are left."""
        shift, end = self._window.start or 0, self._window.end
        if is_end and end is not None and self._source.is_pipe and self._targets:
            # decoding has stopped, and the last frames' audio may be still to come
            self._own = self._source.demuxer.packets(self._input, None, from_start=False)
        limit = until + shift if not is_end else None if end is None else end + _INTERLEAVE
        try:
            while packet := self._next(limit):
                self._note_overhang(packet, until + shift if is_end else None)
                yield from self._remux(packet)
            # MXF's muxer holds the video back until it has audio for it, and in the end drops what has none.
            is_padded = self._container.timing == "counted" and (is_end or not (self._waiting or self._source.is_pipe))
            for transcoder in self._transcoders.values():
                yield from transcoder.transcode(None) if is_end else ()
                yield from transcoder.skip_to(until) if is_padded else ()
                yield from transcoder.finish() if is_end else ()
        except (DamageError, av.FFmpegError) as error:
            problem = f"is cut off or damaged in its audio or subtitles ({reason(error)})"
            raise FileError(self._source.path, f"{problem}; copy or export it again") from None

    def _note_overhang(self, packet: av.Packet, video_end: Fraction | None) -> None:
        """Of audio that is lost though the whole clip was asked for."""
        window, container = self._window, self._container
        if not container.fixed_rate or packet.pts is None or window.skipped or window.end is not None:
            return
        time = packet.pts * packet.time_base
        if time < (window.start or 0) - _PRE_ROLL:
            self._notify(f"the audio before the first frame is cut, as all streams of {container.name} start together")
        elif container.timing == "counted" and video_end is not None and time > video_end + _PRE_ROLL:
            self._notify(f"the audio after the last frame is cut, as all streams of {container.name} end together")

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

    def _remux(self, given: av.Packet) -> Iterable[av.Packet]:
        entry, stream = self._stream_map[given.stream_index], given.stream
        packet: av.Packet | None = given
        if entry.index in self._clocks:
            self._clocks[entry.index].restore(given)
        if stream.disposition & Disposition.attached_pic:
            given.pts = given.dts = 0
        elif given.pts is not None:
            packet = self._cut(given, entry.kind)
        if packet is not None and entry.kind == "subtitle" and entry.encoder:
            packet = transcode_text(packet, codec_of(stream), entry.encoder)
        if packet is None:
            return []
        if entry.index in self._transcoders:
            return self._transcoders[entry.index].transcode(packet)
        packet.stream = self._targets[entry.index]
        return [packet]

    def _cut(self, packet: av.Packet, kind: str) -> av.Packet | None:
        """The packet with the output's times, or the part of it inside the window, or None."""
        assert packet.pts is not None
        window, tick, stream = self._window, packet.time_base, packet.stream
        start, edited = packet.pts * tick, self._container.timing == "edited"
        end = start + (packet.duration or 0) * tick
        is_pcm = kind == "audio" and stream.codec_context and pcm_bytes(codec_of(stream))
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
        size, rate = audio.layout.nb_channels * (pcm_bytes(audio.name) or 1), audio.sample_rate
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

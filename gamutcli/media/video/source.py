"""The frames of a clip through FFmpeg's libraries: numbered in display order, from any frame on."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice

import av
import av.logging
from av.container import InputContainer
from av.stream import Discard

from gamutcli.colorimetry.hdr10 import DIMMEST_PEAK_NITS
from gamutcli.errors import FileError
from gamutcli.media.header import HdrMetadata
from gamutcli.media.sequence_names import Span
from gamutcli.media.video import hdr10plus
from gamutcli.media.video.bitstream import CAPTIONED_CODECS, has_captions, shows_frame
from gamutcli.media.video.clock import FOREIGN_SECONDS
from gamutcli.media.video.decoding import Decoding
from gamutcli.media.video.demuxer import DamageError, Demuxer, logged_damage, shown_duration
from gamutcli.media.video.dolby_vision import SIDE_DATA, reshaping_of
from gamutcli.media.video.languages import bcp47_languages
from gamutcli.media.video.libav import open_input, reason, repack, tidy
from gamutcli.media.video.pipes import Input
from gamutcli.media.video.pixels import planar_format
from gamutcli.media.video.probe import HDR10_PLUS, probe, tags_of, usual_rate
from gamutcli.media.video.recording import lacks_parameters, late_audio_reach
from gamutcli.media.video.track import Bookmark, Picture

_SHORTEST_SEEK = 8  # frames; fewer are decoded sooner than the packets are listed
_TURNS_INTERLACED = "it starts progressive and has interlaced frames later; all are taken as progressive"


@dataclass(frozen=True)
class _Index:
    times: list[int]  # each frame's, in display order
    keys: list[tuple[int, int]]  # each key frame's display and decoding time

    def seek_times(self, start: int) -> tuple[int, ...]:
        """To try in turn: demuxers seek by one time or the other, and some land a key frame late."""
        place = bisect_right(self.keys, start, key=lambda key: key[0]) - 1
        return tuple(dict.fromkeys((*self.keys[place], self.keys[place - 1][1]))) if place > 0 else ()


class AvSource:
    """A file is opened anew for each pass. A pipe allows one, and keeps the other streams' packets in `passed`."""

    def __init__(self, input: Input, threads: int) -> None:
        self.path, self.is_pipe, self._input, self._threads = input.path, input.is_pipe, input, threads
        self.notices: list[str] = []
        self.bookmarks: dict[int, Bookmark] = {}
        self.passed: deque[av.Packet] = deque(maxlen=10_000)
        self.probe_size: int | None = None
        self.container = self.open()
        if not self.is_pipe and any(map(lacks_parameters, self.container.streams)):
            with self.container:
                self.probe_size = late_audio_reach(self.container)
            self.container = self.open()
        self.hidden = {stream.index for stream in self.container.streams if stream.discard == Discard.all}
        try:
            self.demuxer = Demuxer(self.container, None if self.is_pipe else self.path, self.notices)
            self._first_pass = Decoding(self.demuxer, self.container, threads if self.is_pipe else 1)
            if self.is_pipe:
                self._first_pass.other = lambda packet: self.passed.append(packet)
            self.stream, self._rest = self._first_pass.stream, self._first_pass.frames()
            self._first = next(self._rest, None)
            if self._first is None:
                raise DamageError(self._early_damage or "no frame can be decoded")
            self.track = probe(self.stream, self._first_pass.declared, self._first, self.notices.append)
        except (ValueError, DamageError) as error:
            self.container.close()
            input.raise_interrupt()
            raise (
                self._damaged(error, 0) if isinstance(error, DamageError) else FileError(self.path, str(error))
            ) from None
        self.first_pts, self._form = self._first.pts, _form(self._first)
        self.rounds_times = self.container.format.name.startswith(("matroska", "flv", "asf", "mpeg"))
        self._delay = self._delay_if_untimed()
        self._fields_apart = self._has_field_packets()
        self.listed_frames = self._listed_frames()
        self.clock_start = self._clock_start()
        if not self.is_pipe and abs((self.stream.average_rate or 0) / self.track.fps - 1) > 0.05:
            times = [packet.pts for packet in islice(self._video_packets(), 120) if packet.pts is not None]
            self.track = replace(self.track, fps=usual_rate(times, self.track))
        self.likely_frames = round((self.container.duration or 0) * self.track.fps / av.time_base) or None
        if not self.is_pipe:
            self._first = None

    def open(self) -> InputContainer:
        try:
            with av.logging.Capture() as lines:
                container = open_input(self._input if self.is_pipe else self.path, None, self.probe_size)
        except av.FFmpegError as error:
            cause = reason(error, [tidy(text) for level, _, text in lines if level <= av.logging.ERROR])
            cause = "it is a playlist or another kind of file" if "whitelist" in cause else cause
            raise FileError(self.path, f"is not a clip, or is cut off or damaged: {cause}") from None
        finally:
            self._input.raise_interrupt()
        self._early_damage = logged_damage(lines, container)  # opening reads the first seconds ahead
        return container

    @property
    def timecode(self) -> str | None:
        """The first frame's."""
        holders = (self.stream.metadata, self.container.metadata, *(s.metadata for s in self.container.streams.data))
        return next((text for holder in holders for key, text in holder.items() if key.lower() == "timecode"), None)

    @cached_property
    def languages(self) -> dict[int, str]:
        """BCP 47 tags, by the stream's index."""
        return bcp47_languages(self.container, None if self.is_pipe else self.path)

    def _clock_start(self) -> Fraction | None:
        if not (self.demuxer.has_clock or self.container.format.name == "flv") or self.first_pts is None:
            return None
        video = self.first_pts * self.track.time_base
        audio = (
            s.start_time * s.time_base for s in self.container.streams.audio if s.start_time is not None and s.time_base
        )
        return min([video, *(time for time in audio if video - time <= FOREIGN_SECONDS)]) or None

    def _delay_if_untimed(self) -> int | None:
        """The frames by which decoding runs ahead, where the container does not store the times of reordered ones."""
        name, depth = self.container.format.name, self.stream.codec_context.reorder_depth
        if self.track.codec not in ("h264", "hevc") or name not in ("avi", "asf", "mxf"):
            return None
        if name != "mxf":
            return depth
        if self.is_pipe or not depth:
            return None
        times = [packet.pts or 0 for packet in islice(self._video_packets(), 60)]
        return depth if times == sorted(times) else None  # as FFmpeg writes it

    def _has_field_packets(self) -> bool:
        """Broadcast H.264 may have a packet for each field, and keeps that when it is remuxed."""
        if not self.track.fields or self.demuxer.has_clock:
            return bool(self.track.fields)
        if self.track.codec != "h264" or self.is_pipe:
            return self.track.codec == "h264"
        try:
            for frame in islice(self._rest, 1):
                self._first_pass.check_none_lost(before=frame.pts)
        except DamageError:
            return True
        return False

    def _listed_frames(self) -> int | None:
        if self.is_pipe or "mov" not in self.container.format.name or not self.stream.frames:
            return None
        if self._fields_apart or self.track.codec in ("vp8", "vp9"):  # a packet need not be a frame
            return None
        return sum(not entry.is_discard for entry in self.stream.index_entries) or None

    def _damaged(self, error: DamageError, number: int) -> FileError:
        if not number:
            return FileError(self.path, f"is cut off or damaged ({error}); copy or export it again")
        advice = "copy it again, or choose whole frames with --frames"
        return FileError(self.path, f"is cut off or damaged after frame {number} ({error}); {advice}")

    def _video_packets(self) -> Iterator[av.Packet]:
        """Those that show a frame, as far as they are whole: the pass that decodes them says where they are not."""
        with self.open() as container:
            try:
                packets = self.demuxer.packets(container, {self.stream.index})
                yield from (packet for packet in packets if shows_frame(self.track.codec, memoryview(packet)))
            except DamageError:
                return

    @property
    def _frame_for_each_packet(self) -> bool:
        """The older MPEG-4 codecs skip frames, and AVI and ASF have no display times."""
        name = self.container.format.name
        return self._delay is None and not (name in ("avi", "asf") or "mpeg4" in self.track.codec or self._fields_apart)

    @cached_property
    def _index(self) -> _Index | None:
        """None where only decoding can number the frames."""
        if self.is_pipe or self.first_pts is None or not self._frame_for_each_packet:
            return None
        times: list[int] = []
        keys: list[tuple[int, int]] = []
        for packet in self._video_packets():
            if packet.pts is None or (packet.is_keyframe and keys and packet.pts <= keys[-1][0]):
                return None
            if packet.is_keyframe:
                keys.append((packet.pts, packet.pts if packet.dts is None else packet.dts))
            if not packet.is_discard and packet.pts >= self.first_pts:
                times.append(packet.pts)
        keys = keys[:1] if self.demuxer.has_jumped else keys  # a demuxer seeks by the times as they are stored
        return _Index(sorted(times), keys) if keys and 0 < len(set(times)) == len(times) else None

    def count(self) -> int:
        return len(self._index.times) if self._index else sum(1 for _ in self.pictures((1, 2**62)))

    def time_of(self, number: int) -> int | None:
        return self._index.times[number - 1] if self._index and number <= len(self._index.times) else None

    def frame_times(self) -> list[int] | None:
        return self._index.times if self._index else None

    def has_captions(self) -> bool:
        if self.track.captions or self.is_pipe or self.track.codec not in CAPTIONED_CODECS:
            return self.track.captions
        return any(has_captions(memoryview(packet)) for packet in self._video_packets())

    def has_jumps(self) -> bool:
        """Whether a file's clock jumps, by a pass over its packets."""
        if self.demuxer.has_clock and not self.demuxer.has_jumped:
            deque(self._video_packets(), maxlen=0)
        return self.demuxer.has_jumped

    def bookmark(self, number: int) -> Bookmark | None:
        """Past the end, that of the last frame, from which decoding tells whether the clip is cut off."""
        if self._index is None:
            return None
        number = min(number, len(self._index.times))
        start = self._index.times[number - 1]
        return Bookmark(number, start, self._index.seek_times(start))

    @property
    def seek_cost(self) -> float:
        return (self.count() / len(self._index.keys)) / 2 + _SHORTEST_SEEK if self._index else math.inf

    def hdr(self) -> HdrMetadata:
        if HDR10_PLUS not in self.track.hdr.dynamic or self.is_pipe:
            return self.track.hdr
        scenes: set[hdr10plus.MaxScl | None] = set()
        for packet in self._video_packets():
            scenes.update(hdr10plus.scenes_in(bytes(packet), escaped=self.track.codec in ("h264", "hevc")))
            if beside := packet.get_sidedata("dynamic_hdr10_plus"):
                scenes.add(hdr10plus.parse_side_data(bytes(beside)))
        maxima = tuple(sorted(scene for scene in scenes if scene and any(scene)))
        if (peak := max(map(max, maxima), default=0.0)) < DIMMEST_PEAK_NITS:
            self.notices.append(f"an HDR10+ peak of {peak:g} nits is not plausible, and is ignored")
            return self.track.hdr
        return replace(self.track.hdr, scene_maxima=maxima)

    def pictures(self, span: Span) -> Iterator[Picture]:
        if self.is_pipe:
            if self._first is not None:
                first, self._first = self._first, None
                try:
                    yield from self._numbered(self._first_pass, chain([first], self._rest), 1, span)
                finally:
                    self._input.raise_interrupt()
            return
        if span[0] > _SHORTEST_SEEK and (mark := self.bookmarks.get(span[0]) or self.bookmark(span[0])):
            number, start, times = mark
            for time in times:
                with self.open() as container:
                    decoding = Decoding(self.demuxer, container, self._threads)
                    if frames := _seek(decoding, time, start):
                        yield from self._numbered(decoding, frames, number, span)
                        return
        with self.open() as container:
            decoding = Decoding(self.demuxer, container, self._threads)
            yield from self._numbered(decoding, decoding.frames(), 1, span)

    def _numbered(
        self, decoding: Decoding, frames: Iterator[av.VideoFrame], first: int, span: Span
    ) -> Iterator[Picture]:
        number, pts, duration = first - 1, None, self.track.frame_ticks
        try:
            for number, frame in enumerate(frames, first):
                if (form := _form(frame)) != self._form:
                    change = next(f"{old} to {new}" for old, new in zip(self._form, form, strict=True) if old != new)
                    raise FileError(self.path, f"changes from {change} at frame {number}; split it there first")
                if frame.interlaced_frame and not self.track.fields and _TURNS_INTERLACED not in self.notices:
                    self.notices.append(_TURNS_INTERLACED)
                pts = self._time(frame, pts, duration, number)
                duration = shown_duration(decoding.stream, pts, frame.duration or self.track.frame_ticks)
                if number == span[1] and self._frame_for_each_packet:
                    decoding.check_none_lost(before=frame.pts)
                if number >= span[0]:
                    yield self._picture(frame, number, pts, duration)
                if number >= span[1]:
                    return
            self.demuxer.check(self._early_damage)
            decoding.check_whole(from_start=first == 1, frame_for_each_packet=self._frame_for_each_packet)
        except DamageError as error:
            raise self._damaged(error, number) from None
        finally:
            if first == span[0] == 1 and decoding.undecodable > 0:
                text = f"{decoding.undecodable} frames at the start need a key frame from before it, and are left out"
                self.notices += [text] * (text not in self.notices)

    def _time(self, frame: av.VideoFrame, last: int | None, duration: int, number: int) -> int:
        pts = frame.best_effort_timestamp
        if self._delay is not None:  # the display times are FFmpeg's guesses, and wrong
            pts = frame.dts and max(0, frame.dts - self._delay * self.track.frame_ticks)
        if pts is None or last is None:
            return (pts or 0) if last is None else last + duration
        if (last - pts) * self.track.time_base > 1:
            advice = "make them run on first, as with ffmpeg -i IN -c copy OUT.mkv"
            raise FileError(self.path, f"its timestamps jump back at frame {number}; {advice}")
        return max(pts, last + 1)

    def _picture(self, frame: av.VideoFrame, number: int, pts: int, duration: int) -> Picture:
        pixels = self.track.pixels
        planar = frame if planar_format(frame.format.name) else repack(frame, pixels.name)
        captioned = frame if "A53_CC" in frame.side_data else None
        try:
            reshaping = self.track.reshaping and reshaping_of(frame.side_data.get(SIDE_DATA), self.track, number)
        except ValueError as error:
            raise FileError(self.path, str(error)) from None
        return Picture(number, pts, duration, pixels.views_of_frame(planar), captioned, reshaping)

    def close(self) -> None:
        with suppress(ValueError, RuntimeError):  # while a thread still waits on the pipe inside the library
            self._rest.close()
            self.container.close()
            self._input.close()


def _seek(decoding: Decoding, time: int, start: int) -> Iterator[av.VideoFrame] | None:
    """The frames from the one shown at `start`, if seeking to `time` leads to that very frame."""
    try:
        decoding.container.seek(time, stream=decoding.stream)
        frames = decoding.frames(from_start=False)
        frame = next((frame for frame in frames if frame.pts is None or frame.pts >= start), None)
    except (av.FFmpegError, DamageError):
        return None
    decoding.forget_before(start)
    return chain([frame], frames) if frame is not None and frame.pts == start else None


def _form(frame: av.VideoFrame) -> tuple[str, ...]:
    """What must stay the same all through a clip."""
    colour = "colour tags {}/{}/{}".format(*tags_of(frame))
    return f"{frame.width}x{frame.height}", frame.format.name, colour, f"{tags_of(frame).range} range"

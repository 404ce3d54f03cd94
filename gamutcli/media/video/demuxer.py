"""A clip's packets: whole, on a clock that runs on, and the same in every pass."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

import av
import av.logging
from av.container import InputContainer
from av.stream import Discard, Stream

from gamutcli.media.video import recording
from gamutcli.media.video.clock import Clock
from gamutcli.media.video.libav import describe, reason, tidy
from gamutcli.media.video.probe import main_video

_ENDS_EARLY = re.compile("ended prematurely|partial file")


class DamageError(Exception):
    """The clip is cut off or corrupt. The text says how that shows."""


def logged_damage(lines: list[tuple[int, str, str]], container: InputContainer) -> str | None:
    """These demuxers tell only the log that they skip a damaged part, or that the file ends early."""
    name = container.format.name
    errors = (text for level, source, text in lines if level <= av.logging.ERROR and source == name)
    if name.startswith("mov"):
        errors = (text for text in errors if "partial file" in text)
    return next(map(tidy, errors), None) if name.startswith(("matroska", "nut", "mov")) else None


def shown_duration(stream: Stream, pts: int, duration: int) -> int:
    """An edit list may end a stream inside its last packet."""
    if "mov" not in stream.container.format.name or not stream.frames or not stream.duration:
        return duration
    left = (stream.start_time or 0) + stream.duration - pts
    return left if 0 < left < duration else duration


class Demuxer:
    """One for each source. Each pass brings its own opening of the file."""

    def __init__(self, container: InputContainer, path: str | None, notices: list[str]) -> None:
        """`path` is None for a pipe. Raises ValueError, with a sentence."""
        self._path, self._notices = path, notices
        self.has_clock = container.format.name in ("mpegts", "mpeg")
        self.is_recording = recording.is_recording(container, main_video(container), path)
        self.has_jumped = False  # in any pass so far
        self._last_is_whole: bool | None = None

    def packets(
        self, container: InputContainer, wanted: Collection[int] | None, *, from_start: bool = True
    ) -> Iterator[av.Packet]:
        """Of the `wanted` streams, or all. Raises DamageError."""
        if wanted is not None and not self.has_clock:  # a clock is set by all streams
            for stream in container.streams:
                stream.discard = Discard.default if stream.index in wanted else Discard.all
        packets, video = self._demuxed(container), main_video(container)
        if self.is_recording:
            unbounded = video.index if self.has_clock else None
            packets = recording.without_cut_packets(packets, unbounded, self._on_cut, self._is_join)
        if self.has_clock:
            packets = recording.without_cut_frame(packets, video.index, self._is_whole)
        if self.has_clock and from_start:
            packets = recording.noting_gaps(Clock(video, self._on_jump).steady(packets), self._on_gap)
        for packet in packets:
            if wanted is None or packet.stream_index in wanted:
                if packet.is_corrupt:
                    raise DamageError("a packet is incomplete")
                yield packet

    def check(self, logged: str | None) -> None:
        """Raises DamageError for what a demuxer has logged, unless that is the end of a recording."""
        if logged and not (self.is_recording and _ENDS_EARLY.search(logged)):
            raise DamageError(logged)
        if logged:
            self._on_cut()

    def _demuxed(self, container: InputContainer) -> Iterator[av.Packet]:
        source = container.demux()
        while True:
            try:
                with av.logging.Capture() as lines:
                    packet = next(source, None)
            except IndexError:  # at the end, PyAV may try to flush a stream that it does not know
                packet = None
            except av.FFmpegError as error:
                self.check(logged_damage(lines, container) or reason(error))
                return
            self.check(logged_damage(lines, container))
            if packet is None:
                self._note_new_streams(container)
                return
            if packet.size:
                yield packet

    def _note_new_streams(self, container: InputContainer) -> None:
        """PyAV passes over the packets of a stream that was not there when the file was opened."""
        if self.is_recording and describe(container, len(container.streams)):
            self._notify("a stream that begins only part-way through the recording is dropped")

    def _is_whole(self, gop: list[av.Packet]) -> bool:
        if self._last_is_whole is None:
            stream = gop[-1].stream
            is_ts = stream.container.format.name == "mpegts"
            padded = is_ts and self._path is not None and recording.ends_padded(self._path, stream.id)
            self._last_is_whole = padded or recording.last_decodes(gop)
        if not self._last_is_whole:
            self._on_cut()
        return self._last_is_whole

    def _is_join(self, packets: list[av.Packet]) -> bool:
        """Whether two transport streams meet here, with their times running on. Video then starts with a key frame."""
        stream = packets[0].stream
        if self._path is None or stream.container.format.name != "mpegts":
            return False
        if stream.type == "video" and not any(packet.is_keyframe for packet in packets[1:]):
            return False
        if is_join := recording.breaks_between_frames(self._path, packets):
            self._notify("its packet counter breaks between two frames, as where recordings are joined")
        return is_join

    def _on_cut(self) -> None:
        self._notify("the recording stops in the middle of a frame, which is left out")

    def _on_gap(self, index: int) -> None:
        if not self.has_jumped:  # closing a jump leaves one in the shorter stream
            self._notify(f"audio stream {index} has a gap, as where a recording has lost packets; the gap is kept")

    def _on_jump(self) -> None:
        self.has_jumped = True
        self._notify("its clock jumps, as where recordings are joined; the timestamps are made to run on")

    def _notify(self, text: str) -> None:
        if text not in self._notices:
            self._notices.append(text)

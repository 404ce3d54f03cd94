"""A broadcast's clock, made to run on where it jumps: at a splice, or where two recordings were joined."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import av

_SECOND = 90_000  # ticks of every stream in MPEG's containers
_LONGEST_GAP = 10 * _SECOND  # as in ffmpeg
_LONGEST_OVERLAP = _SECOND // 10  # likewise
FOREIGN_SECONDS = 60  # a stream that is further from the video than this runs on another clock
_MOST_HELD = 1000  # packets, while the other streams are awaited at a jump


def decoding_time(packet: av.Packet) -> int | None:
    return packet.pts if packet.dts is None else packet.dts


def is_jump(earlier: int, later: int) -> bool:
    """Between the decoding times of two packets in a row."""
    return not -_LONGEST_OVERLAP <= later - earlier <= _LONGEST_GAP


@dataclass
class _Stream:
    """Times are as they were read."""

    offset: int  # that is added to them
    last: int  # decoding time
    duration: int = 0
    end: int = 0  # of all that has been presented since the last jump


class Clock:
    """All streams get one offset at a jump, so that they stay in sync: the least that lets none overlap itself."""

    def __init__(self, video: av.VideoStream, on_jump: Callable[[], None]) -> None:
        self._video, self._on_jump = video.index, on_jump
        self._now = video.start_time  # the video's latest time, with its offset
        self._offsets = [0]  # that the video has had
        self._streams: dict[int, _Stream] = {}  # video and audio, whose packets follow without a break
        self._needed: dict[int, int] = {}  # the offsets, of the streams that have jumped while others have not yet
        self._held: list[av.Packet] = []

    def steady(self, packets: Iterable[av.Packet]) -> Iterator[av.Packet]:
        for packet in packets:
            index, time = packet.stream_index, decoding_time(packet)
            if (stream := self._streams.get(index)) and time is not None:
                if self._jumps(stream, time):
                    if index in self._needed:
                        yield from self._release()
                    shown = time if packet.pts is None else packet.pts
                    self._needed[index] = stream.offset + max(stream.last + stream.duration - time, stream.end - shown)
                    stream.end = shown
                stream.last = time
            if self._needed and (stream is None or index in self._needed):
                self._held.append(packet)
                if len(self._needed) == len(self._streams) or len(self._held) > _MOST_HELD:
                    yield from self._release()
            else:
                yield self._shifted(packet)
        yield from self._release()

    def _jumps(self, stream: _Stream, time: int) -> bool:
        """A gap through which another stream ran on is a dropout, and stays."""
        if not is_jump(stream.last, time):
            return False
        others = (other for index, other in self._streams.items() if other is not stream and index not in self._needed)
        near = (abs(time + stream.offset - other.last - other.offset) <= _LONGEST_GAP for other in others)
        return time < stream.last or not any(near)

    def _release(self) -> Iterator[av.Packet]:
        needed, held, self._needed, self._held = self._needed, self._held, {}, []
        if self._video in needed:
            own, frame = needed[self._video], self._streams[self._video].duration or 1
            together = [index for index, offset in needed.items() if abs(offset - own) <= _LONGEST_GAP]
            frames = -((own - max(needed[index] for index in together)) // frame)  # whole ones keep the rate constant
            needed |= dict.fromkeys(together, own + frames * frame)
            self._offsets.append(needed[self._video])
        for index, offset in needed.items():
            stream = self._streams[index]
            if self._video in needed or abs(offset - stream.offset) > _LONGEST_GAP:  # else a glitch in the audio
                stream.offset = offset
                self._on_jump()
        yield from map(self._shifted, held)

    def _shifted(self, packet: av.Packet) -> av.Packet:
        index, time = packet.stream_index, decoding_time(packet)
        if time is None:
            return packet
        stream = self._streams.get(index)
        offset = stream.offset if stream else 0 if index == self._video else self._likely_offset(time)
        if packet.stream.type in ("video", "audio"):
            stream = self._streams.setdefault(index, _Stream(offset, time, end=time))
            stream.duration = packet.duration or stream.duration
            stream.end = max(stream.end, (time if packet.pts is None else packet.pts) + stream.duration)
        if index == self._video:
            self._now = time + offset
        if offset:
            packet.pts, packet.dts = (None if ticks is None else ticks + offset for ticks in (packet.pts, packet.dts))
        return packet

    def _likely_offset(self, time: int) -> int:
        """For subtitles, data and a stream's first packet: the latest that brings it near the video."""
        if (now := self._now) is None:
            return 0
        near = (offset for offset in reversed(self._offsets) if abs(time + offset - now) <= FOREIGN_SECONDS * _SECOND)
        return next(near, now - time)

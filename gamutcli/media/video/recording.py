"""A recording, which stops at any byte of any frame, and whose streams need not start together."""

from __future__ import annotations

import os
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import av
from av.container import InputContainer

from gamutcli.media.video import matroska
from gamutcli.media.video.clock import decoding_time, is_jump
from gamutcli.media.video.libav import complaints, with_data
from gamutcli.media.video.pixels import planar_format

_LOOKAHEAD = 2000  # packets
_LONGEST_GOP = 1000
_JITTER = 900  # 10 ms, in MPEG's ticks
_LONGEST_PROBE = 1 << 27  # bytes, which FFmpeg holds in memory
_TS_PACKET, _TAIL_BYTES = 188, 1 << 20
_STARTS_UNIT = 0x40  # payload_unit_start_indicator (ISO/IEC 13818-1, 2.4.3.2)


def is_recording(container: InputContainer, video: av.VideoStream, path: str | None) -> bool:
    """Whether no header promises a length. Where one does, a file that falls short is a broken copy."""
    name = container.format.name
    if name in ("mpegts", "mpeg", "flv"):
        return True
    if path is None:  # a pipe that ends early has lost its writer
        return False
    if name.startswith("matroska"):
        return matroska.is_unfinished(path)
    return name.startswith("mov") and not video.frames  # in fragments


def lacks_parameters(stream: Any) -> bool:
    """A broadcast lists audio that it sends only later, or never."""
    context = stream.codec_context if stream.type == "audio" else None
    return context is not None and not (context.sample_rate and context.layout.nb_channels)


def late_audio_reach(container: InputContainer) -> int | None:
    """How many bytes must be probed to know all audio that starts late; None if none does. This uses the opening up."""
    awaited, reach = {stream.index for stream in container.streams if lacks_parameters(stream)}, None
    with suppress(av.FFmpegError):
        for packet in container.demux():
            if not awaited or (packet.pos or 0) > _LONGEST_PROBE:
                break
            if packet.size and packet.pos is not None and packet.stream_index in awaited:
                awaited.remove(packet.stream_index)
                reach = packet.pos + _TAIL_BYTES
    return reach


def without_cut_packets(
    packets: Iterator[av.Packet],
    unbounded: int | None,
    on_cut: Callable[[], None],
    is_join: Callable[[list[av.Packet]], bool],
) -> Iterator[av.Packet]:
    """Leaves out each stream's last packet if it is incomplete. Other incomplete packets keep their mark.

    In MPEG's containers, `unbounded` is the video stream, whose last frame is left to `without_cut_frame`. Their
    parsers put the mark on the frame before the one that it is about, and also on the last before a join.
    `is_join` gets a marked packet with the next of its stream, where their times do not show one.
    """
    ahead: deque[av.Packet] = deque()
    slack = 0 if unbounded is None else 1
    while (packet := ahead.popleft() if ahead else next(packets, None)) is not None:
        if packet.is_corrupt:
            rest = [packet, *(later for later in ahead if later.stream_index == packet.stream_index)]
            ended = False
            while not ended and len(ahead) < _LOOKAHEAD and _starts(rest[1:]) <= 2 * slack:
                if not (ended := (later := next(packets, None)) is None):
                    assert later is not None
                    ahead.append(later)
                    rest += [later] * (later.stream_index == packet.stream_index)
            times = [time for time in map(decoding_time, rest) if time is not None]
            if ended and _starts(rest[1:]) <= slack:
                for each in rest:
                    each.is_corrupt = False
                if packet.stream_index != unbounded:
                    on_cut()
                    if rest[-1] is packet:
                        continue
                    ahead.remove(rest[-1])
            elif slack and (any(is_jump(*pair) for pair in pairwise(times)) or is_join(rest)):
                packet.is_corrupt = False
        yield packet


def _starts(packets: Sequence[av.Packet]) -> int:
    """How many of the container's own packets these frames came in."""
    return len({packet.pos for packet in packets} - {None})


def noting_gaps(packets: Iterator[av.Packet], on_gap: Callable[[int], None]) -> Iterator[av.Packet]:
    """Audio that is lost in whole packets of MPEG's containers leaves no mark but the time of the next."""
    late_from: dict[int, int | None] = {}
    for packet in packets:
        if packet.stream.type == "audio":
            index, time, duration = packet.stream_index, packet.pts, packet.duration
            if time is not None and (limit := late_from.get(index)) is not None and time >= limit:
                on_gap(index)
            late_from[index] = time + duration + max(duration * 9 // 10, _JITTER) if time and duration else None
        yield packet


def without_cut_frame(
    packets: Iterator[av.Packet], video: int, is_whole: Callable[[list[av.Packet]], bool]
) -> Iterator[av.Packet]:
    """MPEG's containers do not say how long a frame is. `is_whole` gets the last, after those that it refers to."""
    earlier: deque[av.Packet] = deque()
    gop: deque[av.Packet] = deque(maxlen=_LONGEST_GOP)
    for packet in packets:
        if packet.stream_index != video:
            yield packet
            continue
        if gop:
            yield gop[-1]
        if packet.is_keyframe:
            earlier, gop = gop, deque(maxlen=_LONGEST_GOP)
        gop.append(packet)
    if gop:
        is_leading = (gop[-1].pts or 0) < (gop[0].pts or 0)  # of an open GOP
        if is_whole([*earlier, *gop] if is_leading else [*gop]):
            yield gop[-1]


def ends_padded(path: str, pid: int) -> bool:
    """Whether a transport stream's last packet of this PID is padded, as only one that ends a frame is."""
    with open(path, "rb") as file:
        file.seek(max(0, os.fstat(file.fileno()).st_size - _TAIL_BYTES))
        tail = file.read()
    names = (re.escape(bytes([0x47, first | pid >> 8 & 0x1F, pid & 0xFF])) for first in (0, 0x40))
    starts = [found.start() for found in re.finditer(b"|".join(names), tail[: 3 - _TS_PACKET])]
    return bool(starts) and _is_padded(tail[starts[-1] :])


def _is_padded(packet: bytes) -> bool:
    control, length, flags = packet[3:6]
    return control >> 4 == 3 and not (length and flags and not packet[1] & _STARTS_UNIT)


def breaks_between_frames(path: str, packets: Sequence[av.Packet]) -> bool:
    """Whether a transport stream's counter breaks near these packets, and only after the end of a frame."""
    places, pid = [packet.pos for packet in packets if packet.pos is not None], packets[0].stream.id
    if not places:
        return False
    with open(path, "rb") as file:
        file.seek(start := max(0, places[0] - _TAIL_BYTES // 16))
        data = file.read(places[-1] - start + 2 * _TS_PACKET)
    strides = ((first, size) for size in (_TS_PACKET, _TS_PACKET + 4) for first in range(size))
    first, size = next((each for each in strides if set(data[each[0] :: each[1]]) == {0x47}), (len(data), 1))
    headers = (data[place : place + 6] for place in range(first, len(data) - 6, size))
    own = (header for header in headers if int.from_bytes(header[1:3]) & 0x1FFF == pid and header[3] & 0x10)
    breaks = [(last, new) for last, new in pairwise(own) if (new[3] - last[3]) % 16 != 1]
    return bool(breaks) and all(_is_padded(last) and new[1] & _STARTS_UNIT for last, new in breaks)


def last_decodes(packets: Sequence[av.Packet]) -> bool:
    """On a decoder of its own, since one with threads would report the failure late, and lose frames with it."""
    *earlier, last = packets
    given = last.stream.codec_context
    frame = _decode_last(given, earlier, last)
    if frame is None or given.name != "hevc":
        return frame is not None
    # HEVC's decoder reads past the end without a word. Only a frame that is cut off depends on what it finds there.
    return frame == _decode_last(given, earlier, with_data(last, bytes(last) + b"\xa5" * 64))


def _decode_last(given: Any, earlier: Sequence[av.Packet], last: av.Packet) -> list[bytes] | None:
    """The planes of the last packet's frame; None if that is damaged."""
    decoder: Any = av.CodecContext.create(given.name, "r")
    decoder.extradata, decoder.thread_type, decoder.options = given.extradata, "SLICE", {"err_detect": "explode"}
    with complaints():
        for packet in earlier:
            with suppress(av.FFmpegError):
                decoder.decode(packet)
        try:
            frames = [frame for frame in decoder.decode(last) + decoder.decode(None) if frame.pts == last.pts]
        except av.FFmpegError:
            return None
    if any(frame.is_corrupt for frame in frames):
        return None
    pixels = (planar_format(frame.format.name) for frame in frames)
    return [
        view.tobytes()
        for frame, planar in zip(frames, pixels, strict=True)
        if planar
        for view in planar.views_of_frame(frame)
    ]

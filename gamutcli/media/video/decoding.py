"""One pass of decoding, which stops at the first sign of damage rather than lose or patch a frame."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from typing import cast

import av
from av.container import InputContainer

from gamutcli.media.video.bitstream import shows_frame
from gamutcli.media.video.demuxer import DamageError, Demuxer
from gamutcli.media.video.libav import complaints, reason, with_data
from gamutcli.media.video.probe import main_video, tags_of

# Their decoders pass over a broken frame without a mark on it, unless told to fail.
_STRICT = {"hevc": "explode", "vvc": "explode", "mjpeg": "explode", "av1": "explode"}
_WITH_ALPHA = {"vp9": "libvpx-vp9", "vp8": "libvpx"}  # FFmpeg's own decoders ignore WebM's alpha


class Decoding:
    def __init__(self, demuxer: Demuxer, container: InputContainer, threads: int) -> None:
        self._demuxer, self.container, self.stream = demuxer, container, main_video(container)
        self.declared = tags_of(self.stream.codec_context)
        self.other: Callable[[av.Packet], object] | None = None  # takes the packets of other streams
        self.undecodable = 0  # frames at the start that refer to a key frame before it
        self._context = self.stream.codec_context
        self._codec = codec = self._context.codec.canonical_name
        if (
            codec in _WITH_ALPHA
            and {key.lower(): v for key, v in self.stream.metadata.items()}.get("alpha_mode") == "1"
        ):
            self._context = cast(av.VideoCodecContext, av.CodecContext.create(_WITH_ALPHA[codec], "r"))
        # FFV1 tells only the log of a wrong checksum, and with a thread for each frame, on another thread.
        self._checksums = codec == "ffv1"
        self._context.thread_type = "SLICE" if self._checksums else "AUTO"
        self._context.thread_count = min(threads, 16)
        self._context.options = {"err_detect": _STRICT.get(codec, "0")}
        self._awaited: dict[int | None, None] = {}  # the times of the packets whose frames have not come out
        self._packets = self._end = 0
        self._has_begun = False

    def frames(self, *, from_start: bool = True) -> Generator[av.VideoFrame]:
        """From where the container stands. Raises DamageError."""
        key: av.Packet | None = None
        headers = b""
        wanted = None if self.other else {self.stream.index}
        for packet in self._demuxer.packets(self.container, wanted, from_start=from_start):
            if self.other and packet.stream_index != self.stream.index:
                self.other(packet)
                continue
            self._packets, self._end = self._packets + 1, (packet.dts or 0) + (packet.duration or 1)
            shows = shows_frame(self._codec, memoryview(packet))
            if not shows and self._codec == "h264":  # its decoder fails on parameter sets that come without a frame
                headers += bytes(packet)
                continue
            key = key or (packet if packet.is_keyframe else None)
            if key is None or (packet.pts is not None and key.pts is not None and packet.pts < key.pts):
                self.undecodable += shows and not packet.is_discard
                if key is None:
                    continue
            elif shows and not packet.is_discard:
                self._awaited[packet.pts] = None
            joined = with_data(packet, headers + bytes(packet)) if headers and not packet.is_discard else packet
            headers = headers if joined is packet else b""
            yield from self._decode(joined, key.pts)
        yield from self._decode(None, key.pts if key else None)

    def _decode(self, packet: av.Packet | None, start: int | None) -> Iterator[av.VideoFrame]:
        try:
            with complaints() as logged:
                frames = self._context.decode(packet)
        except av.FFmpegError as error:
            raise DamageError(reason(error, logged)) from None
        if logged and self._checksums:
            raise DamageError(logged[0])
        for frame in frames:
            if frame.is_corrupt:
                raise DamageError("a frame does not decode whole")
            if frame.pts is not None and start is not None and frame.pts < start and frame.pts not in self._awaited:
                self.undecodable -= 1
            if not self._has_begun and frame.pts is not None and self._codec == "h264":
                # With intra refresh in place of key frames, the picture is whole only some frames after the first.
                early = [time for time in self._awaited if time is not None and time < frame.pts]
                self.undecodable += len(early)
                self._awaited = {time: None for time in self._awaited if time not in early}
            self._has_begun = True
            self._awaited.pop(frame.pts, None)
            yield frame

    def forget_before(self, start: int) -> None:
        """After a seek, the frames before the one that was sought need not come out."""
        self._awaited = {time: None for time in self._awaited if time is None or time > start}

    def check_none_lost(self, before: int | None = None) -> None:
        """Raises DamageError if a packet gave no frame."""
        if lost := sum(before is None or (time is not None and time < before) for time in self._awaited):
            raise DamageError(f"{lost} of its frames did not decode")

    def check_whole(self, *, from_start: bool, frame_for_each_packet: bool) -> None:
        """After the last frame. A file that is cut between two packets shows it only by its header's promise."""
        if frame_for_each_packet:
            self.check_none_lost()
        stream, name = self.stream, self.container.format.name
        if self._demuxer.is_recording:
            return
        if "mov" in name and from_start:
            missing = sum(entry.size > 0 for entry in stream.index_entries) - self._packets
        elif name == "mxf" and from_start:
            missing = (stream.duration or 0) - self._packets
        else:  # a streamed AVI's count is a placeholder of 2^30
            missing = stream.frames - self._end if name == "avi" and stream.frames < 2**30 else 0
        if missing > 0:
            raise DamageError(f"its last {missing} frames are missing")

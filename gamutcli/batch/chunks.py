"""Converting a long clip in chunks, each on a machine of its own, and joining them.

A chunk is a run of frames by their numbers in display order, so the source's GOPs, open or closed, do not bear on the
cuts. Its encoder starts afresh and its packets keep their final times. The join gives those packets to the muxer of an
ordinary conversion, which adds the tags and the other streams.
"""

from __future__ import annotations

import hashlib
import math
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from fractions import Fraction
from typing import BinaryIO

import av
from av.packet import PacketSideData, packet_sidedata_type_from_literal

from gamutcli.errors import FileError
from gamutcli.media.atomic import replacing
from gamutcli.media.frames import Reader
from gamutcli.media.sequence_names import Span
from gamutcli.media.video.containers import Y4M
from gamutcli.media.video.encoder import Encoder
from gamutcli.media.video.frame_buffer import FrameBuffer
from gamutcli.media.video.muxer import Muxer
from gamutcli.media.video.output import Output
from gamutcli.media.video.reader import VideoReader
from gamutcli.media.video.track import Bookmark, EncodingError
from gamutcli.pipeline.clip_sink import ClipPlan, ClipSink
from gamutcli.pipeline.convert import Run, conclude, run_frames
from gamutcli.pipeline.job import Job, Monitor, Outcome

# Each chunk starts on a key frame, and x264 and x265 place one every 250 frames anyway. The cuts depend on the clip
# alone, so the result does not depend on the size of the cluster.
CHUNK_FRAMES = 240
_WITH_CLOCKS = ("mpeg2video", "mpeg4")  # their bitstreams count time, which would start again in each chunk
_SEI = {"h264": lambda header: header & 0x1F == 6, "hevc": lambda header: header >> 1 in (39, 40)}  # by NAL header

_PACKET = struct.Struct("<qqq?BI")  # pts, dts, duration, key frame, pieces of side data, bytes
_SIDE_DATA = struct.Struct("<II")  # type, bytes


@dataclass(frozen=True)
class Chunk:
    span: Span  # the last chunk's may reach past the end, so that it finds out whether the clip is cut off
    frames: int
    before: int  # frames of the output that precede it
    bookmark: Bookmark | None  # saves listing the clip's packets again to find its first frame


@dataclass(frozen=True)
class EncodedChunk:
    path: str
    frames: int
    times: tuple[int, int]  # of its first and last frame
    parameters: bytes  # a digest of what a decoder is told once for the whole stream
    run: Run


def cut(reader: Reader, span: Span, frames: int) -> list[Chunk]:
    """Even chunks of the `frames` frames that `span` holds, none so short that seeking is most of its work."""
    clip = reader if isinstance(reader, VideoReader) else None
    count = max(1, math.ceil(frames / max(CHUNK_FRAMES, clip.source.seek_cost if clip else 0)))
    chunks = []
    for place in range(count):
        before, after = frames * place // count, frames * (place + 1) // count
        first, last = span[0] + before, span[1] if place == count - 1 else span[0] + after - 1
        chunks.append(Chunk((first, last), after - before, before, clip.bookmark(first) if clip else None))
    return chunks


def seek(reader: Reader, chunk: Chunk) -> Span:
    """Prepares the reader for this chunk, and gives the span to ask it for."""
    if isinstance(reader, VideoReader):
        reader.remember(chunk.bookmark)
    return chunk.span


def why_whole(plan: ClipPlan) -> str | None:
    """Why this output cannot be joined from chunks, if it cannot."""
    container, codec = plan.delivery.output.container, plan.delivery.output.track.codec
    if plan.delivery.external:
        return "an external ffmpeg encodes it"
    if plan.delivery.repeats_frames:
        return "its frames are repeated or dropped to keep one rate"
    if container == Y4M or container.timing == "grid":
        return f"{container.name} is not joined from chunks"
    return f"{codec} is not joined from chunks" if codec in _WITH_CLOCKS else None


def encode_chunk(reader: Reader, job: Job, plan: ClipPlan, chunk: Chunk, path: str, monitor: Monitor) -> EncodedChunk:
    """Map and encode one chunk of the job's clip or sequence into the file `path`."""
    times: list[int] = []
    try:
        with replacing(path) as temporary, open(temporary, "wb") as file:
            encoder = Encoder(plan.delivery.output, job.threads)

            def write(buffer: FrameBuffer) -> None:
                times.append(buffer.pts)
                _write_packets(file, encoder.encode(buffer))

            sink = nullcontext(ClipSink(plan, reader.header, job.threads, write, chunk.before))
            run = run_frames(reader, plan, seek(reader, chunk), job, monitor, sink)
            _write_packets(file, encoder.encode(None))
    except EncodingError as error:
        raise FileError(job.output, str(error)) from None
    if len(times) != chunk.frames:
        found = f"gave {len(times)} frames from frame {chunk.span[0]} on, where it lists {chunk.frames}"
        raise FileError(job.input, f"{found}; convert it without --scheduler")
    return EncodedChunk(path, len(times), (times[0], times[-1]), _parameters(encoder, plan.delivery.output), run)


def join_chunks(reader: Reader, job: Job, plan: ClipPlan, chunks: Sequence[EncodedChunk], monitor: Monitor) -> Outcome:
    """Write the job's output from its chunks, in order, and the reader's other streams."""
    total, done, last_time = sum(chunk.frames for chunk in chunks), 0, -math.inf
    with plan.writer(reader, job, monitor) as muxer:
        assert isinstance(muxer, Muxer)
        for chunk in chunks:
            if chunk.parameters != _parameters(muxer.encoder, plan.delivery.output):
                raise EncodingError("the workers' encoders differ; install one version of PyAV on every machine")
            if chunk.times[0] <= last_time:
                raise FileError(job.input, f"its times go back after frame {done}; convert it without --scheduler")
            for packet in _read_packets(chunk, plan.delivery.output.track.time_base):
                muxer.write_packets([packet])
                monitor.progress(done := done + 1, total)
            last_time = chunk.times[1]
        for _ in muxer.finish():
            monitor.progress(done, total)
    return conclude(plan, [chunk.run for chunk in chunks], monitor)


def _parameters(encoder: Encoder, output: Output) -> bytes:
    """Without the SEI, in which x265 names the machine's processor and its number of threads."""
    data = bytes(encoder.context.extradata or b"")
    if is_sei := _SEI.get(output.track.codec):
        data = b"".join(unit for unit in re.split(b"\0{2,3}\1", data) if unit and not is_sei(unit[0]))
    return hashlib.sha256(data).digest()


def _write_packets(file: BinaryIO, packets: Iterator[av.Packet]) -> None:
    """A container would round the times, rewrite the NAL units or drop the side data, where VP9 keeps its alpha."""
    for packet in packets:
        beside = list(packet.iter_sidedata())
        file.write(_PACKET.pack(packet.pts, packet.dts, packet.duration, packet.is_keyframe, len(beside), packet.size))
        file.write(packet)
        for piece in beside:
            file.write(_SIDE_DATA.pack(packet_sidedata_type_from_literal(piece.data_type), piece.data_size))  # type: ignore[arg-type]
            file.write(piece)


def _read_packets(chunk: EncodedChunk, time_base: Fraction) -> Iterator[av.Packet]:
    def take(size: int) -> bytes:
        if len(data := file.read(size)) < size:
            raise EncodingError("a chunk of it was cut off on the shared storage; convert it again")
        return data

    with open(chunk.path, "rb") as file:
        for _ in range(chunk.frames):
            pts, dts, duration, is_key, pieces, size = _PACKET.unpack(take(_PACKET.size))
            packet = av.Packet(size)
            packet.update(take(size))
            packet.pts, packet.dts, packet.duration, packet.time_base = pts, dts, duration, time_base
            packet.is_keyframe = is_key
            for _ in range(pieces):
                kind, size = _SIDE_DATA.unpack(take(_SIDE_DATA.size))
                piece = PacketSideData(kind, size)  # type: ignore[call-arg]
                piece.update(take(size))
                packet.set_sidedata(piece)
            yield packet

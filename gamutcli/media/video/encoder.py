"""Frames to packets."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import cast

import av
import av.logging

from gamutcli.errors import UsageError
from gamutcli.media.video.bitstream import can_pack, with_frame_packing
from gamutcli.media.video.codecs import CODECS
from gamutcli.media.video.frame_buffer import FrameBuffer
from gamutcli.media.video.libav import complaints, filter_graph, reason, repack, with_data
from gamutcli.media.video.output import Output
from gamutcli.media.video.track import EncodingError

_RANGES = {"limited": 1, "full": 2, None: 0}  # AVColorRange
_FIELD_ORDERS = {None: 1, "tff": 4, "bff": 5}  # AVFieldOrder, as ffmpeg writes it
_DNX_COLOUR_BYTE = 0x2C  # of a frame's header (SMPTE ST 2019-1); bits 1 and 2 name the colour volume


class Encoder:
    """The codec sees frames at a steady rate, which all of them accept, and the packets get the real times back."""

    def __init__(self, output: Output, threads: int, context: av.VideoCodecContext | None = None) -> None:
        """`context` is a muxer's; without one, the encoder stands alone. Raises EncodingError or UsageError."""
        self._output, track = output, output.track
        self.context = context or cast(av.VideoCodecContext, av.CodecContext.create(output.encoder, "w"))
        self._times: dict[int, tuple[int, int]] = {}  # by the frame's place, until its packet is out
        self._starts: dict[int, int] = {}  # likewise, until a packet's decoding time has passed it
        self._count = self._first = 0
        self._decoded_at: int | None = None  # the place of the frame that is shown as the next packet is decoded
        self._graph: av.filter.Graph | None = None
        options, context = dict(output.options), self.context
        context.width, context.height, context.pix_fmt = track.width, track.height, track.pix_fmt
        context.framerate, context.time_base = track.fps, 1 / track.fps
        if track.codec == "mpeg4":  # its clock has 16 bits
            context.time_base = (1 / track.fps).limit_denominator(65_535)
        if track.aspect:
            context.sample_aspect_ratio = track.aspect
        context.field_order = _FIELD_ORDERS[track.fields]
        context.thread_type, context.thread_count = "AUTO", min(threads, 16)
        self._tag(context)
        if av.ContainerFormat(output.container.muxer, "w").flags & av.format.Flags.global_header.value:  # type: ignore[operator]
            context.flags |= av.codec.context.Flags.global_header
        if track.pixels.subsampling != (1, 1):
            options.setdefault("chroma_sample_location", track.siting)
        if output.takes_captions:
            options.setdefault("a53cc", "1")
        context.options = options
        try:
            with complaints(av.logging.WARNING) as logged:
                context.open()
        except av.FFmpegError as error:
            what = f"{track.width}x{track.height} {track.pix_fmt}"
            raise EncodingError(
                f"{output.encoder} refuses {what} or its options: {reason(error, logged[-1:])}"
            ) from None
        if unknown := [name for name in context.options if name != "a53cc"]:
            raise UsageError(f"--codec-option {unknown[0]}: {output.encoder} has no such option")
        if refused := [text for text in logged if re.match("Error parsing|Unknown option|Invalid value", text)]:
            raise UsageError(f"--codec-option: {refused[0]}")

    def _tag(self, holder: av.VideoFrame | av.VideoCodecContext) -> None:
        tags = self._output.track.tags
        holder.color_primaries, holder.color_trc, holder.colorspace = tags[:3]
        holder.color_range = _RANGES[tags.range]

    def encode(self, buffer: FrameBuffer | None) -> Iterator[av.Packet]:
        """The packets that are ready, in the track's time base; for None, all that are left."""
        frame = self._frame(buffer) if buffer else None
        packets = self.context.encode_lazy(frame)
        while True:
            try:
                with complaints() as logged:
                    packet = next(packets, None)
            except av.FFmpegError as error:
                raise EncodingError(f"{self._output.encoder} failed: {reason(error, logged)}") from None
            if packet is None:
                break
            yield self._finished(packet)
        if buffer is None and self._times:
            raise EncodingError(f"{self._output.encoder} dropped {len(self._times)} frames")

    def _frame(self, buffer: FrameBuffer) -> av.VideoFrame:
        track, frame = self._output.track, buffer.memory
        if track.pix_fmt != track.pixels.name:
            frame = repack(frame, track.pix_fmt)
        self._tag(frame)
        if track.fields and (CODECS[track.codec].fields or track.codec in ("ffv1", "dnxhd")):
            self._graph = self._graph or filter_graph(frame, ("setfield", track.fields))
            self._graph.push(frame)
            frame = self._graph.pull()
        frame.pts, frame.duration, frame.time_base = self._count, 1, self.context.time_base
        self._times[self._count], self._starts[self._count] = (buffer.pts, buffer.duration), buffer.pts
        self._first = buffer.pts if not self._count else self._first
        self._count += 1
        return frame

    def _finished(self, packet: av.Packet) -> av.Packet:
        track, place = self._output.track, packet.pts or 0
        if self._decoded_at is None:  # x265 gives noise for decoding times if it has fewer frames than it reorders
            self._decoded_at = (packet.dts or 0) if -16 <= (packet.dts or 0) <= 0 else -2
        decoded_at, self._decoded_at = self._decoded_at, self._decoded_at + 1
        stereo = track.stereo or ""
        if packet.is_keyframe and can_pack(track.codec, stereo) and not self._output.container.holds_stereo(stereo):
            packet = with_data(packet, with_frame_packing(track.codec, bytes(packet), stereo))
        packet.pts, packet.duration = self._times.pop(place)
        packet.dts = self._first + decoded_at * track.frame_ticks if decoded_at < 0 else self._starts.pop(decoded_at)
        packet.time_base = track.time_base
        if track.codec == "dnxhd" and self._output.layout.matrix == "bt2020":  # the encoder always writes BT.709
            memoryview(packet)[_DNX_COLOUR_BYTE] |= 1 << 1
        return packet

"""An output's container: the video's packets, interleaved with all that is carried over."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import Any

import av

from gamutcli.colorimetry.hdr10 import static_boxes
from gamutcli.media.video import boxes, matroska, moov
from gamutcli.media.video.codecs import CODECS
from gamutcli.media.video.containers import M2TS, TS
from gamutcli.media.video.contents import Written
from gamutcli.media.video.encoder import Encoder
from gamutcli.media.video.frame_buffer import FrameBuffer
from gamutcli.media.video.languages import placeholders
from gamutcli.media.video.libav import TEXT, complaints, file_url, reason
from gamutcli.media.video.output import Output
from gamutcli.media.video.pipes import Sink
from gamutcli.media.video.remuxer import Remuxer
from gamutcli.media.video.track import MXF_FRAME_BYTES, MXF_REFUSAL, EncodingError

_NULL_PACKET = b"\x47\x1f\xff\x10".ljust(188, b"\xff")
_FEWEST_TS_PACKETS = 24  # by which FFmpeg knows a transport stream


class Muxer:
    """Give it frames by `write`, or packets that were encoded apart, with the same `Output`, by `write_packets`."""

    def __init__(self, file: str | Sink, output: Output, remuxer: Remuxer | None, threads: int, delay: int = 0) -> None:
        """`delay` is in seconds. Raises EncodingError, OSError or UsageError, as do its methods."""
        self._file, self._output, self._remuxer = file, output, remuxer
        self._last_dts: dict[int, int] = {}
        name: Any = file_url(file) if isinstance(file, str) else file
        # The streams come in order already. By default a muxer would hold ten seconds of video for a sparse one.
        options = muxer_options(output, remuxer) | {"max_interleave_delta": "100000", "output_ts_offset": str(delay)}
        self.written = Written()
        self._is_strict = not av.ContainerFormat(output.container.muxer, "w").flags & av.format.Flags.ts_nonstrict.value  # type: ignore[operator]
        self._container = av.open(
            name, "w", output.container.muxer, container_options=options, buffer_size=1 << 20, **TEXT
        )  # type: ignore[call-overload]
        try:
            with self._failing():
                self._add_streams(threads)
                self._container.start_encoding()
        except BaseException:
            self.close()
            raise

    def _add_streams(self, threads: int) -> None:
        output, remuxer, track = self._output, self._remuxer, self._output.track
        if remuxer:
            remuxer.add_streams(self._container, before_video=True)
        self._video = video = self._container.add_stream(output.encoder, track.fps)
        side_data = [*static_boxes(track.hdr), *track.boxes]
        side_data += boxes.stereo_boxes(track.stereo) if output.container.muxer in ("mp4", "mov") else []
        if side_data and (output.container.side_data or output.container.muxer == "mxf"):
            boxes.attach(video, CODECS[track.codec].fourcc, track.width, track.height, side_data)
        video.set_display_matrix(track.display_matrix)
        self.encoder = Encoder(output, threads, video.codec_context)
        video.time_base = track.time_base
        if track.codec == "hevc" and output.container.muxer in ("mp4", "mov"):
            video.codec_context.codec_tag = "hvc1"  # Apple's players refuse FFmpeg's default, hev1
        if remuxer:
            remuxer.add_streams(self._container, before_video=False)
            remuxer.describe(self._container, video)
            self._container.metadata.update(remuxer.metadata | moov.items_placeholder(freeform_items(output, remuxer)))
        video.metadata.update(video_metadata(output, remuxer, display_size=matroska.needs_display_size(track)))

    @contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            with complaints() as logged:
                yield
        except av.FFmpegError as error:
            if isinstance(error, OSError):
                raise
            raise EncodingError(f"{self._output.container.name} refuses it: {reason(error, logged)}") from None

    def write(self, buffer: FrameBuffer) -> None:
        self.written.captions |= buffer.captioned
        self.write_packets(self.encoder.encode(buffer))

    def write_packets(self, packets: Iterable[av.Packet]) -> None:
        """Video, in decoding order."""
        for packet in packets:
            for other in self._remuxer.packets((packet.dts or 0) * packet.time_base) if self._remuxer else ():
                self._mux(other)
            if packet.size >= MXF_FRAME_BYTES and self._output.container.muxer == "mxf":
                raise EncodingError(MXF_REFUSAL)
            self.written.add((packet.pts or 0) * packet.time_base, (packet.duration or 0) * packet.time_base)
            packet.stream = self._video
            self._mux(packet)

    def _mux(self, packet: av.Packet) -> None:
        """Rounding, or a join, may leave two packets one decoding time, which some muxers refuse."""
        tick = packet.stream.time_base
        assert tick is not None
        packet.rescale_ts(av.rational.AVRational(tick.numerator, tick.denominator))
        if packet.dts is not None and packet.stream.type in ("video", "audio"):
            packet.dts = max(packet.dts, self._last_dts.get(packet.stream_index, packet.dts - 1) + self._is_strict)
            packet.pts = packet.pts if packet.pts is None else max(packet.pts, packet.dts)
            self._last_dts[packet.stream_index] = packet.dts
        if packet.stream.type == "audio" and packet.pts is not None:
            audio = self.written.audio.setdefault(packet.stream_index, Written())
            audio.add(Fraction(packet.pts * tick), Fraction((packet.duration or 0) * tick))
        with self._failing():
            self._container.mux_one(packet)

    def finish(self) -> Iterator[None]:
        """Writes what is left, pausing after each packet, where the caller may give up."""
        for packet in self.encoder.encode(None):
            yield self.write_packets([packet])  # type: ignore[func-returns-value]
        for packet in self._remuxer.packets(self.written.end, is_end=True) if self._remuxer else ():
            yield self._mux(packet)  # type: ignore[func-returns-value]
        with self._failing():
            self._container.close()

    def close(self) -> None:
        if isinstance(self._file, Sink):
            self._file.closed = True  # so that no trailer makes an unfinished stream look whole
        with suppress(av.FFmpegError, OSError, RuntimeError):  # the last while a thread still waits on the pipe
            self._container.close()


def muxer_options(output: Output, remuxer: Remuxer | None) -> dict[str, str]:
    options, container = {}, output.container
    if container.muxer in ("mp4", "mov"):
        own_keys = remuxer and moov.own_keys(remuxer.metadata) and not (remuxer.cover_art and container.muxer == "mp4")
        options["movflags"] = "+write_colr" + "+use_metadata_tags" * bool(own_keys)
        options["movflags"] += "+faststart" * (container.muxer == "mp4")
        # An edit list counts in the movie's ticks, which by default are milliseconds.
        ticks = output.track.time_base.denominator
        common = math.lcm(ticks, *remuxer.sample_rates if remuxer else ())
        options["movie_timescale"] = str(common if common <= 10_000_000 else min(ticks, 10_000_000))
        options["strict"] = "unofficial"  # for the boxes of 3D and 360-degree video
    elif container.muxer in ("matroska", "webm"):
        options["fflags"] = "+bitexact"  # no random identifiers, so the same run gives the same file
        options["avoid_negative_ts"] = "disabled"  # else an encoder's run-in of audio would make all frames late
        if matroska.needs_display_size(output.track) or (remuxer and remuxer.languages):
            options["write_crc32"] = "0"  # the header is rewritten
    elif container.muxer == "mpegts":
        options["mpegts_m2ts_mode"] = str(int(container == M2TS))
    return options


def video_metadata(
    output: Output, remuxer: Remuxer | None, *, display_size: bool, marked: bool = True
) -> dict[str, str]:
    """If `marked`, with placeholders for its language and the `display_size`."""
    container, stereo = output.container, output.track.stereo
    metadata = remuxer.video_metadata if remuxer else {}
    if stereo and container.muxer in ("matroska", "webm") and container.holds_stereo(stereo):
        metadata["stereo_mode"] = stereo
    bcp47 = remuxer.languages.get(remuxer.video_index) if remuxer else None
    return metadata | (placeholders("video", metadata, bcp47, container, display_size=display_size) if marked else {})


def freeform_items(output: Output, remuxer: Remuxer | None) -> bytes:
    """The keys that the muxer would write only in place of the cover art."""
    is_needed = remuxer and remuxer.cover_art and output.container.muxer == "mp4"
    return moov.freeform_items(remuxer.metadata) if remuxer and is_needed else b""


def complete_file(path: str, output: Output, remuxer: Remuxer | None) -> None:
    """Write what the muxer could not, once it has closed the file."""
    if output.container == TS:
        with open(path, "ab") as file:
            file.write(_NULL_PACKET * (_FEWEST_TS_PACKETS - file.tell() // len(_NULL_PACKET)))
    elif output.container.muxer in ("matroska", "webm"):
        matroska.fill_placeholders(path, output.track)
    elif output.container.muxer in ("mp4", "mov"):
        moov.fill_placeholders(path, freeform_items(output, remuxer))
        if output.track.stereo or output.track.boxes:
            stereo = b"".join(boxes.box(*each) for each in boxes.stereo_boxes(output.track.stereo))
            moov.replace_apples_box(path, stereo)

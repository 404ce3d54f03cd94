"""A video stream's side data, by way of MP4 boxes.

PyAV cannot put side data on an output stream, but it can copy a stream's parameters. So the side data is spelt as the
header of an MP4 file with no frames, which FFmpeg then reads.
"""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Mapping, Sequence

import av
from av.container import InputContainer, OutputContainer
from av.stream import Stream

from gamutcli.media.boxes import box
from gamutcli.media.video.libav import open_input
from gamutcli.media.video.track import AMBIENT

Box = tuple[bytes, bytes]  # its type and its content

_ST3D_MODES = {"top_bottom": 1, "left_right": 2}


def display_boxes(side_data: Mapping[str, bytes], description: str, width: int, height: int) -> tuple[Box, ...]:
    """From a frame's side data and FFmpeg's account of its stream."""
    boxes = []
    if crop := re.search(r"Frame cropping: (\d+)/(\d+)/(\d+)/(\d+)", description, re.IGNORECASE):
        left, right, top, bottom = map(int, crop.groups())
        if left + right < width and top + bottom < height:
            terms = width - left - right, 1, height - top - bottom, 1, left - right, 2, top - bottom, 2
            boxes.append((b"clap", struct.pack(">8i", *terms)))
    if len(sphere := side_data.get("SPHERICAL", b"")) >= 36:
        kind, yaw, pitch, roll, left, top, right, bottom, padding = struct.unpack_from("=4i5I", sphere)
        if kind in (0, 1, 2):  # equirectangular, a cube map, or a tile of the first
            shape = box(b"equi", struct.pack(">4x4I", top, bottom, left, right))
            shape = box(b"cbmp", struct.pack(">8xI", padding)) if kind == 1 else shape
            pose = box(b"prhd", struct.pack(">4x3i", yaw, pitch, roll))
            boxes.append((b"sv3d", box(b"svhd", bytes(5)) + box(b"proj", pose + shape)))
    if len(ambient := side_data.get("AMBIENT_VIEWING_ENVIRONMENT", b"")) >= 24:
        terms = struct.unpack_from("=6i", ambient)
        lux, x, y = (top / bottom if bottom else -1 for top, bottom in zip(terms[::2], terms[1::2], strict=True))
        if 0 < lux < 400_000 and 0 <= x <= 1 and 0 <= y <= 1:
            boxes.append((AMBIENT, struct.pack(">I2H", round(lux * 10_000), round(x * 50_000), round(y * 50_000))))
    return tuple(boxes)


def stereo_boxes(stereo: str | None) -> list[Box]:
    return [(b"st3d", struct.pack(">4xB", _ST3D_MODES[stereo]))] if stereo in _ST3D_MODES else []


def attach(stream: av.VideoStream, fourcc: str, width: int, height: int, boxes: Sequence[Box]) -> None:
    """Give a new output stream the side data. This resets its other parameters."""
    entry = struct.pack(">16x2H2I4xH32xHh", width, height, 72 << 16, 72 << 16, 1, 24, -1)
    with _template(b"vide", fourcc.encode(), entry + b"".join(box(*each) for each in boxes)) as template:
        av.BitStreamFilterContext("null", template.streams[0], stream)
    stream.codec_context.codec_tag = "\0\0\0\0"


def add_timed_text(output: OutputContainer) -> Stream:
    """A mov_text stream (3GPP TS 26.245): centred at the bottom, in 16-point white on no background."""
    style = struct.pack(">I2b4x8x4xHBB4B", 0, 1, -1, 1, 0, 16, 255, 255, 255, 255)
    fonts = box(b"ftab", struct.pack(">2H6p", 1, 1, b"Arial"))
    with _template(b"sbtl", b"tx3g", style + fonts) as template:
        return output.add_stream_from_template(template.streams[0], opaque=True)


def _template(handler: bytes, fourcc: bytes, entry: bytes) -> InputContainer:
    samples = box(b"stbl", box(b"stsd", struct.pack(">4xI", 1) + box(fourcc, struct.pack(">6xH", 1) + entry)))
    media = box(b"mdhd", struct.pack(">12xI8x", 1000)) + box(b"hdlr", struct.pack(">8x4s13x", handler))
    movie = box(b"moov", box(b"trak", box(b"mdia", media + box(b"minf", samples))))
    return open_input(io.BytesIO(box(b"ftyp", b"isom\0\0\0\0isom") + movie), "mp4")

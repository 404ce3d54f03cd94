"""A clip's track, from its container and its first frame."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import cast, get_args

import av
from av.container import InputContainer
from av.stream import Disposition

from gamutcli.colorimetry.dolby_vision import DOLBY_VISION
from gamutcli.errors import Notify
from gamutcli.media.cicp import UNSPECIFIED, gamut_of, transfer_of
from gamutcli.media.planes import Siting
from gamutcli.media.video.boxes import display_boxes
from gamutcli.media.video.dolby_vision import SIDE_DATA, read_track
from gamutcli.media.video.hdr10 import read_static
from gamutcli.media.video.libav import describe, filter_graph, fraction
from gamutcli.media.video.pixels import unpacked_format
from gamutcli.media.video.track import Fields, Range, Tags, Track

HDR10_PLUS = "HDR10+"
_DYNAMIC = {"DYNAMIC_HDR_PLUS": HDR10_PLUS, SIDE_DATA: DOLBY_VISION, "DYNAMIC_HDR_VIVID": "HDR Vivid"}
_RANGES: dict[int, Range] = {1: "limited", 2: "full"}  # AVColorRange
_FIELD_ORDERS: dict[int, Fields] = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}  # AVFieldOrder, as ffmpeg writes it
# By AVStereo3DType: with the left eye first, and with the right.
_STEREO_LAYOUTS = {
    **dict.fromkeys((1, 5), ("left_right", "right_left")),
    2: ("top_bottom", "bottom_top"),
    3: ("block_lr", "block_rl"),
    4: ("checkerboard_lr", "checkerboard_rl"),
    6: ("row_interleaved_lr", "row_interleaved_rl"),
    7: ("col_interleaved_lr", "col_interleaved_rl"),
}
_VIEW_ID = ("VIEW_ID", "UNKNOWN_29")  # AV_FRAME_DATA_VIEW_ID, for which PyAV 18 has no name
_FASTEST_FPS = 480  # a rate above this is a container's clock, not the clip's


def main_video(container: InputContainer) -> av.VideoStream:
    """The first video stream that is no cover picture. Raises ValueError, with a sentence."""
    for stream in container.streams.video:
        if not stream.disposition & (Disposition.attached_pic | Disposition.timed_thumbnails):
            if stream.codec_context is None:
                raise ValueError("its video is in a coding that FFmpeg cannot decode; export it in another")
            return stream
    raise ValueError("has no video stream" if container.streams else "has no streams; it may be cut off")


def tags_of(holder: av.VideoFrame | av.VideoCodecContext) -> Tags:
    # 0 and 3 are reserved, and some writers mean "unspecified" by them.
    primaries, transfer = (
        UNSPECIFIED if code in (0, 3) else code for code in (holder.color_primaries, holder.color_trc)
    )
    matrix = UNSPECIFIED if holder.colorspace in (0, 3) else holder.colorspace
    return Tags(primaries, transfer, matrix, _RANGES.get(holder.color_range))


def probe(stream: av.VideoStream, declared: Tags, frame: av.VideoFrame, notify: Notify) -> Track:
    """`declared` are the stream's tags before any decoding. Raises ValueError, with a sentence."""
    context, description = stream.codec_context, describe(cast(InputContainer, stream.container), stream.index)
    codec, side_data = context.codec.canonical_name, {data.type.name: bytes(data) for data in frame.side_data[:]}
    tags = _agree(tags_of(frame), declared, codec, notify)
    dynamic = {name for key, name in _DYNAMIC.items() if key in side_data}
    if dolby := re.search(r"DOVI conf.* compatibility id: (\d+)", description):
        dynamic.add(DOLBY_VISION)
    if "ICC_PROFILE" in side_data:
        notify("its ICC profile is neither read nor kept; the H.273 tags count, or --from")
    static = (side_data.get(key, b"") for key in ("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL"))
    siting = re.search(rf"[(,] ?({'|'.join(get_args(Siting))})\)", description.partition("\n")[0])
    matrix = side_data.get("DISPLAYMATRIX", b"")
    has_views = bool(stream.disposition & Disposition.multilayer) or any(name in side_data for name in _VIEW_ID)
    track = Track(
        codec,
        frame.width,
        frame.height,
        frame.format.name,
        unpacked_format(frame.format.name),
        _exact(_rate(stream, frame)),
        fraction(stream.time_base) or Fraction(1, 90_000),
        tags,
        replace(read_static(next(static), next(static), notify), dynamic=tuple(sorted(dynamic))),
        context.profile,
        cast(Siting, siting[1]) if siting else "left",
        _fields(frame) if frame.interlaced_frame else _FIELD_ORDERS.get(context.field_order),
        fraction(stream.sample_aspect_ratio) or fraction(context.sample_aspect_ratio),
        struct.unpack("=9i", matrix) if len(matrix) == 36 else None,
        display_boxes(side_data, description, frame.width, frame.height),
        _stereo(side_data.get("STEREO3D", b""), stream.metadata.get("stereo_mode")),
        codec == "hevc" and has_views and not unpacked_format(frame.format.name).alpha,  # which is a layer too
        "A53_CC" in side_data,
    )
    return read_track(side_data.get(SIDE_DATA), int(dolby[1]) if dolby else None, track, notify)


def _rate(stream: av.VideoStream, frame: av.VideoFrame) -> Fraction:
    """FFmpeg's guess, unless that is the rate of the fields."""
    rates = [fraction(rate) for rate in (stream.guessed_rate, stream.average_rate, stream.codec_context.framerate)]
    rate = next((rate for rate in rates if rate and rate <= _FASTEST_FPS), None) or rates[1] or Fraction(25)
    length = frame.duration * (fraction(stream.time_base) or 0) * rate
    return rate / 2 if rates[2] == rate / 2 and (frame.interlaced_frame or round(length) == 2) else rate


def _exact(rate: Fraction) -> Fraction:
    """Matroska's 19001/317 and FLV's 2997/100 stand for NTSC's rates."""
    ntsc = Fraction(round(rate) * 1000, 1001)
    return ntsc if round(rate) % 6 == 0 and abs(rate - ntsc) < rate / 50_000 else rate


def _stereo(side_data: bytes, matroska_mode: str | None) -> str | None:
    """From an AVStereo3D. FFmpeg makes none of an anaglyph."""
    if len(side_data) >= 8:
        kind, flags = struct.unpack_from("=2i", side_data)
        if kind in _STEREO_LAYOUTS:
            return _STEREO_LAYOUTS[kind][flags & 1]
    return matroska_mode if matroska_mode in ("anaglyph_cyan_red", "anaglyph_green_magenta") else None


def usual_rate(times: list[int], track: Track) -> Fraction:
    """The rate by the first packets' times, for a container whose own is plainly wrong."""
    gaps = sorted(later - earlier for earlier, later in pairwise(sorted(set(times))))
    if len(gaps) < 4 or track.fields:  # there may be a packet for each field
        return track.fps
    usual = [gap for gap in gaps if abs(gap / gaps[len(gaps) // 2] - 1) < 0.2]
    rate = len(usual) / (sum(usual) * track.time_base)
    if abs(rate / track.fps - 1) < 0.25 or rate < 1:
        return track.fps
    return min(Fraction(round(rate)), Fraction(round(rate) * 1000, 1001), key=lambda near: abs(near - rate))


def _agree(coded: Tags, declared: Tags, codec: str, notify: Notify) -> Tags:
    """The bitstream's tags, as in ffmpeg, and the container's where it has none."""
    if codec == "dnxhd":  # FFmpeg's encoder leaves every frame's header at BT.709
        coded = coded._replace(matrix=declared.matrix if declared.matrix != UNSPECIFIED else coded.matrix)
    if disputed := disputed_tags(coded, declared):
        notify(f"the container and the bitstream disagree on the {' and '.join(disputed)}; going by the bitstream")
    return Tags._make(
        theirs if ours in (UNSPECIFIED, None) else ours for ours, theirs in zip(coded, declared, strict=True)
    )


def disputed_tags(one: Tags, other: Tags) -> list[str]:
    """The names of those that both give, with different meanings."""
    meanings: tuple[Callable, ...] = gamut_of, transfer_of, lambda code: 6 if code == 5 else code, str
    return [
        name
        for name, meaning, *codes in zip(Tags._fields, meanings, one, other, strict=True)
        if not {UNSPECIFIED, None} & {*codes} and meaning(codes[0]) != meaning(codes[1])
    ]


def _fields(frame: av.VideoFrame) -> Fields:
    """PyAV does not show which field of a frame is first, but a filter can select by it."""
    graph = filter_graph(frame, ("select", "eq(interlace_type,TOPFIRST)"))
    graph.push(frame)
    try:
        graph.pull()
    except BlockingIOError:
        return "bff"
    return "tff"

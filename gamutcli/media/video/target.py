"""The output's track: the source's with the planned colours and coding."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import cast

from gamutcli.colorimetry.ycbcr import matrix_code, output_matrix
from gamutcli.errors import Notify, UsageError
from gamutcli.media.cicp import UNSPECIFIED, primaries_code, transfer_code
from gamutcli.media.header import Header
from gamutcli.media.planes import Siting
from gamutcli.media.video import y4m
from gamutcli.media.video.codecs import encoder_options
from gamutcli.media.video.containers import Y4M, Container
from gamutcli.media.video.output import STILLS, Coding, Output
from gamutcli.media.video.request import Colours, VideoOptions
from gamutcli.media.video.tags import layout_of
from gamutcli.media.video.track import AMBIENT, BOX_NAMES, Range, Tags, Track

_LONGEST_MXF_GOP = 120  # its index reaches 128 frames back to a key frame
# Codecs whose frames must not be reordered, since these muxers store no display times for them.
_IN_ORDER = {"avi": ("h264", "mpeg2video"), "asf": ("h264",), "mxf": ("h264",)}


def plan_output(
    source: Track,
    header: Header,
    colour: Colours,
    container: Container,
    coding: Coding,
    options: VideoOptions,
    notify: Notify,
) -> Output:
    codec, gamut = coding.codec, colour.target.gamut
    matrix = None if coding.pixels.model == "rgb" else output_matrix(gamut, header.matrix)
    if matrix and codec.matrices and matrix not in codec.matrices:
        matrix = codec.matrices[0]
    range = _range(source, header, coding, options, notify)
    primaries, transfer = primaries_code(gamut), transfer_code(colour.target.transfer)
    same_light = colour.source.transfer == colour.target.transfer
    track = replace(
        source,
        codec=codec.name,
        pix_fmt=coding.pix_fmt,
        pixels=coding.pixels,
        tags=Tags(primaries or UNSPECIFIED, transfer or UNSPECIFIED, matrix_code(matrix, gamut), range),
        hdr=colour.hdr,
        profile=source.profile if source.codec == codec.name else None,
        reshaping=None,
        siting=_siting(source, container, coding),
        boxes=tuple(box for box in source.boxes if box[0] != AMBIENT or same_light),
        stereo=None if source.multiview else source.stereo,
        multiview=False,
    )
    layout = layout_of(track, matrix, range)
    if not same_light and AMBIENT in dict(source.boxes):
        notify(f"the {BOX_NAMES[AMBIENT]} metadata is dropped, as it was meant for {colour.source.transfer}")
    if source.multiview:
        notify("its second view, the other eye of a spatial (MV-HEVC) clip, is dropped; only the base layer is mapped")
    given = dict(options.codec_options)
    if container.muxer == "mxf" and codec.name == "h264":
        given.setdefault("g", str(_LONGEST_MXF_GOP))
    if codec.name in _IN_ORDER.get(container.muxer, ()):
        given.setdefault("bf", "0")
    chosen = encoder_options(codec, coding.encoder, track, options.crf, given)
    return Output(container, track, layout, coding.encoder, tuple(chosen.items()), codec.captions)


def _range(source: Track, header: Header, coding: Coding, options: VideoOptions, notify: Notify) -> Range:
    is_rgb, allowed = coding.pixels.model == "rgb", coding.codec.ranges
    if (options.pix_fmt or "").startswith("yuvj") or re.search(r"-pix_fmt\S*\s+yuvj", options.ffmpeg_args or ""):
        wanted = options.to_range or "full"
    elif is_rgb == (header.matrix is None) and source.codec != STILLS:
        wanted = options.to_range or header.range
    else:
        wanted = options.to_range or ("full" if is_rgb else "limited")
    if is_rgb or not allowed or wanted in allowed:
        return cast(Range, wanted)
    if options.to_range:
        raise UsageError(f"--to-range {wanted}: {coding.codec.name} is always {allowed[0]}; choose another --codec")
    if source.codec != STILLS:
        notify(f"{wanted} range becomes {allowed[0]}, which is all that {coding.codec.name} has")
    return allowed[0]


def _siting(source: Track, container: Container, coding: Coding) -> Siting:
    """The source's where the output can name it; else chroma moves to where a reader will take it to be."""
    sitings = coding.codec.sitings
    if container == Y4M:
        return y4m.storable_siting(coding.pixels, source.siting)
    if len(sitings) > 1 and coding.pixels.sampling != "420":
        return "left"
    if sitings:
        return source.siting if source.siting in sitings else sitings[0]
    return source.siting if container.muxer in ("matroska", "webm") else "left"

"""The output's track: the source's with the planned colours and coding, and notices of what it cannot say."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

from gamutcli.colorimetry.ycbcr import matrix_code, output_matrix, standard_matrix
from gamutcli.errors import UsageError
from gamutcli.media.cicp import UNSPECIFIED, primaries_code, transfer_code
from gamutcli.media.header import Header
from gamutcli.media.planes import PlaneLayout, Siting
from gamutcli.media.video import y4m
from gamutcli.media.video.codecs import HDR10_KEYS, encoder_options
from gamutcli.media.video.containers import Y4M, Container
from gamutcli.media.video.hdr10 import Notify
from gamutcli.media.video.output import STILLS, Coding, Output
from gamutcli.media.video.request import Colours, VideoOptions
from gamutcli.media.video.tags import layout_of, orientation_of
from gamutcli.media.video.track import AMBIENT, BOX_NAMES, Range, Tags, Track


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
    if matrix and codec.name == "dnxhd" and matrix != "bt2020":  # its bitstream knows these two only
        matrix = "bt709"
    range = _range(source, header, coding, options, notify)
    primaries, transfer = primaries_code(gamut), transfer_code(colour.target.transfer)
    same_light = colour.source.transfer == colour.target.transfer
    track = replace(
        source,
        codec=codec.name,
        pix_fmt=coding.pix_fmt,
        pixels=coding.pixels,
        time_base=1 / source.fps if container.fixed_rate else source.time_base,
        tags=Tags(primaries or UNSPECIFIED, transfer or UNSPECIFIED, matrix_code(matrix, gamut), range),
        hdr=colour.hdr,
        profile=source.profile if source.codec == codec.name else None,
        siting=_siting(source, container, coding),
        boxes=tuple(box for box in source.boxes if box[0] != AMBIENT or same_light),
        captions=source.captions and codec.captions,
    )
    layout = layout_of(track, matrix, range)
    if not same_light and AMBIENT in dict(source.boxes):
        notify(f"the {BOX_NAMES[AMBIENT]} metadata is dropped, as it was meant for {colour.source.transfer}")
    if source.captions and not track.captions:
        notify(f"the closed captions are dropped, as {codec.name} cannot hold them")
    _report_tags(track, layout, colour, container, coding, notify)
    _report_losses(track, container, coding, notify)
    chosen = encoder_options(codec, coding.encoder, track, options.crf, options.codec_options)
    return Output(container, track, layout, coding.encoder, tuple(chosen.items()))


def _range(source: Track, header: Header, coding: Coding, options: VideoOptions, notify: Notify) -> Range:
    is_rgb, allowed = coding.pixels.model == "rgb", coding.codec.ranges
    if (options.pix_fmt or "").startswith("yuvj"):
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


def _report_tags(
    track: Track, layout: PlaneLayout, colour: Colours, container: Container, coding: Coding, notify: Notify
) -> None:
    """Name the flags that reading the output back will need."""
    target, held = colour.target, coding.codec.tags or container.tags in ("all", "no range")
    flags = []
    if not held or track.tags.primaries == UNSPECIFIED:
        flags.append(f"--from {target.gamut.name or 'PRESET'}")
    if not held or track.tags.transfer == UNSPECIFIED or flags:
        flags.append(f"--from-transfer {target.transfer}")
    if not held and layout.matrix and layout.matrix != standard_matrix(target.gamut):
        flags.append(f"--from-matrix {layout.matrix.partition('(')[0]}")
    usual = "limited" if track.pixels.model == "yuv" else "full"
    if layout.range != usual and not coding.codec.ranges and container.tags not in ("all", "range"):
        flags.append(f"--from-range {layout.range}")
    if flags:
        cause = "no tag names these colours" if held else f"{container.name} holds no tags for its colours"
        notify(f"{cause}, so tell the next tool; gamutmap reads them by {' '.join(flags)}")


def _report_losses(track: Track, container: Container, coding: Coding, notify: Notify) -> None:
    lost = []
    if not container.side_data:
        lost += [BOX_NAMES[kind] for kind, _ in track.boxes]
        lost += ["rotation"] * (orientation_of(track.display_matrix) != 1)
        in_bitstream = coding.encoder in HDR10_KEYS
        if not in_bitstream:
            lost += ["mastering data"] * bool(track.hdr.mastering_peak and container.muxer != "mxf")
            lost += ["MaxCLL"] * bool(track.hdr.max_cll)
    elif container.muxer not in ("mp4", "mov"):
        lost += [BOX_NAMES[AMBIENT]] * (AMBIENT in dict(track.boxes))
    if container.muxer == "nut":
        lost += ["pixel aspect"] * (track.aspect not in (None, 1) and not coding.codec.aspect)
        lost += ["field order"] * bool(track.fields and not coding.codec.fields)
    if lost:
        notify(f"{container.name} cannot hold its {' or '.join(lost)}")

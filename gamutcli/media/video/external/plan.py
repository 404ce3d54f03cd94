"""The part of a clip's plan that differs when an external ffmpeg encodes."""

from __future__ import annotations

import os
from dataclasses import replace

from gamutcli.errors import UsageError
from gamutcli.media.video.codecs import CODECS, HDR10_KEYS, Codec, codec_named
from gamutcli.media.video.containers import NUT, Container
from gamutcli.media.video.delivery import Delivery, ExternalFfmpeg
from gamutcli.media.video.external.command import (
    PIX_FMT,
    VIDEO_CODEC,
    find_ffmpeg,
    split_arguments,
    takes_hdr10,
    value_of,
)
from gamutcli.media.video.hdr10 import Notify, static_boxes
from gamutcli.media.video.output import Coding, choose_coding
from gamutcli.media.video.reader import VideoReader
from gamutcli.media.video.request import VideoOptions
from gamutcli.media.video.source import AvSource
from gamutcli.media.video.stream_map import map_streams
from gamutcli.media.video.track import BOX_NAMES, Track
from gamutcli.media.video.window import Window


def external_coding(source: Track, container: Container, hdr: bool, options: VideoOptions, notify: Notify) -> Coding:
    """The frames are made in the format that will be encoded, so that ffmpeg converts nothing."""
    arguments = split_arguments(options.ffmpeg_args or "")
    encoder, pix_fmt = value_of(arguments, VIDEO_CODEC), value_of(arguments, PIX_FMT) or options.pix_fmt
    if encoder is None:
        return replace(choose_coding(source, container, hdr, options.codec, pix_fmt, notify), is_external=True)
    if encoder == "copy":
        raise UsageError("--ffmpeg-args: mapped video cannot be copied; name its encoder, and use -c:a copy for audio")
    family = _family(encoder)
    if pix_fmt is None and family.name in container.codecs:
        pix_fmt = choose_coding(source, container, hdr, family.name, None, notify).pixels.name
    elif pix_fmt is None and source.pixels.model == "rgb":  # ffmpeg would pick a matrix of its own
        pix_fmt = "yuv444p16le"
    fed = choose_coding(source, NUT, hdr, None, pix_fmt, notify)
    # The encoder's own defaults stand, as they would on ffmpeg's command line.
    family = replace(family, options={}, crf=family.crf if options.crf is not None else None)
    return Coding(family, encoder, fed.pix_fmt, is_external=True)


def _family(encoder: str) -> Codec:
    try:
        return CODECS[codec_named(encoder).name]
    except UsageError:
        family = next((codec for name, codec in CODECS.items() if name in encoder), None)
        return family or Codec(encoder, encoder, "")


def plan_external(delivery: Delivery, clip: VideoReader | None, options: VideoOptions, notify: Notify) -> Delivery:
    external = ExternalFfmpeg(find_ffmpeg(options.ffmpeg), split_arguments(options.ffmpeg_args or ""))
    container, track = delivery.output.container, delivery.output.track
    lost = [BOX_NAMES[kind] for kind, _ in track.boxes]
    if static_boxes(track.hdr):
        external = replace(external, takes_hdr10=takes_hdr10(external.path))
        lost += ["HDR10 metadata"] * (not external.takes_hdr10 and delivery.output.encoder not in HDR10_KEYS)
    if lost and container.side_data:
        notify(f"this external ffmpeg cannot be handed the {' or '.join(lost)}")
    if clip is None:
        return replace(delivery, external=external)
    if not clip.is_pipe and delivery.window == Window() and isinstance(clip.source, AvSource):
        external = replace(external, source=os.path.abspath(clip.path))
        return replace(delivery, external=external, stream_map=map_streams(clip.source, container, notify))
    piped = map_streams(clip.source, NUT, notify)
    stream_map = map_streams(clip.source, container, notify, piped)
    kept = {entry.index for entry in stream_map}
    transcoded = {entry.index for entry in piped if entry.how != "copy"}
    stream_map = tuple(replace(entry, how="audio") if entry.index in transcoded else entry for entry in stream_map)
    return replace(
        delivery, external=external, stream_map=stream_map, piped=tuple(one for one in piped if one.index in kept)
    )

"""The part of a clip's plan that differs when an external ffmpeg encodes."""

from __future__ import annotations

import os
from dataclasses import replace

from gamutcli.colorimetry.hdr10 import static_boxes
from gamutcli.errors import Notify, UsageError
from gamutcli.media.video.codecs import CODECS, Codec, codec_named, encoder_formats
from gamutcli.media.video.containers import NUT, Container
from gamutcli.media.video.delivery import Delivery, ExternalFfmpeg
from gamutcli.media.video.external.command import (
    PIX_FMT,
    VIDEO_CODEC,
    decided_by,
    find_ffmpeg,
    split_arguments,
    takes_hdr10,
    value_of,
)
from gamutcli.media.video.output import Coding, Wishes, choose_coding
from gamutcli.media.video.reader import VideoReader
from gamutcli.media.video.request import VideoOptions
from gamutcli.media.video.source import AvSource
from gamutcli.media.video.stream_map import codec_of, map_streams
from gamutcli.media.video.track import Track


def external_coding(
    source: Track, container: Container, wishes: Wishes, options: VideoOptions, notify: Notify
) -> Coding:
    """The frames are made in the format that will be encoded, so that ffmpeg converts nothing."""
    arguments = split_arguments(options.ffmpeg_args or "")
    encoder, pix_fmt = value_of(arguments, VIDEO_CODEC), value_of(arguments, PIX_FMT) or options.pix_fmt
    if encoder is None:
        return replace(choose_coding(source, container, replace(wishes, pix_fmt=pix_fmt), notify), is_external=True)
    if encoder == "copy":
        raise UsageError("--ffmpeg-args: mapped video cannot be copied; name its encoder, and use -c:a copy for audio")
    family = _family(encoder)
    if pix_fmt is None and family.name in container.codecs:
        pix_fmt = choose_coding(source, container, replace(wishes, codec=family.name), notify).pixels.name
    elif pix_fmt is None and source.pixels.model == "rgb":  # ffmpeg would pick a matrix of its own
        pix_fmt = "yuv444p16le"
    fed = choose_coding(
        source, NUT, Wishes(wishes.hdr, pix_fmt=pix_fmt, depth=None if pix_fmt else wishes.depth), notify
    )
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
    arguments, output = split_arguments(options.ffmpeg_args or ""), delivery.output
    external = ExternalFfmpeg(find_ffmpeg(options.ffmpeg), arguments, decides=decided_by(arguments))
    container, track = output.container, output.track
    if static_boxes(track.hdr):
        external = replace(external, takes_hdr10=takes_hdr10(external.path))
    takes_captions = output.takes_captions and track.captions and _fits_x264(track)
    delivery = replace(delivery, output=replace(output, takes_captions=takes_captions), external=external)
    if clip is None or not isinstance(source := clip.source, AvSource):
        return delivery
    if not clip.is_pipe and delivery.window.is_whole and not source.probe_size and not source.has_jumps():
        external = replace(external, source=os.path.abspath(clip.path))
        return replace(delivery, external=external, stream_map=map_streams(source, container, notify))
    pipe = replace(NUT, name="the pipe to ffmpeg")
    piped = {entry.index: entry for entry in map_streams(source, pipe, notify)}
    stream_map = []
    for entry in map_streams(source, container, notify, piped.values()):
        if entry.encoder and container.fixed_rate:  # it is made here, where its gaps can be filled
            piped[entry.index], entry = entry, replace(entry, encoder=None)
        elif piped[entry.index].encoder:
            entry = replace(entry, encoder=container.audio_encoder)
        stream_map.append(entry)
    audio = [piped[entry.index] for entry in stream_map if entry.kind == "audio"]
    codecs = [entry.encoder or codec_of(source.container.streams[entry.index]) for entry in audio]
    external = replace(external, eac3=tuple(place for place, codec in enumerate(codecs) if codec == "eac3"))
    fed = tuple(piped[entry.index] for entry in stream_map)
    return replace(delivery, external=external, stream_map=tuple(stream_map), piped=fed)


def _fits_x264(track: Track) -> bool:
    across, down = track.pixels.subsampling
    return (
        track.pix_fmt in encoder_formats(CODECS["h264"], track.pix_fmt)
        and track.pixels.model == "yuv"
        and not (track.width % across or track.height % down)
    )

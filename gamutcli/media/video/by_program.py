"""The part of a clip's plan that differs when an ffmpeg program encodes."""

from __future__ import annotations

import os
from dataclasses import replace

from gamutcli.errors import UsageError
from gamutcli.media.video.cargo import plan_cargo
from gamutcli.media.video.codecs import CODECS, HDR10_KEYS, Codec, codec_named
from gamutcli.media.video.command import (
    PIX_FMT,
    VIDEO_CODEC,
    Program,
    find_program,
    split_arguments,
    takes_hdr10,
    value_of,
)
from gamutcli.media.video.containers import NUT, Container
from gamutcli.media.video.hdr10 import Notify, static_boxes
from gamutcli.media.video.output import Coding, choose_coding
from gamutcli.media.video.reader import VideoReader
from gamutcli.media.video.request import VideoOptions
from gamutcli.media.video.source import AvSource
from gamutcli.media.video.track import BOX_NAMES, Track
from gamutcli.media.video.window import Window
from gamutcli.media.video.writer import Delivery


def program_coding(source: Track, container: Container, hdr: bool, options: VideoOptions, notify: Notify) -> Coding:
    """The frames are made in the format that will be encoded, so that ffmpeg converts nothing."""
    arguments = split_arguments(options.ffmpeg_args or "")
    encoder, pix_fmt = value_of(arguments, VIDEO_CODEC), value_of(arguments, PIX_FMT) or options.pix_fmt
    if encoder is None:
        return replace(choose_coding(source, container, hdr, options.codec, pix_fmt, notify), by_program=True)
    if encoder == "copy":
        raise UsageError("--ffmpeg-args: mapped video cannot be copied; name its encoder, and use -c:a copy for sound")
    family = _family(encoder)
    if pix_fmt is None and family.name in container.codecs:
        pix_fmt = choose_coding(source, container, hdr, family.name, None, notify).pixels.name
    elif pix_fmt is None and source.pixels.model == "rgb":  # ffmpeg would pick a matrix of its own
        pix_fmt = "yuv444p16le"
    fed = choose_coding(source, NUT, hdr, None, pix_fmt, notify)
    # The encoder's own defaults stand, as they would on ffmpeg's command line.
    family = replace(family, options={}, crf=family.crf if options.crf is not None else None)
    return Coding(family, encoder, fed.pix_fmt, by_program=True)


def _family(encoder: str) -> Codec:
    try:
        return CODECS[codec_named(encoder).name]
    except UsageError:
        family = next((codec for name, codec in CODECS.items() if name in encoder), None)
        return family or Codec(encoder, encoder, "")


def hand_to_program(delivery: Delivery, clip: VideoReader | None, options: VideoOptions, notify: Notify) -> Delivery:
    program = Program(find_program(options.ffmpeg), split_arguments(options.ffmpeg_args or ""))
    container, track = delivery.output.container, delivery.output.track
    lost = [BOX_NAMES[kind] for kind, _ in track.boxes]
    if static_boxes(track.hdr):
        program = replace(program, takes_hdr10=takes_hdr10(program.path))
        lost += ["HDR10 metadata"] * (not program.takes_hdr10 and delivery.output.encoder not in HDR10_KEYS)
    if lost and container.side_data:
        notify(f"this ffmpeg program cannot be handed the {' or '.join(lost)}")
    if clip is None:
        return replace(delivery, program=program)
    if not clip.is_pipe and delivery.window == Window() and isinstance(clip.source, AvSource):
        program = replace(program, source=os.path.abspath(clip.path))
        return replace(delivery, program=program, cargo=plan_cargo(clip.source, container, notify))
    piped = plan_cargo(clip.source, NUT, notify)
    cargo = plan_cargo(clip.source, container, notify, piped)
    kept = {carried.index for carried in cargo}
    recoded = {carried.index for carried in piped if carried.how != "copy"}
    cargo = tuple(replace(carried, how="sound") if carried.index in recoded else carried for carried in cargo)
    return replace(delivery, program=program, cargo=cargo, piped=tuple(one for one in piped if one.index in kept))

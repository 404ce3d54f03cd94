"""Planning a clip's output: its container, coding, tags and streams, before a frame is mapped."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Any

from gamutcli.errors import FileError, UsageError
from gamutcli.media.formats import PIPE
from gamutcli.media.header import Header
from gamutcli.media.video import y4m
from gamutcli.media.video.containers import NUT, Y4M, Container, container_of
from gamutcli.media.video.delivery import Delivery
from gamutcli.media.video.hdr10 import Notify
from gamutcli.media.video.output import STILLS, choose_coding
from gamutcli.media.video.pixels import PixelFormat
from gamutcli.media.video.reader import VideoReader
from gamutcli.media.video.request import Colours, VideoOptions
from gamutcli.media.video.target import plan_output
from gamutcli.media.video.timing import Timing
from gamutcli.media.video.track import Track
from gamutcli.media.video.window import Window

USUAL_FPS = Fraction(24)


def plan_delivery(
    path: str,
    header: Header,
    clip: VideoReader | None,
    has_alpha: bool,
    colours: Colours,
    options: VideoOptions,
    notify: Notify,
) -> Delivery:
    """For the input that `header` describes: `clip`, or else stills, which may have alpha."""
    track = clip.track if clip else _track_of_stills(header, has_alpha, options, notify)
    if clip and options.fps is not None and parse_fps(options.fps) != track.fps:
        notify("a clip keeps its timestamps, so --fps changes nothing; it is for sequences")
    container, hdr = _container(path, options, track), colours.target.transfer.is_hdr
    if options.ffmpeg_args is None:
        coding = choose_coding(track, container, hdr, options.codec, options.pix_fmt, notify)
    else:
        from gamutcli.media.video.external.plan import external_coding

        coding = external_coding(track, container, hdr, options, notify)
    delivery = Delivery(plan_output(track, header, colours, container, coding, options, notify))
    if clip:
        window = _window(clip, options, container)
        timing = Timing(
            track.time_base, delivery.output.track.time_base, window.start or Fraction(0), one_rate=container.fixed_rate
        )
        delivery = replace(delivery, window=window, timing=timing)
    if coding.is_external or options.ffmpeg is not None:
        from gamutcli.media.video.external.plan import plan_external

        delivery = plan_external(delivery, clip, options, notify)
    elif clip and track.codec != y4m.CODEC:
        from gamutcli.media.video.stream_map import map_streams

        delivery = replace(delivery, stream_map=map_streams(clip.source, container, notify))
    return delivery


def describe_delivery(delivery: Delivery) -> dict[str, Any]:
    """For --dry-run: JSON values, spelt as the options take them."""
    output, external = delivery.output, delivery.external
    return {
        "to_range": output.layout.range,
        "to_matrix": output.layout.matrix,
        "codec": output.track.codec,
        "pix_fmt": output.track.pix_fmt,
        "codec_option": dict(output.options),
        "fps": str(output.track.fps),
        "ffmpeg": external and external.path,
    }


def parse_fps(value: str | float) -> Fraction:
    """23.976 and its like stand for 24000/1001."""
    try:
        rate = Fraction(str(value)) if len(str(value)) < 24 and "e" not in str(value).lower() else Fraction(0)
    except (ValueError, ZeroDivisionError):
        rate = Fraction(0)
    if not Fraction(1, 100) <= rate <= 1000:
        raise UsageError(f"--fps {value}: give a rate from 0.01 to 1000, such as 24, 29.97 or 24000/1001")
    ntsc = Fraction(round(rate) * 1000, 1001)
    is_ntsc = rate.denominator > 1 and round(rate) % 6 == 0 and abs(rate - ntsc) < 0.005
    return ntsc if is_ntsc else rate.limit_denominator(100_000)


def _track_of_stills(header: Header, alpha: bool, options: VideoOptions, notify: Notify) -> Track:
    fps = header.fps if options.fps is None else parse_fps(options.fps)
    if fps is None:
        notify(f"the frames give no rate; assuming {USUAL_FPS} a second (set --fps to correct)")
    fps = fps or USUAL_FPS
    pixels = PixelFormat("rgb", 16 if header.is_float else max(8, header.depth), alpha=alpha)
    aspect = Fraction(header.pixel_aspect).limit_denominator(1000)
    return Track(STILLS, header.width, header.height, pixels.name, pixels, fps, 1 / fps, aspect=aspect)


def _container(path: str, options: VideoOptions, track: Track) -> Container:
    if path != PIPE:
        return container_of(path)
    plain = options.codec is None and options.ffmpeg_args is None
    return Y4M if track.codec == y4m.CODEC and plain else NUT


def _window(reader: VideoReader, options: VideoOptions, container: Container) -> Window:
    if options.frames is None:
        return Window(reader.time_of(1) if container.fixed_rate and reader.track.codec != y4m.CODEC else None)
    first, last = max(options.frames[0], 1), options.frames[1]
    start = reader.time_of(first) if last >= 1 else None
    if start is None:
        raise FileError(reader.path, f"has no frame {min(first, last)}; a clip's frames count from 1")
    end = start + (last - first + 1) / reader.track.fps if reader.is_pipe else reader.time_of(last + 1)
    return Window(start, end, first - 1)

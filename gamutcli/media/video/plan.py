"""Planning a clip's output: its container, coding, tags and streams, before a frame is mapped."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from gamutcli.errors import FileError, Notify, UsageError, unknown_name
from gamutcli.media.formats import PIPE
from gamutcli.media.header import Header
from gamutcli.media.video import y4m
from gamutcli.media.video.containers import NUT, Y4M, Container, container_of
from gamutcli.media.video.contents_plan import plan_contents
from gamutcli.media.video.delivery import Delivery
from gamutcli.media.video.one_rate import storable_rate, uneven_notice
from gamutcli.media.video.output import STILLS, Wishes, choose_coding
from gamutcli.media.video.pixels import PixelFormat
from gamutcli.media.video.reader import VideoReader
from gamutcli.media.video.request import Colours, VideoOptions
from gamutcli.media.video.target import plan_output
from gamutcli.media.video.timing import SLACK, Timing
from gamutcli.media.video.track import Track
from gamutcli.media.video.window import Window

USUAL_FPS = Fraction(24)
_FINEST_TICK = Fraction(1, 1_000_000)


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
    from_hdr = not hdr and (colours.source.transfer.is_hdr or colours.source.transfer.is_log)
    wishes = Wishes(hdr, from_hdr, options.codec, options.pix_fmt, _depth(options.depth))
    if options.ffmpeg_args is None:
        coding = choose_coding(track, container, wishes, notify)
    else:
        from gamutcli.media.video.external.plan import external_coding

        coding = external_coding(track, container, wishes, options, notify)
    is_external = coding.is_external or options.ffmpeg is not None
    if clip and (is_external or not coding.codec.captions):  # else they are kept whenever they come
        track = replace(track, captions=clip.source.has_captions())
    window, timing = Window(), Timing()
    if clip:
        window, fps = _window(clip, options, container), storable_rate(track.fps, container, coding.codec)
        timing = _timing(clip, window, container, fps, notify)
        track = replace(track, fps=fps, time_base=timing.tick)
    output = plan_output(track, header, colours, container, coding, options, notify)
    delivery = Delivery(output, window=window, timing=timing)
    if is_external:
        from gamutcli.media.video.external.plan import plan_external

        delivery = plan_external(delivery, clip, options, notify)
    contents = plan_contents(delivery, coding.codec, colours.target, notify)
    contents = replace(contents, duration=_duration(header, clip, options, (clip.track if clip else track).fps))
    if clip and track.codec != y4m.CODEC:
        from gamutcli.media.video.stream_map import map_streams, with_streams

        if not is_external:
            delivery = replace(delivery, stream_map=map_streams(clip.source, container, notify))
        contents = with_streams(contents, delivery, clip.source, notify)
    return replace(delivery, contents=contents)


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
        "holds": delivery.contents and delivery.contents.describe(),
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


def _depth(value: str | int | None) -> int | None:
    """Clips have no half floats."""
    depths = {"8": 8, "10": 10, "12": 12, "16": 16, "32": 32, "half": 32, "float": 32}
    if value is not None and str(value).lower() not in depths:
        raise unknown_name("depth", str(value), depths)
    return depths.get(str(value).lower())


def _duration(header: Header, clip: VideoReader | None, options: VideoOptions, fps: Fraction) -> Fraction | None:
    frames = (clip and clip.source.likely_frames) or header.frame_count
    if options.frames and frames:
        first, last = options.frames
        frames = min(last, frames) - max(first, 1) + 1 if clip else min(last - first + 1, frames)
    return frames / fps if frames else None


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
        if container.fixed_rate:
            return Window(reader.time_of(1) if reader.track.codec != y4m.CODEC else None)
        # From one broadcast container to another the clock stays, so that the parts of a stream still join.
        # FFmpeg gives negative times to a clock that is about to wrap, and those cannot stay.
        start = reader.source.clock_start
        return Window(None if container.muxer == "mpegts" and (start or 0) > 0 else start, cuts=False)
    first, last = max(options.frames[0], 1), options.frames[1]
    start = reader.time_of(first) if last >= 1 else None
    if start is None:
        raise FileError(reader.path, f"has no frame {min(first, last)}; a clip's frames count from 1")
    end = start + (last - first + 1) / reader.track.fps if reader.is_pipe else reader.time_of(last + 1)
    return Window(start, end, first - 1)


def _timing(reader: VideoReader, window: Window, container: Container, fps: Fraction, notify: Notify) -> Timing:
    """`fps` is the output's."""
    source, tick, frame = reader.source, reader.track.time_base, 1 / reader.track.fps
    timing = Timing(tick, tick, window.start or Fraction(0))
    if container.fixed_rate:
        timing, times = replace(timing, tick=1 / fps, one_rate=True), source.frame_times()
        shown = (pts for pts in (times or ())[window.skipped :] if window.end is None or pts * tick < window.end)
        error = max((abs(timing.position(pts) - place) for place, pts in enumerate(shown)), default=0)
        if error >= SLACK:
            notify(uneven_notice(container.name, fps))
        is_known = times is not None and (bool(times) or fps == reader.track.fps)
        return replace(timing, uneven=not is_known or error >= Fraction(1, 2))
    fine = Fraction(1, math.lcm(tick.denominator, frame.denominator))
    if source.rounds_times and container.tick != tick and frame % tick and fine >= _FINEST_TICK:
        origin = (source.first_pts or 0) * tick if window.is_whole else timing.start
        return replace(timing, tick=fine, grid=(origin, frame))
    return timing

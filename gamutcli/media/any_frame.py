"""A frame of any source, in the form that another kind of sink needs."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes, planes
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.media.frames import Frame, Reader
from gamutcli.media.sequence import SequenceFrame
from gamutcli.media.stills.animation import Animation
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.reader import AnimationFrame, StillReader
from gamutcli.media.stills.storage import FLOAT, PREMULTIPLIED, STRAIGHT

if TYPE_CHECKING:
    from gamutcli.media.video.delivery import Delivery


def opened(frame: Frame) -> AbstractContextManager[Any]:
    """A sequence's frame as the still that it is; any other as itself."""
    return frame.opened() if isinstance(frame, SequenceFrame) else nullcontext(frame)


def raster_of(frame: Frame) -> Raster:
    """For the caller to keep or overwrite."""
    with opened(frame) as held:
        if isinstance(held, StillReader):
            return held.take()
    if isinstance(held, AnimationFrame):
        return held.raster
    if held.alpha is None:
        return Raster(held.signal(), FLOAT)
    samples = np.concatenate([planes(held.signal()), held.alpha[None] / np.float32(held.layout.top)], dtype=np.float32)
    return Raster(from_planes(samples), FLOAT, alpha=STRAIGHT)


def with_alpha(frame: Frame, encoding: Encoding) -> tuple[Array, Array]:
    """A still's signal, never premultiplied, and an alpha plane from 0 to 1, which is 1 if the file has none."""
    with opened(frame) as held:
        signal, raster = held.signal(), raster_of(held)
    if raster.alpha is None:
        return signal, np.ones(raster.size, np.float32)
    coverage = raster.coverage(slice(None))
    if raster.alpha == PREMULTIPLIED and raster.depth.is_float and encoding.transfer.is_linear:
        signal /= np.where(coverage > 0, coverage, 1)  # `signal` has divided all other kinds already
    return signal, coverage[..., 0]


def animation_of(reader: Reader) -> Animation | None:
    return reader.animation if isinstance(reader, StillReader) else None


def duration_of(frame: Frame, reader: Reader, fps: str | float | None) -> Fraction:
    """In seconds. `fps` is the option, for a sequence or an animation."""
    from gamutcli.media.video.plan import USUAL_FPS, parse_fps
    from gamutcli.media.video.reader import ClipFrame, VideoReader

    if isinstance(frame, AnimationFrame) and fps is None:
        return frame.duration
    if isinstance(frame, ClipFrame) and isinstance(reader, VideoReader):
        return frame.picture.duration * reader.track.time_base or 1 / reader.track.fps
    return 1 / (reader.header.fps or USUAL_FPS if fps is None else parse_fps(fps))


def with_pace(delivery: Delivery, animation: Animation, first: int) -> Delivery:
    """A clip in which each frame of an animation, from the `first` on, lasts as long as it did."""
    from gamutcli.media.video.timing import Timing

    output, tick, start = delivery.output, animation.tick, sum(animation.lengths[: max(first - 1, 0)], Fraction(0))
    if not (one_rate := output.container.fixed_rate):
        output = replace(output, track=replace(output.track, time_base=tick))
    uneven = one_rate and len(set(animation.lengths)) > 1
    return replace(delivery, output=output, timing=Timing(tick, output.track.time_base, start, None, one_rate, uneven))


def times_of(frame: Frame, place: int, delivery: Delivery, paced: bool) -> tuple[int, int]:
    """A still's timestamp and duration in a clip. `place` counts from 0; `paced` is for a delivery from `with_pace`."""
    if paced and isinstance(frame, AnimationFrame):
        tick = delivery.timing.source_tick
        return delivery.times(round(frame.start / tick), round(frame.length / tick))
    return delivery.times(place, 1)

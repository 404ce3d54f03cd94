"""The two public functions."""

from __future__ import annotations

import os
import time

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.tone.registry import POINTWISE_TONE
from gamutcli.colorimetry.transfer import LINEAR
from gamutcli.errors import UsageError
from gamutcli.media.formats import PIPE, kind_of
from gamutcli.media.header import Header
from gamutcli.pipeline.chain import chain_for
from gamutcli.pipeline.encodings import preset_named
from gamutcli.pipeline.job import Job, Monitor, Outcome, Result, Selection, usable_cores
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.plan import check_options, plan_colour
from gamutcli.pipeline.routes import refuse_same_file, route
from gamutcli.pipeline.statistics import measure, sample_step
from gamutcli.pipeline.strips import map_signal


def map_pixels(pixels: ArrayLike, options: Options) -> NDArray[np.float32]:
    """Map floating-point RGB of shape (..., 3) from `options.source` to `options.target`, into a new array.

    The pixels are treated as an EXR's are: linear on both sides unless `from_transfer` or `to_transfer` says otherwise,
    and with no ceiling unless a peak or such a transfer gives one. A spatial mapper needs (height, width, 3).
    """
    signal = np.asarray(pixels)
    if signal.shape[-1:] != (3,) or signal.dtype.kind != "f":
        raise UsageError(f"map_pixels takes floating-point RGB of shape (..., 3), not {signal.dtype} {signal.shape}")
    if options.source is None:
        raise UsageError("map_pixels needs Options(source=...): an array has no colour tags")
    if not signal.size:
        return signal.astype(np.float32)
    picture = signal if signal.ndim == 3 else signal.reshape(-1, 1, 3)
    height, width, _ = picture.shape
    encoding = Encoding(preset_named(options.source, options).gamut, LINEAR)
    plan = plan_colour(
        options,
        Header("", "still", "exr", width, height, 32, True, encoding, {}),
        "exr",
        Monitor().notice,
        POINTWISE_TONE,
    )
    step = sample_step(height, width)
    chain = chain_for(measure(plan, [picture[::step, ::step]]))
    if chain.mapper.spatial and signal.ndim != 3:
        raise UsageError(f"{plan.algo} is spatial, so it needs a picture of shape (height, width, 3)")
    return map_signal(chain, picture, options.jobs or usable_cores())[0].reshape(signal.shape)


def map_file(
    input: str | os.PathLike[str],
    output: str | os.PathLike[str],
    options: Options | None = None,
    *,
    _monitor: Monitor | None = None,
    _selection: Selection | None = None,
) -> Result:
    """Convert one still, clip or sequence, as `gamutmap INPUT OUTPUT` does. Raises FileError or UsageError.

    From a sequence to a sequence, a bad frame stops no other: its error is raised once the rest are written.
    """
    job = Job(os.fspath(input), os.fspath(output), options or Options(), _selection or Selection())
    return run_job(job, _monitor or Monitor())


def run_job(job: Job, monitor: Monitor) -> Result:
    start = time.perf_counter()
    check_options(job.options)
    outcome = _convert(job, monitor)
    _note_idle_options(job, monitor)
    seconds = time.perf_counter() - start
    return Result(job.input, job.output, outcome.plan, tuple(monitor.notices), outcome.outside, seconds)


def _note_idle_options(job: Job, monitor: Monitor) -> None:
    """They are no error, since a folder may hold both stills and clips."""
    given = job.options
    flags: dict[str, object]
    if kind_of(job.output) == "video":
        flags = {"--depth": given.depth, "--quality": given.quality, "--compression": given.compression}
        advice = "stills; a clip takes --pix-fmt, --crf and --codec"
    else:
        flags = {"--codec": given.codec, "--crf": given.crf, "--pix-fmt": given.pix_fmt}
        flags |= {"--codec-option": given.codec_options or None, "--ffmpeg-args": given.ffmpeg_args}
        advice = "clips; a still takes --depth, --quality and --compression"
    for flag, value in flags.items():
        if value is not None:
            monitor.notice(f"{flag} is only for {advice}")


def _convert(job: Job, monitor: Monitor) -> Outcome:
    source, target = route(job.input, job.output)
    if source != "sequence" and job.input != PIPE:
        refuse_same_file(job.input, job.output)
    if source == target == "still":
        from gamutcli.pipeline.still import convert_still

        return convert_still(job, monitor)
    if source == target == "clip":
        from gamutcli.pipeline.video.convert import convert_video

        return convert_video(job, monitor)
    if source == "clip":
        from gamutcli.batch.clip_frames import clip_to_sequence

        return clip_to_sequence(job, monitor)
    from gamutcli.batch import sequences

    if target == "clip":
        return sequences.sequence_to_clip(job, monitor)
    return sequences.sequence_to_sequence(job, monitor, _convert)

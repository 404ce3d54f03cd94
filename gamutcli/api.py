"""The two public functions."""

from __future__ import annotations

import os

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.tone.registry import POINTWISE_TONE
from gamutcli.colorimetry.transfer import LINEAR
from gamutcli.errors import UsageError
from gamutcli.mappers.registry import load_mapper
from gamutcli.media.header import Header
from gamutcli.pipeline.encodings import preset_named
from gamutcli.pipeline.job import Job, Monitor, Result, Selection, usable_cores
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.plan import plan_colour
from gamutcli.pipeline.stages import chain_for
from gamutcli.pipeline.statistics import measure, sample_step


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
    if chain.spatial and signal.ndim != 3:
        name = plan.algo if load_mapper(plan.algo).spatial else plan.tone
        raise UsageError(f"{name} is spatial, so it needs a picture of shape (height, width, 3)")
    return np.ascontiguousarray(chain.map_picture(picture, options.jobs or usable_cores())[0]).reshape(signal.shape)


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
    from gamutcli.batch.one_job import run_job

    job = Job(os.fspath(input), os.fspath(output), options or Options(), _selection or Selection())
    return run_job(job, _monitor or Monitor())

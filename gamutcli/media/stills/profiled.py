"""Pictures whose ICC profile is made of LUTs: they become plain RGB as they are read."""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.arrays import from_planes
from gamutcli.media.stills.icc.connection import colour_space
from gamutcli.media.stills.icc.lut import to_signal
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.storage import FLOAT, PREMULTIPLIED, STRAIGHT
from gamutcli.media.workers import in_order

_PIXELS_AT_ONCE = 2**18  # Little CMS reads the profile anew for each call


def through_lut(raster: Raster, profile: bytes, threads: int) -> Raster:
    """In float, so that nothing is clipped or rounded. Alpha comes out straight."""
    (height, width), grey = raster.size, colour_space(profile) == "GRAY"
    channels = (1 if grey else 3) + raster.samples.shape[2] - raster.colours
    samples = from_planes(np.empty((channels, height, width), np.float32))
    result = Raster(samples, FLOAT, grey, raster.alpha and STRAIGHT)
    step = max(1, _PIXELS_AT_ONCE // width)

    def convert(top: int) -> None:
        rows = slice(top, top + step)
        codes = raster.signal(rows)
        if raster.alpha == PREMULTIPLIED:
            coverage = raster.coverage(rows)
            codes /= np.where(coverage > 0, coverage, 1)
        result.store_signal(rows, to_signal(profile, np.nan_to_num(codes[..., :1] if grey else codes)))
        samples[rows, :, result.colours :] = raster.values(rows, slice(raster.colours, None))

    list(in_order(convert, range(0, height, step), threads))
    return result

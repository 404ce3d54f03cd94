"""A new gain map, from the mapped SDR rendition to the mapped HDR one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gamutcli.colorimetry import gain_map as maths
from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gain_map import NONE, USUAL_OFFSET, GainMap, Gains
from gamutcli.media.stills.gain_map.rendition import Alternate, over_strips
from gamutcli.media.stills.raster import Raster


def shrunk(base: Raster, alternate: Alternate, most_pixels: int) -> tuple[Raster, Alternate]:
    """The base's colours and the map at one size: the map's own, or a whole fraction of that."""
    import cv2

    height, width = map(min, base.size, alternate.codes.shape)
    factor = math.ceil(math.sqrt(height * width / most_pixels))
    size = (-(-width // factor), -(-height // factor))
    colours, codes = (
        np.atleast_3d(cv2.resize(each, size, interpolation=cv2.INTER_AREA))
        for each in (base.samples[..., : base.colours], alternate.codes)
    )
    return replace(base, samples=colours, alpha=None), replace(alternate, codes=codes)


def corrected(own: Alternate, small: Alternate, sdr: Raster, hdr: Raster, target: Encoding, threads: int) -> GainMap:
    """The photo's own map, with all its detail, and with what the mapping did to the two small renditions."""
    gains, size = maths.plain(own.gains), (len(own.codes), own.codes.shape[1])
    change = _measured(sdr, hdr, target, gains, lambda rows: small.stops(sdr.size, rows), threads)
    return _coded(lambda rows: own.stops(size, rows) + maths.resampled(change, size, rows), size, gains, threads)


def made(sdr: Raster, hdr: Raster, target: Encoding, threads: int) -> GainMap:
    """At full size, since a tone curve gives each pixel a gain of its own."""
    peak = max(over_strips(lambda rows: float(hdr.signal(rows).max()), hdr.size, threads))
    gains = maths.plain(Gains(NONE, NONE, (1, 1, 1), USUAL_OFFSET, USUAL_OFFSET, 0, math.log2(max(peak, 1))))
    stops = _measured(sdr, hdr, target, gains, lambda rows: np.zeros((1, 1, 1), np.float32), threads)
    return _coded(stops.__getitem__, sdr.size, gains, threads)


def _measured(
    sdr: Raster, hdr: Raster, target: Encoding, gains: Gains, expected: Callable[[slice], Array], threads: int
) -> Array:
    """The stops beyond the expected ones: one channel where that is enough. `hdr` is linear, and is overwritten."""
    colour, grey = hdr.samples[..., :3], np.empty((*sdr.size, 1), np.float32)

    def measure(rows: slice) -> int:
        given = expected(rows)
        stops, wrong = maths.measured(
            target.transfer.decode(sdr.signal(rows)), hdr.signal(rows), gains, given, target.gamut
        )
        colour[rows], grey[rows] = stops[..., :3] - given, stops[..., 3:] - given[..., :1]
        return wrong if given.shape[2] == 1 else grey.size

    return colour if maths.needs_colour(sum(over_strips(measure, sdr.size, threads)), grey.size) else grey


def _coded(stops: Callable[[slice], Array], size: tuple[int, int], gains: Gains, threads: int) -> GainMap:
    """The stops are worked out twice, for their range and for their codes, so that they are never all in memory."""

    def extremes(rows: slice) -> tuple[float, float]:
        found = stops(rows)
        return float(found.min()), float(found.max())

    lows, highs = zip(*over_strips(extremes, size, threads), strict=True)
    gains = maths.spanning(gains, min(lows), max(highs))
    codes = np.empty((*size, stops(slice(0, 1)).shape[2]), np.uint8)
    over_strips(lambda rows: codes.__setitem__(rows, maths.codes_of(stops(rows), gains)), size, threads)
    return GainMap(gains, lambda threads: (codes, 255))

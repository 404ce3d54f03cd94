"""A new gain map, from the mapped SDR rendition to the mapped HDR one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from gamutcli.colorimetry import gain_map as maths
from gamutcli.colorimetry.arrays import Array, from_planes, largest
from gamutcli.colorimetry.encoding import NOMINAL_HDR_PEAK_NITS, REFERENCE_WHITE_NITS, Encoding
from gamutcli.colorimetry.gain_map import NONE, USUAL_OFFSET, GainMap, Gains
from gamutcli.colorimetry.transfer import LINEAR, PQ_PEAK_NITS
from gamutcli.media.stills.gain_map.rendition import Alternate
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Output
from gamutcli.media.stills.storage import FLOAT, HALF, Depth
from gamutcli.media.workers import over_strips

# Maps one raster into another: as the base is mapped, or else between these two encodings.
MapRaster = Callable[[Raster, Raster, tuple[Encoding, Encoding] | None], None]
_MOST_PIXELS = 250_000  # at which the change that the mapping makes to a map is measured
# A display applies less of the whole map the further it falls short of the headroom, so a firefly or the sun must not
# set that. They count up to an HDR grade's usual peak.
_PEAK_PERCENTILE, _USUAL_PEAK = 99.95, NOMINAL_HDR_PEAK_NITS / REFERENCE_WHITE_NITS


class Photo(Protocol):
    alternate: Alternate | None

    def base(self) -> Raster: ...


def prepare_map(
    source: Raster, photo: Photo | None, hdr: Encoding | None, output: Output, map_raster: MapRaster, exact: bool
) -> Callable[[Raster], GainMap] | None:
    """What gives the output's gain map from its mapped base. It comes first, as the base may be mapped in place.

    `hdr` is the encoding of `source`, where a map is to be made of that.
    """
    target, threads = output.encoding, output.threads
    own = photo.alternate if photo and output.storage.format.key == "jpeg" and not target.transfer.is_hdr else None
    if own and not own.gains.base_is_hdr:
        base, small = _shrunk(source, own, math.inf if exact else _MOST_PIXELS)
        sdr, light = _blank(base.size, FLOAT), _blank(base.size, FLOAT)
        map_raster(base, sdr, None)
        map_raster(small.of(base, threads), light, (own.encoding, Encoding(target.gamut, LINEAR, own.encoding.peak)))
        gain_map = _corrected(own, small, sdr, light, target, threads)
        return lambda base: gain_map
    if own and photo:
        source, hdr = photo.base(), own.base
    if hdr is None:
        return None
    light = _blank(source.size, HALF)
    hdr = replace(hdr, peak=None) if hdr.is_relative else hdr  # its peak was for the tone curve, and is no limit
    map_raster(source, light, (hdr, Encoding(target.gamut, LINEAR, PQ_PEAK_NITS)))
    return lambda base: _made(base, light, target, threads)


def _blank(size: tuple[int, int], depth: Depth) -> Raster:
    return Raster(from_planes(np.empty((3, *size), depth.dtype)), depth)


def _shrunk(base: Raster, alternate: Alternate, most_pixels: float) -> tuple[Raster, Alternate]:
    """The base and the map at one size: the map's own, or a whole fraction of that."""
    import cv2

    height, width = map(min, base.size, alternate.codes.shape)
    factor = max(math.ceil(math.sqrt(height * width / most_pixels)), 1)
    size = (-(-width // factor), -(-height // factor))
    samples, codes = (
        np.atleast_3d(cv2.resize(each, size, interpolation=cv2.INTER_AREA)) for each in (base.samples, alternate.codes)
    )
    return replace(base, samples=samples), replace(alternate, codes=codes)


def _corrected(own: Alternate, small: Alternate, sdr: Raster, hdr: Raster, target: Encoding, threads: int) -> GainMap:
    """The photo's own map, with all its detail, and with what the mapping did to the two small renditions."""
    gains, size = maths.plain(own.gains), (len(own.codes), own.codes.shape[1])
    change = _measured(sdr, hdr, target, gains, lambda rows: small.stops(sdr.size, rows), threads)
    return _coded(lambda rows: own.stops(size, rows) + maths.resampled(change, size, rows), size, gains, threads)


def _made(sdr: Raster, hdr: Raster, target: Encoding, threads: int) -> GainMap:
    """At full size, since a tone curve gives each pixel a gain of its own."""
    peak = max(over_strips(lambda rows: float(hdr.signal(rows).max()), *hdr.size, threads))
    sample = hdr.every(math.ceil(math.sqrt(math.prod(hdr.size) / _MOST_PIXELS))).signal(slice(None))
    peak = min(peak, max(float(np.percentile(largest(sample), _PEAK_PERCENTILE)), _USUAL_PEAK))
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

    return colour if maths.needs_colour(sum(over_strips(measure, *sdr.size, threads)), grey.size) else grey


def _coded(stops: Callable[[slice], Array], size: tuple[int, int], gains: Gains, threads: int) -> GainMap:
    """The stops are worked out twice, for their range and for their codes, so that they are never all in memory."""

    def extremes(rows: slice) -> tuple[float, float]:
        found = stops(rows)
        return float(found.min()), float(found.max())

    lows, highs = zip(*over_strips(extremes, *size, threads), strict=True)
    gains = maths.spanning(gains, min(lows), max(highs))
    codes = np.empty((*size, stops(slice(0, 1)).shape[2]), np.uint8)
    over_strips(lambda rows: codes.__setitem__(rows, maths.codes_of(stops(rows), gains)), *size, threads)
    return GainMap(gains, lambda threads: (codes, 255))

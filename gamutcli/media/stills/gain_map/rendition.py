"""The rendition that a photo's gain map leads to, which the reader gives in place of the base when it is asked to."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes, transform
from gamutcli.colorimetry.encoding import REFERENCE_WHITE_NITS, Encoding
from gamutcli.colorimetry.gain_map import NONE, Gains, resampled
from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.transfer import LINEAR, PQ_PEAK_NITS, SRGB
from gamutcli.media.header import RENDITION, HdrMetadata, Header, ReadOptions, Rendition
from gamutcli.media.stills.gain_map.finding import Unusable, sparing_the_base, spend
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Source
from gamutcli.media.stills.storage import HALF, PREMULTIPLIED, STRAIGHT
from gamutcli.media.workers import over_strips


@dataclass(frozen=True)
class Alternate:
    """A decoded gain map, over a base in this encoding."""

    base: Encoding
    gains: Gains
    codes: Array
    top: int

    @property
    def encoding(self) -> Encoding:
        """A grey map gives the same colours in any primaries, so it keeps the base's."""
        gamut = self.gains.gamut if self.gains.gamut and self.codes.shape[2] == 3 else self.base.gamut
        if self.gains.base_is_hdr:
            return Encoding(gamut, SRGB, REFERENCE_WHITE_NITS)
        peak = 2**self.gains.headroom if self.base.transfer.is_hdr else self.gains.peak
        return Encoding(gamut, LINEAR, min(REFERENCE_WHITE_NITS * peak, PQ_PEAK_NITS))

    def header(self, base: Header, options: ReadOptions) -> Header:
        origins = {**base.origins, "transfer": RENDITION} | ({"primaries": "--from"} if options.gamut else {})
        return replace(
            base, encoding=self.encoding, origins=origins, depth=16, is_float=True, range="full", hdr=HdrMetadata()
        )

    def stops(self, size: tuple[int, int], rows: slice) -> Array:
        """The gain on some rows of a picture of this size."""
        return self.gains.stops(resampled(self.codes, size, rows) / np.float32(self.top))

    def of(self, base: Raster, threads: int) -> Raster:
        """In half floats, with straight alpha."""
        (height, width), encoding = base.size, self.encoding
        samples = from_planes(np.empty((3 + bool(base.alpha), height, width), np.float16))
        result = Raster(samples, HALF, alpha=base.alpha and STRAIGHT)

        def render(rows: slice) -> None:
            signal = base.signal(rows)
            if base.alpha:
                result.store(rows, slice(3, 4), coverage := base.coverage(rows))
                if base.alpha == PREMULTIPLIED:
                    signal = np.minimum(signal / np.where(coverage > 0, coverage, 1), 1)
            light = self.base.decode(signal)
            if encoding.gamut != self.base.gamut:
                light = transform(conversion(self.base.gamut, encoding.gamut), light)
            light = self.gains.applied(light, self.stops(base.size, rows))
            result.store_signal(rows, encoding.encode(np.minimum(light, 1) if self.gains.base_is_hdr else light))

        over_strips(render, height, width, threads)
        return result


def alternate_of(source: Source, tagged: Encoding, options: ReadOptions, threads: int) -> Alternate | None:
    """Decodes the map if `options` need it, so that a damaged one is known before a plan is made."""
    gain_map, wanted = source.gain_map, options.rendition
    base = Encoding(options.gamut or tagged.gamut, options.transfer or tagged.transfer)
    if gain_map and _is_needed(gain_map.gains, base, wanted):
        spend(source)
        with sparing_the_base(source):
            codes, top = gain_map.read(threads)
            if _lies_across(codes.shape[1] / len(codes), source.width / source.height):
                raise Unusable("was not turned with the picture")
            return Alternate(base, gain_map.gains, codes, top)
    return Alternate(base, Gains(NONE, NONE), np.zeros((1, 1, 1), np.uint8), 1) if wanted == "linear" else None


def _is_needed(gains: Gains, base: Encoding, wanted: Rendition) -> bool:
    """A map may also lead from HDR to brighter HDR, and then there is no SDR rendition to keep."""
    if wanted == "sdr":
        return gains.base_is_hdr or not base.transfer.is_hdr
    return wanted != "base" and not gains.base_is_hdr


def _lies_across(of_map: float, of_base: float) -> bool:
    """By their aspect ratios: an editor that knows no gain maps turns the base alone."""
    return abs(of_map * of_base - 1) < 0.02 and abs(of_map / of_base - 1) > 0.2

"""Reading a still's header and its main picture, or an animation's frames."""

from __future__ import annotations

import os
import stat
from collections.abc import Container, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from importlib import import_module
from itertools import accumulate

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.errors import FileError
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.formats import SIGNATURE_BYTES, STILL_FORMATS, extension, still_format_of
from gamutcli.media.header import Header, ReadOptions
from gamutcli.media.stills.gain_map.rendition import alternate_of
from gamutcli.media.stills.icc.presets import FROM_LUT
from gamutcli.media.stills.profiled import through_lut
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Refusal, Source, reading
from gamutcli.media.stills.storage import FORMATS, PREMULTIPLIED, Format
from gamutcli.media.stills.tags import Claim, foremost, icc_claim, settle

_ROWS_AT_ONCE = 64
_DECODER_EXPANDS_RANGE = ("avif", "heif")  # by the file's own flag, which a profile's can only repeat


@dataclass(frozen=True)
class AnimationFrame:
    number: int  # from 1
    raster: Raster  # as it shows, for the caller to keep or overwrite
    duration: Fraction  # seconds, as stored
    start: Fraction  # seconds, as played
    length: Fraction  # seconds, as played; never zero
    encoding: Encoding

    @property
    def time(self) -> float:
        return float(self.start)

    def signal(self, step: int = 1) -> Array:
        return _signal(self.raster.every(step), self.encoding)


class StillReader:
    """A `Reader`, and its own first `Frame`. The pixels can still be read after `close` if they were read before."""

    number, time = 1, None
    is_pipe, numbers, notices = False, (), ()

    def __init__(self, path: str, options: ReadOptions, threads: int = 1) -> None:
        self._options, self._threads = options, threads
        self._raster: Raster | None = None
        with reading(path):
            self._file = _opened(path)
            try:
                format = _format_of(path, self._file)
                module = import_module(f"gamutcli.media.stills.{format.key}")
                self.source: Source = module.Reader(path, self._file, options)
                self.source.metadata.format = format.key
                self.header = self._header(self.source, format)
                self._choose_rendition(format)
                self.animation = self.source.animation
            except BaseException:
                self.close()
                raise

    def _choose_rendition(self, format: Format) -> None:
        """Of a photo with a gain map. `alternate` is the rendition that its base is not."""
        had_map, self._shown = self.source.gain_map is not None, None
        self.alternate = alternate_of(self.source, self.header.encoding, self._options, self._threads)
        if had_map:  # its notices have changed
            self.header = self._header(self.source, format)
        self._base = self.header
        if self.alternate and (self._options.rendition != "sdr" or self.alternate.gains.base_is_hdr):
            self.header, self._shown = self.alternate.header(self.header, self._options), self.alternate

    def _claims(self, source: Source) -> list[Claim]:
        """Those that count. A LUT changes the pixels as they are read, so --from must override it here."""
        options, claims = self._options, source.claims
        if options.profile:
            claim = icc_claim(options.profile, source.grey, source.cmyk)
            if claim.problem:
                raise Refusal(f"does not suit --from: {claim.problem.replace('its ICC profile', 'that profile')}")
            return [replace(claim, origin=FROM_LUT)]
        if not source.cmyk:
            return [claim for claim in claims if not (claim.lut and options.gamut)]
        claim = next((each for each in claims if each.origin == "ICC"), Claim("", problem="it has no ICC profile"))
        if options.gamut or claim.problem:
            cause = "--from names an RGB space" if options.gamut else claim.problem
            raise Refusal(f"is a CMYK picture, and {cause}; name its print profile, as in --from press.icc")
        return [claim]

    def _header(self, source: Source, format: Format) -> Header:
        claims = self._claims(source)
        encoding, origins, problem = settle(claims, source.grey)
        if problem and self._options.gamut is None:
            raise Refusal(f"{problem}; convert it to a standard RGB space first, or say what it holds with --from")
        claim, limited = foremost(claims), source.limited
        if claim and claim.limited and format.key not in _DECODER_EXPANDS_RANGE:
            limited, origins["range"] = True, claim.origin
        if self._options.range and not source.depth.is_float:
            limited, origins["range"] = self._options.range == "limited", "--from-range"
        return Header(
            path=source.path,
            kind="still",
            format=format.key,
            width=source.width,
            height=source.height,
            depth=source.depth.bits,
            is_float=source.depth.is_float,
            encoding=encoding,
            origins=origins,
            hdr=source.hdr,
            range="limited" if limited and not source.depth.is_float else "full",
            frame_count=len(source.animation.durations) if source.animation else 1,
            fps=source.animation.fps if source.animation else None,
            notices=(*source.notices, *([f"{problem}, and is ignored"] if problem else [])),
            lossy=source.lossy,
            orientation=source.metadata.orientation,
            pixel_aspect=source.metadata.pixel_aspect,
            white=source.white,
            headroom=source.gain_map.gains.headroom if source.gain_map else None,
            layers=source.verdicts,
        )

    def take(self, page: Source | None = None) -> Raster:
        """The main picture or a later page, for the caller to keep or overwrite."""
        raster, self._raster = None if page else self._raster, None
        if raster is None:
            raster = self.base(page)
            raster = self._shown.of(raster, self._threads) if self._shown else raster
        return raster

    def base(self, page: Source | None = None) -> Raster:
        """As `take`, but never through a gain map."""
        with reading(self.header.path):
            return self.converted((page or self.source).read(self._threads), page)

    def converted(self, raster: Raster, page: Source | None = None) -> Raster:
        """What a source has read, as its header describes it. A page with no tags is like the first."""
        raster = replace(raster, limited=self._base.range == "limited" and not raster.depth.is_float)
        is_own = page and (page.claims or (page.grey, page.cmyk) != (self.source.grey, self.source.cmyk))
        claim = foremost(self._claims(page if page and is_own else self.source))
        return through_lut(raster, claim.lut, self._threads) if claim and claim.lut else raster

    def forget(self) -> None:
        """Let go of the pixels that `signal` keeps."""
        self._raster = None

    def pages(self) -> list[tuple[Source, Header]]:
        """The pictures after the main one."""
        with reading(self.header.path):
            return [(page, self._header(page, FORMATS[self.header.format])) for page in self.source.pages()]

    def signal(self, step: int = 1) -> Array:
        self._raster = self.take()
        return _signal(self._raster.every(step), self.header.encoding)

    def frames(self, span: tuple[int, int] | None = None) -> Iterator[StillReader | AnimationFrame]:
        first, last = span or (1, self.header.frame_count or 1)
        return self._frames(range(first, last + 1), last)

    def samples(self, count: int) -> Iterator[StillReader | AnimationFrame]:
        total = self.header.frame_count or 1
        numbers = {(2 * place + 1) * total // (2 * count) + 1 for place in range(count)}
        return self._frames(numbers, max(numbers))

    def _frames(self, numbers: Container[int], last: int) -> Iterator[StillReader | AnimationFrame]:
        """A frame builds on those before it, so they are decoded too."""
        if self.animation is None:
            yield self
            return
        lengths = self.animation.lengths
        timing = zip(self.animation.durations, accumulate(lengths, initial=Fraction(0)), lengths, strict=False)
        with reading(self.header.path):
            rasters = self.source.frames(self._threads)
            for number, times, raster in zip(range(1, last + 1), timing, rasters, strict=False):
                if number in numbers:
                    yield AnimationFrame(number, self.converted(raster), *times, self.header.encoding)

    def count_frames(self) -> int:
        return self.header.frame_count or 1

    def expected_frames(self, span: tuple[int, int]) -> int:
        return max(min(span[1], self.count_frames()) - span[0] + 1, 1)

    @property
    def has_alpha(self) -> bool:
        self._raster = self.take()
        return self._raster.alpha is not None

    def close(self) -> None:
        self._file.close()


def is_animation(path: str) -> bool:
    """False for a file that cannot be read, which gets its error when it is converted."""
    try:
        with reading(path), closing(_opened(path)) as file:
            if not (format := _format_of(path, file)).has("animation"):
                return False
            module = import_module(f"gamutcli.media.stills.{format.key}")
            return module.Reader(path, file, ReadOptions(max_pixels=2**63)).animation is not None
    except FileError:
        return False


def _signal(raster: Raster, encoding: Encoding) -> Array:
    """Linear floats stay premultiplied: they are the light itself, and have the colour's chromaticity."""
    signal = from_planes(np.empty((3, *raster.size), np.float32))
    for top in range(0, len(signal), _ROWS_AT_ONCE):
        rows = slice(top, top + _ROWS_AT_ONCE)
        signal[rows] = raster.signal(rows)
        if raster.alpha == PREMULTIPLIED and not (raster.depth.is_float and encoding.transfer.is_linear):
            coverage = raster.coverage(rows)
            signal[rows] = np.minimum(signal[rows] / np.where(coverage > 0, coverage, 1), 1)
    return signal


def _opened(path: str) -> Bytes:
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise Refusal("is not a regular file; name a still")
    return Bytes(open(path, "rb"))


def _format_of(path: str, file: Bytes) -> Format:
    if not file.size:
        raise Refusal("is empty; copy or render it again")
    if key := still_format_of(path, file.read(0, min(file.size, SIGNATURE_BYTES))):
        return FORMATS[key]
    named = FORMATS.get(STILL_FORMATS.get(extension(path), ""))
    raise Refusal(f"holds no {named.name if named else 'known kind of'} picture, or is damaged; check what it is")

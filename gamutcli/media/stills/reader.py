"""Reading a still's header and its main picture."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.media.formats import STILL_FORMATS, extension
from gamutcli.media.header import Header, ReadOptions
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Bytes, Refusal, Source, reading
from gamutcli.media.stills.storage import FORMATS, PREMULTIPLIED, Format
from gamutcli.media.stills.tags import settle

_ROWS_AT_ONCE = 64


class StillReader:
    """A `Reader`, and its own single `Frame`. The pixels can still be read after `close` if they were read before."""

    number, time = 1, None

    def __init__(self, path: str, options: ReadOptions, threads: int = 1) -> None:
        self._options, self._threads = options, threads
        self._raster: Raster | None = None
        with reading(path):
            if not stat.S_ISREG(os.stat(path).st_mode):
                raise Refusal("is not a regular file; name a still")
            self._file = Bytes(open(path, "rb"))  # noqa: SIM115 (it stays open until `close`)
            try:
                format = _format_of(path, self._file)
                module = import_module(f"gamutcli.media.stills.{format.key}")
                self.source: Source = module.Reader(path, self._file, options.max_pixels)
                self.source.metadata.format = format.key
                self.header = self._header(self.source, format)
            except BaseException:
                self.close()
                raise

    def _header(self, source: Source, format: Format) -> Header:
        encoding, origins, problem = settle(source.claims, source.grey)
        if problem and self._options.gamut is None:
            raise Refusal(f"{problem}; convert it to a standard RGB space first, or say what it holds with --from")
        limited = source.limited and not source.depth.is_float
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
            range="limited" if limited else "full",
            notices=(*source.notices, *([f"{problem}, and is ignored"] if problem else [])),
            lossy=source.lossy,
            orientation=source.metadata.orientation,
            pixel_aspect=source.metadata.pixel_aspect,
        )

    def take(self, page: Source | None = None) -> Raster:
        """The main picture or a later page, for the caller to keep or overwrite."""
        raster, self._raster = None if page else self._raster, None
        if raster is None:
            with reading(self.header.path):
                raster = (page or self.source).read(self._threads)
        return replace(raster, limited=self.header.range == "limited" and not raster.depth.is_float)

    def forget(self) -> None:
        """Let go of the pixels that `signal` keeps."""
        self._raster = None

    def pages(self) -> list[tuple[Source, Header]]:
        """The pictures after the main one."""
        with reading(self.header.path):
            return [(page, self._header(page, FORMATS[self.header.format])) for page in self.source.pages()]

    def signal(self, step: int = 1) -> Array:
        """Linear floats stay premultiplied: they are the light itself, and have the colour's chromaticity."""
        self._raster = self.take()
        raster = self._raster.every(step)
        signal = from_planes(np.empty((3, *raster.size), np.float32))
        for top in range(0, len(signal), _ROWS_AT_ONCE):
            rows = slice(top, top + _ROWS_AT_ONCE)
            signal[rows] = raster.signal(rows)
            if raster.alpha == PREMULTIPLIED and not _is_light(raster, self.header.encoding):
                coverage = raster.coverage(rows)
                signal[rows] = np.minimum(signal[rows] / np.where(coverage > 0, coverage, 1), 1)
        return signal

    def frames(self, span: tuple[int, int] | None = None) -> Iterator[StillReader]:
        yield self

    def samples(self, count: int) -> Iterator[StillReader]:
        yield self

    def close(self) -> None:
        self._file.close()


def _is_light(raster: Raster, encoding: Encoding) -> bool:
    return raster.depth.is_float and encoding.transfer.is_linear


def _format_of(path: str, file: Bytes) -> Format:
    if not file.size:
        raise Refusal("is empty; copy or render it again")
    named = FORMATS.get(STILL_FORMATS.get(extension(path), ""))
    start = file.read(0, min(file.size, 64))
    found = next((each for each in FORMATS.values() if re.match(each.signature, start, re.DOTALL)), None)
    if found is None:
        raise Refusal(f"holds no {named.name if named else 'known kind of'} picture, or is damaged; check what it is")
    if found != named:
        ending = next(ending for ending, key in STILL_FORMATS.items() if key == found.key)
        raise Refusal(f"is misnamed: it is in the {found.name} format; rename it to end in {ending}")
    return found

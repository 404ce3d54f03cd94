"""Writing an OpenEXR file: a new one from a picture, or a copy of another with its colour AOVs mapped."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from gamutcli.colorimetry.arrays import Array, planes
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.interop import interop_id
from gamutcli.media.stills.exr import attributes, codec, colour_tags
from gamutcli.media.stills.exr.container import ContainerWriter
from gamutcli.media.stills.exr.layers import full_channels
from gamutcli.media.stills.exr.part import Band, Channel, Level, Part, Window, channel_list, compression_attribute
from gamutcli.media.stills.exr.reader import Reader, is_lossy
from gamutcli.media.stills.half import to_half
from gamutcli.media.stills.metadata import dropped
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Output, Picture, reading
from gamutcli.media.workers import in_order

# Maps the first raster's colours into the second, on so many threads.
MapRaster = Callable[[Raster, Raster, int], None]


def _note_transfer(output: Output) -> None:
    encoding = output.encoding
    if not (encoding.transfer.is_linear or encoding.transfer.ocio or interop_id(encoding)):
        output.cannot_tag("a transfer", f"--from-transfer {encoding.transfer}")


def write(path: str, picture: Picture, output: Output) -> None:
    raster = picture.raster
    names = [*("Y" if raster.grey else "RGB"), *("A" if raster.alpha else "")]
    channels = dict.fromkeys(names, Channel(raster.depth.dtype))
    part = Part.plain(channels, Window(0, 0, *raster.size[::-1]), output.storage.compression or "zip")
    part = attributes.described(part, picture.metadata, output.encoding)
    whole = dict(zip(names, planes(raster.samples), strict=True))
    _note_transfer(output)
    with open(path, "wb") as file:
        writer, bands = ContainerWriter(file, [part]), part.bands(part.levels[0])
        for band, chunks in zip(
            bands, in_order(partial(_encode_rows, part, whole), bands, output.threads), strict=True
        ):
            writer.write(0, band, chunks)
        writer.finish()


def _encode_rows(part: Part, whole: codec.Planes, band: Band) -> list[bytes]:
    rows = slice(band.rows.start, band.rows.stop)
    return codec.encode(part, band, {name: np.ascontiguousarray(plane[rows]) for name, plane in whole.items()})


class Copy:
    """Band by band, so that decoding, mapping and encoding share the threads and no whole picture is held.

    A mapper that needs `whole_levels` gets them.
    """

    def __init__(self, source: Reader, output: Output, map_raster: MapRaster, whole_levels: bool) -> None:
        self._source, self._output, self._map_raster, self._whole_levels = source, output, map_raster, whole_levels

    def write(self, path: str, encoding: Encoding) -> None:
        """`encoding` is what the source is taken to be in."""
        container, lost = self._source.container, list[str]()
        self._parts = [self._header(index, encoding, lost) for index in range(len(container.parts))]
        self._tell(lost)
        with open(path, "wb") as file:
            writer = ContainerWriter(file, self._parts, container.is_multipart)
            for index, part in enumerate(self._parts):
                for level in container.parts[index].levels:
                    bands = container.parts[index].bands(level, part)[:: -1 if part.is_bottom_up else 1]
                    for band, chunks in zip(bands, self._chunks(index, level, bands), strict=True):
                        writer.write(index, band, chunks)
            writer.finish()

    def _header(self, index: int, encoding: Encoding, lost: list[str]) -> Part:
        old, storage = self._source.container.parts[index], self._output.storage
        channels = full_channels(old)
        if storage.chosen_depth:
            for name in (name for layer in self._source.layers[index] for name in layer.channels):
                channels[name] = channels[name]._replace(dtype=storage.depth.dtype)
        compression = storage.compression or old.compression
        new = old.changed({"channels": channel_list(channels), "compression": compression_attribute(compression)})
        if not compression.startswith("dwa") and compression != old.compression:
            new = new.changed({}, ["dwaCompressionLevel"])
        source = self._source
        is_data = not source.layers[index] and (
            colour_tags.holds_data(old, source.container.parts[0]) or not source.aovs.colour
        )
        sources = (source.tagged, encoding)
        new, stale = attributes.retagged(new, sources, self._output.encoding, _stored_alike(old, new), is_data)
        lost += stale
        return new

    def _tell(self, lost: list[str]) -> None:
        source, notify = self._source, self._output.notify
        _note_transfer(self._output)
        if lost:
            notify(dropped(lost))
        if not any(source.layers):
            notify("it holds no RGB layer of colour, so its pixels are copied as they are")
        elif source.aovs.data:
            notify(f"data AOVs, which are not mapped: {', '.join(aov.label for aov in source.aovs.data)}")
        for old, new, layers in zip(source.container.parts, self._parts, source.layers, strict=True):
            if full_channels(old) != old.channels:
                notify("its luminance and chroma are written as R, G and B")
            if layers and is_lossy(new) and not self._output.storage.compression:
                notify(
                    f"its lossy {new.compression} compression is applied again; --compression zip loses nothing more"
                )

    def _chunks(self, index: int, level: Level, bands: list[Band]) -> Iterator[list[bytes]]:
        part, threads = self._parts[index], self._output.threads
        if not self._source.layers[index] and _stored_alike(self._source.container.parts[index], part):
            return map(partial(self._read_chunks, index), bands)
        if not self._whole_levels and len(bands) > 1:
            return in_order(
                lambda band: codec.encode(part, band, self._mapped(index, self._read(index, band), 1)), bands, threads
            )
        return in_order(
            partial(_encode_rows, part, self._mapped(index, self._read_level(index, level, bands), threads)),
            bands,
            threads,
        )

    def _read_chunks(self, index: int, band: Band) -> list[bytes]:
        with reading(self._source.path):
            return self._source.container.read(index, band)

    def _read(self, index: int, band: Band) -> codec.Planes:
        with reading(self._source.path):
            return self._source.planes(index, band)

    def _read_level(self, index: int, level: Level, bands: list[Band]) -> codec.Planes:
        if len(bands) == 1:
            return self._read(index, bands[0])
        channels = full_channels(self._source.container.parts[index])
        whole = {name: np.empty((level.height, level.width), channel.dtype) for name, channel in channels.items()}
        for band, found in zip(bands, in_order(partial(self._read, index), bands, self._output.threads), strict=True):
            for name, plane in found.items():
                whole[name][band.rows.start : band.rows.stop] = plane
        return whole

    def _mapped(self, index: int, found: codec.Planes, threads: int) -> codec.Planes:
        channels = self._parts[index].channels
        for layer in self._source.layers[index]:
            stacked = np.stack([found[name] for name in layer.channels])
            for name in layer.colours:
                del found[name]
            dtype = layer._replace(alpha=None).dtype(channels)
            mapped = stacked if dtype == stacked.dtype else np.empty(stacked.shape, dtype)
            self._map_raster(layer.raster(stacked), layer.raster(mapped), threads)
            found |= zip(layer.colours, mapped, strict=False)
        return {name: _as_type(found[name], channel.dtype) for name, channel in channels.items()}


def _stored_alike(old: Part, new: Part) -> bool:
    return (old.channels, old.compression) == (new.channels, new.compression)


def _as_type(plane: Array, dtype: np.dtype) -> Array:
    return to_half(plane) if dtype == np.float16 != plane.dtype else plane.astype(dtype, copy=False)

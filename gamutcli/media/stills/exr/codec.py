"""A band of an OpenEXR part, between its compressed chunks and one array for each channel."""

from __future__ import annotations

import io
from itertools import groupby

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.stills.exr import zip_chunks
from gamutcli.media.stills.exr.container import Container, ContainerWriter
from gamutcli.media.stills.exr.part import Attribute, Band, Part, Window

Planes = dict[str, Array]


def decode(path: str, container: Container, index: int, band: Band) -> Planes:
    part, chunks = container.parts[index], container.read(index, band)
    if part.compression in zip_chunks.COMPRESSIONS and not part.is_subsampled:
        return zip_chunks.decode(part, band, chunks)
    # OpenEXR's own module prints its errors, on stdout too, so it gets only what OpenImageIO cannot read.
    has_integers = any(channel.dtype.kind == "u" for channel in part.channels.values())  # it rounds them to float32
    if has_integers or any(each.is_subsampled or each.is_ripmap for each in container.parts):
        return _decode_alone(part, band, chunks)
    return _decode_in_place(path, part, index, band)


def _decode_in_place(path: str, part: Part, index: int, band: Band) -> Planes:
    from gamutcli.media.stills import oiio

    planes: Planes = {}
    with oiio.opened(path) as image:
        level = band.level.number[0]
        # One call gives one pixel type, and a conversion could change a NaN.
        for dtype, run in groupby(image.spec(index, level).channelnames, lambda name: part.channels[name].dtype):
            names = list(run)
            channels = range(len(planes), len(planes) + len(names))
            pixels = oiio.read_rows(image, index, level, band.rows, channels, dtype)
            planes |= {name: np.ascontiguousarray(pixels[..., place]) for place, name in enumerate(names)}
    return planes


def _alone(part: Part, band: Band) -> tuple[Part, Band]:
    """The band as a file of its own, in which its chunks are the same."""
    alone = Part.plain(part.channels, Window(0, 0, band.level.width, len(band.rows)), part.compression)
    if part.is_tiled:
        alone = alone.changed({"tiles": Attribute.of("tiledesc", "2IB", *part.chunk_size, 0)})
    return alone, Band(alone.levels[0], range(len(band.rows)))


def _decode_alone(part: Part, band: Band, chunks: list[bytes]) -> Planes:
    import OpenEXR

    (alone, whole), stream = _alone(part, band), io.BytesIO()
    writer = ContainerWriter(stream, [alone])
    writer.write(0, whole, chunks)
    writer.finish()
    stream.seek(0)
    file = OpenEXR.File(stream, separate_channels=True, num_threads=0)
    if not file.parts:
        raise ValueError("a block of pixels does not decode")
    return {name: channel.pixels for name, channel in file.channels().items()}


def encode(part: Part, band: Band, planes: Planes) -> list[bytes]:
    if part.compression in zip_chunks.COMPRESSIONS:
        return zip_chunks.encode(part, band, planes)
    import OpenEXR

    header = {
        "compression": OpenEXR.Compression(part.attributes["compression"].value[0]),
        "type": OpenEXR.scanlineimage,
    }
    if part.is_tiled:
        tiles = OpenEXR.TileDescription()
        tiles.xSize, tiles.ySize = part.chunk_size
        header |= {"type": OpenEXR.tiledimage, "tiles": tiles}
    if level := part.numbers("dwaCompressionLevel", "f"):
        header["dwaCompressionLevel"] = level[0]
    channels = {
        name: OpenEXR.Channel(name, np.ascontiguousarray(planes[name]), 1, 1, channel.perceptually_linear)
        for name, channel in part.channels.items()
    }
    stream = io.BytesIO()
    OpenEXR.File(header, channels, num_threads=0).write(stream)
    return Container(Bytes(stream)).read(0, _alone(part, band)[1])

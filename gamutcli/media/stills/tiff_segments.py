"""A TIFF's strips and tiles, each through its own codec.

All are written here. They are read here where OpenImageIO has no codec, or gives other samples than the file holds.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.stills import tiff_tags as tag
from gamutcli.media.stills.ifd import LONG, LONG8, SHORT, Field, Ifd, Layout
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Refusal
from gamutcli.media.stills.storage import PREMULTIPLIED, STRAIGHT, Depth
from gamutcli.media.workers import in_order

ALPHAS = {1: PREMULTIPLIED, 2: STRAIGHT}
WRITTEN = {"none": 1, "lzw": 5, "zip": 8, "packbits": 32773}
STRIP_BYTES = 2**18
_ZIP_LEVEL = 5
_NONE, _JPEG, _WEBP = 1, 7, 50001
# imagecodecs' name for each compression: those that give bytes, then those that give a picture.
_OF_BYTES = {5: "lzw", 8: "zlib", 32946: "zlib", 32773: "packbits", 34925: "lzma", 34926: "zstd", 50000: "zstd"}
_OF_PICTURES = {_JPEG: "jpeg8", _WEBP: "webp", 34887: "lerc", 34933: "png", 34934: "jpegxr", 22610: "jpegxr"}
_OF_PICTURES |= {33005: "jpeg2k", 34712: "jpeg2k", 50002: "jpegxl", 52546: "jpegxl"}
_DIFFERENCES, _FLOAT_DIFFERENCES = 2, 3  # the predictors


def read_segments(file: Bytes, tags: Ifd, depth: Depth, threads: int) -> Array:
    """Shape (height, width, channels), at `depth`. A palette is looked up, and in a grey picture zero is black."""
    compression, photometric = tags.integer(tag.COMPRESSION, _NONE), tags.integer(tag.PHOTOMETRIC, tag.RGB)
    if compression not in (_NONE, *_OF_BYTES, *_OF_PICTURES):
        raise unsupported(f"compression {compression}")
    if photometric == tag.YCBCR:
        raise unsupported(f"Y'CbCr with compression {compression}")
    samples = _Segments(file, tags).read(threads)
    bits = tags.integer(tag.BITS, 1)
    if photometric == tag.PALETTE:
        colours = np.array(tags.numbers(tag.COLOUR_MAP), np.uint16).reshape(3, -1).T
        palette = _rescaled(colours, 16 if colours.max() > 255 else 8, depth)  # old programs wrote 8 bits
        return np.dstack([palette[samples[..., 0]], _rescaled(samples[..., 1:], bits, depth)])
    samples = _rescaled(samples, bits, depth)
    if photometric == tag.WHITE_IS_ZERO:
        samples[..., 0] = depth.top - samples[..., 0]
    return samples


def unsupported(what: str) -> Refusal:
    return Refusal(f"is a TIFF of an unsupported kind ({what}); save it as RGB with ZIP or LZW compression")


def _rescaled(codes: Array, bits: int, depth: Depth) -> Array:
    if not depth.is_float and bits != depth.bits:
        codes = np.rint(codes * (np.float32 if depth.bits <= 16 else np.float64)(depth.top / (2**bits - 1)))
    return codes.astype(depth.dtype, copy=False)


class _Segments:
    def __init__(self, file: Bytes, tags: Ifd) -> None:
        self._file, self._tags, self._bits = file, tags, tags.integer(tag.BITS, 1)
        self._compression = tags.integer(tag.COMPRESSION, _NONE)
        is_float = tags.integer(tag.SAMPLE_FORMAT) == tag.FLOATING
        if self._bits not in ((16, 32, 64) if is_float else range(1, 33)):
            raise unsupported(f"samples of {self._bits} bits")
        self._dtype = np.dtype(f"f{self._bits // 8}") if is_float else Depth(self._bits).dtype
        self._order = Layout.of(file.read(0, 4)).order

    def read(self, threads: int) -> Array:
        tags = self._tags
        height, width, channels = tags.integer(tag.HEIGHT), tags.integer(tag.WIDTH), tags.integer(tag.SAMPLES, 1)
        tiled, together = tag.TILE_WIDTH in tags.fields, 1 if tags.integer(tag.PLANAR) == 2 else channels
        across = tags.integer(tag.TILE_WIDTH, width)
        down = tags.integer(tag.TILE_HEIGHT if tiled else tag.STRIP_ROWS) or height
        offsets = tags.numbers(tag.TILE_OFFSETS) or tags.numbers(tag.STRIP_OFFSETS)
        sizes = tags.numbers(tag.TILE_SIZES) or tags.numbers(tag.STRIP_SIZES)
        axes = (range(0, channels, together), range(0, height, down), range(0, width, across))
        if not 0 < len(axes[0]) * len(axes[1]) * len(axes[2]) <= min(len(offsets), len(sizes)):
            raise ValueError("some of its strips or tiles are missing")
        samples = np.zeros((height, width, channels), self._dtype)

        def read_one(segment: tuple[tuple[int, ...], int, int]) -> None:
            (first, top, left), offset, size = segment
            place = samples[top : top + down, left : left + across, first : first + together]
            if size:  # a sparse file leaves empty ones out
                block = self._decode(self._file.read(offset, size), (down if tiled else len(place), across, together))
                place[...] = block[: len(place), : place.shape[1]]

        list(in_order(read_one, list(zip(product(*axes), offsets, sizes, strict=False)), threads))
        return samples

    def _decode(self, data: bytes, shape: tuple[int, int, int]) -> Array:
        """Each codec is told how much to give, so none allocates what a damaged segment claims."""
        tags, (rows, across, channels) = self._tags, shape
        if codec := _OF_PICTURES.get(self._compression):
            room = np.empty(shape if channels > 1 else shape[:2], self._dtype)
            return getattr(imagecodecs, f"{codec}_decode")(data, out=room, **self._settings(channels)).reshape(shape)
        size = rows * -(-across * channels * self._bits // 8)
        if tags.integer(tag.FILL_ORDER) == 2:
            data = imagecodecs.bitorder_decode(data)
        if codec := _OF_BYTES.get(self._compression):
            # Some programs pad the last strip to full height.
            strip_rows = min(tags.integer(tag.STRIP_ROWS), tags.integer(tag.HEIGHT))
            data = getattr(imagecodecs, f"{codec}_decode")(data, out=size // rows * max(rows, strip_rows))
        if len(data) < size:
            raise ValueError("a strip or tile is too short")
        if self._bits == 8 * self._dtype.itemsize:
            block = np.frombuffer(data, self._order + self._dtype.str[1:], rows * across * channels)
        else:
            block = imagecodecs.packints_decode(data[:size], self._dtype, self._bits, runlen=across * channels)
        block, predictor = block.reshape(shape), tags.integer(tag.PREDICTOR)
        if predictor == _FLOAT_DIFFERENCES:  # its bytes have one order, whatever the file's
            return imagecodecs.floatpred_decode(block.view(self._dtype), axis=-2)
        if predictor == _DIFFERENCES:
            codes = block.astype(self._dtype).view(f"u{self._dtype.itemsize}")
            return np.cumsum(codes, axis=1, dtype=codes.dtype).view(self._dtype)
        return block

    def _settings(self, channels: int) -> dict[str, Any]:
        if self._compression == _WEBP:
            return {"hasalpha": channels == 4}
        if self._compression != _JPEG:
            return {}
        tables = self._tags.fields.get(tag.JPEG_TABLES)
        return {"tables": tables.data if tables else None, "outcolorspace": "CMYK" if channels == 4 else None}


def write_segments(
    file: BinaryIO, raster: Raster, compression: str, tile: Sequence[int] | None, layout: Layout, threads: int
) -> dict[int, Field]:
    """Returns the tags that describe them."""
    height, width, channels = raster.samples.shape
    across, down = tile or (width, min(height, max(1, STRIP_BYTES // raster.samples[0].nbytes)))
    corners = [(top, left) for top in range(0, height, down) for left in range(0, width, across)]

    def encode(corner: tuple[int, int]) -> bytes:
        block = raster.samples[corner[0] : corner[0] + down, corner[1] : corner[1] + across]
        if tile:
            block = np.pad(block, ((0, down - len(block)), (0, across - block.shape[1]), (0, 0)))
        return _encode(np.ascontiguousarray(block), compression)

    offsets, sizes, wide = [], [], LONG8 if layout.big else LONG
    for data in in_order(encode, corners, threads):
        offsets.append(file.tell())
        sizes.append(file.write(data))
    predictor = _FLOAT_DIFFERENCES if raster.depth.is_float else _DIFFERENCES
    shorts = {
        tag.BITS: [raster.depth.bits] * channels,
        tag.COMPRESSION: [WRITTEN[compression]],
        tag.PHOTOMETRIC: [tag.GREY if raster.grey else tag.RGB],
        tag.SAMPLES: [channels],
        tag.PLANAR: [1],
        tag.PREDICTOR: [predictor] if compression in ("zip", "lzw") else [],
        tag.EXTRA: [code for code, kind in ALPHAS.items() if kind == raster.alpha] + [0] * raster.extras,
        tag.SAMPLE_FORMAT: [tag.FLOATING if raster.depth.is_float else tag.UNSIGNED] * channels,
    }
    longs = {tag.WIDTH: width, tag.HEIGHT: height}
    longs |= {tag.TILE_WIDTH: across, tag.TILE_HEIGHT: down} if tile else {tag.STRIP_ROWS: down}
    return (
        {number: Field.of(SHORT, *values) for number, values in shorts.items() if values}
        | {number: Field.of(LONG, value) for number, value in longs.items()}
        | {tag.TILE_OFFSETS if tile else tag.STRIP_OFFSETS: Field.of(wide, *offsets)}
        | {tag.TILE_SIZES if tile else tag.STRIP_SIZES: Field.of(wide, *sizes)}
    )


def _encode(block: Array, compression: str) -> bytes:
    if compression == "none":
        return block.tobytes()
    if compression == "packbits":  # each row on its own
        return imagecodecs.packbits_encode(block.view(np.uint8).reshape(len(block), -1), axis=-1)
    predict = imagecodecs.floatpred_encode if block.dtype.kind == "f" else imagecodecs.delta_encode
    steps = predict(block, axis=-2)
    return imagecodecs.lzw_encode(steps) if compression == "lzw" else imagecodecs.deflate_encode(steps, _ZIP_LEVEL)

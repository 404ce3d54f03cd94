"""Chunks that are uncompressed or in zip, as most are. With libdeflate called directly they take a third less time."""

from __future__ import annotations

import imagecodecs
import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.stills.exr.part import Band, Part

COMPRESSIONS = ("none", "zips", "zip")
_LEVEL = 2  # a tenth quicker than OpenEXR's own 4, for about half a percent more bytes
_BEST_RATIO = 1032  # that deflate can reach


def _row(part: Part, columns: slice) -> np.dtype:
    """A chunk's row holds all of one channel, then all of the next."""
    return np.dtype([("", channel.dtype, (columns.stop - columns.start,)) for channel in part.channels.values()])


def decode(part: Part, band: Band, chunks: list[bytes]) -> dict[str, Array]:
    row_bytes = band.level.width * sum(channel.dtype.itemsize for channel in part.channels.values())
    if row_bytes * len(band.rows) > _BEST_RATIO * sum(map(len, chunks)):
        raise ValueError("its pixels are too few for its size")
    planes = {name: np.empty((len(band.rows), band.level.width), each.dtype) for name, each in part.channels.items()}
    row_types: dict[int, np.dtype] = {}
    for (_, rows, columns), data in zip(part.chunks(band), chunks, strict=True):
        if (row := row_types.get(columns.stop - columns.start)) is None:
            row = row_types[columns.stop - columns.start] = _row(part, columns)
        size = row.itemsize * (rows.stop - rows.start)
        # What would not shrink is stored as it is.
        lines = np.frombuffer(data if len(data) == size else _unzip(data, size), row)
        for plane, field in zip(planes.values(), row.names or (), strict=True):
            plane[rows, columns] = lines[field]
    return planes


def encode(part: Part, band: Band, planes: dict[str, Array]) -> list[bytes]:
    chunks = []
    for _, rows, columns in part.chunks(band):
        words = np.concatenate([planes[name][rows, columns].view("<u2") for name in part.channels], axis=1).ravel()
        packed = None if part.compression == "none" else _zip(words)
        chunks.append(packed if packed and len(packed) < words.nbytes else words.tobytes())
    return chunks


def _zip(words: Array) -> bytes:
    """The even bytes and then the odd ones, each as its difference from the one before, plus 128."""
    split = np.empty((2, len(words)), np.uint8)
    split[0], split[1] = words, words >> 8
    flat, steps = split.ravel(), np.empty(words.nbytes, np.uint8)
    np.subtract(flat[1:], flat[:-1], out=steps[1:])
    steps += 128
    steps[0] = flat[0]
    return imagecodecs.deflate_encode(steps, _LEVEL)


def _unzip(data: bytes, size: int) -> Array:
    steps = np.empty(size, np.uint8)
    if len(imagecodecs.deflate_decode(data, out=steps)) != size:
        raise ValueError("a block of pixels is short")
    steps[1:] -= 128
    even, odd = imagecodecs.delta_decode(steps, out=steps).reshape(2, -1)
    words = np.left_shift(odd, 8, dtype="<u2")
    words |= even
    return words

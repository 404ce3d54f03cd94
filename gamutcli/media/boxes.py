"""The boxes of the ISO base media file format (ISO/IEC 14496-12), which MP4, HEIF, JPEG XL and JPEG 2000 use."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import NamedTuple

from gamutcli.media.file_bytes import Bytes


class Box(NamedTuple):
    kind: bytes
    start: int  # of its content
    size: int


def boxes(file: Bytes, start: int = 0, size: int | None = None) -> Iterator[Box]:
    end = file.size if size is None else start + size
    while start + 8 <= end:
        (length, kind), head = file.unpack(">I4s", start), 8
        if length == 1:
            (length,), head = file.unpack(">Q", start + 8), 16
        length = length or end - start
        if start + length > end:
            raise EOFError
        if length < head:
            raise ValueError("a box is too short")
        yield Box(kind, start + head, length - head)
        start += length


def box(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I4s", 8 + len(content), kind) + content


def exif_of(content: bytes) -> bytes:
    """HEIF and JPEG XL put an offset before the block."""
    return content[4 + int.from_bytes(content[:4], "big") :]

"""The Multi-Picture Format's index (CIPA DC-007), which says where the JPEGs after a JPEG lie."""

from __future__ import annotations

import struct

from gamutcli.media.file_bytes import Bytes
from gamutcli.media.stills.ifd import LONG, UNDEFINED, Field, Ifd, Layout, parse_ifds, serialise

PREFIX = b"MPF\0"
_VERSION, _COUNT, _ENTRIES = 0xB000, 0xB001, 0xB002
_ENTRY = "3I4x"  # type, size, offset
_PRIMARY = 0x030000
_MOST_PICTURES = 16


def offsets(index: bytes) -> list[int]:
    """Of the pictures after the first, counted from the index's start; none if it is damaged.

    The sizes are not given: editors leave them stale.
    """
    try:
        entries = next(parse_ifds(Bytes(index).read, len(index), strict=False)).fields[_ENTRIES].data
        found = struct.iter_unpack(
            Layout.of(index).order + _ENTRY, entries[: 16 * min(len(entries) // 16, _MOST_PICTURES)]
        )
    except (EOFError, ValueError, LookupError, struct.error, StopIteration):
        return []
    return list(dict.fromkeys(offset for _, _, offset in found if offset))


def index(base_bytes: int, map_bytes: int, map_offset: int) -> bytes:
    """For a base and its gain map. Its length does not depend on the numbers."""
    layout = Layout(">")
    entries = struct.pack(">" + _ENTRY * 2, _PRIMARY, base_bytes, 0, 0, map_bytes, map_offset)
    fields = {_VERSION: Field(UNDEFINED, b"0100"), _COUNT: Field.of(LONG, 2), _ENTRIES: Field(UNDEFINED, entries)}
    return layout.start(8) + serialise(Ifd(fields), layout, 8)[0]

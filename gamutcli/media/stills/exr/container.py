"""An OpenEXR file as headers and compressed chunks."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from typing import BinaryIO

import numpy as np

from gamutcli.media.file_bytes import Bytes
from gamutcli.media.stills.exr.part import Attribute, Band, Part, decode_name, encode_name
from gamutcli.media.stills.source import Refusal
from gamutcli.media.stills.storage import EXR_COMPRESSIONS

_MAGIC, _VERSION = b"v/1\x01", 2
_TILED, _LONG_NAMES, _DEEP, _MULTIPART = 0x200, 0x400, 0x800, 0x1000
_SHORT_NAME, _LONG_NAME = 31, 255


class Container:
    """Raises EOFError at once for a file that is cut off or was never finished."""

    def __init__(self, file: Bytes, admit: Callable[[int, int], object] = lambda width, height: None) -> None:
        self._file, self._place = file, 8
        (flags,) = file.unpack("<I", 4)
        self.is_multipart = bool(flags & _MULTIPART)
        self.parts = [self._header()]
        while self.is_multipart and (part := self._header()).attributes:
            self.parts.append(part)
        if flags & _DEEP or any(part.text("type").startswith("deep") for part in self.parts):
            raise Refusal("is a deep image, which is not supported; flatten it first")
        if not (self.is_multipart or flags & _TILED):
            self.parts[0].attributes.pop("tiles", None)
        self._offsets = []
        for part in self.parts:
            if (code := part.attributes["compression"].value[0]) >= len(EXR_COMPRESSIONS):
                raise Refusal(f"uses compression {code}, which is not supported; save it with zip or piz")
            admit(part.data.width, part.data.height)
            self._offsets.append(np.frombuffer(self._take(8 * part.chunk_count), "<u8"))
        for part, offsets in zip(self.parts, self._offsets, strict=True):
            if offsets.min() < self._place:
                raise EOFError
            self._chunk(int(offsets.max()), 16 if part.is_tiled else 4)

    def _take(self, count: int) -> bytes:
        self._place += count
        return self._file.read(self._place - count, count)

    def _name(self) -> str:
        ahead = self._file.read(self._place, min(_LONG_NAME + 1, self._file.size - self._place))
        if 0 not in ahead:
            raise ValueError if len(ahead) > _LONG_NAME else EOFError
        return decode_name(self._take(ahead.index(0) + 1)[:-1])

    def _header(self) -> Part:
        attributes = {}
        while name := self._name():
            attributes[name] = Attribute(self._name(), self._take(struct.unpack("<I", self._take(4))[0]))
        return Part(attributes)

    def _chunk(self, offset: int, label_bytes: int) -> tuple[bytes, bytes]:
        offset += 4 * self.is_multipart
        label, size = self._file.unpack(f"<{label_bytes}sI", offset)
        return label, self._file.read(offset + label_bytes + 4, size)

    def read(self, index: int, band: Band) -> list[bytes]:
        """One part's chunks, still compressed."""
        part, found = self.parts[index], []
        for number, (expected, _, _) in zip(part.chunk_numbers(band), part.chunks(band), strict=True):
            label, data = self._chunk(int(self._offsets[index][number]), len(expected))
            if label != expected:
                raise ValueError("a block of pixels is missing")
            found.append(data)
        return found


class ContainerWriter:
    def __init__(self, file: BinaryIO, parts: Sequence[Part], multipart: bool = False) -> None:
        self._file, self._parts, self._multipart = file, parts, multipart
        names = [name for part in parts for name in (*part.attributes, *part.channels)]
        names += [attribute.type for part in parts for attribute in part.attributes.values()]
        flags = _MULTIPART if multipart else _TILED * parts[0].is_tiled
        flags |= _LONG_NAMES * any(len(encode_name(name)) > _SHORT_NAME for name in names)
        file.write(_MAGIC + struct.pack("<I", _VERSION | flags))
        for part in parts:
            counted = {"chunkCount": Attribute.of("int", "i", part.chunk_count)}
            for name, (kind, value) in (
                part.attributes | counted if "chunkCount" in part.attributes else part.attributes
            ).items():
                file.write(
                    b"%s\0%s\0%s" % (encode_name(name), encode_name(kind), struct.pack("<I", len(value))) + value
                )
            file.write(b"\0")
        file.write(b"\0" * multipart)
        self._table = file.tell()
        self._offsets = [np.zeros(part.chunk_count, "<u8") for part in parts]
        self._write_table()

    def _write_table(self) -> None:
        self._file.seek(self._table)
        self._file.write(np.concatenate(self._offsets).tobytes())

    def write(self, index: int, band: Band, chunks: Sequence[bytes]) -> None:
        part = self._parts[index]
        entries = list(zip(part.chunk_numbers(band), part.chunks(band), chunks, strict=True))
        if part.is_bottom_up:
            entries.sort(key=lambda entry: -entry[1][1].start)
        for number, (label, _, _), data in entries:
            self._offsets[index][number] = self._file.tell()
            self._file.write(struct.pack("<i", index) * self._multipart + label + struct.pack("<I", len(data)))
            self._file.write(data)

    def finish(self) -> None:
        self._write_table()

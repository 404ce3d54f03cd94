"""IFDs (TIFF 6.0, section 2, and BigTIFF), which hold a TIFF's tags and every format's EXIF."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL, LONG8 = 1, 2, 3, 4, 5, 7, 10, 16
EXIF, GPS, INTEROPERABILITY, MAKER_NOTE = 34665, 34853, 40965, 37500
# Each field type's unit. A rational is two of them.
_UNITS = {1: "u1", 2: "u1", 3: "u2", 4: "u4", 5: "u4", 6: "i1", 7: "u1", 8: "i2", 9: "i4", 10: "i4", 11: "f4"}
_UNITS |= {12: "f8", 13: "u4", 16: "u8", 17: "i8", 18: "u8", 129: "u1"}
_CHILDREN = {0: (EXIF, GPS), EXIF: (INTEROPERABILITY,)}

Read = Callable[[int, int], bytes]  # so many bytes from an offset; raises EOFError


@dataclass(frozen=True)
class Field:
    kind: int
    data: bytes  # little-endian, whatever the file's order
    place: int = 0  # where a long value lay

    @classmethod
    def of(cls, kind: int, *numbers: float) -> Field:
        if kind == RATIONAL:
            ratios = (Fraction(each).limit_denominator(max(1, int(1e6 / max(each, 1)))) for each in numbers)
            numbers = tuple(min(part, 2**32 - 1) for ratio in ratios for part in ratio.as_integer_ratio())
        return cls(kind, np.array(numbers, "<" + _UNITS[kind]).tobytes())

    @classmethod
    def of_text(cls, text: str) -> Field:
        return cls(ASCII, text.encode("utf-8", "replace") + b"\0")


@dataclass
class Ifd:
    fields: dict[int, Field] = field(default_factory=dict)
    children: dict[int, Ifd] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.fields) or any(self.children.values())

    def child(self, tag: int) -> Ifd:
        return self.children.get(tag, Ifd())

    def numbers(self, tag: int) -> list:
        if (found := self.fields.get(tag)) is None:
            return []
        units = np.frombuffer(found.data, "<" + _UNITS[found.kind]).tolist()
        if found.kind in (RATIONAL, SIGNED_RATIONAL):
            return [over / under if under else 0.0 for over, under in zip(units[::2], units[1::2], strict=True)]
        return units

    def integer(self, tag: int, default: int = 0) -> int:
        return next((each for each in self.numbers(tag) if isinstance(each, int)), default)

    def text(self, tag: int) -> str:
        return (
            self.fields[tag].data.partition(b"\0")[0].decode("utf-8", "replace").strip() if tag in self.fields else ""
        )


@dataclass(frozen=True)
class Layout:
    order: str = "<"
    big: bool = False  # BigTIFF, whose offsets have 64 bits

    @classmethod
    def of(cls, start: bytes) -> Layout:
        order = {b"II": "<", b"MM": ">"}[start[:2]]
        return cls(order, {42: False, 43: True}[struct.unpack_from(order + "H", start, 2)[0]])

    @property
    def word(self) -> int:
        """The bytes in an offset. The first IFD's offset lies as far into the file."""
        return 8 if self.big else 4

    @property
    def place(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.big else "I"))

    @property
    def count(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.big else "H"))

    @property
    def entry(self) -> struct.Struct:
        return struct.Struct(self.order + ("HHQ8s" if self.big else "HHI4s"))

    def start(self, first: int = 0) -> bytes:
        version = struct.pack(self.order + "3H", 43, 8, 0) if self.big else struct.pack(self.order + "H", 42)
        return (b"II" if self.order == "<" else b"MM") + version + self.place.pack(first)

    def swapped(self, kind: int, data: bytes) -> bytes:
        """Between a file's order and a `Field`'s."""
        return data if self.order == "<" else np.frombuffer(data, _UNITS[kind]).byteswap().tobytes()


def parse_ifds(read: Read, size: int, strict: bool) -> Iterator[Ifd]:
    """The chain of IFDs. Unless `strict`, a field or a child that lies outside the data is left out."""
    layout = Layout.of(read(0, 4))
    (place,), seen = layout.place.unpack(read(layout.word, layout.word)), set()
    while place and place not in seen:
        seen.add(place)
        ifd, link = _parse(read, size, layout, place, 0, strict)
        yield ifd
        (place,) = layout.place.unpack(read(link, layout.word))


def _parse(read: Read, size: int, layout: Layout, place: int, role: int, strict: bool) -> tuple[Ifd, int]:
    (count,) = layout.count.unpack(read(place, layout.count.size))
    table, ifd, room = read(place + layout.count.size, count * layout.entry.size), Ifd(), 2 * size
    for tag, kind, number, value in layout.entry.iter_unpack(table):
        if kind not in _UNITS:
            continue
        length = number * int(_UNITS[kind][1]) * (2 if kind in (RATIONAL, SIGNED_RATIONAL) else 1)
        start = layout.place.unpack(value)[0] if length > layout.word else 0
        try:
            data = read(start, length) if length > layout.word else value[:length]
            ifd.fields[tag] = Field(kind, layout.swapped(kind, data), start)
            if tag in _CHILDREN.get(role, ()):
                child = ifd.integer(tag)
                del ifd.fields[tag]
                if child:
                    ifd.children[tag] = _parse(read, size, layout, child, tag, False)[0]
        except EOFError:
            if strict and tag not in _CHILDREN[0]:
                raise
            continue
        if (room := room - length) < 0:
            raise ValueError("its tags overlap")
    return ifd, place + layout.count.size + len(table)


def serialise(ifd: Ifd, layout: Layout, place: int, pinned: Sequence[int] = ()) -> tuple[bytes, int]:
    """The bytes to write at the even `place`, and where their link to the next IFD lies.

    The values of the `pinned` tags are not written: they lie where they lay.
    """
    fields, children = dict(ifd.fields), {tag: child for tag, child in ifd.children.items() if child}
    link = place + layout.count.size + len(fields | children) * layout.entry.size
    table, rest = layout.count.pack(len(fields | children)), b""
    for tag in sorted(fields | children):
        here = link + layout.word + len(rest)
        if tag in children:
            fields[tag] = Field.of(LONG8 if layout.big else LONG, here)
            rest += serialise(children[tag], layout, here, pinned)[0]
        kind = fields[tag].kind
        data = layout.swapped(kind, fields[tag].data)
        number = len(data) // int(_UNITS[kind][1]) // (2 if kind in (RATIONAL, SIGNED_RATIONAL) else 1)
        if len(data) > layout.word and tag in pinned:
            data = layout.place.pack(fields[tag].place)
        elif len(data) > layout.word:
            rest, data = rest + data + bytes(len(data) % 2), layout.place.pack(here)
        table += layout.entry.pack(tag, kind, number, data)
    return table + bytes(layout.word) + rest, link

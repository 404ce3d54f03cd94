"""The items of a HEIF file (ISO/IEC 23008-12), of which AVIF is a kind: pictures, tiles, metadata, and their links."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gamutcli.media.boxes import Box, box, boxes
from gamutcli.media.file_bytes import Bytes

_MOST_ENTRIES = 2**17  # of items, properties, extents or links: twice what the largest grid needs


class Property(NamedTuple):
    kind: bytes
    data: bytes
    essential: bool = False


@dataclass
class Item:
    kind: bytes
    label: bytes = b"\0"  # its name and, for `mime`, its content type; each ends in a zero
    hidden: bool = False
    properties: list[Property] = field(default_factory=list)
    references: dict[bytes, list[int]] = field(default_factory=dict)  # from it to others, by kind
    extents: list[tuple[int, int]] = field(default_factory=list)  # where its bytes lie in the file that was read
    data: bytes | None = None  # or else the bytes themselves

    def find(self, kind: bytes) -> bytes | None:
        return next((each.data for each in self.properties if each.kind == kind), None)

    @property
    def size(self) -> tuple[int, int]:
        """Width and height, as coded."""
        width, height = struct.unpack_from(">II", self.find(b"ispe") or b"", 4)
        return width, height

    @property
    def inputs(self) -> list[int]:
        """A grid's tiles; or a `tmap`'s base and gain map."""
        return self.references.get(b"dimg", [])


@dataclass
class Items:
    file: Bytes
    brands: bytes  # the content of `ftyp`
    primary: int
    by_id: dict[int, Item]
    has_track: bool = False

    def content(self, item: Item) -> bytes:
        return b"".join(self.file.read(*extent) for extent in item.extents) if item.data is None else item.data

    def pointing_at(self, target: int, kind: bytes) -> dict[int, Item]:
        return {number: item for number, item in self.by_id.items() if target in item.references.get(kind, ())}

    def add(self, item: Item) -> int:
        number = max(self.by_id) + 1
        self.by_id[number] = item
        return number

    def parts(self, *numbers: int) -> dict[int, Item]:
        """Pictures, and all that they are derived from."""
        found, waiting = dict[int, Item](), list(numbers)
        for number in waiting:
            if number not in found:
                found[number] = self.by_id[number]
                waiting += found[number].inputs
        return found

    def only(self, number: int, *auxiliaries: int) -> Items:
        """A file with this as its primary picture, the only one that a library decodes."""
        kept = self.parts(number, *auxiliaries)
        for key, item in kept.items():
            links = {
                kind: targets for kind, targets in item.references.items() if all(each in kept for each in targets)
            }
            kept[key] = replace(item, references=links)
        main = kept[number]
        main.hidden, main.properties = False, [each for each in main.properties if each.kind != b"auxC"]
        return Items(self.file, self.brands.replace(b"tmap", b"mif1").replace(b"msf1", b"mif1"), number, kept)


class _Cursor(io.BytesIO):
    def number(self, size: int) -> int:
        if len(data := self.read(size)) < size:
            raise ValueError("a box is too short")
        return int.from_bytes(data, "big")


class _Parser:
    def __init__(self, file: Bytes, meta: Box) -> None:
        self._file, self._room = file, _MOST_ENTRIES * 8
        self._meta = {each.kind: each for each in self._children(meta, 4)}
        self.primary = int.from_bytes(self._content(self._meta[b"pitm"])[4:8], "big")
        self.items: dict[int, Item] = {}
        self._read_entries(self._meta[b"iinf"])
        self._read_properties({each.kind: each for each in self._children(self._meta[b"iprp"])})
        self._read_extents(_Cursor(self._content(self._meta[b"iloc"])))
        if b"iref" in self._meta:
            self._read_references(self._meta[b"iref"])

    def _content(self, found: Box) -> bytes:
        return self._file.read(found.start, found.size)

    def _children(self, parent: Box, skip: int = 0) -> Iterator[Box]:
        for child in boxes(self._file, parent.start + skip, parent.size - skip):
            self._counted(1)
            yield child

    def _counted(self, count: int) -> range:
        self._room -= count
        if count > _MOST_ENTRIES or self._room < 0:
            raise ValueError("it lists too many items")
        return range(count)

    def _item(self, number: int) -> Item:
        """What is said of an item that is not listed goes nowhere."""
        return self.items.get(number) or Item(b"")

    def _read_entries(self, iinf: Box) -> None:
        for entry in map(self._content, self._children(iinf, 8 if self._file.read(iinf.start, 1)[0] else 6)):
            head = struct.Struct(">3xBI2x4s" if entry[0] == 3 else ">3xBH2x4s")
            flags, number, kind = head.unpack_from(entry)
            self.items[number] = Item(kind, entry[head.size :], bool(flags & 1))

    def _read_properties(self, iprp: dict[bytes, Box]) -> None:
        known = [Property(each.kind, self._content(each)) for each in self._children(iprp[b"ipco"])]
        cursor = _Cursor(self._content(iprp[b"ipma"]))
        version, index_bytes = cursor.number(1), 1 + (cursor.number(3) & 1)
        for _ in self._counted(cursor.number(4)):
            item = self._item(cursor.number(4 if version else 2))
            for _ in self._counted(cursor.number(1)):
                essential, index = divmod(cursor.number(index_bytes), 2 ** (8 * index_bytes - 1))
                if index:
                    item.properties.append(known[index - 1]._replace(essential=bool(essential)))

    def _read_extents(self, cursor: _Cursor) -> None:
        version, sizes, size = cursor.number(4) >> 24, cursor.number(2), self._file.size
        offset_bytes, length_bytes, base_bytes, index_bytes = (sizes >> shift & 15 for shift in (12, 8, 4, 0))
        id_bytes = 4 if version == 2 else 2
        for _ in self._counted(cursor.number(id_bytes)):
            item, start, end = self._item(cursor.number(id_bytes)), 0, size
            if version and cursor.number(2) & 15 == 1:
                start = self._meta[b"idat"].start
                end = start + self._meta[b"idat"].size
            cursor.number(2)
            start += cursor.number(base_bytes)
            item.extents = []
            for _ in self._counted(cursor.number(2)):
                cursor.number(index_bytes if version else 0)
                place = start + cursor.number(offset_bytes)
                item.extents.append((place, cursor.number(length_bytes) or max(end - place, 0)))  # 0 is all the rest
            if sum(length for _, length in item.extents) > size:
                raise EOFError

    def _read_references(self, iref: Box) -> None:
        id_bytes = 4 if self._file.read(iref.start, 1)[0] else 2
        for each in self._children(iref, 4):
            cursor = _Cursor(self._content(each))
            targets = self._item(cursor.number(id_bytes)).references.setdefault(each.kind, [])
            targets += [cursor.number(id_bytes) for _ in self._counted(cursor.number(2))]


def parse(file: Bytes) -> Items | None:
    """None for a file that has only a track."""
    top: dict[bytes, Box] = {}
    try:
        for each in boxes(file):
            top.setdefault(each.kind, each)
    except (EOFError, ValueError):  # a motion photo's trailer is no box, and what is cut off shows in the extents
        if b"meta" not in top:
            raise
    if b"meta" not in top:
        if b"moov" in top:
            return None
        raise EOFError
    parser = _Parser(file, top[b"meta"])
    return Items(file, file.read(*top[b"ftyp"][1:]), parser.primary, parser.items, b"moov" in top)


def serialise(items: Items) -> bytes:
    """A whole file, with no track. The items are numbered anew, from 1."""
    if (
        len(items.by_id) > 0xFFFF
        or sum(size for item in items.by_id.values() for _, size in item.extents) > 4 * items.file.size
    ):
        raise ValueError("its items overlap")
    contents = [items.content(item) for item in items.by_id.values()]
    start = len(_head(items, contents, 0)) + 8
    return b"".join(
        [_head(items, contents, start), struct.pack(">I4s", 8 + sum(map(len, contents)), b"mdat"), *contents]
    )


def _head(items: Items, contents: list[bytes], place: int) -> bytes:
    numbers = {old: new for new, old in enumerate(items.by_id, 1)}
    known: dict[tuple[bytes, bytes], int] = {}
    entries, places, links, uses = [], [], [], []
    for number, (item, content) in enumerate(zip(items.by_id.values(), contents, strict=True), 1):
        entries.append(box(b"infe", struct.pack(">B2xBH2x4s", 2, item.hidden, number, item.kind) + item.label))
        places.append(struct.pack(">H2xHII", number, 1, place, len(content)))
        place += len(content)
        for kind, targets in item.references.items():
            links.append(
                box(kind, struct.pack(f">HH{len(targets)}H", number, len(targets), *map(numbers.get, targets)))
            )
        if indices := [known.setdefault(each[:2], len(known) + 1) | each.essential << 15 for each in item.properties]:
            uses.append(struct.pack(f">HB{len(indices)}H", number, len(indices), *indices))
    properties = box(b"ipco", b"".join(box(*each) for each in known))
    meta = (
        box(b"hdlr", struct.pack(">8x4s13x", b"pict")),
        box(b"pitm", struct.pack(">4xH", numbers[items.primary])),
        box(b"iloc", struct.pack(">4xBxH", 0x44, len(places)) + b"".join(places)),
        box(b"iinf", struct.pack(">4xH", len(entries)) + b"".join(entries)),
        box(b"iref", bytes(4) + b"".join(links)) if links else b"",
        box(b"iprp", properties + box(b"ipma", struct.pack(">II", 1, len(uses)) + b"".join(uses))),
    )
    return box(b"ftyp", items.brands) + box(b"meta", bytes(4) + b"".join(meta))

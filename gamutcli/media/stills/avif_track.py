"""An animated AVIF's tracks (ISO/IEC 14496-12, with the looping of ISO/IEC 23008-12, 9.6)."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import chain, islice, repeat

from gamutcli.media.boxes import Box, box, boxes
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.stills.animation import Animation, Clock
from gamutcli.media.stills.heif_items import Item, Property

_CONTAINERS = (b"moov", b"trak", b"tref", b"edts", b"mdia", b"minf", b"stbl")
_DEEPEST = 5
_SAMPLE_ENTRY_BYTES = 94  # in `stsd`, before the first entry's own boxes
_FOREVER = 2**64 - 1


class Track:
    def __init__(self, file: Bytes, trak: Box) -> None:
        self._file = file
        self.boxes: dict[bytes, bytes] = {}  # the content of the first of each kind, however deep
        self._gather(trak, 0)

    def _gather(self, parent: Box, depth: int) -> None:
        for each in boxes(self._file, parent.start, parent.size):
            if each.kind in _CONTAINERS and depth < _DEEPEST:
                self._gather(each, depth + 1)
            else:
                self.boxes.setdefault(each.kind, self._file.read(each.start, each.size))

    @property
    def count(self) -> int:
        """Of its frames."""
        size, count = struct.unpack_from(">4x2I", self.boxes[b"stsz"])
        self._file.need(count * max(size, 1))
        return count

    @property
    def sizes(self) -> Sequence[int]:
        (size,) = struct.unpack_from(">4xI", self.boxes[b"stsz"])
        return [size] * self.count if size else struct.unpack_from(f">12x{self.count}I", self.boxes[b"stsz"])

    @property
    def start(self) -> int:
        """The offset of its first frame."""
        wide = b"stco" not in self.boxes
        return struct.unpack_from(">8xQ" if wide else ">8xI", self.boxes[b"co64" if wide else b"stco"])[0]

    def as_item(self) -> Item:
        """Its first frame, with the properties that hold for all."""
        entry = self.boxes[b"stsd"]
        size = struct.pack(">4x2I", *struct.unpack_from(">2H", entry, 40))
        if tuple(side >> 16 for side in struct.unpack(">2I", self.boxes[b"tkhd"][-8:])) != struct.unpack(">4x2I", size):
            raise ValueError("its track has two sizes")
        self._file.need(self.start + sum(self.sizes))
        properties = [Property(b"ispe", size), *_entry_boxes(entry)]
        references = {b"prem": list[int]()} if b"prem" in self.boxes else {}
        return Item(entry[12:16], properties=properties, references=references, extents=[(self.start, self.sizes[0])])

    def animation(self) -> Animation:
        header, runs = self.boxes[b"mdhd"], list(struct.iter_unpack(">2I", self.boxes[b"stts"][8:]))
        (timescale,) = struct.unpack_from(">I", header, 20 if header[0] else 12)
        ticks = chain(chain.from_iterable(repeat(each, count) for count, each in runs), repeat(runs[-1][1]))
        return Animation(tuple(Fraction(each, timescale) for each in islice(ticks, self.count)), self._plays())

    def _plays(self) -> int:
        """Browsers loop one with no edit list."""
        header, edits = self.boxes[b"tkhd"], self.boxes.get(b"elst")
        if edits is None or not edits[3] & 1:
            return 0 if edits is None else 1
        (total,) = struct.unpack_from(">28xQ" if header[0] else ">20xI", header)
        (once,) = struct.unpack_from(">8xQ" if edits[0] else ">8xI", edits)
        return 0 if total in (_FOREVER, 2**32 - 1) or not once else -(-total // once)


def colour_track(file: Bytes) -> Track | None:
    """The first of pictures that is no other's alpha."""
    movie = _movie(file)
    tracks = (Track(file, each) for each in boxes(file, movie.start, movie.size) if each.kind == b"trak")
    return next((each for each in tracks if each.boxes[b"stsd"][12:16] == b"av01" and b"auxl" not in each.boxes), None)


def _movie(file: Bytes) -> Box:
    return next(each for each in boxes(file) if each.kind == b"moov")


def _entry_boxes(stsd: bytes) -> list[Property]:
    size = 8 + int.from_bytes(stsd[8:12], "big") - _SAMPLE_ENTRY_BYTES
    found = boxes(Bytes(stsd), _SAMPLE_ENTRY_BYTES, size)
    return [Property(kind, stsd[start : start + size]) for kind, start, size in found]


def for_decoder(file: Bytes, nclx: bytes) -> bytes:
    """The file as libavif must see it to decode the track, with the code points that ffmpeg gives the still alone.

    The changed `moov` goes to the end, so that no offset moves.
    """
    movie = _movie(file)

    def tagged(each: Box) -> bytes | None:
        if each.kind != b"stsd" or not nclx:
            return None
        stsd = file.read(each.start, each.size)
        return (
            stsd
            if b"auxi" in stsd or b"colrnclx" in stsd
            else _with_entry(stsd, [*_entry_boxes(stsd), Property(b"colr", nclx)])
        )

    data = bytearray(file.read())
    data[8:12] = b"avis"  # the major brand
    name = data.rindex(b"moov", 0, movie.start)
    data[name : name + 4] = b"free"
    return bytes(data + box(b"moov", _rebuilt(file, movie, tagged)))


def _with_entry(stsd: bytes, properties: Iterable[Property]) -> bytes:
    return stsd[:8] + box(b"av01", stsd[16:_SAMPLE_ENTRY_BYTES] + b"".join(box(*each[:2]) for each in properties))


def with_tracks(still: bytes, coded: bytes, animation: Animation, properties: Iterable[Property]) -> list[bytes]:
    """The parts of a file: `still`, which holds the first frame, then the encoder's tracks with our timing and tags."""
    file, tags = Bytes(coded), list(properties)
    timescale = animation.tick.denominator
    ticks = list(map(Clock(timescale, 2**32 - 1).ticks, animation.lengths))
    once = sum(ticks)
    total = min(once * animation.plays, _FOREVER) or _FOREVER
    media: list[bytes] = []

    def timed(header: bytes, duration: int) -> bytes:
        """libavif writes version 1, and stamps the time."""
        return header[:4] + struct.pack(">16xIQ", timescale, duration) + header[32:]

    def retrack(trak: Box) -> bytes:
        track = Track(file, trak)
        own, second = track.boxes, track.start + track.sizes[0]
        first = still.index(coded[track.start : second])  # shared with the still
        rest = len(still) + 8 + sum(map(len, media))
        media.append(coded[second : track.start + sum(track.sizes)])
        entry = [each for each in _entry_boxes(own[b"stsd"]) if each.kind != b"colr"] + ([] if b"auxl" in own else tags)
        changed = {
            b"tkhd": own[b"tkhd"][:4] + bytes(16) + own[b"tkhd"][20:28] + total.to_bytes(8, "big") + own[b"tkhd"][36:],
            b"elst": struct.pack(">B2xBIQ8xI", 1, animation.plays != 1, 1, once, 1 << 16),
            b"mdhd": timed(own[b"mdhd"], once),
            b"stsd": _with_entry(own[b"stsd"], entry),
            b"stts": struct.pack(">4xI", len(ticks)) + b"".join(struct.pack(">2I", 1, each) for each in ticks),
            b"stsc": struct.pack(">4x7I", 2, 1, 1, 1, 2, len(ticks) - 1, 1),
            b"stco": struct.pack(">4x3I", 2, first, rest),
        }
        return _rebuilt(file, trak, lambda each: changed.get(each.kind))

    def retimed(each: Box) -> bytes | None:
        if each.kind == b"mvhd":
            return timed(file.read(each.start, each.size), total)
        return retrack(each) if each.kind == b"trak" else None

    movie = box(b"moov", _rebuilt(file, _movie(file), retimed))
    return [still, box(b"mdat", b"".join(media)), movie]


def _rebuilt(file: Bytes, parent: Box, changed: Callable[[Box], bytes | None]) -> bytes:
    """A box's content, with new content for any box within it."""
    parts = []
    for each in boxes(file, parent.start, parent.size):
        if (content := changed(each)) is None:
            content = _rebuilt(file, each, changed) if each.kind in _CONTAINERS else file.read(each.start, each.size)
        parts.append(box(each.kind, content))
    return b"".join(parts)

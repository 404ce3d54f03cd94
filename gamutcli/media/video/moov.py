"""What FFmpeg's libraries neither read nor write in the header of an MP4 or QuickTime file.

They know no BCP 47 language, give QuickTime only the languages of its oldest list, and write either cover art or keys
of any name, never both. So a text gets a placeholder, and once the file is whole those are written where it was.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import BinaryIO

from gamutcli.media.boxes import box, boxes
from gamutcli.media.file_bytes import Bytes

# The keys for which both have boxes. Any other needs a table of keys, which fewer players read.
_KEYS = {"title", "artist", "album", "comment", "copyright", "date", "genre", "description", "location"}
_KEYS |= {"creation_time", "timecode"}
_ITUNES_KEYS = {"album_artist", "composer", "grouping", "lyrics", "synopsis", "show", "episode_id", "network"}
_ITUNES_KEYS |= {"keywords", "episode_sort", "season_number", "media_type", "hd_video", "gapless_playback"}
_ITUNES_KEYS |= {"compilation", "track", "disc", "tmpo"}
_MARK = "\x01"
_ROOM = _MARK * 32
_HANDLER_FIELDS = 24  # bytes of a hdlr box ahead of its name
_FIRST_VIDEO_BOX = 8 + 8 + 78  # in a stsd box: after its fields, and its first entry's header and fields
_NO_LANGUAGE = b"\x7f\xff"  # QuickTime's
_TOOL = "Lavf"


def own_keys(metadata: Mapping[str, str]) -> dict[str, str]:
    return {key: text for key, text in metadata.items() if key.lower().partition("-")[0] not in _KEYS}


def freeform_items(metadata: Mapping[str, str]) -> bytes:
    """Those keys as iTunes has them, which can stand beside its cover art."""
    items = b""
    for key, text in own_keys(metadata).items():
        if key.lower() not in _ITUNES_KEYS:
            name, value = (each.encode(errors="surrogateescape") for each in (key, text))
            parts = box(b"mean", bytes(4) + b"com.apple.iTunes"), box(b"name", bytes(4) + name)
            items += box(b"----", b"".join(parts) + box(b"data", struct.pack(">I4x", 1) + value))
    return items


def items_placeholder(items: bytes) -> dict[str, str]:
    """For the file's metadata."""
    return {"encoding_tool": _TOOL + _MARK * len(items)} if items else {}


def placeholder(language: str | None, bcp47: str | None) -> str:
    """For the end of a track's handler name."""
    return f"{_MARK}{language or ''} {bcp47 or ''}{_ROOM}"


def languages(path: str) -> list[str | None]:
    """Each track's BCP 47 tag."""
    with open(path, "rb") as file:
        tags = [next(_find(file, b"elng", within=media), None) for media in [*_find(file, b"moov", b"trak", b"mdia")]]
        return [tag and _read(file, tag)[4:].partition(b"\0")[0].decode("ascii", "replace") for tag in tags]


def fill_placeholders(path: str, items: bytes) -> None:
    with open(path, "r+b") as file:
        for media in [*_find(file, b"moov", b"trak", b"mdia")]:
            for handler in [*_find(file, b"hdlr", within=media)]:
                _fill_language(file, media, handler)
        for start, end in [*_find(file, b"moov", b"udta", b"meta")] if items else ():
            for tool in [*_find(file, b"ilst", b"\xa9too", within=(start + 4, end))]:
                if tool[1] - tool[0] == 16 + len(_TOOL) + len(items):
                    file.seek(tool[0] - 8)
                    file.write(box(b"\xa9too", box(b"data", struct.pack(">I4x", 1) + _TOOL.encode())) + items)


def replace_apples_box(path: str, stereo: bytes) -> None:
    """FFmpeg writes a vexu box without the packing or the pose, and when it reads, that hides the boxes that have them.

    `stereo` is the st3d box, or nothing. Only MP4 has that and the sphere's already.
    """
    with open(path, "r+b") as file:
        for start, end in [*_find(file, b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd")]:
            entry = start + _FIRST_VIDEO_BOX, end
            has_others = any(next(_find(file, kind, within=entry), None) for kind in (b"st3d", b"sv3d"))
            for body, stop in [*_find(file, b"vexu", within=entry)]:
                has_sphere = next(_find(file, b"proj", within=(body, stop)), None)
                if has_others or (stereo and not has_sphere and stop - body >= len(stereo)):
                    kept = b"" if has_others else stereo
                    file.seek(body - 8)
                    file.write(kept + box(b"free", bytes(stop - body - len(kept))))


def _fill_language(file: BinaryIO, media: tuple[int, int], handler: tuple[int, int]) -> None:
    content = _read(file, handler)
    fields, text = content[:_HANDLER_FIELDS], content[_HANDLER_FIELDS:]
    found = re.fullmatch(rb"(.*)\x01(\S*) (\S*)\x01{32}(\0?)", text, re.DOTALL)
    if found is None:
        return
    name, language, bcp47, is_mp4 = found.groups()
    name = name + b"\0" if is_mp4 else bytes([len(name[1:256])]) + name[1:256]  # QuickTime's starts with its length
    written = box(b"hdlr", fields + name) + (box(b"elng", bytes(4) + bcp47 + b"\0") if bcp47 else b"")
    file.seek(handler[0] - 8)
    file.write(written + box(b"free", bytes(len(content) - len(written))))
    for header in [*_find(file, b"mdhd", within=media)]:
        if _read(file, header)[-4:-2] == _NO_LANGUAGE and re.fullmatch(b"[a-z]{3}", language):
            file.seek(header[1] - 4)
            file.write(
                sum(letter - 0x60 << shift for letter, shift in zip(language, (10, 5, 0), strict=True)).to_bytes(2)
            )


def _read(file: BinaryIO, span: tuple[int, int]) -> bytes:
    file.seek(span[0])
    return file.read(min(span[1] - span[0], 1 << 16))


def _find(file: BinaryIO, *path: bytes, within: tuple[int, int] | None = None) -> Iterator[tuple[int, int]]:
    """Where the content of each box on this path starts and ends. A file has one moov, so the search ends there."""
    start, size = (within[0], within[1] - within[0]) if within else (0, None)
    with suppress(EOFError, ValueError):  # a damaged box ends the search
        for kind, body, length in boxes(Bytes(file), start, size):
            if kind == path[0]:
                span = body, body + length
                yield from _find(file, *path[1:], within=span) if path[1:] else [span]
                if kind == b"moov":
                    return

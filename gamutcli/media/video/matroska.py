"""What FFmpeg's libraries neither read nor write in a Matroska header (RFC 9559).

They know no BCP 47 language, and the muxer takes the pixel aspect from a field that PyAV cannot set. So a track's name
gets a placeholder, and once the file is whole its header is rewritten in place, with those where the placeholder was.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from gamutcli.media.video.track import Track

_SEGMENT, _TRACKS, _ENTRY, _VIDEO, _VOID = 0x18538067, 0x1654AE6B, 0xAE, 0xE0, 0xEC
_NAME, _LANGUAGE_BCP47 = 0x536E, 0x22B59D
_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = 0x54B0, 0x54BA, 0x54B2
_HEADER_BYTES = 1 << 22
_MARK = "\x01"
_ROOM = _MARK * 48
# The display size is one eye's, so these 3D layouts halve its width or its height.
_EYE_SHAPES = dict.fromkeys(("left", "right", "col"), Fraction(1, 2)) | dict.fromkeys(
    ("top", "bottom", "row"), Fraction(2)
)


def needs_display_size(track: Track) -> bool:
    return track.aspect not in (None, 1)


def placeholder(language: str | None = None, *, display_size: bool = False) -> str:
    """For the end of a track's name."""
    return f"{_MARK}{int(display_size)}{language or ''}{_ROOM}"


def is_unfinished(path: str) -> bool:
    """Whether the writer never came back to give the segment its size."""
    with open(path, "rb") as file:
        header = file.read(1024)
    for kind, start, body, stop in _elements(header, 0, len(header)):
        if kind == _SEGMENT:
            return stop - body == (1 << 7 * (body - start - 4)) - 1
    return False


def languages(path: str) -> list[str | None]:
    """Each track's BCP 47 tag."""
    with open(path, "rb") as file:
        entries = [entry for _, entry in _entries(file.read(_HEADER_BYTES))]
    tags = (
        [entry[a:b] for kind, _, a, b in _elements(entry, 0, len(entry)) if kind == _LANGUAGE_BCP47]
        for entry in entries
    )
    return [found[0].rstrip(b"\0").decode("ascii", "replace") if found else None for found in tags]


def fill_placeholders(path: str, track: Track) -> None:
    with open(path, "r+b") as file:
        for place, entry in _entries(file.read(_HEADER_BYTES)):
            if _ROOM.encode() in entry:
                file.seek(place)
                file.write(_rewritten(entry, track))


def _entries(header: bytes) -> Iterator[tuple[int, bytes]]:
    """Each track entry's place and content."""
    start, end = 0, len(header)
    for wanted in (_SEGMENT, _TRACKS):
        found = ((body, stop) for kind, _, body, stop in _elements(header, start, end) if kind == wanted)
        start, end = next(found, (0, 0))
    for kind, _, body, stop in _elements(header, start, end):
        if kind == _ENTRY:
            yield body, header[body:stop]


def _rewritten(entry: bytes, track: Track) -> bytes:
    """Of the same length, so that no offset in the file changes."""
    elements = [*_elements(entry, 0, len(entry))]
    marked = next((entry[body:stop] for kind, _, body, stop in elements if kind == _NAME), b"")
    if not marked.endswith(_ROOM.encode()):
        return entry
    name, _, wishes = marked.removesuffix(_ROOM.encode()).rpartition(_MARK.encode())
    parts = [_element(kind, text) for kind, text in ((_NAME, name), (_LANGUAGE_BCP47, wishes[1:])) if text]
    for kind, start, body, stop in elements:
        if kind == _VIDEO and wishes[:1] == b"1":
            stale = (_DISPLAY_UNIT, _DISPLAY_WIDTH, _DISPLAY_HEIGHT)
            kept = (entry[a:b] for inner, a, _, b in _elements(entry, body, stop) if inner not in stale)
            parts.append(_element(_VIDEO, b"".join(kept) + _display_size(track)))
        elif kind != _NAME:
            parts.append(entry[start:stop])
    content = b"".join(parts)
    return content + _element(_VOID, bytes(len(entry) - len(content) - 5))


def _display_size(track: Track) -> bytes:
    width, height = track.shown_size
    eye = _EYE_SHAPES.get((track.stereo or "").partition("_")[0], Fraction(1))
    shape = ((track.aspect or 1) * eye * width / height).limit_denominator(1 << 20)
    terms = {_DISPLAY_WIDTH: shape.numerator, _DISPLAY_HEIGHT: shape.denominator}
    scale = max(1, round(height / shape.denominator))
    return b"".join(_element(kind, (value * scale).to_bytes(4)) for kind, value in terms.items())


def _element(kind: int, content: bytes) -> bytes:
    return kind.to_bytes((kind.bit_length() + 7) // 8) + (1 << 28 | len(content)).to_bytes(4) + content


def _elements(data: bytes, place: int, end: int) -> Iterator[tuple[int, int, int, int]]:
    """Each EBML element's ID, and where it starts, its content starts, and it ends (RFC 8794)."""
    end = min(end, len(data))
    while place < end and (size_at := place + 9 - data[place].bit_length()) < end:
        length = 9 - data[size_at].bit_length()
        body = size_at + length
        stop = body + (int.from_bytes(data[size_at:body]) & ~(1 << 7 * length))
        yield int.from_bytes(data[place:size_at]), place, body, stop
        place = stop

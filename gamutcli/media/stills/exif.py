"""EXIF (CIPA DC-008): what it says of colour, and keeping the rest of it true."""

from __future__ import annotations

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import SRGB, power
from gamutcli.media.stills.ifd import (
    EXIF,
    INTEROPERABILITY,
    MAKER_NOTE,
    SHORT,
    Field,
    Ifd,
    Layout,
    parse_ifds,
    serialise,
)
from gamutcli.media.stills.tags import Claim, gamma_claim, primaries_claim

PREFIX = b"Exif\0\0"
ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 274, 282, 283, 296
WHITE_POINT, PRIMARIES, ICC_PROFILE = 318, 319, 34675
_COLOUR_SPACE, _GAMMA, _INTEROPERABILITY_INDEX = 40961, 42240, 1
_SRGB, _UNCALIBRATED = 1, 0xFFFF
# Transfer function, white, primaries, transfer range, Y'CbCr coefficients, reference black and white, and the profile.
_COLOUR_TAGS = (301, WHITE_POINT, PRIMARIES, 342, 529, 532, ICC_PROFILE)
# Tags on how a TIFF's samples are stored, and those that hold places in the file.
STORAGE_TAGS = frozenset(
    {254, 255, 256, 257, 258, 259, 262, 263, 264, 265, 266, 273, 277, 278, 279, 280, 281, 284, 288, 289, 290, 291}
    | {292, 293, 317, 320, 321, 322, 323, 324, 325, 330, 338, 339, 340, 341, 347, 400, 530, 32995, 32996, 32997, 32998}
    | set(range(512, 522))
)


def parse(block: bytes) -> tuple[Ifd, Layout, bool]:
    """The tags, their layout, and whether a thumbnail follows them."""
    block = block.removeprefix(PREFIX)

    def read(start: int, count: int) -> bytes:
        if not 0 <= start <= len(block) - count:
            raise EOFError
        return block[start : start + count]

    chain = parse_ifds(read, len(block), strict=False)
    first = next(chain, Ifd())
    try:
        has_thumbnail = bool(next(chain, None))
    except (EOFError, ValueError):
        has_thumbnail = False
    first.fields = {tag: value for tag, value in first.fields.items() if tag not in STORAGE_TAGS}
    return first, Layout(Layout.of(block).order), has_thumbnail


def to_block(tags: Ifd, layout: Layout) -> bytes:
    """A maker's note points into itself from the start of the block, so it stays at the place that it had."""
    start, note = bytearray(layout.start()), tags.child(EXIF).fields.get(MAKER_NOTE)
    pinned = [MAKER_NOTE] if note and note.place >= len(start) else []
    if note and pinned:
        start = start.ljust(note.place, b"\0") + layout.swapped(note.kind, note.data)
        start += bytes(len(start) % 2)
    start[:8] = layout.start(len(start))
    return bytes(start) + serialise(tags, layout, len(start), pinned)[0]


def orientation_block(orientation: int) -> bytes:
    return to_block(Ifd({ORIENTATION: Field.of(SHORT, orientation)}), Layout())


def claims(tags: Ifd) -> list[Claim]:
    """Cameras embed no profile: they mark sRGB by ColorSpace, and Adobe RGB by the index R03 (CIPA DC-009)."""
    camera, found = tags.child(EXIF), []
    if camera.integer(_COLOUR_SPACE) == _SRGB:
        found.append(Claim("EXIF", standard_gamut("bt709"), SRGB))
    elif camera.integer(_COLOUR_SPACE) == 2 or camera.child(INTEROPERABILITY).text(_INTEROPERABILITY_INDEX) == "R03":
        found.append(Claim("EXIF", standard_gamut("adobe-rgb"), power(563 / 256)))
    if any(tags.numbers(PRIMARIES)) and any(tags.numbers(WHITE_POINT)):
        found.append(primaries_claim("chromaticities", tags.numbers(PRIMARIES) + tags.numbers(WHITE_POINT)))
    return found + [gamma_claim("EXIF", gamma) for gamma in camera.numbers(_GAMMA)[:1] if gamma]


def retagged(tags: Ifd, encoding: Encoding) -> Ifd:
    """A copy that says nothing false of a picture in this encoding."""
    tags = _without(tags, *_COLOUR_TAGS)
    if camera := _without(tags.child(EXIF), _GAMMA):
        is_srgb = encoding.transfer == SRGB and encoding.gamut == standard_gamut("bt709")
        camera.fields[_COLOUR_SPACE] = Field.of(SHORT, _SRGB if is_srgb else _UNCALIBRATED)
        if not (is_srgb and camera.child(INTEROPERABILITY).text(_INTEROPERABILITY_INDEX) == "R98"):
            camera.children.pop(INTEROPERABILITY, None)
    tags.children[EXIF] = camera
    return tags


def turned(tags: Ifd, orientation: int) -> None:
    """Correct the tags, in place, for pixels that have been turned upright from this orientation."""
    if ORIENTATION in tags.fields:
        tags.fields[ORIENTATION] = Field.of(SHORT, 1)
    for fields, across, down in ((tags.fields, X_RESOLUTION, Y_RESOLUTION), (tags.child(EXIF).fields, 40962, 40963)):
        if orientation > 4 and across in fields and down in fields:
            fields[across], fields[down] = fields[down], fields[across]


def _without(tags: Ifd, *unwanted: int) -> Ifd:
    return Ifd({tag: value for tag, value in tags.fields.items() if tag not in unwanted}, dict(tags.children))

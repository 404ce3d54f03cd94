"""All that a still holds beside its pixels and colour tags, and what becomes of it in an output."""

from __future__ import annotations

import struct
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.media.stills import exif, photoshop, xmp
from gamutcli.media.stills.ifd import EXIF, GPS, RATIONAL, SHORT, Field, Ifd, Layout
from gamutcli.media.stills.storage import Format

# The texts that every format has a place for: PNG's keyword for each, and its EXIF tag.
_TEXT_TAGS = {"Description": 270, "Author": 315, "Copyright": 33432, "Software": 305, "Make": 271, "Model": 272}
_INCH, _CENTIMETRE = 2, 3


class Piece(NamedTuple):
    """Something that only its own format can hold."""

    name: str  # for a notice, when the output is of another format; empty if it needs none
    key: Any
    data: bytes


@dataclass
class Metadata:
    format: str = ""  # of the file that it came from
    exif: Ifd = field(default_factory=Ifd)
    exif_layout: Layout = field(default_factory=Layout)
    xmp: bytes = b""
    photoshop: photoshop.Resources = field(default_factory=dict)
    text: dict[str, str] = field(default_factory=dict)  # for other formats; its own finds them among the pieces
    timecode: tuple[int, int] | None = None  # SMPTE ST 12's time and user bits
    orientation: int = 1  # as in EXIF: how the pixels that are read must be turned
    pixel_aspect: float = 1.0
    dpi: float | None = None  # across
    pieces: list[Piece] = field(default_factory=list)
    coding: dict[str, Any] = field(default_factory=dict)  # for an output of the same format to follow
    stale: list[str] = field(default_factory=list)  # the names of what no output keeps
    unshared: list[str] = field(default_factory=list)  # and of what only an output of the same format keeps

    def take_exif(self, block: bytes) -> None:
        try:
            tags, self.exif_layout, has_thumbnail = exif.parse(block)
        except (EOFError, ValueError, LookupError, struct.error):
            self.stale.append("EXIF that is damaged")
            return
        self.take_tags(tags)
        if has_thumbnail:
            self.stale.append("the thumbnail")

    def take_tags(self, tags: Ifd) -> None:
        self.exif = tags
        self.orientation = value if 1 <= (value := tags.integer(exif.ORIENTATION)) <= 8 else 1
        if self.dpi is None and (across := tags.numbers(exif.X_RESOLUTION)):
            per_inch = {_INCH: 1, _CENTIMETRE: 2.54}.get(tags.integer(exif.RESOLUTION_UNIT, _INCH))
            self.take_density(across[0], (tags.numbers(exif.Y_RESOLUTION) or across)[0], per_inch)

    def take_density(self, across: float, down: float, units_per_inch: float | None) -> None:
        if 0 < across < 2**32 and 0 < down < 2**32:
            self.pixel_aspect, self.dpi = down / across, across * units_per_inch if units_per_inch else None

    def take_photoshop(self, data: bytes) -> None:
        try:
            found = photoshop.parse(data)
        except struct.error:
            self.stale.append("Photoshop resources that are damaged")
            return
        self.photoshop = {number: value for number, value in found.items() if number not in photoshop.THUMBNAILS}
        if len(found) > len(self.photoshop):
            self.stale.append("the thumbnail")

    def density(self, units_per_inch: float, largest: int) -> tuple[int, int, bool] | None:
        """Whole pixels in a unit across and down, and whether that unit is real; None if there is nothing to say."""
        if self.dpi:
            across, down = (round(self.dpi * each / units_per_inch) for each in (1, self.pixel_aspect))
            if min(across, down) > 0 and max(across, down) <= largest:
                return across, down, True
        return None if self.pixel_aspect == 1 else (1000, min(max(round(1000 * self.pixel_aspect), 1), largest), False)

    def exif_block(self) -> bytes:
        return exif.to_block(self.exif, self.exif_layout) if self.exif else b""

    def for_output(self, format: Format, encoding: Encoding) -> tuple[Metadata, list[str]]:
        """What an output of this format is to hold, and the names of what it loses."""
        kept = replace(self, exif=exif.retagged(self.exif, encoding), xmp=xmp.retagged(self.xmp), text={})
        lost = list(self.stale)
        if self.orientation != 1 and not format.has("orientation"):
            kept.turn_upright()
        if format.key != self.format:
            kept.pieces, kept.coding = [], {}
            lost += [*self.unshared, *(piece.name for piece in self.pieces if piece.name)]
            lost += kept._translate(self.text, format)
        elif format.texts is not None:
            kept.text = self.text
        if format.texts is not None:
            lost += [f"the text {key!r}" for key in kept.text if key not in format.texts]
        if format.has("square") and self.pixel_aspect != 1:
            lost.append("the pixel aspect")
        return kept, lost

    def turn_upright(self) -> None:
        """For pixels that are turned, so that no tag has them turned again."""
        exif.turned(self.exif, self.orientation)
        if self.orientation > 4:
            self.dpi, self.pixel_aspect = self.dpi and self.dpi * self.pixel_aspect, 1 / self.pixel_aspect
        self.xmp, self.orientation = xmp.without_orientation(self.xmp), 1

    def _translate(self, text: dict[str, str], format: Format) -> list[str]:
        """Move what can be moved to where another format keeps it, and name the rest."""
        lost, tags = [], self.exif.fields
        if format.has("exif"):
            self.text = dict(text)
            if not format.has("text"):
                tags |= {tag: Field.of_text(text[key]) for key, tag in _TEXT_TAGS.items() if key in text} | tags
                lost += [f"the text {key!r}" for key in text if key not in _TEXT_TAGS]
            if self.orientation != 1 or exif.ORIENTATION in tags:
                tags[exif.ORIENTATION] = Field.of(SHORT, self.orientation)
            if format.key not in ("png", "jpeg") and (self.dpi or self.pixel_aspect != 1):  # those have their own
                tags[exif.X_RESOLUTION] = Field.of(RATIONAL, self.dpi or 1)
                tags[exif.Y_RESOLUTION] = Field.of(RATIONAL, (self.dpi or 1) * self.pixel_aspect)
                tags[exif.RESOLUTION_UNIT] = Field.of(SHORT, _INCH if self.dpi else 1)
        else:
            self.text = {key: value for key, tag in _TEXT_TAGS.items() if (value := self.exif.text(tag))} | text
            moved = {*_TEXT_TAGS.values(), exif.ORIENTATION, exif.X_RESOLUTION, exif.Y_RESOLUTION, exif.RESOLUTION_UNIT}
            if tags.keys() - moved or self.exif.child(EXIF) or self.exif.child(GPS):
                lost.append("EXIF")
        kinds = (("xmp", "XMP"), ("photoshop", "IPTC and Photoshop resources"), ("timecode", "the time code"))
        return lost + [name for kind, name in kinds if getattr(self, kind) and not format.has(kind)]


def dropped(names: list[str]) -> str:
    """The notice."""
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return f"dropped, as no longer true or with no place in the output: {', '.join(names[:12])}{more}"

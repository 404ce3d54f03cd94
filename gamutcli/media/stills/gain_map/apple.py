"""Apple's gain maps, by its page "Applying Apple HDR effect to your photos"."""

from __future__ import annotations

import struct

from gamutcli.colorimetry.gain_map import Gains, apple_gains
from gamutcli.media.stills import xmp
from gamutcli.media.stills.ifd import EXIF, MAKER_NOTE, SIGNED_RATIONAL, Ifd

AUXILIARY_TYPE = b"urn:com:apple:photo:2020:aux:hdrgainmap"
NAMESPACE = b"http://ns.apple.com/HDRGainMap/1.0/"
_NOTE_START = b"Apple iOS\0\0\1MM"
_HEADROOM_TAG, _GAIN_TAG = 33, 48


def parse(packet: bytes, exif: Ifd) -> Gains:
    """From the map's own XMP, or else from the photo's maker note. Raises ValueError."""
    if stated := xmp.values(packet, NAMESPACE, b"HDRGainMapHeadroom"):
        try:
            return apple_gains(float(stated[0]))
        except ValueError:
            raise ValueError("its headroom is impossible") from None
    note = exif.child(EXIF).fields.get(MAKER_NOTE)
    tags = note_ratios(note.data if note else b"")
    if _HEADROOM_TAG not in tags:
        raise ValueError("neither its XMP nor the maker note gives its headroom")
    gain = max(tags.get(_GAIN_TAG, 0), 0)
    if tags[_HEADROOM_TAG] < 1:
        stops = 1.8 - 20 * gain if gain <= 0.01 else 1.601 - 0.101 * gain
    else:
        stops = 3 - 70 * gain if gain <= 0.01 else 2.303 - 0.303 * gain
    return apple_gains(2 ** max(stops, 0))


def note_ratios(note: bytes) -> dict[int, float]:
    """The valid signed rationals of a maker note's IFD, by tag. Its offsets count from the note's start."""
    if not note.startswith(_NOTE_START):
        return {}
    start, found = len(_NOTE_START) + 2, {}
    count = min(int.from_bytes(note[start - 2 : start], "big"), max(len(note) - start, 0) // 12)
    for tag, kind, _, place in struct.iter_unpack(">HHII", note[start : start + 12 * count]):
        if kind == SIGNED_RATIONAL and place + 8 <= len(note):
            over, under = struct.unpack_from(">ii", note, place)
            if under:
                found[tag] = over / under
    return found

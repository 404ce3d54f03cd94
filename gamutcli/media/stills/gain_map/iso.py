"""The binary metadata of ISO 21496-1, which JPEG keeps in an APP2 segment, and AVIF and HEIF in a `tmap` item."""

from __future__ import annotations

import struct

from gamutcli.colorimetry.gain_map import Gains
from gamutcli.colorimetry.gamut import Gamut

VERSIONS = bytes(4)  # the least that a reader needs, and the writer's. In a JPEG's base they stand alone.
_THREE_CHANNELS, _IN_BASE_PRIMARIES = 0x80, 0x40
_ONE_DENOMINATOR = 0x08  # libultrahdr's, from a draft
_HEADROOMS, _CHANNEL = "II", "iiIii"  # the numerators: of a channel's low, high, gamma, base offset, alternate offset
_DENOMINATOR = 2**24


def parse(block: bytes, alternate: Gamut | None = None) -> Gains:
    """`alternate` holds the primaries of the alternate rendition, where the file gives them. Raises ValueError."""
    try:
        version, flags = struct.unpack_from(">H2xB", block)
        if version:
            raise ValueError(f"its metadata is of the unknown version {version}")
        count = 3 if flags & _THREE_CHANNELS else 1
        numerators = _HEADROOMS + _CHANNEL * count
        if flags & _ONE_DENOMINATOR:
            under, *overs = struct.unpack_from(f">I{numerators}", block, 5)
            values = [over / under for over in overs]
        else:
            parts = struct.unpack_from(f">{'I'.join(numerators)}I", block, 5)
            values = [over / under for over, under in zip(parts[::2], parts[1::2], strict=True)]
    except (struct.error, ZeroDivisionError):
        raise ValueError("its metadata is damaged") from None
    channels = values[2:] * (3 // count)
    low, high, gamma, base_offset, alternate_offset = (
        (channels[at], channels[at + 5], channels[at + 10]) for at in range(5)
    )
    gamut = None if flags & _IN_BASE_PRIMARIES else alternate
    return Gains(low, high, gamma, base_offset, alternate_offset, values[0], values[1], gamut)


def serialise(gains: Gains) -> bytes:
    """For gains in the base's primaries, whose channels share their numbers."""
    channel = (gains.low, gains.high, gains.gamma, gains.base_offset, gains.alternate_offset)
    values = (gains.base_headroom, gains.alternate_headroom, *(each[0] for each in channel))
    fractions = (struct.pack(">iI", round(value * _DENOMINATOR), _DENOMINATOR) for value in values)
    return VERSIONS + bytes([_IN_BASE_PRIMARIES]) + b"".join(fractions)

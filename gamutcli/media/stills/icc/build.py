"""The profile that tags an output."""

from __future__ import annotations

import hashlib
import struct
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.encoding import NOMINAL_HDR_PEAK_NITS, REFERENCE_WHITE_NITS, Encoding
from gamutcli.colorimetry.gamut import adaptation
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.tone.bt2390 import tone_map
from gamutcli.colorimetry.transfer import Transfer
from gamutcli.media import cicp
from gamutcli.media.stills.icc.connection import COLORANTS, CURVES, HEADER_BYTES, ONE, WHITE, WHITE_XYZ

_DATE = (2025, 1, 1, 0, 0, 0)  # fixed, so that every run writes the same bytes
_CURVE_POINTS = 1024


@lru_cache(maxsize=32)
def build_profile(encoding: Encoding, grey: bool = False) -> bytes:
    """A version 4.4 display profile. PQ and HLG get a `cicp` tag, and an SDR rendering for readers that ignore it.

    It is empty for a camera's log, which no profile can describe.
    """
    gamut, transfer = encoding.gamut, encoding.transfer
    if transfer.is_log:
        return b""
    adapt = adaptation(gamut.white, WHITE)
    tags = {
        b"desc": _text(f"{'grey' if grey else gamut.name or 'custom'}, {transfer}"),
        b"cprt": _text("No copyright"),
        b"wtpt": _numbers(b"XYZ ", WHITE_XYZ),
        b"chad": _numbers(b"sf32", adapt),
    }
    if grey:
        return _assemble(b"GRAY", tags | {b"kTRC": _curve(transfer, 1)})
    colorants = _rounded_to_white(adapt @ gamut.to_xyz)
    tags |= {name: _numbers(b"XYZ ", column) for name, column in zip(COLORANTS, colorants.T, strict=True)}
    tags |= {name: _curve(transfer, channel) for channel, name in enumerate(CURVES)}
    if transfer.is_hdr:
        codes = (cicp.primaries_code(gamut) or cicp.UNSPECIFIED, cicp.transfer_code(transfer), 0, 1)
        tags[b"cicp"] = struct.pack(">4s4x4B", b"cicp", *codes)
    return _assemble(b"RGB ", tags)


def _rounded_to_white(matrix: Array) -> Array:
    """Rounded so that the colorants still add up to the white, which keeps greys neutral."""
    fixed = np.rint(matrix * ONE)
    fixed[np.arange(3), fixed.argmax(axis=1)] += WHITE_XYZ * ONE - fixed.sum(axis=1)
    return fixed / ONE


def _numbers(kind: bytes, values: ArrayLike, lead: bytes = b"") -> bytes:
    return kind + bytes(4) + lead + np.rint(np.ravel(values) * ONE).astype(">i4").tobytes()


def _text(text: str) -> bytes:
    encoded = text.encode("utf-16-be", "replace")
    return struct.pack(">4s4xII4sII", b"mluc", 1, 12, b"enUS", len(encoded), 28) + encoded


def _curve(transfer: Transfer, channel: int) -> bytes:
    if transfer.kind == "srgb":
        return _numbers(b"para", (2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045), struct.pack(">H2x", 3))
    if transfer.gamma or transfer.is_linear:
        return _numbers(b"para", transfer.gamma or 1, struct.pack(">H2x", 0))
    if transfer.curves:
        light = np.array(transfer.curves[channel])
    else:
        greys = np.linspace(0, 1, _CURVE_POINTS).repeat(3).reshape(-1, 3)
        light = (_as_sdr(transfer, greys) if transfer.is_hdr else transfer.decode(greys))[:, channel]
    return struct.pack(">4s4xI", b"curv", len(light)) + np.rint(np.clip(light, 0, 1) * 65535).astype(">u2").tobytes()


def _as_sdr(transfer: Transfer, greys: Array) -> Array:
    light = Encoding(standard_gamut("bt2020"), transfer).decode(greys)
    return tone_map(light, NOMINAL_HDR_PEAK_NITS, REFERENCE_WHITE_NITS, REFERENCE_WHITE_NITS)


def _assemble(space: bytes, tags: dict[bytes, bytes]) -> bytes:
    start = HEADER_BYTES + 4 + 12 * len(tags)
    table, body, places = struct.pack(">I", len(tags)), b"", dict[bytes, int]()
    for name, data in tags.items():
        if data not in places:
            places[data] = start + len(body)
            body += data + bytes(-len(data) % 4)
        table += struct.pack(">4sII", name, places[data], len(data))
    head = struct.pack(">I4xI4s4s4s6H4s28x", start + len(body), 0x04400000, b"mntr", space, b"XYZ ", *_DATE, b"acsp")
    profile = bytearray((head + _numbers(b"", WHITE_XYZ)[4:]).ljust(HEADER_BYTES, b"\0") + table + body)
    profile[84:100] = hashlib.md5(profile, usedforsecurity=False).digest()  # the profile's ID, ICC.1 7.2.18
    return bytes(profile)

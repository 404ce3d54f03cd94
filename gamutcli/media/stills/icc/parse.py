"""A profile's exact primaries and real curves, whatever its name."""

from __future__ import annotations

import struct
from functools import lru_cache

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import D50, D65, Gamut, adaptation
from gamutcli.colorimetry.presets import STANDARD_GAMUTS, standard_gamut
from gamutcli.colorimetry.transfer import BT1886, LINEAR, PQ, SRGB, Transfer, power
from gamutcli.media import cicp
from gamutcli.media.stills.icc.connection import (
    COLORANTS,
    CURVES,
    HEADER_BYTES,
    ONE,
    WHITE,
    WHITE_XYZ,
    ProfileError,
    colour_space,
)
from gamutcli.media.stills.icc.lut import lattice, to_xyz

Tags = dict[bytes, memoryview]

_MOST_TAGS = 1000
_CURVE_POINTS = 4096
_PARAMETER_COUNTS = (1, 3, 4, 5, 7)  # of each parametric function type, ICC.1 table 68
_SAME_COLORANTS = 6e-4  # in XYZ: makers round and adapt the same standard primaries this differently
_SAME_CURVE = 4e-5  # of white: the rounding of a 16-bit table or of fixed-point parameters
# How far a profile's LUTs may be from its matrix, in XYZ's cube roots: about 1 and 4 of CIE L*. A source has Little CMS
# to fall back on; a measured display's matrix only approximates its LUTs, and is all that a target can use.
_SAME_LUT, _NEAR_LUT = 0.01, 0.035
_LUTS = {b"A2B0", b"A2B1", b"D2B0", b"D2B1"}
# The profile that signalled PQ in PNG before cICP existed. It holds only LUTs.
_PQ_DESCRIPTION = "(Rec. 2020) - SMPTE ST 2084 PQ EOTF"


class MadeOfLuts(ProfileError):
    """No primaries and curves describe it, but Little CMS can apply it."""


@lru_cache(maxsize=16)
def parse_profile(profile: bytes, as_target: bool = False) -> tuple[Encoding, bool]:
    """The encoding, and whether the profile is one for grey pictures. Raises ProfileError."""
    name = ""
    try:
        tags = _tags(profile)
        name = _description(tags)
        with np.errstate(all="ignore"):
            return _encoding(profile, tags, name, as_target), colour_space(profile) == "GRAY"
    except ProfileError as error:
        raise type(error)(f"{name!r} {error}" if name else str(error)) from None
    except (struct.error, ValueError, IndexError, KeyError):
        raise ProfileError(f"{name!r} is damaged" if name else "is damaged") from None


def is_limited_range(profile: bytes) -> bool:
    """By the `cicp` tag of a profile that `parse_profile` takes."""
    return _tags(profile).get(b"cicp", b"")[11:12] == b"\0"


def has_perceptual_luts(profile: bytes) -> bool:
    """Whether that rendering intent has other LUTs than the colorimetric ones."""
    tags = _tags(profile)
    return tags.keys() >= {b"A2B0", b"A2B1"} and tags[b"A2B0"] != tags[b"A2B1"]


def without_cicp(profile: bytes) -> bytes:
    """The tag gets a name that means nothing."""
    start, end = HEADER_BYTES, HEADER_BYTES + 4 + 12 * int.from_bytes(profile[HEADER_BYTES : HEADER_BYTES + 4], "big")
    return profile[:start] + profile[start:end].replace(b"cicp", b"none") + profile[end:]


def _tags(profile: bytes) -> Tags:
    (count,) = struct.unpack_from(">I", profile, HEADER_BYTES)
    if profile[36:40] != b"acsp" or count > _MOST_TAGS:
        raise ValueError
    entries = (struct.unpack_from(">4sII", profile, HEADER_BYTES + 4 + 12 * index) for index in range(count))
    return {name: memoryview(profile)[start : start + size] for name, start, size in entries}


def _description(tags: Tags) -> str:
    data, text = bytes(tags.get(b"desc", b"")[:1024]), ""
    if data[:4] == b"mluc" and len(data) >= 28:
        size, start = struct.unpack_from(">II", data, 20)
        text = data[start : start + size].decode("utf-16-be", "replace")
    elif data[:4] == b"desc":
        text = data[12:].decode("latin-1")
    return text.partition("\0")[0][:100]


def _encoding(profile: bytes, tags: Tags, name: str, as_target: bool) -> Encoding:
    space = colour_space(profile)
    if space == "CMYK":
        raise MadeOfLuts("is for CMYK")
    if space not in ("RGB", "GRAY"):
        raise ProfileError(f"is for {space!r} data, not RGB")
    gamut = transfer = None
    if b"cicp" in tags:
        gamut, transfer = cicp.gamut_of(tags[b"cicp"][8]), cicp.transfer_of(tags[b"cicp"][9])
    elif name.endswith(_PQ_DESCRIPTION):
        gamut, transfer = standard_gamut("bt2020"), PQ
    if gamut and transfer:
        return Encoding(gamut, transfer)
    if profile[20:24] != b"XYZ " or not tags.keys() >= ({b"kTRC"} if space == "GRAY" else {*COLORANTS, *CURVES}):
        if not tags.keys() & {*_LUTS, b"kTRC"}:
            raise ValueError
        raise MadeOfLuts("is made of LUTs, not of a matrix and curves")
    if space == "GRAY":
        return Encoding(standard_gamut("bt709"), transfer or _transfer([tags[b"kTRC"]] * 3))
    colorants = np.column_stack([_numbers(tags[key], b"XYZ ", 3) for key in COLORANTS])
    if transfer is None:
        transfer = _transfer([tags[key] for key in CURVES])
        # Other programs prefer a profile's LUTs to its matrix, so the matrix serves only if it says the same.
        if tags.keys() & _LUTS and not _lut_error(profile, colorants, transfer) < (
            _NEAR_LUT if as_target else _SAME_LUT
        ):
            raise MadeOfLuts("has LUTs that contradict its matrix")
    return Encoding(gamut or _gamut(colorants, tags), transfer)


def _numbers(data: memoryview, kind: bytes, count: int, start: int = 8) -> Array:
    if data[:4] != kind:
        raise ValueError
    return np.frombuffer(data, ">i4", count, start) / ONE


def _gamut(colorants: Array, tags: Tags) -> Gamut:
    """The colorants are adapted to D50. The way back is in `chad`, or in a version 2 profile's white point."""
    for known in map(standard_gamut, STANDARD_GAMUTS):
        if np.abs(known.to_xyz_under(WHITE) - colorants).max() < _SAME_COLORANTS:
            return known
    white = _numbers(tags[b"wtpt"], b"XYZ ", 3) if b"wtpt" in tags else WHITE_XYZ
    if b"chad" in tags:
        white = np.linalg.solve(_numbers(tags[b"chad"], b"sf32", 9).reshape(3, 3), WHITE_XYZ)
    x, y, _ = white / white.sum()
    native = next((each for each in (D65, D50) if np.allclose((x, y), each, atol=2e-4)), (x, y))
    # By Bradford whatever `chad` used, since Bradford is what leads from here to the target.
    return Gamut.from_matrix(adaptation(Gamut.from_matrix(colorants).white, native) @ colorants)


def _transfer(tags: list[memoryview]) -> Transfer:
    curves = [_curve(data) for data in tags]
    if isinstance(first := curves[0], Transfer) and all(
        isinstance(each, Transfer) and each == first for each in curves
    ):
        return first
    signal = np.linspace(0, 1, _CURVE_POINTS)
    tables = (each.decode(signal) if isinstance(each, Transfer) else each for each in curves)
    return Transfer("curves", curves=tuple(tuple(table.tolist()) for table in tables))


def _curve(data: memoryview) -> Transfer | Array:
    """A named transfer where the curve is one, or else light at evenly spaced signals."""
    if data[:4] == b"curv":
        entries = np.frombuffer(data, ">u2", struct.unpack_from(">I", data, 8)[0], 12)
        if len(entries) < 2:
            return _power(entries[0] / 256) if len(entries) else LINEAR
        light = entries / 65535
    else:
        (kind,) = struct.unpack_from(">H", data, 8)
        parameters = _numbers(data, b"para", _PARAMETER_COUNTS[kind], 12)
        if kind == 0:
            return _power(parameters[0])
        light = _parametric(kind, parameters)
    if not (np.isfinite(light).all() and light[-1] > light[0] and np.diff(light).min() > -0.01):
        raise ProfileError("has a curve that does not rise")
    signal = np.linspace(0, 1, len(light))
    for known in (LINEAR, SRGB, power(2.2), power(563 / 256), power(1.8), BT1886, power(2.6)):
        if np.abs(known.decode(signal) - light).max() < _SAME_CURVE:
            return known
    return np.maximum.accumulate(light)


def _power(gamma: float) -> Transfer:
    if not 0.2 <= gamma <= 5:
        raise ProfileError(f"has a gamma of {gamma:.3g}")
    return power(float(round(gamma, 2) if abs(round(gamma, 2) - gamma) < 1 / ONE else gamma))


def _parametric(kind: int, parameters: Array) -> Array:
    """ICC.1 table 68, with its letters."""
    g, a, b, c, d, e, f = (*parameters, 0, 0, 0, 0)[:7]
    x = np.linspace(0, 1, _CURVE_POINTS)
    powered = np.maximum(a * x + b, 0) ** g
    return np.clip(powered + c if kind < 3 else np.where(x >= d, powered + e, c * x + f), 0, 1)


def _lut_error(profile: bytes, colorants: Array, transfer: Transfer) -> float:
    probes = lattice(3)
    by_lut, by_matrix = to_xyz(profile, probes), transfer.decode(probes) @ colorants.T
    return float(np.abs(np.cbrt(by_lut + 0.02) - np.cbrt(by_matrix + 0.02)).max())  # the offset is CIELAB's linear toe

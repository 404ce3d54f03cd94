"""DPX's transfer and colorimetric codes (SMPTE ST 268, and ST 268-2 from 14 on), and the fields that go with them."""

from __future__ import annotations

import math
import struct
from typing import NamedTuple

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import WHITES, Gamut
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import BT1886, HLG, LINEAR, PQ, SRGB, Transfer, power
from gamutcli.media.header import ReadOptions
from gamutcli.media.stills.source import Output, Refusal
from gamutcli.media.stills.tags import Claim, gamma_claim

# Places in the television header, each of a float.
GAMMA, _BLACK_LEVEL, _BLACK_GAIN, _BREAKPOINT, _WHITE_LEVEL = range(1948, 1968, 4)
_UNDEFINED = b"\xff" * 4

_ORIGIN = "DPX header"
_USER_DEFINED, _LINEAR, _LOG, _ST274, _BT709, _ADX, _BT2020 = 0, 2, 3, 5, 6, 13, 14
_UNSAID = (_USER_DEFINED, 4, 255)  # 4 is "unspecified video"
_LOGARITHMIC = {1: "printing density", _LOG: "logarithmic", _ADX: "ADX"}
# Where codes share a meaning, the first is the one that is written. The video standards' own curves are a camera's,
# whose pictures are shown on a BT.1886 display.
_TRANSFERS: dict[int, Transfer] = {
    **dict.fromkeys((_BT709, _ST274, 7, 8, 9, 10, _BT2020, 15, 16), BT1886),
    **dict.fromkeys((17, 18), PQ),
    **dict.fromkeys((19, 20), HLG),
    _LINEAR: LINEAR,
    21: power(2.6),
    22: SRGB,
}
_GAMUTS: dict[int, str | Gamut] = {
    **dict.fromkeys((_BT709, _ST274), "bt709"),
    **dict.fromkeys((7, 10), "bt601-625"),
    **dict.fromkeys((8, 9), "bt601-525"),
    _BT2020: "bt2020",
    15: "p3-d65",
    16: "dci-p3",
    17: Gamut((0.68, 0.32), (0.265, 0.69), (0.15, 0.06), WHITES["d60"], "p3-d60"),
    18: "aces2065-1",
}


class Codes(NamedTuple):
    transfer: int
    colorimetric: int


def _gamut_of(code: int) -> Gamut | None:
    entry = _GAMUTS.get(code)
    return standard_gamut(entry) if isinstance(entry, str) else entry


def claims(codes: Codes, gamma: float, bits: int, is_ycbcr: bool, options: ReadOptions) -> list[Claim]:
    gamut, transfer = _gamut_of(codes.colorimetric), _TRANSFERS.get(codes.transfer)
    if is_ycbcr and codes.colorimetric == _BT2020:  # OpenImageIO, which reads these, would use another matrix
        raise Refusal("holds BT.2020 as Y'CbCr or ICtCp, which is not supported in DPX; convert it to RGB first")
    if kind := _LOGARITHMIC.get(codes.transfer):
        if options.gamut is None:
            example = '"ocio:ARRI LogC4"' if codes.transfer == _LOG else f"ocio:ADX{16 if bits > 10 else 10}"
            raise Refusal(f"its transfer is {kind}; name its colour space, as in --from {example}")
        is_named = options.transfer and options.transfer.ocio
        return [] if is_named else [Claim(_ORIGIN, problem=f"its transfer is {kind}, which needs --from ocio:NAME")]
    if transfer is None and codes.transfer not in _UNSAID:
        return [Claim(_ORIGIN, problem=f"its transfer code {codes.transfer} is not supported")]
    # ffmpeg long wrote "linear" in both fields of every file, though that code names no colorimetry.
    found = [Claim(_ORIGIN, gamut, None if codes == (_LINEAR, _LINEAR) else transfer)]
    # Many programs fill the gamma in whatever the picture is, so it counts only in a header that names its primaries.
    return (
        [*found, gamma_claim(_ORIGIN, gamma)] if codes.transfer == _USER_DEFINED and gamut and 1 < gamma < 5 else found
    )


def codes_for(output: Output, before: Codes | None) -> Codes:
    """`before` are those of the DPX that was read, which stay if they are still true."""
    encoding = output.encoding
    if ocio := encoding.transfer.ocio:
        output.cannot_tag(str(encoding.transfer), encoding.flags)
        if "adx" in ocio.interop_id:
            return Codes(_ADX, _ADX)
        return Codes(_LOG if encoding.transfer.is_log else _USER_DEFINED, _USER_DEFINED)
    transfer = BT1886 if encoding.transfer == power(2.4) else encoding.transfer
    if before and (_gamut_of(before.colorimetric), _TRANSFERS.get(before.transfer)) == (encoding.gamut, transfer):
        return Codes({15: _BT2020, 18: 17, 20: 19}.get(before.transfer, before.transfer), before.colorimetric)
    colorimetric = next((code for code in _GAMUTS if _gamut_of(code) == encoding.gamut), _USER_DEFINED)
    curve = next((code for code, known in _TRANSFERS.items() if known == transfer), _USER_DEFINED)
    if transfer == BT1886 and colorimetric <= _BT2020:
        curve = colorimetric or curve
    if not (colorimetric and (curve or 1 < (transfer.gamma or 0) < 5)):
        flags = f"--from-transfer {transfer}" if colorimetric else encoding.flags
        output.cannot_tag(f"{encoding.gamut}, {encoding.transfer}", flags)
    return Codes(curve, colorimetric)


def correct_television_header(
    header: bytearray, order: str, encoding: Encoding, bits: int, codes: Codes, before: Codes | None
) -> None:
    """In place. A field that the input left empty stays so, but for the gamma of a curve that has no code."""

    def put(place: int, value: float | None, always: bool = False) -> None:
        (old,) = struct.unpack_from(order + "f", header, place)
        if always or not (old == 0 or math.isnan(old)):
            header[place : place + 4] = _UNDEFINED if value is None else struct.pack(order + "f", value)

    has_no_code = codes.transfer == _USER_DEFINED
    if has_no_code or codes.transfer == _LOG or before is None or before.transfer != codes.transfer:
        gamma = 1.0 if encoding.transfer.is_linear else encoding.transfer.gamma
        put(GAMMA, gamma, always=has_no_code and bool(gamma))
        put(_BLACK_GAIN, None)
        put(_BREAKPOINT, None)
    put(_BLACK_LEVEL, 0)
    put(_WHITE_LEVEL, None if encoding.transfer.is_log else 2**bits - 1)

"""The colour code points of ITU-T H.273, which video, PNG, AVIF, JPEG XL and ICC profiles share.

Each function gives None for what the other side cannot express, "unspecified" included.
"""

from __future__ import annotations

from gamutcli.colorimetry.gamut import D65, WHITES, Gamut
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import BT1886, HLG, LINEAR, LOG100, LOG316, PQ, SRGB, ST428, Transfer, power

UNSPECIFIED = 2

# H.273 table 2. Where codes share a meaning, the first is the one that is written.
_PRIMARIES: dict[int, str | Gamut] = {
    1: "bt709",
    5: "bt601-625",
    6: "bt601-525",
    7: "bt601-525",
    9: "bt2020",
    11: "dci-p3",
    12: "p3-d65",
    4: Gamut((0.67, 0.33), (0.21, 0.71), (0.14, 0.08), (0.310, 0.316), "bt470-m"),
    8: Gamut((0.681, 0.319), (0.243, 0.692), (0.145, 0.049), (0.310, 0.316), "generic-film"),
    10: Gamut((1, 0), (0, 1), (0, 0), WHITES["e"], "xyz"),
    22: Gamut((0.630, 0.340), (0.295, 0.605), (0.155, 0.077), D65, "ebu3213"),
}
# H.273 table 3. Codes 1, 6, 7, 11, 12, 14 and 15 name camera curves, whose pictures are shown on a BT.1886 display.
_TRANSFERS: dict[int, Transfer] = {
    **dict.fromkeys((1, 6, 7, 11, 12, 14, 15), BT1886),
    4: power(2.2),
    5: power(2.8),
    8: LINEAR,
    9: LOG100,
    10: LOG316,
    13: SRGB,
    16: PQ,
    17: ST428,
    18: HLG,
}


def gamut_of(code: int) -> Gamut | None:
    entry = _PRIMARIES.get(code)
    return standard_gamut(entry) if isinstance(entry, str) else entry


def transfer_of(code: int) -> Transfer | None:
    return _TRANSFERS.get(code)


def primaries_code(gamut: Gamut) -> int | None:
    return next((code for code in _PRIMARIES if (known := gamut_of(code)) and known.close_to(gamut)), None)


def transfer_code(transfer: Transfer) -> int | None:
    wanted = BT1886 if transfer == power(2.4) else transfer
    return next((code for code, known in _TRANSFERS.items() if known == wanted), None)

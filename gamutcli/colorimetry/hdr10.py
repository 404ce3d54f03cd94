"""HDR10's static metadata (SMPTE ST 2086, CTA-861.3), and which of a file's values are plausible."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.presets import identify
from gamutcli.errors import Notify

DIMMEST_PEAK_NITS = 48.0  # a cinema screen
_BRIGHTEST_NITS = 10_000.0
_BRIGHTEST_BLACK_NITS = 5.0
# A mastering display as an SEI message, an mdcv box and PNG's mDCV chunk store it. PNG alone puts red first.
MASTERING_CODES = struct.Struct(">8H2I")
MASTERING_STEPS = (*[50_000] * 8, 10_000, 10_000)


@dataclass(frozen=True)
class HdrMetadata:
    """Plausible values only. Luminances are in nits."""

    max_cll: float | None = None
    max_fall: float | None = None
    mastering_gamut: Gamut | None = None
    mastering_peak: float | None = None
    mastering_black: float | None = None
    scene_maxima: tuple[tuple[float, float, float], ...] = ()  # HDR10+: each scene's maximum of each channel
    dynamic: tuple[str, ...] = ()  # the names of the dynamic metadata present, such as "HDR10+"


def plausible_metadata(
    content: Sequence[float] | None, mastering: Sequence[float] | None, notify: Notify
) -> HdrMetadata:
    """From MaxCLL and MaxFALL, and from a mastering display's xy (red, green, blue, white), peak and black.

    Zero stands for "not given". An absurd value is left out, with a notice.
    """

    def within(name: str, nits: float, lowest: float, highest: float) -> float | None:
        if lowest <= nits <= highest:
            return float(nits)
        if nits:
            notify(f"a {name} of {nits:g} nits is not plausible, and is ignored")
        return None

    max_cll = within("MaxCLL", content[0], DIMMEST_PEAK_NITS, _BRIGHTEST_NITS) if content else None
    max_fall = within("MaxFALL", content[1], 1e-4, max_cll) if content and max_cll else None
    if not mastering:
        return HdrMetadata(max_cll, max_fall)
    gamut = _display_gamut(mastering[:8])
    if any(mastering[:8]) and gamut is None:
        notify("the mastering primaries are not plausible, and are ignored")
    peak = within("mastering peak", mastering[8], DIMMEST_PEAK_NITS, _BRIGHTEST_NITS)
    black = within("mastering black", mastering[9], 0, _BRIGHTEST_BLACK_NITS) if peak else None
    return HdrMetadata(max_cll, max_fall, gamut, peak, black)


def mastering_codes(hdr: HdrMetadata, *, red_first: bool = False) -> list[int] | None:
    """Green, blue, red and white, then the peak and the black."""
    gamut = hdr.mastering_gamut
    if gamut is None or hdr.mastering_peak is None:
        return None
    primaries = gamut.primaries if red_first else (gamut.green, gamut.blue, gamut.red)
    xy = (min(max(value, 0), 1) for point in (*primaries, gamut.white) for value in point)
    values = (*xy, hdr.mastering_peak, hdr.mastering_black or 0)
    return [round(value * steps) for value, steps in zip(values, MASTERING_STEPS, strict=True)]


def read_mastering(stored: bytes, *, red_first: bool = False) -> list[float]:
    """In the order that `plausible_metadata` takes."""
    values = [code / steps for code, steps in zip(MASTERING_CODES.unpack(stored), MASTERING_STEPS, strict=True)]
    return values if red_first else [*values[4:6], *values[:4], *values[6:]]


def static_boxes(hdr: HdrMetadata) -> list[tuple[bytes, bytes]]:
    """As the boxes of ISO/IEC 14496-12."""
    boxes = []
    if codes := mastering_codes(hdr):
        boxes.append((b"mdcv", MASTERING_CODES.pack(*codes)))
    if hdr.max_cll:
        boxes.append((b"clli", struct.pack(">2H", round(hdr.max_cll), round(hdr.max_fall or 0))))
    return boxes


def _display_gamut(xy: Sequence[float]) -> Gamut | None:
    """Each primary must lie in its own corner of the diagram; writers often mix up their order or their scale."""
    red, green, blue, white = zip(xy[::2], xy[1::2], strict=True)
    real = all(x >= 0 and y > 0 and x + y <= 1.01 for x, y in (red, green, blue))
    placed = red[0] > 0.55 and green[1] > 0.5 and max(blue) < 0.2 and all(0.25 < value < 0.4 for value in white)
    try:
        return identify(Gamut(red, green, blue, white)) if real and placed else None
    except ValueError:
        return None

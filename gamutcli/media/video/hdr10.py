"""HDR10's static metadata (SMPTE ST 2086, CTA-861.3): reading FFmpeg's, and spelling it for each writer."""

from __future__ import annotations

import struct
from collections.abc import Callable

from gamutcli.colorimetry.hdr10 import HdrMetadata, plausible_metadata

Notify = Callable[[str], None]

_MASTERING = struct.Struct("=20i8x")  # AVMasteringDisplayMetadata; its flags would hide absurd values in silence
_LIGHT_LEVEL = struct.Struct("=2I")  # AVContentLightMetadata
_XY_STEPS, _NIT_STEPS = 50_000, 10_000  # of an SEI message and of MP4's mdcv box


def read_static(mastering: bytes, light_level: bytes, notify: Notify) -> HdrMetadata:
    """From FFmpeg's side data, either of which may be empty."""
    display = None
    if len(mastering) >= _MASTERING.size:
        terms = _MASTERING.unpack_from(mastering)
        *xy, black, peak = (
            top / bottom if bottom else 0.0 for top, bottom in zip(terms[::2], terms[1::2], strict=True)
        )
        display = (*xy, peak, black)
    content = _LIGHT_LEVEL.unpack_from(light_level) if len(light_level) >= _LIGHT_LEVEL.size else None
    return plausible_metadata(content, display, notify)


def _mastering_codes(hdr: HdrMetadata) -> list[int] | None:
    """Green, blue, red and white, then the peak and the black."""
    gamut = hdr.mastering_gamut
    if gamut is None or hdr.mastering_peak is None:
        return None
    xy = (value for point in (gamut.green, gamut.blue, gamut.red, gamut.white) for value in point)
    nits = hdr.mastering_peak, hdr.mastering_black or 0
    return [*(round(min(max(value, 0), 1) * _XY_STEPS) for value in xy), *(round(n * _NIT_STEPS) for n in nits)]


def mastering_text(hdr: HdrMetadata, *, decimal: bool = False) -> str | None:
    """As x264, x265 and ffmpeg take it, or in `decimal` as SVT-AV1 does."""
    codes = _mastering_codes(hdr)
    if codes is None:
        return None
    values = [*(code / _XY_STEPS for code in codes[:8]), *(code / _NIT_STEPS for code in codes[8:])]
    return "G({},{})B({},{})R({},{})WP({},{})L({},{})".format(*(f"{v:.5f}" for v in values) if decimal else codes)


def light_level_text(hdr: HdrMetadata) -> str | None:
    return f"{round(hdr.max_cll)},{round(hdr.max_fall or 0)}" if hdr.max_cll else None


def static_boxes(hdr: HdrMetadata) -> list[tuple[bytes, bytes]]:
    """As the boxes of ISO/IEC 14496-12."""
    boxes = []
    if codes := _mastering_codes(hdr):
        boxes.append((b"mdcv", struct.pack(">8H2I", *codes)))
    if hdr.max_cll:
        boxes.append((b"clli", struct.pack(">2H", round(hdr.max_cll), round(hdr.max_fall or 0))))
    return boxes

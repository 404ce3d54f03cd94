"""HDR10's static metadata (SMPTE ST 2086, CTA-861.3): reading FFmpeg's, and spelling it for each writer."""

from __future__ import annotations

import struct

from gamutcli.colorimetry.hdr10 import MASTERING_STEPS, HdrMetadata, mastering_codes, plausible_metadata
from gamutcli.errors import Notify

_MASTERING = struct.Struct("=20i8x")  # AVMasteringDisplayMetadata; its flags would hide absurd values in silence
_LIGHT_LEVEL = struct.Struct("=2I")  # AVContentLightMetadata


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


def mastering_text(hdr: HdrMetadata, *, decimal: bool = False) -> str | None:
    """As x264, x265 and ffmpeg take it, or in `decimal` as SVT-AV1 does."""
    codes = mastering_codes(hdr)
    if codes is None:
        return None
    values = [code / steps for code, steps in zip(codes, MASTERING_STEPS, strict=True)]
    return "G({},{})B({},{})R({},{})WP({},{})L({},{})".format(*(f"{v:.5f}" for v in values) if decimal else codes)


def light_level_text(hdr: HdrMetadata) -> str | None:
    return f"{round(hdr.max_cll)},{round(hdr.max_fall or 0)}" if hdr.max_cll else None

"""The tone mappers by name."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from gamutcli.errors import unknown_name

if TYPE_CHECKING:
    from gamutcli.colorimetry.tone.contract import ToneMapper

DEFAULT_TONE = "auto"
POINTWISE_TONE = "global"  # the default where there is no picture: in a 3D LUT and in `map_pixels`
TONES = {
    "auto": "gamutcli.colorimetry.tone.auto:Auto",
    "global": "gamutcli.colorimetry.tone.global_curve:GlobalCurve",
    "bt2390": "gamutcli.colorimetry.tone.bt2390:Bt2390",
    "bt2446a": "gamutcli.colorimetry.tone.bt2446a:Bt2446a",
    "bt2446c": "gamutcli.colorimetry.tone.bt2446c:Bt2446c",
    "aces2": "gamutcli.colorimetry.tone.aces2:Aces2",
    "clip": "gamutcli.colorimetry.tone.clip:Clip",
}


def load_tone(name: str) -> type[ToneMapper]:
    if name.lower() not in TONES:
        raise unknown_name("tone mapper", name, TONES)
    return resolve_name(TONES[name.lower()])

"""Colour spaces by the names that files give them: the Color Interop Forum's IDs, and renderers' names."""

from __future__ import annotations

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import XYZ_D65
from gamutcli.colorimetry.ocio_config import BUILT_IN, unknown_space, users_config
from gamutcli.colorimetry.ocio_spaces import DataSpace, find_preset
from gamutcli.colorimetry.preset_file import Preset
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import BT1886, HLG, LINEAR, PQ, SRGB, Transfer, power

DATA = "data"  # the ID of what holds no colour

# The Forum's IDs need no config. Where two mean the same here, the first is the one that is written.
_IDS: dict[str, tuple[str | None, Transfer]] = {
    "lin_rec709_scene": ("bt709", LINEAR),
    "lin_ap0_scene": ("aces2065-1", LINEAR),
    "lin_ap1_scene": ("acescg", LINEAR),
    "lin_p3d65_scene": ("p3-d65", LINEAR),
    "lin_rec2020_scene": ("bt2020", LINEAR),
    "lin_adobergb_scene": ("adobe-rgb", LINEAR),
    "lin_ciexyzd65_scene": (None, LINEAR),
    "lin_rec709_display": ("bt709", LINEAR),
    "lin_p3d65_display": ("p3-d65", LINEAR),
    "lin_rec2020_display": ("bt2020", LINEAR),
    "srgb_rec709_scene": ("bt709", SRGB),
    "srgb_p3d65_scene": ("p3-d65", SRGB),
    "srgb_ap1_scene": ("acescg", SRGB),
    "g18_rec709_scene": ("bt709", power(1.8)),
    "g22_rec709_scene": ("bt709", power(2.2)),
    "g22_ap1_scene": ("acescg", power(2.2)),
    "g22_adobergb_scene": ("adobe-rgb", power(563 / 256)),
    "g24_rec709_display": ("bt709", BT1886),
    "g26_p3d65_display": ("p3-d65", power(2.6)),
    "pq_p3d65_display": ("p3-d65", PQ),
    "pq_rec2020_display": ("bt2020", PQ),
    "hlg_rec2020_display": ("bt2020", HLG),
}
# Names from the configs that come with Maya, Redshift and Blender, and from OpenImageIO. The first two are in the
# built-in config, and stand here to spare most renders the time of loading it.
_USUAL_NAMES = {
    "acescg": "lin_ap1_scene",
    "aces2065-1": "lin_ap0_scene",
    "scene-linear rec.709-srgb": "lin_rec709_scene",
    "scene-linear rec 709/srgb": "lin_rec709_scene",
    "scene-linear dci-p3 d65": "lin_p3d65_scene",
    "scene-linear rec.2020": "lin_rec2020_scene",
    "scene-linear rec 2020": "lin_rec2020_scene",
    "linear rec.709": "lin_rec709_scene",
    "linear dci-p3 d65": "lin_p3d65_scene",
    "linear srgb": "lin_rec709_scene",
    "srgb": "srgb_rec709_scene",
}
# These mean what the writer's config made them mean, so the built-in one has no say.
_GENERIC = ("linear", "lin", "scene_linear", "scene-linear", "scene linear", "rendering", "reference", "default")
_SILENT = ("", "unknown", "raw", "none", "auto", DATA)


def _of_id(interop_id: str) -> Preset:
    gamut, transfer = _IDS[interop_id]
    return Preset(standard_gamut(gamut) if gamut else XYZ_D65, transfer)


def interop_id(encoding: Encoding) -> str | None:
    if encoding.transfer.ocio:
        return encoding.transfer.ocio.interop_id or None
    wanted = Preset(encoding.gamut, BT1886 if encoding.transfer == power(2.4) else encoding.transfer)
    own = encoding.gamut.interop_id if encoding.transfer.is_linear else ""
    return next((each for each in _IDS if _of_id(each) == wanted), own or None)


def space_named(name: str, config: str | None) -> Preset | None:
    """None for a name that says nothing. `config` is the --ocio flag. Raises UsageError if it cannot be followed."""
    config, folded = users_config(config), name.strip().lower()
    if folded in _SILENT:
        return None
    if folded in _IDS:
        return _of_id(folded)
    # An ID may have namespaces in front; the Forum has the reader try again without the first.
    names = [name, name.partition(":")[2]] if ":" in name else [name]
    try:
        if config and (found := _first(names, config)):
            return found
        if folded in _GENERIC:
            return None
        if (usual := _USUAL_NAMES.get(folded, folded.partition(":")[2])) in _IDS:
            return _of_id(usual)
        if found := _first(names, BUILT_IN):
            return found
    except DataSpace:
        return None
    raise unknown_space(config or BUILT_IN, name)


def _first(names: list[str], config: str) -> Preset | None:
    return next(filter(None, (find_preset(name, config) for name in names)), None)

"""Finding a preset by name or path, and a standard name for a gamut."""

from __future__ import annotations

import os
import re
from functools import cache
from pathlib import Path

from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.preset_file import Preset, read_preset
from gamutcli.errors import unknown_name

_PACKAGE = Path(__file__).resolve().parent.parent
# The wheel holds the folder inside the package; a checkout holds it beside the package.
_FOLDER = _PACKAGE / "presets" if (_PACKAGE / "presets").is_dir() else _PACKAGE.parent / "presets"

ALIASES = {
    "rec709": "bt709",
    "rec2020": "bt2020",
    "p3": "p3-d65",
    "ap0": "aces2065-1",
    "aces": "aces2065-1",
    "ap1": "acescg",
    "romm": "prophoto",
    "smpte-c": "bt601-525",
    "pal": "bt601-625",
}
# For names that are no preset's, folded: of a transfer, of a standard with several presets, or another program's.
_HINTS = {
    r"pq|(smpte|st)*2084|(rec|bt)2(020|100)pq|hdr10(\+|plus)": "did you mean 'hdr10', which is BT.2020 with PQ?",
    r"aribstdb67|(rec|bt)2(020|100)hlg": "did you mean 'hlg'?",
    r"hdr|(rec|bt)?2100": "did you mean 'hdr10' (PQ) or 'hlg'?",
    r"sdr": "did you mean 'bt709' (video) or 'srgb' (stills)?",
    r"(rec|bt)?601|sd": "did you mean 'bt601-525' (NTSC) or 'bt601-625' (PAL)?",
    r"ntsc|smpte170m": "did you mean 'bt601-525'?",
    r"bt470bg": "did you mean 'bt601-625'?",
    r"709|hd": "did you mean 'bt709'?",
    r"2020|uhd": "did you mean 'bt2020'?",
    r"smpte432": "did you mean 'p3-d65'?",
    r"smpte431|p3dci": "did you mean 'dci-p3'?",
    r"p3d(50|55|60|63)": "a YAML preset can give P3 another white",
    r"linear|gamma[0-9]*|(rec|bt)?1886": "that is a transfer, for --from-transfer or --to-transfer",
    r"lin(srgb|rec\d+|ap\d|p3).*|aces(aces.*|cct?)|.*log.*": "an OpenColorIO colour space is written ocio:NAME",
    r"scenelinear|.+(texture|display)": "an OpenColorIO role or colour space is written ocio:NAME",
    r"exr|tiff?|dpx|png|jpe?g|webp|jxl|avif|heic|mp4|mov|mkv": "a format is chosen by the output's extension, or --ext",
}
# One preset for each distinct standard gamut, smallest first.
STANDARD_GAMUTS = (
    "bt601-525",
    "bt709",
    "bt601-625",
    "adobe-rgb",
    "p3-d65",
    "dci-p3",
    "bt2020",
    "acescg",
    "prophoto",
    "aces2065-1",
)


@cache
def preset_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _FOLDER.glob("*.yaml")))


def load_preset(name_or_path: str) -> Preset:
    """A shipped preset, whatever its case and punctuation (`Rec.709`), or else a YAML file."""
    if name := shipped_name(name_or_path):
        return _shipped(name)
    if name_or_path.lower().endswith((".yaml", ".yml")) or os.sep in name_or_path or os.path.isfile(name_or_path):
        return read_preset(Path(name_or_path))
    raise unknown_name("preset", name_or_path, (*preset_names(), *ALIASES), _hint(name_or_path))


def shipped_name(text: str) -> str | None:
    """The shipped preset that this names. It wins over a file of the same name."""
    known = {_fold(name): name for name in preset_names()} | {_fold(alias): name for alias, name in ALIASES.items()}
    return known.get(_fold(text))


def _hint(name: str) -> str | None:
    return next((hint for pattern, hint in _HINTS.items() if re.fullmatch(pattern, _fold(name))), None)


def standard_gamut(name: str) -> Gamut:
    return _shipped(name).gamut


def identify(gamut: Gamut) -> Gamut:
    """The standard gamut that a file's rounded numbers stand for, or `gamut` itself if there is none."""
    return next((known for known in map(standard_gamut, STANDARD_GAMUTS) if known.close_to(gamut)), gamut)


def _fold(name: str) -> str:
    return re.sub(r"[-_. ]", "", name.lower())


@cache
def _shipped(name: str) -> Preset:
    return read_preset(_FOLDER / f"{name}.yaml", is_shipped=True)

"""An ICC profile's file as a preset, for --from and --to."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.preset_file import Preset
from gamutcli.errors import UsageError
from gamutcli.media.stills.icc.connection import ProfileError
from gamutcli.media.stills.icc.lut import lut_encoding
from gamutcli.media.stills.icc.parse import MadeOfLuts, parse_profile

FROM_LUT = "--from profile"  # a header's origin, where the pixels are read through `source_lut`
_MOST_BYTES = 2**26


def is_profile(name: str | None) -> bool:
    return name is not None and name.lower().endswith((".icc", ".icm"))


def target_preset(path: str) -> Preset:
    """Raises UsageError, as the others here do."""
    with _profile(path) as profile:
        try:
            encoding, for_grey = parse_profile(profile, as_target=True)
        except MadeOfLuts as error:
            raise ProfileError(
                f"{error}; a target needs RGB primaries and curves, so give a matrix profile or a preset"
            ) from None
        if for_grey:
            raise ProfileError("is for grey pictures; a target needs RGB primaries and curves")
        return _preset(encoding, path)


def source_preset(path: str) -> Preset:
    """For a profile of LUTs, the encoding that its pictures are read into."""
    with _profile(path) as profile:
        try:
            return _preset(parse_profile(profile)[0], path)
        except MadeOfLuts:
            encoding = lut_encoding(profile)
            return Preset(encoding.gamut, encoding.transfer)


def source_lut(name: str | None) -> bytes | None:
    """The profile, if --from names one that is made of LUTs."""
    if name is None or not is_profile(name):
        return None
    with _profile(name) as profile:
        try:
            parse_profile(profile)
        except MadeOfLuts:
            return profile
        return None


def _preset(encoding: Encoding, path: str) -> Preset:
    return Preset(replace(encoding.gamut, name=encoding.gamut.name or Path(path).stem), encoding.transfer)


@contextmanager
def _profile(path: str) -> Iterator[bytes]:
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            raise ProfileError("is not a regular file")
        with open(path, "rb") as file:
            profile = file.read(min(os.path.getsize(path), _MOST_BYTES))
        yield profile
    except OSError as error:
        raise UsageError(f"{path}: cannot read the ICC profile: {error.strerror}") from None
    except ProfileError as error:
        raise UsageError(f"{path}: the ICC profile {error}") from None

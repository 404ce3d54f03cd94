"""A colour space of an OpenColorIO config as a `Preset`: a gamut and a transfer."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import numpy as np

from gamutcli.colorimetry import ocio_config as configs
from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.gamut import XYZ_D65, Gamut, conversion
from gamutcli.colorimetry.ocio_measure import primaries_of, standard_transfer
from gamutcli.colorimetry.ocio_transform import OcioTransform, apply, both_ways, content_id
from gamutcli.colorimetry.preset_file import Preset
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import LINEAR, Transfer
from gamutcli.errors import UsageError

_SDR_TOP = 1.2  # the most light that the top code of a space with a ceiling holds; digital cinema's has 1.09
# For a space with no primaries: those of its anchor, unless they are far wider than any picture.
_STAND_INS = {"aces2065-1": "acescg", configs.XYZ: "bt2020"}

# Each answer, with the state of the files that it rests on: a program or a worker may outlive an edit to a config.
_known: dict[tuple[str, str], tuple[dict[str, object], Preset | None]] = {}


class DataSpace(UsageError):
    """The name is that of a space for data."""


def load_space(name: str, config: str | None) -> Preset:
    """`config` is the --ocio flag. Raises UsageError."""
    config = configs.users_config(config) or configs.BUILT_IN
    preset = find_preset(name, config)
    if preset is None:
        raise configs.unknown_space(config, name)
    return preset


def find_preset(name: str, config: str) -> Preset | None:
    """None if the config has no such name. Raises UsageError if it has, but the space cannot be used."""
    known = _known.get((name, config))
    if known is None or any(_state(path) != state for path, state in known[0].items()):
        configs.library().ClearAllCaches()
        files: dict[str, object] = {config: _state(config)}
        opened = configs.open_config(config)
        with configs.explaining(config):
            space = configs.find_space(opened, name)
            known = _known[name, config] = files, space and _preset(config, opened, space, files)
    return known[1]


def _state(path: str) -> object:
    try:
        found = os.stat(path)
    except OSError:
        return None
    return found.st_mtime_ns, found.st_ctime_ns, found.st_size


def _preset(config: str, opened: Any, space: Any, files: dict[str, object]) -> Preset:
    name, label = space.getName(), configs.PREFIX + space.getName()
    if space.isData():
        raise DataSpace(f"{label} holds data, not colour; name a colour space")
    anchor = configs.find_anchor(opened, space)
    if anchor is None:
        raise UsageError(f"{config}: it has no linear colour space; give it the role aces_interchange")
    processors = both_ways(opened, name, anchor.space)
    files |= {path: _state(path) for each in processors for path in each.getProcessorMetadata().getFiles()}
    exact = processors[0].getOptimizedCPUProcessor(configs.library().OPTIMIZATION_LOSSLESS)
    anchor_gamut = XYZ_D65 if anchor.gamut == configs.XYZ else standard_gamut(anchor.gamut)

    def light(signals: Array, gamut: Gamut) -> Array:
        return apply(exact, signals) @ conversion(anchor_gamut, gamut).T

    notices = []
    if anchor.is_guess:
        notices.append(
            f"{config} does not say what its primaries are; assuming that {anchor.space!r} is linear BT.709 "
            "(give it the role aces_interchange to correct)"
        )
    primaries = primaries_of(lambda signals: light(signals, XYZ_D65))
    gamut = primaries or standard_gamut(_STAND_INS.get(anchor.gamut, anchor.gamut))
    transfer = standard_transfer(lambda signals: light(signals, gamut), gamut)
    if not (primaries or transfer):  # HLG mixes the channels too
        notices.append(f"{label} has no primaries, as its transform mixes the channels; {gamut} stands in for them")
    if not gamut.name:
        gamut = replace(gamut, name=label, interop_id=space.getInteropID() if transfer == LINEAR else "")
    if transfer is None:
        matrix = tuple(conversion(anchor_gamut, gamut).round(12).ravel().tolist())
        transform = OcioTransform(config, name, anchor.space, matrix, content_id(processors), space.getInteropID())
        is_open = space.getEncoding() in ("log", "scene-linear") or light(np.ones((1, 3)), gamut).max() > _SDR_TOP
        transfer = Transfer("ocio-log" if is_open else "ocio", ocio=transform)
    return Preset(gamut, transfer, notices=tuple(notices))

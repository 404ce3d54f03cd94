"""What the source, its content and the target are, by the options and a file's header."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from gamutcli.colorimetry.encoding import NOMINAL_HDR_PEAK_NITS, Encoding
from gamutcli.colorimetry.gamut import WHITES, Gamut, conversion
from gamutcli.colorimetry.preset_file import Preset
from gamutcli.colorimetry.presets import load_preset, standard_gamut
from gamutcli.colorimetry.tone.registry import load_tone
from gamutcli.colorimetry.transfer import BT1886, LINEAR, PQ_PEAK_NITS, SRGB, parse_transfer
from gamutcli.mappers.parameters import AUTO
from gamutcli.media.header import GUESS, Header, ReadOptions
from gamutcli.pipeline.options import Options

# How an output stores its samples, which the choice of its transfer depends on.
Storage = Literal["exr", "float", "integer", "video"]
Notify = Callable[[str], None]

# The content gamut of containers far wider than any picture. It is AP1 with its corners moved out to where cameras put
# LED light, with blue stopping at y = 0.02 so that all of it keeps a positive luminance.
CAMERA_GAMUT = Gamut((0.765, 0.25), (0.16, 0.85), (0.12, 0.02), WHITES["aces"], "camera")


def preset_named(name: str, options: Options) -> Preset:
    """What a value of --from, --to or --content stands for."""
    return load_preset(name)


def read_options(options: Options) -> ReadOptions:
    gamut = preset_named(options.source, options).gamut if options.source else None
    return ReadOptions(
        options.max_pixels,
        gamut,
        options.from_range,
        options.from_matrix,
        options.ocio,
        options.layer,
        tuple(options.data_layers),
        tuple(options.light_layers),
    )


def plan_white(options: Options, header: Header) -> float:
    """In nits."""
    return float(options.white if options._white_given else header.white or options.white)


def plan_source(options: Options, header: Header, notify: Notify) -> Encoding:
    """The flags, then the file's tags, then the format's convention."""
    options = replace(options, white=plan_white(options, header))
    preset = preset_named(options.source, options) if options.source else None
    gamut = preset.gamut if preset else header.encoding.gamut
    transfer = preset.transfer if preset and header.format != "exr" else None
    transfer = parse_transfer(options.from_transfer) if options.from_transfer else transfer
    guesses = []
    if preset is None and header.origins.get("primaries") == GUESS:
        guesses.append(("--from", f"{gamut} primaries"))
    if transfer is None and header.origins.get("transfer") == GUESS:
        guesses.append(("--from-transfer", f"the {header.encoding.transfer} transfer"))
    if guesses:
        notify(f"not tagged; assuming {' and '.join(what for _, what in guesses)} (set {guesses[0][0]} to correct)")

    source = Encoding(gamut, transfer or header.encoding.transfer)
    peak = options.from_peak
    if takes_peak(source, header.is_float):
        peak = peak or (preset.peak if preset else None)
    if source.transfer.kind == "pq":
        hdr = header.hdr
        peak = peak or hdr.max_cll or max(map(max, hdr.scene_maxima), default=None) or hdr.mastering_peak
        peak = min(peak or NOMINAL_HDR_PEAK_NITS, PQ_PEAK_NITS)
    elif source.transfer.kind == "hlg":
        peak = peak or NOMINAL_HDR_PEAK_NITS
    elif not takes_peak(source, header.is_float):
        peak = options.white if source.transfer.is_linear else peak or options.white
    return replace(source, peak=peak)


def takes_peak(encoding: Encoding, is_float: bool) -> bool:
    return encoding.transfer.is_hdr or (encoding.transfer.is_linear and is_float)


def plan_target(options: Options, source: Encoding, storage: Storage, notify: Notify) -> Encoding:
    preset = preset_named(options.target, options)
    is_float = storage in ("exr", "float")
    if options.to_transfer:
        transfer = parse_transfer(options.to_transfer)
    else:
        transfer = LINEAR if storage == "exr" else preset.transfer or source.transfer
        if transfer.is_linear and not is_float:
            transfer = BT1886 if storage == "video" else SRGB

    target = Encoding(preset.gamut, transfer)
    peak = options.to_peak or (preset.peak if takes_peak(target, is_float) else None)
    if transfer.kind == "pq":
        peak = peak or PQ_PEAK_NITS
    elif transfer.kind == "hlg":
        peak = peak or (source.peak if source.transfer.kind == "hlg" else NOMINAL_HDR_PEAK_NITS)
    elif not transfer.is_linear:
        peak = peak or options.white
    elif is_float:
        if options.tone is not None and load_tone(options.tone).fits:  # a tone curve needs a ceiling
            peak = peak or (NOMINAL_HDR_PEAK_NITS if preset.transfer and preset.transfer.is_hdr else options.white)
        peak = peak or (PQ_PEAK_NITS if source.transfer.kind == "pq" else source.peak)
    else:
        if peak and peak != options.white:
            notify("linear integers end at reference white, so --to-peak changes nothing; set --white instead")
        peak = options.white
    return replace(target, peak=peak)


def wants_auto(options: Options) -> bool:
    return (options.content or "").lower() == AUTO


def content_gamut(name: str, options: Options) -> Gamut:
    return CAMERA_GAMUT if name.lower() == CAMERA_GAMUT.name else preset_named(name, options).gamut


def plan_content(options: Options, header: Header, container: Gamut, target: Gamut) -> Gamut:
    if options.content and not wants_auto(options):
        return content_gamut(options.content, options)
    mastering = header.hdr.mastering_gamut
    if mastering is not None and container == header.encoding.gamut and container.holds(mastering, 0.02):
        if not target.holds(container) or container.holds(mastering):
            return mastering
        # P3's red lies just outside BT.2020, where no pixel can be; it must not cause a compression.
        inside = np.maximum(conversion(mastering, container), 0)
        return Gamut.from_matrix(container.to_xyz @ (inside / inside.sum(axis=1, keepdims=True)), mastering.name)
    far_too_wide = abs(np.linalg.det(container.corners)) > 0.99 * abs(np.linalg.det(standard_gamut("prophoto").corners))
    return CAMERA_GAMUT if far_too_wide and not target.holds(container) else container

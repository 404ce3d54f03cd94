"""What the source, its content and the target are, by the options and a file's header."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from gamutcli.colorimetry.content import CAMERA_GAMUT, likely_content
from gamutcli.colorimetry.encoding import NOMINAL_HDR_PEAK_NITS, REFERENCE_WHITE_NITS, Encoding
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.ocio_config import PREFIX
from gamutcli.colorimetry.ocio_spaces import load_space
from gamutcli.colorimetry.preset_file import Preset
from gamutcli.colorimetry.presets import load_preset
from gamutcli.colorimetry.tone.registry import load_tone
from gamutcli.colorimetry.transfer import BT1886, LINEAR, PQ_PEAK_NITS, SRGB, Transfer, parse_transfer
from gamutcli.errors import Notify, UsageError
from gamutcli.mappers.parameters import AUTO
from gamutcli.media.formats import LINEAR_FORMATS
from gamutcli.media.header import GUESS, RENDITION, Header, ReadOptions
from gamutcli.media.stills.icc import presets as icc
from gamutcli.pipeline.options import Options

# How an output stores its samples, which the choice of its transfer depends on.
Storage = Literal["exr", "float", "integer", "video"]


def still_storage(format: str | None, is_float: bool) -> Storage:
    return "exr" if format in LINEAR_FORMATS else "float" if is_float else "integer"


def preset_named(name: str, options: Options) -> Preset:
    """What a value of --from, --to or --content stands for."""
    if _is_ocio(name):
        return load_space(name[len(PREFIX) :], options.ocio)
    if icc.is_profile(name):
        is_source_alone = name == options.source and name not in (options.target, options.content)
        return icc.source_preset(name) if is_source_alone else icc.target_preset(name)
    return load_preset(name)


def _is_ocio(name: str | None) -> bool:
    return (name or "").lower().startswith(PREFIX)


def read_options(options: Options) -> ReadOptions:
    preset = preset_named(options.source, options) if options.source else None
    return ReadOptions(
        options.max_pixels,
        preset.gamut if preset else None,
        options.from_range,
        options.from_matrix,
        options.ocio,
        options.layer,
        tuple(options.data_layers),
        tuple(options.light_layers),
        parse_transfer(options.from_transfer) if options.from_transfer else preset.transfer if preset else None,
        icc.source_lut(options.source),
    )


def plan_white(options: Options, header: Header) -> float:
    """In nits."""
    return float(options.white if options._white_given else header.white or options.white)


def plan_encodings(options: Options, header: Header, storage: Storage, notify: Notify) -> tuple[Encoding, Encoding]:
    """The source and the target."""
    white = plan_white(options, header)
    source = plan_source(options, header, notify)
    target = plan_target(replace(options, white=white), source, storage, notify)
    if takes_peak(source, header.is_float) or target.transfer.is_hdr or target.is_relative:
        return source, target
    if _holds_extended_sdr(header):  # and --from-peak says how far
        return replace(source, extended=True), target
    if options.from_peak or options.to_peak:
        notify("SDR to SDR takes white to white, so --from-peak and --to-peak change nothing")
    return replace(source, peak=white), replace(target, peak=white)


def plan_source(options: Options, header: Header, notify: Notify) -> Encoding:
    """The flags, then the file's tags, then the format's convention."""
    if icc.source_lut(options.source) and header.origins.get("primaries") != icc.FROM_LUT:
        raise UsageError(f"{options.source}: a profile of LUTs applies to still files only; name a preset instead")
    white, peak = plan_white(options, header), options.from_peak
    if header.origins.get("transfer") == RENDITION:  # the reader has applied the flags to the base
        options = replace(options, source=None, from_transfer=None)
        peak = peak or (header.encoding.peak and math.ceil(header.encoding.peak * white / REFERENCE_WHITE_NITS))
    preset = preset_named(options.source, options) if options.source else None
    gamut, transfer = preset.gamut if preset else header.encoding.gamut, flagged_transfer(options, header)
    guesses = []
    if preset is None and header.origins.get("primaries") == GUESS:
        guesses.append(("--from", f"{gamut} primaries"))
    if transfer is None and header.origins.get("transfer") == GUESS:
        guesses.append(("--from-transfer", f"the {header.encoding.transfer} transfer"))
    if guesses:
        notify(f"not tagged; assuming {' and '.join(what for _, what in guesses)} (set {guesses[0][0]} to correct)")
    for text in preset.notices if preset else ():
        notify(text)

    source = Encoding(gamut, transfer or header.encoding.transfer)
    if takes_peak(source, header.is_float):
        peak = peak or (preset.peak if preset else None)
    elif _holds_extended_sdr(header) and not peak:
        source = replace(source, extended=True)
    else:
        peak = white if source.transfer.is_linear else peak or white
    if source.transfer.kind == "pq":
        hdr = header.hdr
        peak = peak or hdr.max_cll or max(map(max, hdr.scene_maxima), default=None) or hdr.mastering_peak
        peak = min(peak or NOMINAL_HDR_PEAK_NITS, PQ_PEAK_NITS)
    elif source.transfer.kind == "hlg":
        peak = peak or NOMINAL_HDR_PEAK_NITS
    return replace(source, peak=peak)


def flagged_transfer(options: Options, header: Header) -> Transfer | None:
    """The source's transfer, where the flags decide it. In a format of linear light a preset names primaries alone."""
    if options.from_transfer:
        return parse_transfer(options.from_transfer)
    transfer = preset_named(options.source, options).transfer if options.source else None
    if (
        transfer
        and header.format in LINEAR_FORMATS
        and not (_is_ocio(options.source) or icc.source_lut(options.source))
    ):
        return None if header.encoding.transfer in (LINEAR, transfer) else LINEAR
    return transfer


def _holds_extended_sdr(header: Header) -> bool:
    is_encoded_exr = header.format == "exr" and not header.encoding.transfer.is_linear
    return header.is_float and (header.format in ("tiff", "jxl") or is_encoded_exr)


def takes_peak(encoding: Encoding, is_float: bool) -> bool:
    return encoding.transfer.is_hdr or encoding.transfer.is_log or (encoding.is_relative and is_float)


def plan_target(options: Options, source: Encoding, storage: Storage, notify: Notify) -> Encoding:
    preset = preset_named(options.target, options)
    for text in preset.notices:
        notify(text)
    is_float = storage in ("exr", "float")
    if options.to_transfer:
        transfer = parse_transfer(options.to_transfer)
    else:
        inherited = LINEAR if source.transfer.ocio else source.transfer  # which holds for its own primaries alone
        transfer = LINEAR if storage == "exr" and not _is_ocio(options.target) else preset.transfer or inherited
        if transfer.is_linear and not is_float:
            transfer = BT1886 if storage == "video" else SRGB

    target = Encoding(preset.gamut, transfer)
    peak = options.to_peak or (preset.peak if takes_peak(target, is_float) else None)
    needs_ceiling = options.tone is not None and load_tone(options.tone).fits
    if transfer.kind == "pq":
        peak = peak or PQ_PEAK_NITS
    elif transfer.kind == "hlg":
        peak = peak or (source.peak if source.transfer.kind == "hlg" else NOMINAL_HDR_PEAK_NITS)
    elif takes_peak(target, is_float):
        if needs_ceiling:
            peak = peak or (NOMINAL_HDR_PEAK_NITS if preset.transfer and preset.transfer.is_hdr else options.white)
        peak = peak or (PQ_PEAK_NITS if source.transfer.kind == "pq" else source.peak)
        if not is_float and (top := _log_top(target)) < min(_log_top(source), (peak or math.inf) / options.white):
            notify(f"{transfer} ends at {top:.3g} times reference white; any brighter light is clipped")
    elif not transfer.is_linear:
        peak = peak or (None if source.extended and is_float and not needs_ceiling else options.white)
    else:
        if peak and peak != options.white:
            notify("linear integers end at reference white, so --to-peak changes nothing; set --white instead")
        peak = options.white
    return replace(target, peak=peak)


def _log_top(encoding: Encoding) -> float:
    return float(encoding.decode(np.ones((1, 3))).min()) if encoding.transfer.is_log else math.inf


def wants_auto(options: Options) -> bool:
    return (options.content or "").lower() == AUTO


def content_gamut(name: str, options: Options) -> Gamut:
    return CAMERA_GAMUT if name.lower() == CAMERA_GAMUT.name else preset_named(name, options).gamut


def plan_content(options: Options, header: Header, container: Gamut, target: Gamut) -> Gamut:
    if options.content and not wants_auto(options):
        return content_gamut(options.content, options)
    return likely_content(container, header.hdr.mastering_gamut if container == header.encoding.gamut else None, target)

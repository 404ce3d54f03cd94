"""What --gain-map asks of a conversion: which rendition of a photo is read, and whether a JPEG gets a new map."""

from __future__ import annotations

from dataclasses import replace

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.tone.registry import DEFAULT_TONE
from gamutcli.colorimetry.transfer import SRGB
from gamutcli.errors import Notify, UsageError
from gamutcli.media.formats import STILL_FORMATS, extension
from gamutcli.media.header import Header, ReadOptions, Rendition
from gamutcli.media.stills.storage import Depth, choose_storage
from gamutcli.pipeline.encodings import plan_source, plan_target, preset_named, read_options, still_storage
from gamutcli.pipeline.options import Options


def _rendition(output: str, options: Options) -> Rendition:
    """The HDR one where the output holds HDR itself, and the SDR one where it can hold a gain map."""
    format = STILL_FORMATS.get(extension(output))
    is_float = format is not None and choose_storage(output, Depth(8), options.depth).depth.is_float
    photo = Encoding(preset_named("srgb", options).gamut, SRGB, options.white)
    transfer = plan_target(options, photo, still_storage(format, is_float), lambda text: None).transfer
    if transfer.is_hdr or transfer.is_log or (transfer.is_linear and is_float):
        return "hdr"
    return "sdr" if format == "jpeg" else "base"


def read_options_for(output: str, options: Options) -> ReadOptions:
    rendition = "base" if options.gain_map == "drop" else _rendition(output, options)
    return replace(read_options(options), rendition=rendition)


def fate_of_map(output: str, options: Options, header: Header) -> str | None:
    """What becomes of a photo's own gain map, for --dry-run."""
    if header.headroom is None:
        return None
    return {"hdr": "apply", "sdr": "keep"}.get(read_options_for(output, options).rendition, "drop")


def options_to_make(output: str, options: Options, header: Header, notify: Notify) -> Options | None:
    """Those of the base, if a gain map is to be made of the source. A photo that has one keeps its own."""
    if options.gain_map != "make" or header.headroom is not None:
        return None
    source = plan_source(options, header, lambda guess: None)
    if not (source.transfer.is_hdr or (source.is_relative and (header.is_float or source.transfer.is_log))):
        notify("the source is SDR, so --gain-map make changes nothing")
    elif STILL_FORMATS.get(extension(output)) != "jpeg":
        notify("only a JPEG is written with a gain map, so --gain-map make changes nothing")
    elif _rendition(output, options) != "sdr":
        raise UsageError("--gain-map make needs an SDR target for the base; give --to srgb or --to display-p3")
    else:
        transfer = options.to_transfer or (None if preset_named(options.target, options).transfer else "srgb")
        return replace(options, to_transfer=transfer, tone=options.tone or DEFAULT_TONE)
    return None

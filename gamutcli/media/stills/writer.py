"""Writing a still: fitting a picture and its metadata to a format, and handing them to that format's module."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes
from gamutcli.colorimetry.encoding import NOMINAL_HDR_PEAK_NITS, Encoding
from gamutcli.errors import FileError, Notify
from gamutcli.media.atomic import Backups, replacing
from gamutcli.media.stills.metadata import Metadata, dropped
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import AnimationSink, Output, Picture
from gamutcli.media.stills.storage import HALF, PREMULTIPLIED, STRAIGHT, Storage, choose_storage


def check_size(path: str, width: int, height: int, storage: Storage) -> None:
    if max(width, height) > storage.format.longest_side:
        reason = f"{storage.format.name} holds {storage.format.longest_side} pixels a side, not {width}x{height}"
        raise FileError(path, f"{reason}; choose another format")


def raster_for(source: Raster, output: Output, stays_grey: bool, in_place: bool) -> Raster:
    """Where the output's samples go: over the source's own, if they are laid out alike."""
    format, depth = output.storage.format, output.storage.depth
    alpha = next((kind for kind in (source.alpha, STRAIGHT, PREMULTIPLIED) if kind and format.has(kind)), None)
    alpha = source.alpha and alpha
    grey = source.grey and stays_grey and (format.has("grey") or (format.has("opaque-grey") and not alpha))
    # A profile for grey has no place for PQ or HLG.
    grey = grey and (format.key in ("png", "exr") or not output.encoding.transfer.is_hdr)
    channels = (1 if grey else 3) + bool(alpha) + (source.extras if format.has("extras") else 0)
    dithered = not format.has("palette")  # dither would multiply its colours
    if in_place and (depth, grey, alpha, channels) == (
        source.depth,
        source.grey,
        source.alpha,
        source.samples.shape[2],
    ):
        return replace(source, limited=False, dithered=dithered)
    if format.key == "exr":
        return Raster(from_planes(np.empty((channels, *source.size), depth.dtype)), depth, grey, alpha)
    return Raster(np.empty((*source.size, channels), depth.dtype), depth, grey, alpha, dithered=dithered)


def picture_for(raster: Raster, metadata: Metadata, output: Output) -> Picture:
    kept, lost = metadata.for_output(output.storage.format, output.encoding)
    if lost:
        output.notify(dropped(lost))
    return Picture(raster if kept.orientation == metadata.orientation else raster.upright(metadata.orientation), kept)


def note_options(output: Output) -> None:
    encoding, storage = output.encoding, output.storage
    if storage.quality is not None and not storage.format.has("quality"):
        output.notify(f"--quality changes nothing in {storage.format.name}")
    if storage.compression is not None and not storage.format.compressions:
        output.notify(f"--compression changes nothing in {storage.format.name}")
    if encoding.transfer.is_log and storage.format.key not in ("exr", "hdr", "dpx"):  # which have more to say
        output.cannot_tag(str(encoding.gamut), encoding.flags)
    if encoding.transfer.kind == "hlg" and encoding.peak not in (None, NOMINAL_HDR_PEAK_NITS):
        output.cannot_tag("an HLG display's peak", f"--from-peak {encoding.peak:g}")
    if output.hdr.max_cll not in (None, NOMINAL_HDR_PEAK_NITS) and not storage.format.has("light"):
        output.cannot_tag("the brightest light", f"--from-peak {output.hdr.max_cll:g}")
    if encoding.transfer.is_hdr and storage.format.key in ("jpeg", "webp"):
        output.notify(f"few programs show {storage.format.name} as HDR; for SDR, give --to srgb or --to display-p3")


def write_picture(path: str, picture: Picture, output: Output) -> None:
    """Straight to `path`, which the caller has from `replacing`."""
    import_module(f"gamutcli.media.stills.{output.storage.format.key}").write(path, picture, output)


@contextmanager
def animation_writer(path: str, output: Output, plays: int) -> Iterator[AnimationSink]:
    """As `write_picture`, for a format that holds an animation. It is shown `plays` times; 0 is forever."""
    with open(path, "wb") as file:
        sink = import_module(f"gamutcli.media.stills.{output.storage.format.key}").AnimationWriter(file, output, plays)
        yield sink
        sink.finish()


def write_signal(
    path: str,
    signal: Array,
    encoding: Encoding,
    *,
    depth: str | int | None = None,
    notify: Notify,
    backups: Backups | None = None,
) -> None:
    """A tagged file from a signal of shape (height, width, 3). It appears whole or not at all."""
    output = Output(encoding, choose_storage(path, HALF, depth), notify)
    height, width, _ = signal.shape
    check_size(path, width, height, output.storage)
    raster = Raster(np.empty(signal.shape, output.storage.depth.dtype), output.storage.depth)
    raster.store_signal(slice(0, height), np.asarray(signal, np.float32))
    with replacing(path, backups) as temporary:
        write_picture(temporary, Picture(raster, Metadata()), output)

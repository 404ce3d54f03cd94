"""AVIF, which is AV1 in HEIF. libavif codes the pixels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import BinaryIO

import imagecodecs
import numpy as np

from gamutcli.colorimetry.arrays import Array, weighted
from gamutcli.media.stills import heif_items
from gamutcli.media.stills.animation import Animation
from gamutcli.media.stills.avif_track import colour_track, for_decoder, with_tracks
from gamutcli.media.stills.heif_items import Items, Property
from gamutcli.media.stills.heif_source import HeifSource
from gamutcli.media.stills.heif_tags import code_points, properties_for, tagged
from gamutcli.media.stills.jpeg import FULL_CHROMA_FROM
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import AnimationSink, Output, Picture
from gamutcli.media.stills.storage import LOSSLESS, STRAIGHT, Depth

# By ITU-T H.273's matrix code. libavif takes "unspecified" for BT.601.
_LUMA_WEIGHTS = dict.fromkeys((2, 5, 6), (0.299, 0.587, 0.114))
_LUMA_WEIGHTS |= {1: (0.2126, 0.7152, 0.0722), 9: (0.2627, 0.6780, 0.0593)}
_ROWS_AT_ONCE = 64
_DEFAULT_QUALITY = 90
_SPEED = 9  # of 10. On a photo, 8 takes over twice as long to save 2% of the bytes.


class Reader(HeifSource):
    coding_box, turns_pixels = b"av1C", False

    def take_coding(self, setup: bytes) -> None:
        flags = setup[2]
        self.depth, self.grey = Depth(12 if flags & 0x20 else 10 if flags & 0x40 else 8), bool(flags & 0x10)

    def find_items(self) -> Items | None:
        """An animation's track speaks for it, in place of the still that it has for other programs."""
        items = super().find_items()
        self._track = track = colour_track(self.file) if items is None or items.has_track else None
        if track is None:
            return items
        main, items = track.as_item(), items or Items(self.file, b"avif\0\0\0\0avifmif1", 1, {})
        if still := items.by_id.get(items.primary):
            own = {_role_of(each) for each in main.properties}
            main.properties += [each for each in still.properties if _role_of(each) not in own]
        items.by_id[items.primary] = main
        return items

    def open(self) -> None:
        super().open()
        if self._track:
            self.admit(self.width, self.height, self._track.count)
            self.animate(self._track.animation())
        if self._is_narrow_8_bit and not self._narrow_weights():
            self.notices.append("libavif decodes this narrow-range file with saturated blues up to 12 codes off")
        if self.main.find(b"clap"):
            self.metadata.stale.append("the crop (clap)")

    def read(self, threads: int) -> Raster:
        return next(self.frames(threads)) if self._track else self.raster_of(self.decode(self.bare(), threads))

    def frames(self, threads: int) -> Iterator[Raster]:
        """All are decoded at once, since imagecodecs 2026.3 crashes when it is asked for one of several."""
        pixels = self.decode(for_decoder(self.file, self.nclx), threads)
        return map(self.raster_of, pixels if self.animation else [pixels])

    def decode(self, data: bytes, threads: int) -> Array:
        """libavif undoes premultiplication, and leaves the pixels unturned. An animation's frames are stacked."""
        if self._narrow_weights():
            data = data.replace(b"colr" + self.nclx, b"colr" + self.nclx[:10] + b"\x80" + self.nclx[11:])
        return imagecodecs.avif_decode(data, numthreads=threads)

    def raster_of(self, pixels: Array) -> Raster:
        """For one frame from `decode`."""
        if pixels.dtype != self.depth.dtype or pixels.shape[:2] != (self.height, self.width):
            raise ValueError("its pixels contradict its header")
        raster, weights = Raster.of(pixels, self.depth, STRAIGHT), self._narrow_weights()
        return _expanded(raster, weights) if weights else raster

    @property
    def _is_narrow_8_bit(self) -> bool:
        return self.is_narrow and self.depth.bits == 8 and not self.grey

    def _narrow_weights(self) -> tuple[float, float, float] | None:
        """The luma weights of an 8-bit picture in narrow range.

        For those, libavif's converter caps blue's gain, and errs by up to 12 codes. So it is told that the range is
        full, and the range is expanded here.
        """
        if not self._is_narrow_8_bit or not self.nclx or b"prem" in self.main.references:
            return None
        return _LUMA_WEIGHTS.get(int.from_bytes(self.nclx[8:10], "big"))


def _role_of(found: Property) -> bytes:
    return found.data[:4] if found.kind == b"colr" else found.kind


def _expanded(narrow: Raster, weights: tuple[float, float, float]) -> Raster:
    """In 16 bits, so that it is not rounded to 8 a second time."""
    full = replace(narrow, samples=narrow.samples.astype(np.uint16) * np.uint16(257), depth=Depth(16))
    for rows in (slice(top, top + _ROWS_AT_ONCE) for top in range(0, len(full.samples), _ROWS_AT_ONCE)):
        codes = narrow.signal(rows) * 255
        luma = weighted(np.array(weights), codes)[..., None]
        full.store_signal(rows, (luma - 16) / 219 + (codes - luma) / 224)
    return full


def encode(samples: Array, like: Raster, output: Output) -> bytes:
    """One picture's samples, or a stack of frames, with no metadata."""
    storage, (primaries, transfer, matrix) = output.storage, code_points(output, like.grey)
    quality = LOSSLESS if storage.quality_or_default == LOSSLESS else storage.quality or _DEFAULT_QUALITY
    coded = imagecodecs.avif_encode(
        np.ascontiguousarray(samples),
        quality,
        speed=_SPEED,
        bitspersample=like.depth.bits,
        pixelformat="yuv400" if like.grey else "yuv444" if quality >= FULL_CHROMA_FROM else "yuv420",
        primaries=primaries,
        transfer=transfer,
        matrix=matrix,
        numthreads=output.threads,
    )
    return bytes(coded)


def write(path: str, picture: Picture, output: Output) -> None:
    with open(path, "wb") as file:
        file.write(_still(encode(picture.raster.samples, picture.raster, output), picture, output))


def _still(coded: bytes, picture: Picture, output: Output) -> bytes:
    return heif_items.serialise(tagged(coded, picture, output))


class AnimationWriter(AnimationSink):
    """It holds every frame until the end, since the bindings code them in one call."""

    def __init__(self, file: BinaryIO, output: Output, plays: int) -> None:
        super().__init__(file, output, plays)
        self._first: Picture | None = None
        self._samples, self._durations = bytearray(), list[Fraction]()

    def add(self, picture: Picture, duration: Fraction) -> None:
        self._first = self._first or picture
        self._samples += picture.raster.samples.tobytes()
        self._durations.append(duration)

    def finish(self) -> None:
        assert self._first
        first, like, output = self._first, self._first.raster, self.output
        frames = np.frombuffer(self._samples, like.samples.dtype).reshape(-1, *like.samples.shape)
        coded = encode(frames if len(frames) > 1 else frames[0], like, output)
        parts = [_still(coded, first, output)]
        if len(frames) > 1:
            animation = Animation(tuple(self._durations), self.plays)
            parts = with_tracks(parts[0], coded, animation, properties_for(first, output))
        self.file.writelines(parts)

"""HEIC, which is HEVC in HEIF. libheif codes the pixels, through pillow-heif."""

from __future__ import annotations

import io
import struct

import numpy as np
import pillow_heif

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.stills import heif_items
from gamutcli.media.stills.heif_items import Item, Property
from gamutcli.media.stills.heif_source import HEVC_ALPHA, HeifSource
from gamutcli.media.stills.heif_tags import code_points, tagged
from gamutcli.media.stills.jpeg import FULL_CHROMA_FROM
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Output, Picture, Refusal
from gamutcli.media.stills.storage import LOSSLESS, PREMULTIPLIED, STRAIGHT, Depth

_CHROMAS = (420, 420, 422, 444)  # by HEVC's chroma_format_idc
_NO_COLOUR = (2, 2, 6)  # H.273's codes for a plane of alpha
_DEFAULT_QUALITY = 75  # libheif's scale is steep: this is about as fine as JPEG's 95
# A larger picture is coded as a grid, as phones do it: their decoders take no larger frame, and it saves memory.
_TILE, _LARGEST_FRAME = 1024, 2048


class Reader(HeifSource):
    coding_box, turns_pixels = b"hvcC", True

    def take_coding(self, setup: bytes) -> None:
        self.depth, self.grey = Depth(8 + (setup[17] & 7)), not setup[16] & 3
        if self.depth.bits not in (8, 10, 12):
            raise Refusal(f"has {self.depth.bits} bits a sample, which is not supported")
        self.metadata.coding["chroma"] = _CHROMAS[setup[16] & 3]

    def open(self) -> None:
        """libheif crops, turns and mirrors the pixels, so no tag may have that done again."""
        super().open()
        for kind, data, _ in self.main.properties:
            if kind == b"clap":
                width, per_width, height, per_height = struct.unpack_from(">4I", data)
                self.width, self.height = self.admit(round(width / per_width), round(height / per_height))
            elif kind == b"irot" and data[0] & 1:
                self.width, self.height = self.height, self.width
        self.metadata.turn_upright()
        if self.items.has_track:
            self.metadata.stale.append("the image sequence")

    def read(self, threads: int) -> Raster:
        try:
            file = pillow_heif.open_heif(self.bare(), convert_hdr_to_8bit=False, hdr_to_16bit=False)
            image = file[file.primary_index]
            pixels = np.array(image)
        except SyntaxError as error:  # pillow-heif's word for a feature that libheif lacks
            raise Refusal(f"is not supported ({' '.join(str(error).split())[:120]}); save it as a plain HEIC") from None
        if pixels.dtype != self.depth.dtype or pixels.shape[:2] != (self.height, self.width):
            raise ValueError("its pixels contradict its header")
        return Raster.of(pixels, self.depth, PREMULTIPLIED if image.premultiplied_alpha else STRAIGHT)


def write(path: str, picture: Picture, output: Output) -> None:
    raster, storage, codes = picture.raster, output.storage, code_points(output, grey=False)
    quality = LOSSLESS if storage.quality_or_default == LOSSLESS else storage.quality or _DEFAULT_QUALITY
    # Unless the source or the user asks for more, 4:2:0, which every decoder takes.
    chroma = 444 if quality >= FULL_CHROMA_FROM else picture.metadata.coding.get("chroma", 420)
    items = tagged(_encode(raster.samples[..., :3], raster.depth, quality, chroma, codes), picture, output)
    if raster.alpha:  # on its own, since libheif would code it with loss, as it does the colours
        alpha = heif_items.parse(Bytes(_encode(raster.samples[..., 3], raster.depth, LOSSLESS, 444, _NO_COLOUR)))
        assert alpha
        plane = alpha.by_id[alpha.primary]
        properties = [Property(b"auxC", bytes(4) + HEVC_ALPHA + b"\0", True)]
        properties += (each for each in plane.properties if each.kind != b"colr")
        items.add(Item(plane.kind, b"\0", True, properties, {b"auxl": [items.primary]}, data=alpha.content(plane)))
    with open(path, "wb") as file:
        file.write(heif_items.serialise(items))


def _encode(samples: Array, depth: Depth, quality: int, chroma: int, codes: tuple[int, int, int]) -> bytes:
    """RGB, or one plane."""
    (height, width), is_rgb, coded = samples.shape[:2], samples.ndim == 3, io.BytesIO()
    pillow_heif.encode(
        ("RGB" if is_rgb else "L") if depth.bits == 8 else f"{'RGB' if is_rgb else 'I'};{depth.bits}",
        (width, height),
        np.ascontiguousarray(samples).data.cast("B"),
        coded,
        quality=-1 if quality == LOSSLESS else quality,
        chroma=chroma,
        tile_size=_TILE if is_rgb and max(height, width) > _LARGEST_FRAME else 0,
        color_primaries=codes[0],
        transfer_characteristics=codes[1],
        matrix_coefficients=codes[2],
        full_range_flag=1,
        enc_params={"preset": "ultrafast"},  # at these qualities the slower ones take three times as long for no gain
    )
    return coded.getvalue()

"""How each format can store samples, and the choice among those ways for one output."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gamutcli.colorimetry.transfer import Transfer
from gamutcli.errors import UsageError, unknown_name
from gamutcli.media.formats import LINEAR_FORMATS, STILL_FORMATS, extension


@dataclass(frozen=True)
class Depth:
    bits: int
    is_float: bool = False

    def __str__(self) -> str:
        return ("half" if self.bits == 16 else "float") if self.is_float else str(self.bits)

    @property
    def dtype(self) -> np.dtype:
        """Integer codes lie in the low bits: 10-bit white is 1023."""
        size = 1 if self.bits <= 8 else 2 if self.bits <= 16 else 4
        return np.dtype(f"{'f' if self.is_float else 'u'}{size}")

    @property
    def top(self) -> int:
        """The value of a full signal."""
        return 1 if self.is_float else 2**self.bits - 1


HALF, FLOAT = Depth(16, True), Depth(32, True)
_HALF_HOLDS_BITS = 10
_DEPTHS = {str(depth): depth for depth in (Depth(8), Depth(10), Depth(12), Depth(16), Depth(32), HALF, FLOAT)}
_DEPTH_ALIASES = {"uint8": "8", "uint16": "16", "uint32": "32", "float16": "half", "float32": "float"}

# In the order of their codes in a file.
EXR_COMPRESSIONS = (
    *("none", "rle", "zips", "zip", "piz", "pxr24", "b44", "b44a", "dwaa", "dwab"),
    *("htj2k256", "htj2k32", "lj2k", "zstd"),
)
STRAIGHT, PREMULTIPLIED = "straight", "premultiplied"
DEFAULT_QUALITY = 95  # where the source has none to follow
LOSSLESS = 100  # the quality that stands for it, in WebP and JPEG XL


@dataclass(frozen=True)
class Format:
    key: str  # as in a header; also the name of the module that reads and writes it
    name: str
    depths: str  # that it is written at, least precise first
    # Of: grey, opaque-grey, straight, premultiplied, extras, pages, animation, palette, square (pixels alone),
    # orientation, quality, light (HDR10's metadata), and the other kinds of metadata.
    holds: str
    compressions: tuple[str, ...] = ()
    longest_side: int = 2**31 - 1
    texts: tuple[str, ...] | None = None  # the keywords of the only texts that it holds, where it has no EXIF

    def has(self, feature: str) -> bool:
        return feature in self.holds.split()


FORMATS = {
    each.key: each
    for each in (
        Format("exr", "EXR", "half float", "grey premultiplied text timecode", EXR_COMPRESSIONS),
        Format(
            "tiff",
            "TIFF",
            "8 16 32 half float",
            "grey straight premultiplied extras pages orientation exif xmp photoshop",
            ("none", "zip", "lzw", "packbits"),
        ),
        Format("dpx", "DPX", "8 10 12 16", "straight timecode"),
        Format("png", "PNG", "8 16", "grey straight orientation exif xmp text light animation", (), 1_000_000),
        Format("jpeg", "JPEG", "8", "grey quality orientation exif xmp photoshop", (), 65_500),
        Format("webp", "WebP", "8", "straight quality orientation exif xmp animation", (), 16_383),
        Format("jxl", "JPEG XL", "8 16 half float", "opaque-grey straight quality exif xmp"),
        Format("avif", "AVIF", "8 10 12", "grey straight quality orientation exif xmp light animation", (), 65_536),
        Format("heif", "HEIF", "8 10", "straight quality exif xmp light", (), 32_768),
        Format("jp2", "JPEG 2000", "8 10 12 16", "grey straight premultiplied quality exif xmp"),
        Format("gif", "GIF", "8", "straight animation palette xmp", (), 65_535, texts=("Comment",)),
        Format("bmp", "BMP", "8", "opaque-grey straight", texts=()),
        Format(
            "tga",
            "TGA",
            "8",
            "grey straight",
            ("none", "rle"),
            65_535,
            ("Comment", "Author", "Description", "Software"),
        ),
        Format("pnm", "PNM", "8 16", "grey square", texts=("Comment",)),
        Format("pfm", "PFM", "float", "grey square", texts=()),
        Format("hdr", "Radiance HDR", "float", "", texts=()),
    )
}


@dataclass(frozen=True)
class Storage:
    format: Format
    depth: Depth
    chosen_depth: bool = False  # by the user
    quality: int | None = None  # None, here and below, leaves it to the source
    compression: str | None = None
    from_lossy: bool = False  # whether the source's coding was lossy

    @property
    def quality_or_default(self) -> int:
        """For a format that can be lossless."""
        return self.quality or (DEFAULT_QUALITY if self.from_lossy else LOSSLESS)

    def for_delivery(self, source_format: str, transfer: Transfer) -> Storage:
        """A render that leaves linear light becomes a 16-bit TIFF by default, since few programs open a float one."""
        if self.format.key != "tiff" or self.chosen_depth or source_format not in LINEAR_FORMATS or transfer.is_linear:
            return self
        return replace(self, depth=Depth(16))


def choose_storage(
    path: str, source: Depth, depth: str | int | None = None, quality: int | None = None, compression: str | None = None
) -> Storage:
    """Raises UsageError for what the format of `path` cannot do."""
    if extension(path) not in STILL_FORMATS:
        raise UsageError(f"{path}: {unknown_name('extension', extension(path), STILL_FORMATS)}")
    format = FORMATS[STILL_FORMATS[extension(path)]]
    if compression is not None and format.compressions:
        compression = {"deflate": "zip"}.get(compression.lower(), compression.lower())
        if compression not in format.compressions:
            raise unknown_name(f"{format.name} compression", compression, format.compressions)
    chosen = _nearest(format, source) if depth is None else _named(format, str(depth).lower())
    return Storage(format, chosen, depth is not None, quality, compression)


def _named(format: Format, name: str) -> Depth:
    name = _DEPTH_ALIASES.get(name, name)
    if name not in _DEPTHS:
        raise unknown_name("depth", name, _DEPTHS)
    if format.key == "exr":
        name = {"16": "half", "32": "float"}.get(name, name)
    if name not in format.depths.split():
        raise UsageError(f"--depth {name}: {format.name} holds {format.depths.replace(' ', ', ')}")
    return _DEPTHS[name]


def _nearest(format: Format, source: Depth) -> Depth:
    """The first that loses nothing, or else the best."""
    depths = [_DEPTHS[name] for name in format.depths.split()]
    for depth in depths:
        if depth.is_float == source.is_float and depth.bits >= source.bits:
            return depth
    return HALF if format.key == "exr" and source.bits <= _HALF_HOLDS_BITS else depths[-1]

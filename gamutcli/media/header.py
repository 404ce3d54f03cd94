"""What a reader is told, and what it knows about a file before it reads a pixel."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.hdr10 import HdrMetadata
from gamutcli.colorimetry.transfer import Transfer

GUESS = "guess"
RENDITION = "gain map"  # the origin of the transfer, in the header of a rendition that a gain map gives
Kind = Literal["still", "video"]
# "linear" is "hdr", and a picture with no gain map as linear light too.
Rendition = Literal["base", "sdr", "hdr", "linear"]


@dataclass(frozen=True)
class ReadOptions:
    max_pixels: int
    # For video, the flags that override its tags. An untagged stream's matrix goes with `gamut`.
    gamut: Gamut | None = None
    range: str | None = None
    matrix: str | None = None
    # For EXR: the OpenColorIO config that its colour space names belong to, and globs over its layers' names.
    ocio: str | None = None
    layer: str | None = None
    data_layers: tuple[str, ...] = ()
    light_layers: tuple[str, ...] = ()
    transfer: Transfer | None = None  # --from-transfer, else that of --from
    profile: bytes | None = None  # --from, where it names an ICC profile of LUTs or for CMYK
    rendition: Rendition = "base"  # of a photo with a gain map


@dataclass(frozen=True)
class Header:
    path: str
    kind: Kind
    format: str  # "exr", "png", ...; for video, the codec
    width: int
    height: int
    depth: int  # bits in a sample
    is_float: bool
    encoding: Encoding  # by the tags, or else by the format's convention
    # Where "primaries", "transfer", "range" and "matrix" came from: a tag's name, a flag, or GUESS.
    origins: Mapping[str, str]
    hdr: HdrMetadata = field(default_factory=HdrMetadata)
    range: Literal["limited", "full"] = "full"
    matrix: str | None = None  # the Y'CbCr matrix; None for RGB
    frame_count: int | None = 1  # None where it is not known, as in a pipe
    fps: Fraction | None = None
    lossy: bool = False  # whether the codec moves values, as JPEG, DWA and any Y'CbCr video do
    orientation: int = 1  # EXIF's 1 to 8; for a clip, its display matrix
    pixel_aspect: float = 1.0
    white: float | None = None  # the nits of linear 1.0, where the file says
    headroom: float | None = None  # of a photo's gain map, in stops above SDR white
    layers: tuple[tuple[str, str], ...] = ()  # an EXR's, each with its verdict: picture, colour or data
    notices: tuple[str, ...] = ()

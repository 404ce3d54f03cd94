"""What is asked of a clip's output."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.media.header import HdrMetadata


@dataclass(frozen=True)
class VideoOptions:
    """The fields of `Options` that have these names."""

    codec: str | None
    crf: float | None
    pix_fmt: str | None
    depth: str | int | None
    codec_options: Mapping[str, str]
    fps: str | float | None
    ffmpeg_args: str | None
    ffmpeg: str | None
    to_range: str | None
    frames: tuple[int, int] | None


@dataclass(frozen=True)
class Colours:
    """The two ends of the mapping."""

    source: Encoding
    target: Encoding
    hdr: HdrMetadata  # what is true of the mapped frames

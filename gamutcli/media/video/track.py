"""What a clip says about its video, as plain data, and one decoded picture of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.dolby_vision import Reshaping
from gamutcli.media.cicp import UNSPECIFIED
from gamutcli.media.header import HdrMetadata
from gamutcli.media.planes import Siting
from gamutcli.media.sequence_names import Span
from gamutcli.media.video.pixels import PixelFormat

if TYPE_CHECKING:
    import av

Range = Literal["limited", "full"]
Fields = Literal["tff", "bff"]  # top or bottom field first

MXF_FRAME_BYTES = 1 << 24  # FFmpeg's muxer has three bytes for a frame's length
MXF_REFUSAL = "MXF cannot hold a coded frame of 16 MiB or more; write .mov or .mkv"
AMBIENT = b"amve"
BOX_NAMES = {b"clap": "cropping", b"sv3d": "360-degree projection", AMBIENT: "ambient light"}


class EncodingError(Exception):
    """An encoder or a muxer failed. The text says why."""


class Tags(NamedTuple):
    """Code points of ITU-T H.273."""

    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    matrix: int = UNSPECIFIED
    range: Range | None = None


@dataclass(frozen=True)
class Track:
    """The video of an input, or of an output that is planned."""

    codec: str  # FFmpeg's name of the coding, such as "hevc"
    width: int
    height: int
    pix_fmt: str  # as the codec has it
    pixels: PixelFormat  # as we have it
    fps: Fraction  # nominal
    time_base: Fraction  # seconds in a tick of the timestamps
    tags: Tags = field(default_factory=Tags)
    hdr: HdrMetadata = field(default_factory=HdrMetadata)
    profile: str | None = None
    siting: Siting = "left"
    fields: Fields | None = None
    aspect: Fraction | None = None  # of a pixel
    display_matrix: tuple[int, ...] | None = None  # rotation and mirroring, in FFmpeg's layout
    boxes: tuple[tuple[bytes, bytes], ...] = ()  # how to show it (cropping, 360 degrees), as MP4 boxes
    stereo: str | None = None  # how a frame holds both eyes, by FFmpeg's name of Matroska's StereoMode
    multiview: bool = False  # whether there are more views, or layers, than the one that is decoded
    captions: bool = False  # whether its frames are known to hold closed captions
    reshaping: Reshaping | None = None  # the first frame's, in Dolby Vision with no compatible base layer

    @property
    def shown_size(self) -> tuple[int, int]:
        """The width and height after the container's cropping."""
        aperture = dict(self.boxes).get(b"clap")
        return (int.from_bytes(aperture[:4]), int.from_bytes(aperture[8:12])) if aperture else (self.width, self.height)

    @property
    def frame_ticks(self) -> int:
        return max(1, round(1 / (self.fps * self.time_base)))


class Picture(NamedTuple):
    number: int
    pts: int
    duration: int
    stored: list[Array]  # its planes, in the pixel format's order
    captioned: av.VideoFrame | None = None  # the decoder's frame, if it holds closed captions
    reshaping: Reshaping | None = None


class Bookmark(NamedTuple):
    """How to reach a frame without first listing all packets."""

    number: int
    pts: int
    seek_times: tuple[int, ...]  # to try in turn


class Source(Protocol):
    """Y4M, or all else through FFmpeg's libraries."""

    track: Track
    notices: list[str]
    bookmarks: dict[int, Bookmark]  # by the frame's number
    listed_frames: int | None  # by the container's header
    likely_frames: int | None  # by its duration
    first_pts: int | None
    rounds_times: bool  # whether the container's clock is fixed, and so may not fit the frame rate
    clock_start: Fraction | None  # of a broadcast or a live stream, whose clock is no part of the content

    @property
    def seek_cost(self) -> float:
        """How many frames are decoded in the time that reaching one by seeking takes."""

    def pictures(self, span: Span) -> Iterator[Picture]: ...

    def count(self) -> int: ...

    def time_of(self, number: int) -> int | None:
        """A frame's timestamp, if it is known without decoding."""

    def frame_times(self) -> Sequence[int] | None:
        """All timestamps, likewise."""

    def has_captions(self) -> bool:
        """In any frame of a file, by a pass over its packets; in the first of a pipe."""

    def bookmark(self, number: int) -> Bookmark | None: ...

    def hdr(self) -> HdrMetadata:
        """The track's, with what only a pass over the whole clip can tell."""

    def close(self) -> None: ...

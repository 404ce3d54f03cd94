"""What an output will hold: stated by its plan, and looked for in the file before that takes its name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.ycbcr import standard_matrix
from gamutcli.media.cicp import UNSPECIFIED
from gamutcli.media.video.output import Output
from gamutcli.media.video.tags import orientation_of
from gamutcli.media.video.track import BOX_NAMES, Tags, Track

FIELD_ORDER, STEREO, ASPECT, ROTATION = "field order", "3D layout", "pixel aspect", "rotation"
MASTERING, MAX_CLL, CAPTIONS = "mastering data", "MaxCLL", "closed captions"
COVER_ART = "cover art"


class HeldStream(NamedTuple):
    kind: str  # "video", "audio", "subtitle", "data", "attachment" or COVER_ART
    language: str | None


@dataclass(frozen=True)
class Contents:
    encoding: Encoding
    tags: Tags  # that a reader will find
    properties: Mapping[str, Any] = field(default_factory=dict)  # of the video, as `properties_of` gives them
    dropped: tuple[str, ...] = ()  # the names of those that a notice has told of
    streams: tuple[HeldStream, ...] = (HeldStream("video", None),)
    chapters: bool = False
    duration: Fraction | None = None  # seconds, as far as the source's header tells

    def describe(self) -> dict[str, Any]:
        """As JSON values."""
        return {
            "tags": {name: None if code == UNSPECIFIED else code for name, code in self.tags._asdict().items()},
            **{name.lower().replace(" ", "_").replace("-", "_"): value for name, value in self.properties.items()},
            "streams": [stream._asdict() for stream in self.streams],
            "chapters": self.chapters,
            "duration": self.duration and round(float(self.duration), 3),
        }


@dataclass
class Written:
    """The stream that a muxer has been given. Times are the output's, in seconds."""

    frames: int = 0
    start: Fraction = Fraction(0)
    end: Fraction = Fraction(0)
    longest: Fraction = Fraction(0)  # by which one frame has moved the end
    captions: bool = False
    audio: dict[int, Written] = field(default_factory=dict)  # beside the video, by the output's stream index

    def add(self, time: Fraction, duration: Fraction) -> None:
        """In decoding order."""
        self.longest = max(self.longest, duration, time - self.end + duration if self.frames else duration)
        self.start = min(self.start, time) if self.frames else time
        self.end = max(self.end, time + duration) if self.frames else time + duration
        self.frames += 1


def properties_of(track: Track) -> dict[str, Any]:
    """Those that it has, by their names for users."""
    found = {
        FIELD_ORDER: track.fields,
        STEREO: track.stereo,
        ASPECT: track.aspect not in (None, 1) and float(track.aspect or 1),
        ROTATION: orientation_of(track.display_matrix) != 1 and orientation_of(track.display_matrix),
        **{BOX_NAMES[kind]: True for kind, _ in track.boxes},
        MASTERING: bool(track.hdr.mastering_peak and track.hdr.mastering_gamut),
        MAX_CLL: round(track.hdr.max_cll or 0),
        CAPTIONS: track.captions,
    }
    return {name: value for name, value in found.items() if value}


def reading_flags(held: Tags, output: Output, encoding: Encoding) -> str:
    """What reading the output will need, where it holds only these tags."""
    layout, flags = output.layout, []
    if held.primaries == UNSPECIFIED or encoding.transfer.ocio:
        flags.append(encoding.flags)
    elif held.transfer == UNSPECIFIED:
        flags.append(f"--from-transfer {encoding.transfer}")
    if held.matrix == UNSPECIFIED and layout.matrix and layout.matrix != standard_matrix(encoding.gamut):
        flags.append(f"--from-matrix {layout.matrix.partition('(')[0]}")
    if held.range is None and layout.range != ("limited" if output.track.pixels.model == "yuv" else "full"):
        flags.append(f"--from-range {layout.range}")
    return " ".join(flags)


def untagged_notice(cause: str, flags: str) -> str:
    return f"{cause}, so tell the next tool; gamutmap reads them by {flags}"

"""An output with all that goes into it, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from gamutcli.media.video.containers import NUT, Y4M, Container
from gamutcli.media.video.contents import Contents
from gamutcli.media.video.output import Output
from gamutcli.media.video.timing import Timing
from gamutcli.media.video.window import Window


@dataclass(frozen=True)
class MappedStream:
    index: int  # in the source
    kind: str  # "audio", "subtitle", ...
    encoder: str | None = None  # None copies it
    sample_rate: int | None = None  # that transcoded audio must have


StreamMap = tuple[MappedStream, ...]


@dataclass(frozen=True)
class ExternalFfmpeg:
    path: str
    arguments: tuple[str, ...] = ()  # the user's output options
    # The file from which it takes the other streams itself; with None, they come through the pipe, cut to length.
    source: str | None = None
    takes_hdr10: bool = False  # whether it has the options for that metadata, which are recent
    # What the arguments may change from the plan: "format", "colour", "timing", "picture", "streams" or "metadata".
    decides: frozenset[str] = frozenset()
    eac3: tuple[int, ...] = ()  # the places among the piped audio streams of those that NUT would call AC-3

    def first_container(self, final: Container) -> Container:
        """What the other streams are first written to, and cut for."""
        return final if self.source else replace(NUT, name=final.name, timing=final.timing)

    @property
    def delay(self) -> int:
        """Seconds by which all is late in the pipe, since NUT has no negative times for audio's run-in."""
        return 0 if self.source else 1


@dataclass(frozen=True)
class Delivery:
    output: Output
    stream_map: StreamMap = ()
    window: Window = field(default_factory=Window)
    external: ExternalFfmpeg | None = None  # that encodes in place of the libraries
    piped: StreamMap = ()  # how the streams reach that ffmpeg, if by its pipe
    timing: Timing = field(default_factory=Timing)
    contents: Contents | None = None  # the last that is planned

    def times(self, pts: int, duration: int) -> tuple[int, int]:
        """What a frame buffer is given, for a frame of the source. Stills count from 0, and last 1."""
        return self.timing.times(pts, duration)

    @property
    def repeats_frames(self) -> bool:
        """Whether the output may have other frames than the source, so that only one writer can number them."""
        return self.timing.uneven

    @property
    def is_own_y4m(self) -> bool:
        """Whether it is written without FFmpeg."""
        return self.output.container == Y4M and self.external is None

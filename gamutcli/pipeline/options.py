"""Everything that a user can ask of one conversion."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gamutcli.errors import UsageError, unknown_name
from gamutcli.mappers.registry import DEFAULT_ALGO

RANGES = ("limited", "full")
GAIN_MAP_MODES = ("auto", "drop", "make")
BRIGHTEST_SOURCE_NITS = 1e7  # scene-linear light may be brighter than any display


class _Usual(float):
    """A default that a file's own tag overrides."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field is the command's option of the same name; `source` is --from, `target` --to and `settings` --set."""

    algo: str = DEFAULT_ALGO
    settings: Mapping[str, Any] = field(default_factory=dict)
    tone: str | None = None

    source: str | None = None
    target: str = "p3-d65"
    content: str | None = None
    from_transfer: str | None = None
    to_transfer: str | None = None
    from_range: str | None = None
    to_range: str | None = None
    from_matrix: str | None = None
    from_peak: float | None = None
    to_peak: float | None = None
    white: float = _Usual(203)
    ocio: str | None = None
    gain_map: str = "auto"
    layer: str | None = None
    data_layers: Sequence[str] = ()
    light_layers: Sequence[str] = ()

    depth: str | int | None = None
    quality: int | None = None
    compression: str | None = None

    codec: str | None = None
    crf: float | None = None
    pix_fmt: str | None = None
    codec_options: Mapping[str, str] = field(default_factory=dict)
    fps: str | float | None = None
    ffmpeg_args: str | None = None
    ffmpeg: str | None = None

    frames: tuple[int, int] | None = None  # first and last
    jobs: int | None = None
    max_pixels: int = 2**30
    exact: bool = False
    overwrite: bool = False
    dry_run: bool = False

    @property
    def _white_given(self) -> bool:
        return not isinstance(self.white, _Usual)

    def __post_init__(self) -> None:
        for flag, nits in (("--from-peak", self.from_peak), ("--to-peak", self.to_peak), ("--white", self.white)):
            highest = BRIGHTEST_SOURCE_NITS if flag == "--from-peak" else 10_000
            if nits is not None and not 1 <= nits <= highest:
                raise UsageError(f"{flag} {nits:g}: give a luminance from 1 to {highest:.0f} nits")
        for name in (self.from_range, self.to_range):
            if name is not None and name not in RANGES:
                raise unknown_name("range", name, RANGES)
        if self.gain_map not in GAIN_MAP_MODES:
            raise unknown_name("gain map mode", self.gain_map, GAIN_MAP_MODES)
        for field_name in ("data_layers", "light_layers"):
            globs = getattr(self, field_name)
            object.__setattr__(self, field_name, (globs,) if isinstance(globs, str) else tuple(globs))
        for flag, count in (("--jobs", self.jobs), ("--max-pixels", self.max_pixels)):
            if count is not None and count < 1:
                raise UsageError(f"{flag} {count}: give 1 or more")
        if self.quality is not None and not 1 <= self.quality <= 100:
            raise UsageError(f"--quality {self.quality}: give a number from 1 to 100")
        if self.frames is not None and self.frames[0] > self.frames[1]:
            raise UsageError(f"--frames {self.frames[0]}-{self.frames[1]}: the first frame comes after the last")

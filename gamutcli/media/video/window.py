"""The part of a clip that is written, and the times that it gets."""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Window:
    """In the source's seconds. The default is the whole clip with its times as they are."""

    start: Fraction | None = None  # becomes zero
    end: Fraction | None = None
    skipped: int = 0  # frames before the start
    cuts: bool = True  # False where the start lies ahead of all video and audio, and so only moves them

    @property
    def is_whole(self) -> bool:
        return self.start is None or not self.cuts

    def clip(self, start: Fraction, end: Fraction) -> tuple[Fraction, Fraction] | None:
        """The part of an interval that lies inside, in the output's seconds."""
        start = start if self.start is None else max(start, self.start)
        end = end if self.end is None else min(end, self.end)
        return (start - (self.start or 0), end - (self.start or 0)) if start < end else None


def advance_timecode(timecode: str, frames: int, fps: Fraction) -> str:
    """SMPTE ST 12-1. A semicolon or a dot marks drop-frame counting."""
    match = re.fullmatch(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{2,3})", timecode)
    if match is None or not frames:
        return timecode
    hours, minutes, seconds, frame = (int(match[group]) for group in (1, 2, 3, 5))
    rate = max(1, round(fps))
    dropped = rate // 15 if match[4] != ":" and rate % 30 == 0 else 0  # numbers, in each minute but every tenth
    minutes += 60 * hours
    count = (60 * minutes + seconds) * rate + frame - dropped * (minutes - minutes // 10) + frames
    tens, rest = divmod(count, 600 * rate - 9 * dropped)
    count += dropped * (9 * tens + max(0, rest - dropped) // (60 * rate - dropped))
    seconds, frame = divmod(count, rate)
    return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{match[4]}{frame:02}"

"""The times that frames get in an output."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

# Frames by which one may be off its time in a one-rate container. At a half, jitter would drop and repeat by turns.
SLACK = Fraction(3, 4)


@dataclass(frozen=True)
class Timing:
    """The default leaves timestamps as they are."""

    source_tick: Fraction = Fraction(1)  # seconds, as are the next two
    tick: Fraction = Fraction(1)
    start: Fraction = Fraction(0)  # the source's time that becomes zero
    # Where the source's container has rounded the times: that of one frame, and the seconds from each to the next.
    grid: tuple[Fraction, Fraction] | None = None
    one_rate: bool = False  # whether a tick is a frame
    uneven: bool = False  # whether frames may then have to be repeated or dropped

    def times(self, pts: int, duration: int) -> tuple[int, int]:
        """A frame's timestamp and duration, from the source's. Uneven ones stay, for the writer to place."""
        if self.uneven:
            return pts, duration
        time, length = pts * self.source_tick, duration * self.source_tick
        if self.grid:
            origin, step = self.grid
            time = self._unrounded(time, origin + round((time - origin) / step) * step)
            length = self._unrounded(length, step)
        return round((time - self.start) / self.tick), 1 if self.one_rate else round(length / self.tick)

    def position(self, pts: int) -> Fraction:
        """A timestamp of the source's, in the output's ticks."""
        return (pts * self.source_tick - self.start) / self.tick

    def _unrounded(self, stored: Fraction, exact: Fraction) -> Fraction:
        return exact if abs(stored - exact) <= self.source_tick else stored

"""A frame on its way through the stages. Nothing is computed until a sink pulls strips of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes, planes
from gamutcli.media.planes import PlaneLayout, Planes, signal_at_chroma, to_signal
from gamutcli.media.workers import over_strips
from gamutcli.pipeline.counts import PixelCounts

T = TypeVar("T")
Size = tuple[int, int]  # height and width
Progress = Callable[[int, int], None]


class Strip(NamedTuple):
    """Some rows of the pixels, or of the chroma grid."""

    rows: slice
    size: Size  # of that grid
    steps: tuple[int, int] = (1, 1)  # pixels from one sample to the next, across and down
    counts: PixelCounts | None = None


class Stored(NamedTuple):
    """A frame as its source holds it."""

    planes: Planes
    layout: PlaneLayout
    alpha: Array | None = None  # straight, at the layout's depth


@dataclass(frozen=True)
class Picture:
    size: Size
    read: Callable[[Strip], Array]  # float32, shape (rows, width, 3), for the caller to overwrite
    stored: Callable[[], Stored]  # for a stage that surveys a small copy
    threads: int
    has_chroma_grid: bool = False  # whether `read` takes strips of that too
    progress: Progress = lambda done, total: None  # of long work on this one picture
    counted: list[PixelCounts] = field(default_factory=list)

    @classmethod
    def of_planes(cls, frame: Stored, threads: int) -> Picture:
        def read(strip: Strip) -> Array:
            if strip.steps == (1, 1):
                return to_signal(frame.planes, frame.layout, rows=strip.rows)
            return signal_at_chroma(frame.planes, frame.layout, strip.rows)

        return cls(frame.layout.shapes[0], read, lambda: frame, threads, has_chroma_grid=True)

    @classmethod
    def of_rows(
        cls,
        read: Callable[[slice], Array],
        size: Size,
        threads: int,
        alpha: Callable[[], Array] | None = None,
        interlaced: bool = False,
    ) -> Picture:
        """`read` gives some rows' R'G'B' signal."""

        def stored() -> Stored:  # it does not refer to the picture: a cycle would keep the pixels in memory
            red, green, blue = planes(cls.of_rows(read, size, threads).whole())
            layout = PlaneLayout(size[1], size[0], 32, None, "full", interlaced=interlaced)
            return Stored((red, green, blue), layout, alpha() if alpha else None)

        return cls(size, lambda strip: read(strip.rows), stored, threads)

    def then(self, step: Callable[[Array, Strip], Array]) -> Picture:
        return replace(self, read=lambda strip: step(self.read(strip), strip))

    def each(self, work: Callable[[slice, Array], T]) -> list[T]:
        """Call `work` with each strip's rows and values, on threads."""

        def pull(rows: slice) -> T:
            self.counted.append(counts := PixelCounts())
            return work(rows, self.read(Strip(rows, self.size, counts=counts)))

        return over_strips(pull, *self.size, self.threads)

    def whole(self) -> Array:
        values = from_planes(np.empty((3, *self.size), np.float32))
        self.each(values.__setitem__)
        return values

    def holding(self, values: Array) -> Picture:
        """The same picture, with its pixels already computed."""
        return replace(self, read=lambda strip: values[strip.rows] if strip.steps == (1, 1) else self.read(strip))

    @property
    def counts(self) -> PixelCounts:
        return PixelCounts.total(self.counted)

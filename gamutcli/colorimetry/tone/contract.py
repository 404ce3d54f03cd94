"""What a tone mapper is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.gamut import Gamut, conversion

Size = tuple[int, int]  # height and width


@dataclass(frozen=True)
class ToneRange:
    """What is mapped into what. Luminances are in nits."""

    content: Gamut  # the primaries of the light, before and after
    target: Gamut  # the gamut mapper that follows takes it there
    source_peak: float
    target_peak: float
    white: float

    @property
    def to_target(self) -> Array:
        return conversion(self.content, self.target)


class LocalStep(ABC):
    """A spatial step before the curve. It surveys a small copy of the picture, and can then change any rows."""

    @abstractmethod
    def small_size(self, size: Size) -> Size:
        """Of the copy that `survey` takes, for a picture (or a field) of this size."""

    @abstractmethod
    def shrink(self, plane: Array, small: Size) -> Array:
        """One plane of the source's signal, as stored (uint8, uint16 or float32, any size), to that size."""

    @abstractmethod
    def survey(self, light: Array) -> Any:
        """The smooth part, from the small copy as light."""

    @abstractmethod
    def apply(self, survey: Any, light: Array, top: int, size: Size) -> Array:
        """The rows from `top` on, of a grid of `size` that spans the picture: its pixels, or its chroma samples."""


class ToneMapper(ABC):
    """One instance serves several threads at once."""

    summary: ClassVar[str] = ""
    publication: ClassVar[str] = ""
    expands: ClassVar[bool] = False  # whether, given by name, it also takes SDR up to HDR
    needs_peak: ClassVar[bool] = True  # if not, it runs whenever it is named, and `source_peak` may be infinite
    fits: ClassVar[bool] = True  # whether its results lie under the target's ceiling
    spatial: ClassVar[bool] = False  # whether it has a `local` step

    def __init__(self, range: ToneRange) -> None:
        self.range = range
        self.local: LocalStep | None = None

    @abstractmethod
    def map(self, light: Array) -> Array:
        """The pointwise part. Linear float32 RGB, shape (..., 3): 1.0 is `white` before, and `target_peak` after.

        The light is finite, but may be negative or above the source's peak. It may be overwritten.
        """

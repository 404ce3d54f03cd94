"""What a tone mapper is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.gamut import Gamut, conversion

if TYPE_CHECKING:
    from gamutcli._kernels import Kernel

Size = tuple[int, int]  # height and width


@dataclass(frozen=True)
class ToneRange:
    """What is mapped into what. Luminances are in nits."""

    content: Gamut  # the primaries of the light, before and after
    target: Gamut  # the gamut mapper that follows takes it there
    source_peak: float
    target_peak: float
    white: float
    scene_referred: bool = False  # linear light or camera log, whose peak no colourist chose

    @property
    def to_target(self) -> Array:
        return conversion(self.content, self.target)


class SignalStep(ABC):
    """A local step for the fast path, on the source's R'G'B' signal in place of light."""

    @abstractmethod
    def survey(self, signal: Array) -> Any:
        """The smooth part, from the small copy."""

    @abstractmethod
    def kernel(self, survey: Any, widths: tuple[int, int]) -> Kernel:
        """It changes rows of these two widths alone: the pixels', and the chroma grid's."""

    @abstractmethod
    def apply(self, survey: Any, signal: Array, top: int, size: Size) -> Array:
        """The kernel's NumPy twin, on R'G'B'."""


class LocalStep(ABC):
    """A spatial step before the curve. It surveys a small copy of the picture, and can then change any rows.

    Its light is linear RGB in the source's primaries, with 1.0 at reference white, and not premultiplied.
    """

    @abstractmethod
    def small_size(self, size: Size) -> Size:
        """Of the copy that `survey` takes, for a frame of this size or either of its fields."""

    @abstractmethod
    def shrink(self, plane: Array, small: Size, linear: bool = False, alpha: Array | None = None) -> Array:
        """One plane of the source's signal, as stored (uint8, uint16 or float32), to that size, as float32."""

    @abstractmethod
    def survey(self, light: Array, coverage: Array | None = None) -> Any:
        """The smooth part, from the small copy as light. `coverage` is the small copy of the alpha."""

    @abstractmethod
    def apply(self, survey: Any, light: Array, top: int, size: Size) -> Array:
        """The rows from `top` on, of a grid of `size` that spans the picture: its pixels, or its chroma samples."""

    @abstractmethod
    def on_signal(self, decode: Callable[[Array], Array], to_rgb: Array) -> SignalStep:
        """The same step for a signal that is not linear. `decode` takes that signal, shape (n, 3), to light.

        Its kernel first takes the source's components to R'G'B', by the matrix `to_rgb`.
        """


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

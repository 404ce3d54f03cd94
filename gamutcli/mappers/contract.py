"""What a mapper is. Plug-ins are written against this module, so it only ever grows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Protocol

import numpy as np

from gamutcli.colorimetry.arrays import Array, transform
from gamutcli.colorimetry.encoding import REFERENCE_WHITE_NITS
from gamutcli.colorimetry.gamut import Gamut, conversion
from gamutcli.mappers.parameters import Parameter, Settings

_Progress = Callable[[int, int], None]  # hears that so many steps are done, of so many

if TYPE_CHECKING:
    from gamutcli._kernels import Kernel


@dataclass(frozen=True)
class GamutPair:
    """The two gamuts of a mapping."""

    source: Gamut  # the content gamut; a mapper's input is linear RGB in these primaries
    target: Gamut
    ceiling: bool = True  # cubes, each channel from 0 to 1; else cones, each channel from 0 up
    unit_nits: float = REFERENCE_WHITE_NITS  # the luminance of (1, 1, 1)
    white_nits: float = REFERENCE_WHITE_NITS  # the luminance of diffuse white; below `unit_nits` in HDR
    tone_mapped: bool = False  # whether a tone curve has already brought the colours under the target's ceiling

    @property
    def matrix(self) -> Array:
        """Source RGB to target RGB, with white adapted to white."""
        return conversion(self.source, self.target)

    def convert(self, rgb: Array) -> Array:
        """The same colours in the target's primaries, as a new array; they may lie outside it."""
        return transform(self.matrix, rgb)

    def clamp(self, rgb: Array) -> Array:
        """Each channel clamped to the target's range, as a new array."""
        return np.clip(rgb, 0, 1 if self.ceiling else np.inf)


class Passes(Protocol):
    """A spatial mapper's work in strips of shape (3, rows, width), on any thread. It is not public."""

    def survey(self, light: Array) -> Array: ...

    def solve(self, surveys: list[Array]) -> Array:
        """The smooth part of the picture, from the survey of each strip, top to bottom."""

    def apply(self, solved: Array, light: Array, top: int, steps: tuple[int, int], /) -> Array:
        """A strip in the target's primaries. It holds every `steps`-th pixel across and down, from its row `top` on."""

    def kernel(self, sweep: Callable[[Kernel], None]) -> Kernel:
        """`apply` as a C kernel, for one frame. `sweep` runs a kernel over that frame's light, to survey it."""


class Mapper(ABC):
    """Maps linear RGB from one gamut into another. One instance serves several threads at once."""

    summary: ClassVar[str] = ""  # what it does, in one sentence
    choose_when: ClassVar[str] = ""
    publication: ClassVar[str] = ""
    departures: ClassVar[str] = ""  # from the publication
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    reduces: ClassVar[bool] = True
    extends: ClassVar[bool] = False
    spatial: ClassVar[bool] = False  # whether a pixel's result depends on its neighbours
    version: ClassVar[int] = 1  # raise it when results change, so that cached 3D LUTs are made again
    # Whether what `measure` finds is room that the content needs, so that HDR10+ statistics may raise it.
    _measures_room: ClassVar[bool] = False
    _slow: ClassVar[bool] = False  # whether `compare` leaves it out unless it is named

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        """`settings` holds a checked value for every parameter, and none is still "auto"."""
        self.pair = pair
        self.settings = settings

    @abstractmethod
    def map(self, rgb: Array) -> Array:
        """Source RGB to target RGB of the same shape, leaving `rgb` as it is.

        `rgb` is finite float32 in any memory order: shape (n, 3), or (height, width, 3) for a spatial mapper. It may
        lie outside the source gamut, below zero or above the ceiling. The caller clamps the result to the target.
        Without a ceiling, a pointwise mapper keeps `map(k * rgb) == k * map(rgb)`.
        """

    def _map_with_progress(self, rgb: Array, progress: _Progress) -> Array:
        """`map`. A spatial mapper that takes long over one picture calls `progress` as it goes, on this thread."""
        return self.map(rgb)

    @classmethod
    def _has_passes(cls) -> bool:
        """Whether `_passes` gives any."""
        return False

    def _passes(self, size: tuple[int, int]) -> Passes | None:
        """For a spatial mapper that needs no whole picture at once: what `map` does, for pictures of this size."""
        return None

    @classmethod  # noqa: B027
    def check(cls, settings: Settings) -> None:
        """Raise UsageError for values that are valid alone but not together. Some may still be "auto"."""

    @classmethod
    def measure(cls, pair: GamutPair, settings: Settings, pictures: Sequence[Array]) -> Settings:
        """A value for each setting that is "auto", from small copies of frames spread over the whole clip.

        Each picture has the shape (height, width, 3) and holds what `map` would be given.
        """
        return {}

"""What each format's module offers: a `Source` to read, a function `write(path, picture, output)`, and, if the
format holds animations, an `AnimationWriter`."""

from __future__ import annotations

import re
import struct
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import BinaryIO

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gain_map import GainMap
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import LINEAR, SRGB
from gamutcli.errors import FileError, Notify
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.formats import LINEAR_FORMATS
from gamutcli.media.header import HdrMetadata, ReadOptions
from gamutcli.media.stills.animation import Animation
from gamutcli.media.stills.metadata import Metadata
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.storage import Depth, Storage
from gamutcli.media.stills.tags import Claim

# How the libraries say that a file may be valid, but is beyond them.
_UNSUPPORTED = re.compile(r"not (implemented|supported|configured)|unsupported|can ?not handle", re.IGNORECASE)


class Refusal(Exception):
    """A valid file that cannot be converted. The text is a `FileError`'s reason."""


ANIMATION = "is an animation, which is not supported; convert it to a clip or a sequence first"


@contextmanager
def reading(path: str) -> Iterator[None]:
    """Turns whatever a parser or a codec makes of a bad file into one FileError."""
    try:
        yield
    except Refusal as error:
        raise FileError(path, str(error)) from None
    except EOFError:
        raise FileError(path, "is cut off; copy or render it again") from None
    except FileNotFoundError:
        raise FileError(path, "no such file") from None
    except OSError as error:
        raise FileError(path, f"cannot read: {error.strerror or error}") from None
    except (ValueError, RuntimeError, zlib.error) as error:  # the codecs' errors are RuntimeErrors
        cause = " ".join(str(error).split())[:120]
        if _UNSUPPORTED.search(cause):
            raise FileError(path, f"is of an unsupported kind ({cause}); save it in another way") from None
        raise FileError(
            path, f"is damaged or cut off{f' ({cause})' if cause else ''}; copy or render it again"
        ) from None
    except (struct.error, LookupError, ArithmeticError):
        raise FileError(path, "is damaged; copy or render it again") from None


class Source(ABC):
    """Its constructor reads all but the pixels, and passes every size to `admit` before anything is allocated."""

    width: int
    height: int
    depth: Depth
    grey = cmyk = limited = lossy = False
    hdr = HdrMetadata()
    white: float | None = None  # the nits of linear 1.0, where the file says
    verdicts: tuple[tuple[str, str], ...] = ()  # on its layers, as in `Header.layers`
    animation: Animation | None = None
    gain_map: GainMap | None = None

    def __init__(self, path: str, file: Bytes, options: ReadOptions) -> None:
        self.path, self.file, self.options, self.max_pixels = path, file, options, options.max_pixels
        self.claims: list[Claim] = []  # its colour tags, the most trusted first
        self.metadata = Metadata()
        self.notices: list[str] = []
        self.open()

    @abstractmethod
    def open(self) -> None: ...

    @abstractmethod
    def read(self, threads: int) -> Raster:
        """The main picture, in a new array that the caller may overwrite."""

    def frames(self, threads: int) -> Iterator[Raster]:
        """An animation's, each as `read` gives the first."""
        yield self.read(threads)

    def pages(self) -> list[Source]:
        """The pictures after the main one."""
        return []

    def admit(self, width: int, height: int, frames: int = 1) -> tuple[int, int]:
        if width < 1 or height < 1:
            raise ValueError(f"its size is {width}x{height}")
        if width * height * frames > self.max_pixels:
            raise Refusal(
                f"claims {f'{frames} frames of ' if frames > 1 else ''}{width}x{height} pixels, over the limit of "
                f"{self.max_pixels}; if that is right, raise --max-pixels"
            )
        return width, height

    def animate(self, animation: Animation) -> None:
        """One frame is a plain still."""
        if not animation.durations:
            raise ValueError("it holds no picture")
        self.admit(self.width, self.height, len(animation.durations))
        self.animation = animation if len(animation.durations) > 1 else None


@dataclass(frozen=True)
class Picture:
    raster: Raster  # as the output's format can hold it
    metadata: Metadata
    pages: Iterable[Picture] = ()  # after this one
    pages_bytes: int = 0  # at most, in their samples
    gain_map: GainMap | None = None  # for JPEG, in 8 bits


@dataclass(frozen=True)
class Output:
    encoding: Encoding
    storage: Storage
    notify: Notify
    threads: int = 1
    hdr: HdrMetadata = HdrMetadata()  # noqa: RUF009 (it is frozen)

    @property
    def is_srgb(self) -> bool:
        return self.encoding.transfer == SRGB and self.encoding.gamut == standard_gamut("bt709")

    def note_untagged(self) -> None:
        """For a file with no colour tag, unless it holds what such a file is taken to. `note_options` covers log."""
        gamut, transfer = self.encoding.gamut, self.encoding.transfer
        usual = LINEAR if self.storage.format.key in LINEAR_FORMATS else SRGB
        if (gamut, transfer) != (standard_gamut("bt709"), usual) and not transfer.is_log:
            self.cannot_tag(f"{gamut}, {transfer}", self.encoding.flags)

    def cannot_tag(self, what: str, flags: str) -> None:
        self.notify(f"{self.storage.format.name} has no tag for {what}; read the output with {flags}")


class AnimationSink(ABC):
    """Takes frames of one size and layout in turn. The metadata is the first one's."""

    def __init__(self, file: BinaryIO, output: Output, plays: int) -> None:
        self.file, self.output, self.plays = file, output, plays

    @abstractmethod
    def add(self, picture: Picture, duration: Fraction) -> None:
        """It keeps the samples, so the caller must not overwrite them."""

    @abstractmethod
    def finish(self) -> None: ...

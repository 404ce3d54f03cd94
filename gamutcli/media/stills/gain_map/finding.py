"""Giving a source its gain map. Whatever is wrong with the map costs only the HDR."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.gain_map import GainMap
from gamutcli.errors import FileError
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Source, reading

NAME = "the gain map"
UNUSED = (
    "it has an HDR gain map; only its base picture is read (JPEG, PQ, HLG and linear float outputs can keep the HDR)"
)


class Unusable(Exception):
    """Its text follows the words "its gain map"."""


def attach(source: Source, gain_map: GainMap) -> None:
    source.gain_map = gain_map
    if gain_map.gains.base_is_hdr:
        source.metadata.stale.append(NAME)
    else:
        source.notices.append(UNUSED)


def spend(source: Source) -> None:
    """The map is put to use, so it is not lost."""
    source.notices = [text for text in source.notices if text != UNUSED]
    source.metadata.stale[:] = [name for name in source.metadata.stale if name != NAME]


@contextmanager
def sparing_the_base(source: Source) -> Iterator[None]:
    try:
        with reading(source.path):
            yield
    except (FileError, Unusable) as error:
        reason = error.reason.removesuffix("; copy or render it again") if isinstance(error, FileError) else error
        source.gain_map = None
        source.notices.append(f"only its base picture is read, as its gain map {reason}")


def codes_in(raster: Raster) -> tuple[Array, int]:
    """As `GainMap.read` gives them."""
    if raster.cmyk:
        raise ValueError("it has four channels")
    return raster.samples[..., : raster.colours], raster.depth.top

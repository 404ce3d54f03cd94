"""gamutmap's Python API. The names in `__all__` are public; every module below this one is private."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gamutcli.api import map_file, map_pixels
    from gamutcli.errors import FileError, GamutmapError, UsageError
    from gamutcli.mappers.contract import GamutPair, Mapper
    from gamutcli.mappers.parameters import Choice, Flag, Number
    from gamutcli.pipeline.job import Result
    from gamutcli.pipeline.options import Options

__version__ = "0.1.0"
__all__ = [
    "Choice",
    "FileError",
    "Flag",
    "GamutPair",
    "GamutmapError",
    "Mapper",
    "Number",
    "Options",
    "Result",
    "UsageError",
    "map_file",
    "map_pixels",
]

# Imported on first use, so that `gamutmap --help` does not pay for NumPy.
_HOMES = {
    "errors": ("FileError", "GamutmapError", "UsageError"),
    "mappers.contract": ("GamutPair", "Mapper"),
    "mappers.parameters": ("Choice", "Flag", "Number"),
    "api": ("map_file", "map_pixels"),
    "pipeline.job": ("Result",),
    "pipeline.options": ("Options",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"gamutcli.{module}"), name)
    raise AttributeError(f"module 'gamutcli' has no attribute {name!r}")

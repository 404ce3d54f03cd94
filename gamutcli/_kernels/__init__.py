"""The C kernels, loaded by ctypes, which releases the GIL for each call. rows.h says what a kernel is."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gamutcli._kernels.build import HERE, LEVELS, library_path

_VAST = 1e18  # its square is still a float32


class Library(NamedTuple):
    level: str
    functions: ctypes.CDLL


@cache
def library() -> Library | None:
    """The widest build that this processor runs; None where none was built.

    GAMUTMAP_KERNELS names a level to go no higher than, or is "none". GAMUTMAP_KERNELS_DIR is for other builds.
    """
    wanted, folder = os.environ.get("GAMUTMAP_KERNELS"), Path(os.environ.get("GAMUTMAP_KERNELS_DIR") or HERE)
    if wanted == "none":
        return None
    found, levels = None, list(LEVELS)
    for place, level in enumerate(levels):
        if found and (found.level == wanted or found.functions.vector_level() < place):
            break
        try:
            found = Library(level, ctypes.CDLL(str(library_path(level, folder))))
        except OSError:
            break
    return found


def function(name: str) -> Any:
    found = library()
    assert found is not None
    return getattr(found.functions, name)


class _Kernel(ctypes.Structure):
    _fields_ = (
        ("run", ctypes.c_void_p),
        ("numbers", ctypes.c_void_p),
        ("arrays", ctypes.c_void_p * 4),
        ("field", ctypes.c_int),
    )


@dataclass(frozen=True, eq=False)
class Kernel:
    """A C function of rows with its arguments. It trusts the arrays' types and sizes."""

    name: str
    numbers: NDArray[np.float32]
    arrays: tuple[NDArray[Any], ...]
    field: int = -1  # 0 or 1 to run on that field's rows alone

    @classmethod
    def of(cls, name: str, numbers: Sequence[ArrayLike], *arrays: NDArray[Any]) -> Kernel:
        """`numbers` are flattened into one array of floats, in which a very large one stands for infinity."""
        if not all(array.flags.c_contiguous and array.flags.aligned for array in arrays):
            raise ValueError(f"the arrays of {name} must be contiguous")
        flat = np.concatenate([np.ravel(part) for part in numbers], dtype=np.float32)
        return cls(name, np.clip(flat, -_VAST, _VAST), arrays)


def as_structs(kernels: Sequence[Kernel]) -> ctypes.Array[_Kernel]:
    """They hold only addresses, so the caller keeps the kernels alive."""
    structs = (_Kernel * len(kernels))()
    for struct, kernel in zip(structs, kernels, strict=True):
        struct.run = ctypes.cast(function(kernel.name), ctypes.c_void_p)
        struct.numbers, struct.field = kernel.numbers.ctypes.data, kernel.field
        struct.arrays = tuple(array.ctypes.data for array in kernel.arrays)
    return structs

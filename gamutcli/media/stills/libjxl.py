"""libjxl's own C interface (jxl/decode.h), for what its bindings hide. The library is the one that imagecodecs loads.

Lossy JPEG XL holds absolute colours. With an ICC profile they decode to linear sRGB, which the bindings then clip and
round to the file's depth; and neither gives that profile, nor CMYK's black.
"""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import POINTER, byref, c_float, c_int, c_size_t, c_uint32, c_void_p
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.stills.source import Refusal

_COLOUR_ENCODING, _FULL_IMAGE, _NEED_MORE_INPUT, _NEED_BUFFER = 0x100, 0x1000, 2, 5  # JxlDecoderStatus
_ORIGINAL, _DATA = 0, 1  # JxlColorProfileTarget
_INTENSITY_TARGET, _BASIC_INFO_WORDS = 5, 128  # its place in JxlBasicInfo, and ample room for that


class _PixelFormat(ctypes.Structure):
    """Its zeros stand for float32, in this machine's byte order, with no padding."""

    _fields_ = (("channels", c_uint32), ("type", c_int), ("endianness", c_int), ("align", c_size_t))


# Each function's arguments after the decoder. All return a status.
_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "SubscribeEvents": (c_int,),
    "SetInput": (c_void_p, c_size_t),
    "ProcessInput": (),
    "GetBasicInfo": (c_void_p,),
    "GetICCProfileSize": (c_int, POINTER(c_size_t)),
    "GetColorAsICCProfile": (c_int, c_void_p, c_size_t),
    "SetImageOutBuffer": (POINTER(_PixelFormat), c_void_p, c_size_t),
    "SetExtraChannelBuffer": (POINTER(_PixelFormat), c_void_p, c_size_t, c_uint32),
    "Destroy": (),
}


@dataclass(frozen=True)
class Colours:
    original: bytes  # the ICC profile of the picture that was coded
    decoded: bytes  # that of the floats which `decode` gives
    nits: float  # of 1.0, where those are linear


def colours(data: bytes) -> Colours:
    with _Decoder.of(data, _COLOUR_ENCODING) as decoder:
        decoder.run_to(_COLOUR_ENCODING)
        info = (c_float * _BASIC_INFO_WORDS)()
        decoder.call("GetBasicInfo", info)
        return Colours(decoder.profile(_ORIGINAL), decoder.profile(_DATA), info[_INTENSITY_TARGET])


def decode(data: bytes, shape: tuple[int, int, int], extra: int | None = None) -> tuple[Array, Array | None]:
    """The upright picture, unclipped, as colours and then alpha; and the extra channel of this index."""
    pixels, plane = np.empty(shape, np.float32), None if extra is None else np.empty(shape[:2], np.float32)
    with _Decoder.of(data, _FULL_IMAGE) as decoder:
        decoder.run_to(_NEED_BUFFER)
        decoder.call("SetImageOutBuffer", _PixelFormat(shape[2]), pixels.ctypes.data, pixels.nbytes)
        if plane is not None:
            decoder.call("SetExtraChannelBuffer", _PixelFormat(1), plane.ctypes.data, plane.nbytes, extra)
        decoder.run_to(_FULL_IMAGE)
    return pixels, plane


class _Decoder:
    def __init__(self) -> None:
        self._handle = _library().JxlDecoderCreate(None)
        if not self._handle:
            raise MemoryError

    @classmethod
    @contextmanager
    def of(cls, data: bytes, event: int) -> Iterator[_Decoder]:
        decoder = cls()
        try:
            decoder.call("SubscribeEvents", event)
            decoder.call("SetInput", data, len(data))
            yield decoder
        finally:
            decoder._status("Destroy")

    def call(self, name: str, *arguments: Any) -> None:
        if self._status(name, *arguments):
            raise ValueError("libjxl cannot decode it")

    def run_to(self, wanted: int) -> None:
        if (status := self._status("ProcessInput")) != wanted:
            raise EOFError if status == _NEED_MORE_INPUT else ValueError("libjxl cannot decode it")

    def profile(self, target: int) -> bytes:
        size = c_size_t()
        self.call("GetICCProfileSize", target, byref(size))
        room = ctypes.create_string_buffer(size.value)
        self.call("GetColorAsICCProfile", target, room, size)
        return room.raw

    def _status(self, name: str, *arguments: Any) -> int:
        return getattr(_library(), f"JxlDecoder{name}")(self._handle, *arguments)


@cache
def _library() -> ctypes.CDLL:
    """A symbol is looked for in an extension module's libraries too."""
    try:
        library = ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__)
        library.JxlDecoderCreate.argtypes, library.JxlDecoderCreate.restype = (c_void_p,), c_void_p
        for name, arguments in _FUNCTIONS.items():
            getattr(library, f"JxlDecoder{name}").argtypes = (c_void_p, *arguments)
    except (ImportError, OSError, AttributeError):
        raise Refusal(
            "is CMYK, or lossy with an ICC profile, which this build of imagecodecs cannot decode in full; "
            "decode it to PNG with djxl first"
        ) from None
    return library

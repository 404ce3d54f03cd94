"""imageio's Pillow plug-in, as a codec of 8-bit pixels only."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import imageio.v3 as imageio
from PIL import Image

from gamutcli.colorimetry.arrays import Array

_LIMIT_LOCK = threading.Lock()


def decode(data: bytes, width: int, height: int, mode: str) -> Array:
    """A picture whose size has been admitted, in one of Pillow's modes."""
    try:
        with _room_for(width * height):
            pixels = imageio.imread(data, plugin="pillow", index=0, mode=mode)
    except (OSError, SyntaxError) as error:
        cause = str(error.__cause__ or error)
        raise ValueError("" if "provided bytes" in cause else cause) from None
    if pixels.shape[:2] != (height, width):
        raise ValueError("its pixels contradict its header")
    return pixels


def encode(samples: Array, extension: str, **settings: Any) -> bytes:
    pixels = samples[..., 0] if samples.shape[2] == 1 else samples
    return imageio.imwrite("<bytes>", pixels, plugin="pillow", extension=extension, is_batch=False, **settings)


@contextmanager
def _room_for(pixels: int) -> Iterator[None]:
    """--max-pixels is the limit, not Pillow's own; but a program that calls us gets its setting back."""
    with _LIMIT_LOCK:
        limit = Image.MAX_IMAGE_PIXELS
        Image.MAX_IMAGE_PIXELS = limit and max(limit, pixels)
        try:
            yield
        finally:
            Image.MAX_IMAGE_PIXELS = limit

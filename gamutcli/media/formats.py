"""Which files are stills and which are video: an input by its content, an output by its name."""

from __future__ import annotations

import os
import re

from gamutcli.media.header import Kind

PIPE = "-"
STILL_FORMATS = {
    **dict.fromkeys((".exr", ".sxr"), "exr"),
    **dict.fromkeys((".tif", ".tiff"), "tiff"),
    ".dpx": "dpx",
    ".png": "png",
    **dict.fromkeys((".jpg", ".jpeg", ".jpe", ".jfif"), "jpeg"),
    ".webp": "webp",
    ".jxl": "jxl",
    ".avif": "avif",
    **dict.fromkeys((".heic", ".heif", ".hif"), "heif"),
}
LINEAR_FORMATS = ("exr", "pfm", "hdr")  # they hold linear light by convention, and have no tag for a transfer
VIDEO_EXTENSIONS = (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".mxf", ".avi", ".ts", ".m2ts", ".mts", ".nut", ".y4m")

SIGNATURE_BYTES = 64
# A pattern for each format's first bytes. The first that matches counts.
_SIGNATURES = {
    "exr": rb"v/1\x01",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "dpx": rb"SDPX|XPDS",
    "png": rb"\x89PNG\r\n\x1a\n",
    "jpeg": rb"\xff\xd8\xff",
    "webp": rb"RIFF....WEBP",
    "jxl": rb"\xff\n|\0\0\0\x0cJXL ",
    "avif": rb"....ftyp(....){0,12}avi[fs]",
    "heif": rb"....ftyp(....){0,12}(hei[cxms]|hev[cx]|mif1)",
}


def extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def kind_of(path: str) -> Kind | None:
    """By the name alone."""
    if extension(path) in STILL_FORMATS:
        return "still"
    return "video" if path == PIPE or extension(path) in VIDEO_EXTENSIONS else None


def still_format_of(start: bytes) -> str | None:
    """By a file's first `SIGNATURE_BYTES`."""
    return next((key for key, pattern in _SIGNATURES.items() if re.match(pattern, start, re.DOTALL)), None)


def kind_of_input(path: str) -> Kind | None:
    """A still is known by its content, whatever its name. Only a regular file is opened, so no pipe loses a byte."""
    kind = kind_of(path)
    if kind == "still" or path == PIPE or not os.path.isfile(path):
        return kind
    try:
        with open(path, "rb") as file:
            return "still" if still_format_of(file.read(SIGNATURE_BYTES)) else kind
    except OSError:
        return kind

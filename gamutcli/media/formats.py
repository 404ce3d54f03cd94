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
    **dict.fromkeys((".png", ".apng"), "png"),
    **dict.fromkeys((".jpg", ".jpeg", ".jpe", ".jfif"), "jpeg"),
    ".webp": "webp",
    ".jxl": "jxl",
    ".avif": "avif",
    **dict.fromkeys((".heic", ".heif", ".hif"), "heif"),
    **dict.fromkeys((".jp2", ".jpf", ".jpx", ".j2k", ".j2c"), "jp2"),
    ".gif": "gif",
    ".bmp": "bmp",
    ".tga": "tga",
    **dict.fromkeys((".ppm", ".pgm", ".pbm", ".pnm"), "pnm"),
    ".pfm": "pfm",
    **dict.fromkeys((".hdr", ".rgbe"), "hdr"),
}
LINEAR_FORMATS = ("exr", "pfm", "hdr")  # they hold linear light by convention, and have no tag for a transfer
VIDEO_EXTENSIONS = (
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".mxf", ".avi", ".ts", ".m2ts", ".mts", ".nut", ".y4m"),
    *(".flv", ".f4v", ".mpg", ".mpeg", ".vob", ".m2p", ".mod", ".m2t", ".tod", ".3gp", ".3g2", ".qt", ".mk3d"),
    *(".ivf", ".asf", ".wmv", ".divx"),
)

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
    "jp2": rb"\0\0\0\x0cjP  \r\n\x87\n(?!....ftypmj)|\xff\x4f\xff\x51",  # but for Motion JPEG 2000
    "gif": rb"GIF8[79]a",
    "bmp": rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "pnm": rb"P[1-6][\s#]",
    "pfm": rb"P[Ff]\s",
    "hdr": rb"#\?[A-Z]",
}
# TGA has no signature, so a plausible header counts only under its extension.
_TGA = rb".[\0\1][\1-\3\x09-\x0b].{13}[\x01\x08\x0f\x10\x18\x20]"


def extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def kind_of(path: str) -> Kind | None:
    """By the name alone."""
    if extension(path) in STILL_FORMATS:
        return "still"
    return "video" if path == PIPE or extension(path) in VIDEO_EXTENSIONS else None


def still_format_of(path: str, start: bytes) -> str | None:
    """By a file's first `SIGNATURE_BYTES`."""
    signatures = _SIGNATURES | ({"tga": _TGA} if extension(path) == ".tga" else {})
    return next((key for key, pattern in signatures.items() if re.match(pattern, start, re.DOTALL)), None)


def kind_of_input(path: str) -> Kind | None:
    """A still is known by its content, whatever its name. Only a regular file is opened, so no pipe loses a byte."""
    kind = kind_of(path)
    if kind == "still" or path == PIPE or not os.path.isfile(path):
        return kind
    try:
        with open(path, "rb") as file:
            return "still" if still_format_of(path, file.read(SIGNATURE_BYTES)) else kind
    except OSError:
        return kind

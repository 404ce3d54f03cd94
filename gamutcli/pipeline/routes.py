"""Which kind of conversion an input's and an output's names ask for."""

from __future__ import annotations

import os
from typing import Literal

from gamutcli.errors import FileError, UsageError, unknown_name
from gamutcli.media.formats import PIPE, STILL_FORMATS, VIDEO_EXTENSIONS, extension, kind_of
from gamutcli.media.sequence_names import input_pattern, parse_pattern

Shape = Literal["still", "sequence", "clip"]
EXTENSIONS = (*STILL_FORMATS, *VIDEO_EXTENSIONS)


def route(input: str, output: str) -> tuple[Shape, Shape]:
    """The shapes of the two ends. A single still's output is never a pattern, so `take#2.png` is a plain name."""
    if kind_of(output) is None:
        raise UsageError(f"{output}: {unknown_name('extension', extension(output), EXTENSIONS)}")
    source = _input_shape(input)
    if source == "still":
        if kind_of(output) != "still":
            raise UsageError(f"{output}: one still converts to a still; for a clip, give a sequence (in.%04d.exr)")
        return source, "still"
    if kind_of(output) == "video":
        return source, "clip"
    if parse_pattern(output) is None:
        if pattern := input_pattern(input):
            pattern.numbers()  # more likely a missing file with # or % in its name, and this says so
        example = f"out.%04d{extension(output)}"
        raise UsageError(f"{output}: a {source} converts to a clip or to a sequence, such as {example}")
    return source, "sequence"


def _input_shape(input: str) -> Shape:
    if input_pattern(input):
        return "sequence"
    if input != PIPE and not os.path.exists(input):
        raise FileError(input, "is a broken link" if os.path.islink(input) else "no such file")
    if input != PIPE and os.path.isdir(input):
        raise FileError(input, "is a folder; name a file in it")
    if kind_of(input) is None:
        raise FileError(input, str(unknown_name("extension", extension(input), EXTENSIONS)))
    return "still" if kind_of(input) == "still" else "clip"


def writes_frames(input: str, output: str) -> bool:
    """Whether a clip becomes a sequence, by the names alone."""
    return kind_of(input) == "video" and parse_pattern(output) is not None


def refuse_same_file(input: str, output: str) -> None:
    if output != PIPE and os.path.exists(output) and os.path.exists(input) and os.path.samefile(input, output):
        raise UsageError(f"{output}: this is the input itself; give the output another name")


def identity_of(path: str | int) -> int | None:
    """One number for a file, by whichever name, link or descriptor; None if there is no such file."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino << 64 | status.st_dev

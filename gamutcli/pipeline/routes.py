"""Which kind of conversion an input's and an output's names ask for."""

from __future__ import annotations

import os
from typing import Literal

from gamutcli.errors import FileError, UsageError
from gamutcli.media.formats import PIPE, STILL_FORMATS, extension, kind_of, kind_of_input
from gamutcli.media.name_hints import no_such_file, unknown_extension
from gamutcli.media.sequence_names import Span, input_pattern, parse_pattern

Shape = Literal["still", "sequence", "clip"]
# What a clip or a sequence may become whole. With a .png, a frame or a sequence is more likely meant.
_ANIMATIONS = (".gif", ".webp", ".avif", ".apng")


def route(input: str, output: str, span: Span | None = None) -> tuple[Shape, Shape]:
    """The shapes of the two ends. A single still's output is never a pattern, so `take#2.png` is a plain name."""
    if kind_of(output) is None:
        raise UsageError(f"{output}: {unknown_extension(output, is_output=True)}")
    source = input_shape(input)
    if kind_of(output) == "video":
        return source, "clip"
    if parse_pattern(output) and (source != "still" or _is_animation(input)):
        return source, "sequence"
    if source != "still" and not (span and span[0] == span[1]) and extension(output) not in _ANIMATIONS:
        if pattern := input_pattern(input):
            pattern.numbers()  # more likely a missing file with # or % in its name, and this says so
        example = f"a sequence, such as out.%04d{extension(output)}"
        raise UsageError(f"{output}: a {source} converts to a clip or to {example}; for one frame, give --frames N")
    return source, "still"


def _is_animation(input: str) -> bool:
    from gamutcli.media.stills.reader import is_animation

    return is_animation(input)


def takes_one_frame(output: str) -> bool:
    """Whether an animation has to leave its other frames behind."""
    from gamutcli.media.stills.storage import FORMATS

    format = FORMATS.get(STILL_FORMATS.get(extension(output), ""))
    return format is not None and not format.has("animation") and parse_pattern(output) is None


def input_shape(input: str) -> Shape:
    """Raises FileError for what cannot be an input."""
    if input_pattern(input):
        return "sequence"
    if input != PIPE and not os.path.exists(input):
        raise no_such_file(input)
    if input != PIPE and os.path.isdir(input):
        raise FileError(input, "is a folder; name one still, clip or sequence in it")
    if (kind := kind_of_input(input)) is None:
        raise FileError(input, unknown_extension(input))
    return "still" if kind == "still" else "clip"


def writes_frames(input: str, output: str) -> bool:
    """Whether a clip or an animation becomes a sequence."""
    return parse_pattern(output) is not None and (kind_of(input) == "video" or _is_animation(input))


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

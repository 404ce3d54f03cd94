"""What to say of a file name that leads nowhere."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable

from gamutcli.errors import FileError, unknown_name
from gamutcli.media.formats import STILL_FORMATS, VIDEO_EXTENSIONS, extension, kind_of

EXTENSIONS = (*STILL_FORMATS, *VIDEO_EXTENSIONS)
# Formats in their own right, which a letter or two set apart from one of ours.
_OTHER_FORMATS = re.compile(
    r"\.(mp[23ao]|m4[abp]|m2v|mk[as]|wma|ogv|wav|aif|aiff|pdf|ps[bd]?|eps|svg|dng|raw|cin|dds|"
    r"tx|txt|jx[rs]|jpm|mng|yuv|hevc|h26.|av1|html?|json|xmp|xml|bak)"
)
_NUMBERED = re.compile(r"(.*?)([0-9]+)(\.\w+)", re.DOTALL)
# oiiotool's `shot.1-100#.exr` and `shot.@@@@.exr`, Houdini's `$F4`, and `<f>` or `[1-100]`.
_OTHER_PATTERNS = re.compile(r"[0-9]+-[0-9]+[#@]|@|\$F|<\w+>|\[[0-9]+-[0-9]+\]")
_OTHER_PIPES = re.compile(r"pipe:[01]?|\w+:-|/dev/(std(in|out)|fd/[01])")  # ffmpeg's, ImageMagick's and the system's
_OUR_PIPE = "a clip on stdin or stdout is written -, and a still needs a file"


def unknown_extension(name: str, *, is_output: bool = False, bare: bool = False) -> str:
    """`name` is a path, or an extension with its dot. `bare` leaves the dots out of the sentence."""
    typed = extension("_" + os.path.basename(name))
    if _OTHER_PIPES.fullmatch(name):
        return _OUR_PIPE
    if is_output and name in (os.devnull, "null:"):
        return "to write nothing, give a real name and --dry-run; or send a clip to - and redirect that"
    if is_output and not re.fullmatch(r"\.[a-z0-9]*[a-z][a-z0-9]*", typed):
        return f"has no extension; give a file one, such as .png or .mp4, or end a folder's name with /: {name}/"
    if not typed:
        return "has no extension, and is no still that gamutmap reads; a clip needs one, such as .mp4"
    if typed in (".cube", ".clf") and is_output:
        return "a 3D LUT is written by `gamutmap lut`"
    other = "gamutmap does not handle this format" if _OTHER_FORMATS.fullmatch(typed) else None
    return str(unknown_name("extension", typed[bare:], (known[bare:] for known in EXTENSIONS), other))


def no_such_file(path: str) -> FileError:
    name = os.path.basename(path)
    if _OTHER_PIPES.fullmatch(path):
        return FileError(path, _OUR_PIPE)
    if os.path.islink(path):
        return FileError(path, "is a broken link")
    if hint := pattern_hint(name):
        return FileError(path, f"no such file; {hint}")
    if "*" in name or "?" in name:
        return FileError(path, "no such file; the shell expands * and ?, where they are not quoted and a file matches")
    if re.search(r"\.\w+\[[0-9]+\]$", name):
        return FileError(path, "no such file; choose a frame with --frames, which counts from 1")
    return FileError(path, "no such file")


def pattern_hint(name: str) -> str | None:
    return "write a sequence as shot.%04d.exr, and its range as --frames A-B" if _OTHER_PATTERNS.search(name) else None


def pattern_of(files: Iterable[str]) -> str | None:
    """The one pattern that all the stills among these files follow, if there is one."""
    found = [_NUMBERED.fullmatch(file) for file in files if kind_of(file) == "still"]
    numbered = [match for match in found if match]
    if len(numbered) < len(found) or len({(match[1], match[3]) for match in numbered}) != 1:
        return None
    width = min(len(match[2]) for match in numbered)
    return f"{numbered[0][1]}%{f'0{width}' if width > 1 else ''}d{numbered[0][3]}"

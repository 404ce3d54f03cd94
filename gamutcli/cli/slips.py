"""Hints for words that are not gamutmap's: mistyped, or out of habit from ffmpeg, ImageMagick and oiiotool."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from gamutcli.errors import UsageError, nearest


def _by_word(table: Mapping[str, str]) -> dict[str, str]:
    return {word: value for words, value in table.items() for word in words.split()}


# Other programs' options, without their dashes, and ours for the same job.
_SAME_JOB = _by_word(
    {
        "target dest destination gamut colorspace colourspace tocolorspace color-primaries primaries profile": "--to",
        "source src iscolorspace": "--from",
        "color-trc trc transfer gamma": "--to-transfer",
        "color-range range": "--to-range",
        "peak npl nits": "--to-peak",
        "algorithm method mapper intent": "--algo",
        "tonemap tone-map tonemapping tone-mapping": "--tone",
        "colorconfig config": "--ocio",
        "c:v codec:v vcodec": "--codec",
        "r framerate rate": "--fps",
        "d bits bit-depth bitdepth": "--depth",
        "q:v qscale": "--quality",
        "compress": "--compression",
        "ss t vframes frames:v start-number frame": "--frames",
        "j threads": "--jobs",
        "f format extension": "--ext",
        "n no-clobber": "--skip-existing",
        "u": "--update",
        "loglevel silent hide-banner": "--quiet",
    }
)
_ADVICE = _by_word(
    {
        "i in input": "the input takes no flag, and comes first: gamutmap INPUT OUTPUT",
        "o out output path outdir output-dir": "the output takes no flag, and comes last: gamutmap INPUT OUTPUT",
        "y force": "an existing output is replaced without it",
        "recursive": "a folder is always read to its full depth",
        "colorconvert ociodisplay": "give --from and --to, which also take ocio:NAME",
        "q": "give --quiet or --quality",
        "info stats": "that is `gamutmap info FILE`",
        "c": "the video's codec is --codec, and audio is carried over without a flag",
        "c:a codec:a acodec c:s map": "audio and subtitles are carried over without it",
        "b:v profile:v preset tune x264-params x265-params": "an encoder's option is --codec-option KEY=VALUE",
        "vf filter:v filter-complex af an b:a movflags": "ffmpeg's filters and output options go in --ffmpeg-args",
        "s resize resample fit scale crop": "gamutmap keeps a picture's size",
    }
)
_COMMANDS = _by_word(
    {
        "convert magick mogrify": "a conversion needs no command: gamutmap INPUT OUTPUT",
        "identify probe ffprobe": "did you mean 'info'?",
        "help": "did you mean '--help'?",
        "version": "did you mean '--version'?",
    }
)


def unknown_option(word: str, command: str, flags: Mapping[str, Collection[str]]) -> UsageError:
    """`flags` holds each command's own."""
    flag, ours = word.partition("=")[0], flags[command]
    name = flag.lstrip("-").lower().replace("_", "-")
    elsewhere = [f"`gamutmap {other}`" for other, theirs in flags.items() if flag in theirs]
    if flag == "-to" and "--frames" in ours:  # ffmpeg's end time
        hint = "did you mean '--to' for the target, or '--frames' for a cut?"
    elif f"--{name}" in ours:
        hint = f"did you mean '--{name}'?"
    elif elsewhere:
        hint = f"it is for {' and '.join(elsewhere)};" if len(elsewhere) < 3 else "it is for other commands;"
    elif name in _ADVICE:
        hint = f"{_ADVICE[name]};" if command == "map" else ""
    elif name in _SAME_JOB:
        hint = f"did you mean {_SAME_JOB[name]!r}?" if _SAME_JOB[name] in ours else ""
    elif re.fullmatch(r"-[^-].*\.\w{2,4}", flag):
        hint = "put -- before a file whose name starts with a dash;"
    else:
        meant = nearest(name, (each[2:] for each in ours if each.startswith("--")))
        hint = f"did you mean '--{meant}'?" if meant else ""
    usage = "gamutmap --help" if command == "map" else f"gamutmap {command} --help"
    return UsageError(f"unknown option {flag[:80]!r}; {hint}{' ' * bool(hint)}see `{usage}`")


def command_hint(word: str) -> str | None:
    return _COMMANDS.get(word.lower())

"""The options that the commands share, in groups, and their way into an `Options`."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import click

from gamutcli.cli import completion
from gamutcli.cli.help import GroupedOption
from gamutcli.colorimetry.tone.registry import DEFAULT_TONE, POINTWISE_TONE, TONES
from gamutcli.pipeline.options import GAIN_MAP_MODES, RANGES, Options

# A value's name in the help says what kind it is, and so what the shell completes it with.
_COMPLETERS = {
    "PRESET": completion.presets(),
    "PRESET|auto": completion.presets("auto"),
    "MAPPER": completion.algos,
    "KEY=VALUE": completion.settings,
    "T": completion.words("linear", "srgb", "bt1886", "gamma2.2", "gamma2.4", "gamma2.6", "pq", "hlg"),
    "TONE": completion.words(*TONES),
    "MODE": completion.words(*GAIN_MAP_MODES),
    "R": completion.words(*RANGES),
}
# Any file name. The shell completes it; the command that opens it reports what is wrong with it.
PATH = click.Path(readable=False, allow_dash=True)


def _group(heading: str) -> Callable[..., GroupedOption]:
    def option(*declarations: str, **attributes: Any) -> GroupedOption:
        completer = _COMPLETERS.get(attributes.get("metavar", ""))
        return GroupedOption(heading, *declarations, shell_complete=completer, **attributes)

    return option


def _pairs(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"{text!r} is not KEY=VALUE.")
    return {key.strip(): value for key, _, value in (text.partition("=") for text in texts)}


def _span(ctx: click.Context, param: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(-?[0-9]{1,12})(?:-(-?[0-9]{1,12}))?", text.strip())
    if match is None:
        raise click.BadParameter(f"{text!r} is neither a frame number nor a range like 1001-1100.")
    return int(match[1]), int(match[2] or match[1])


_mapper, _source, _target = _group("Mapper"), _group("Source"), _group("Target")
_still, _video, _run = _group("Still output"), _group("Video output"), _group("Running")
_DEFAULTS = Options()
_TRANSFERS = "linear, srgb, bt1886, gamma<number>, pq or hlg."

ALGO = _mapper("--algo", metavar="MAPPER", help=f"The mapper; see `gamutmap algos`. Default: {_DEFAULTS.algo}.")
SET = _mapper(
    "--set", "settings", metavar="KEY=VALUE", multiple=True, callback=_pairs, help="A parameter of the mapper."
)
TONE = _mapper(
    "--tone",
    metavar="TONE",
    help=f"The tone mapper; see `gamutmap algos`. Default: {DEFAULT_TONE}, "
    "but none for linear light or log with no peak.",
)
LUT_TONE = _mapper("--tone", metavar="TONE", help=f"A pointwise tone mapper. Default: {POINTWISE_TONE}.")
SOURCE = [
    _source("--from", "source", metavar="PRESET", help="A preset, YAML, ICC or ocio:NAME. Default: the tags."),
    _source("--from-transfer", metavar="T", help=_TRANSFERS),
    _source("--from-peak", type=float, metavar="NITS", help="Tone mapping runs if the target's peak is lower."),
    _source("--from-range", metavar="R", help="limited or full, for pipes and wrongly tagged video."),
    _source("--from-matrix", metavar="M", help="The Y'CbCr matrix, likewise: bt601, bt709, bt2020 and others."),
    _source("--content", metavar="PRESET|auto", help="The gamut that the pixels really use; auto measures it."),
    _source("--white", type=float, metavar="NITS", help=f"SDR white and linear 1.0. Default: {_DEFAULTS.white:g}."),
    _source("--ocio", type=PATH, help="The OpenColorIO config. Default: $OCIO, else ACES's studio config."),
    _source("--gain-map", metavar="MODE", help="auto keeps a photo's HDR gain map; also drop or make."),
    _source("--layer", metavar="GLOB", help="The EXR layer that is the picture. Default: the beauty pass."),
    _source("--data-layers", metavar="GLOB", multiple=True, help="AOVs to keep bit for bit, whatever their names."),
    _source("--light-layers", metavar="GLOB", multiple=True, help="AOVs to map as colour, whatever their names."),
    _source("--max-pixels", type=int, metavar="N", help="Refuse larger pictures. Default: 2^30."),
]
TARGET = [
    _target(
        "--to", "target", metavar="PRESET", help=f"Like --from; see `gamutmap presets`. Default: {_DEFAULTS.target}."
    ),
    _target("--to-transfer", metavar="T", help="Default: linear for EXR, else the preset's, else the source's."),
    _target("--to-peak", type=float, metavar="NITS", help="The target's ceiling."),
    _target("--to-range", metavar="R", help="limited or full, for a clip. Default: the source's."),
]
STILL_OUTPUT = [
    _still("--depth", metavar="D", help="8, 10, 12, 16, 32, half or float; for clips too. Default: the source's."),
    _still("--quality", type=int, metavar="1-100", help="For lossy formats; 100 is lossless, but not in JPEG."),
    _still("--compression", metavar="NAME", help="For EXR, TIFF and TGA: zip, piz, dwaa, lzw, none and others."),
]
VIDEO_OUTPUT = [
    _video("--codec", metavar="NAME", help="Default: the source's family, if the container allows."),
    _video("--crf", type=float, metavar="N", help="The codec's constant quality. Default: visually lossless."),
    _video("--pix-fmt", metavar="NAME", help="An ffmpeg pixel format. Default: the source's."),
    _video(
        "--codec-option", "codec_options", metavar="K=V", multiple=True, callback=_pairs, help="An encoder's option."
    ),
    _video("--fps", metavar="RATE", help="For a sequence or an animation, such as 24 or 24000/1001."),
    _video("--ffmpeg-args", metavar='"..."', help="Encode with an external ffmpeg, with these output options."),
    _video("--ffmpeg", type=PATH, help="That ffmpeg. Default: imageio-ffmpeg's."),
]
FRAMES = _run("--frames", metavar="N|A-B", callback=_span, help="Only these frames; a clip's count from 1.")
JOBS = _run("--jobs", type=int, metavar="N", help="Default: the cores that this process may use.")
EXACT = _run("--exact", is_flag=True, help="Run the reference path, with no 3D LUT.")
DRY_RUN = _run("--dry-run", is_flag=True, help="Print the plan and stop.")
JSON = _run("--json", "as_json", is_flag=True, help="One JSON line for each file, on stdout.")
QUIET = _run("--quiet", is_flag=True, help="Errors only.")


def to_options(values: Mapping[str, Any]) -> Options:
    """The `Options` among a command's parsed values."""
    names = (field.name for field in fields(Options))
    return Options(**{name: values[name] for name in names if values.get(name) is not None})

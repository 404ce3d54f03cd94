"""`gamutmap check`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from gamutcli.analysis.report.words import clock
from gamutcli.cli import options as shared
from gamutcli.cli.console import FAILED
from gamutcli.cli.each_file import FILES, OVERWRITE, TOLERATED_PERCENT, Facts, expand, report_each, source_options
from gamutcli.cli.help import GroupedCommand, GroupedOption
from gamutcli.errors import UsageError, percent

if TYPE_CHECKING:
    from gamutcli.pipeline.job import Monitor

OUTSIDE = 3

_MAX_PERCENT = GroupedOption(
    "Check",
    "--max-percent",
    type=float,
    metavar="P",
    help=f"Status 3 if more than P% of all pixels are out of gamut. Default: {TOLERATED_PERCENT:g}% of any one frame.",
)
_MASK = GroupedOption(
    "Check",
    "--mask",
    type=shared.PATH,
    metavar="OUT",
    help="Write the worst frame with its out-of-gamut pixels marked; for several inputs, a folder.",
)


@click.command(
    "check",
    cls=GroupedCommand,
    params=[
        *(FILES, _MAX_PERCENT, _MASK, *source_options()),
        *(option for option in shared.TARGET if option.name != "to_range"),
        *(OVERWRITE, shared.FRAMES, shared.JOBS, shared.JSON, shared.QUIET),
    ],
)
def command(
    files: tuple[str, ...], max_percent: float | None, mask: str | None, as_json: bool, quiet: bool, **values: Any
) -> int:
    """Say whether files fit a gamut: status 0 if so, 3 if not.

    \b
    Examples:
      gamutmap check master.mov --to p3-d65 --to-peak 1000
      gamutmap check frame.exr --to bt709 --mask mask.png
      gamutmap check delivery/ --to bt709 --max-percent 1 --json

    Rounding, dither, subsampled chroma and codec noise are allowed for.
    """
    from gamutcli.analysis.check import check_file, mask_paths
    from gamutcli.media.atomic import InputPlaces
    from gamutcli.pipeline.plan import check_options

    if max_percent is not None and not 0 <= max_percent <= 100:
        raise UsageError(f"--max-percent {max_percent:g}: give a number from 0 to 100")
    options = shared.to_options(values | {"algo": "clip"})
    check_options(options)
    inputs, masks = list(expand(files)), {}
    paths = [path for path in inputs if isinstance(path, str)]
    if mask is not None and paths:
        masks = dict(zip(paths, mask_paths(mask, paths, len(files) > 1 or os.path.isdir(files[0])), strict=True))

    places = InputPlaces(files if masks else ())

    def find(path: str, monitor: Monitor) -> Facts:
        facts = check_file(path, options, masks.get(path), monitor, path in masks and places.surround(masks[path]))
        judged, limit = (facts["worst_frame"], TOLERATED_PERCENT) if max_percent is None else (facts, max_percent)
        return facts | {"status": "outside" if judged["outside_percent"] > limit else "ok"}

    statuses = report_each(inputs, find, (lambda path, facts: ()) if quiet else _in_words, as_json, quiet)
    return FAILED if "failed" in statuses else OUTSIDE if "outside" in statuses else 0


def _in_words(path: str, facts: Facts) -> Iterator[str]:
    verdict = "ok" if facts["status"] == "ok" else "OUTSIDE"
    line = f"{path}: {verdict}: {percent(facts['outside_percent'])} of the pixels lie outside {facts['to']}"
    if facts["outside_percent"]:
        mean, most = (percent(facts[f"{which}_distance_percent"]) for which in ("mean", "max"))
        line += f", by {mean} on average and {most} at most"
        worst = facts["worst_frame"]
        if facts["frames"] > 1 or worst["time"] is not None:
            time = "" if worst["time"] is None else f" at {clock(worst['time'])}"
            line += f"; worst is frame {worst['number']}{time}, with {percent(worst['outside_percent'])}"
    yield line

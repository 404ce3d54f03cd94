"""`gamutmap compare`."""

from __future__ import annotations

from typing import Any

import click

from gamutcli.cli import completion
from gamutcli.cli import options as shared
from gamutcli.cli.each_file import OVERWRITE
from gamutcli.cli.help import GroupedCommand, GroupedOption
from gamutcli.colorimetry.tone.registry import TONES
from gamutcli.errors import working_on

_ALGOS = GroupedOption(
    "Mapper",
    "--algo",
    "algos",
    metavar="MAPPER",
    multiple=True,
    shell_complete=completion.algos,
    help="A mapper to show; repeat it for more. Default: all that suit the two gamuts, but variational.",
)
_TONES = GroupedOption(
    "Mapper",
    "--tone",
    "tones",
    metavar="TONE",
    multiple=True,
    shell_complete=completion.words(*TONES),
    help="The tone mapper; repeat it to compare several, with the default mapper or each --algo.",
)
_FRAMES = GroupedOption(
    "Running",
    "--frames",
    metavar="N|A-B",
    callback=shared.FRAMES.callback,
    help="Show frame N, or the worst from A to B. Default: the worst of all.",
)


@click.command(
    "compare",
    cls=GroupedCommand,
    params=[
        *(click.Argument(["file"], type=shared.PATH), click.Argument(["report"], type=shared.PATH)),
        *(_ALGOS, _TONES, shared.SET, *shared.SOURCE),
        *(option for option in shared.TARGET if option.name != "to_range"),
        *(OVERWRITE, _FRAMES, shared.JOBS, shared.QUIET),
    ],
)
def command(file: str, report: str, algos: tuple[str, ...], tones: tuple[str, ...], quiet: bool, **values: Any) -> None:
    """Show gamut or tone mappers side by side, to choose one by eye.

    \b
    Examples:
      gamutmap compare in.exr report.html --to srgb
      gamutmap compare hdr.mp4 report.html --to bt709 --frames 240
      gamutmap compare hdr.mp4 report.html --to bt709 --tone auto --tone bt2390
      gamutmap compare photo.jpg sheet.png --to srgb --algo tpz --algo clip

    REPORT is a page that needs no other file (.html), or a contact sheet (.png).
    """
    from gamutcli.analysis.compare import compare_file
    from gamutcli.cli.progress import Progress

    with working_on(file), Progress(file, quiet, unit="step") as monitor:
        compare_file(file, report, algos, tones, shared.to_options(values), monitor)

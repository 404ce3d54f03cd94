"""`gamutmap lut`."""

from __future__ import annotations

import json
import os
from typing import Any

import click

from gamutcli.cli import options as shared
from gamutcli.cli.help import GroupedCommand, GroupedOption
from gamutcli.errors import working_on

_SIZE = 65
_OWN = [
    GroupedOption("LUT", "--size", type=int, default=_SIZE, metavar="N", help=f"Nodes a side. Default: {_SIZE}."),
    GroupedOption("LUT", "--sample", type=shared.PATH, metavar="FILE", help="Take tags and measurements from this."),
    GroupedOption("LUT", "--pix-fmt", metavar="NAME", help="What the filter line ends in. Default: yuv420p10le."),
]
_SOURCE = [option for option in shared.SOURCE if option.name != "gain_map"]
_OVERWRITE = GroupedOption("Running", "--overwrite", is_flag=True, help="Keep no backup of another program's LUT.")


@click.command(
    "lut",
    cls=GroupedCommand,
    params=[
        click.Argument(["output"], type=shared.PATH),
        *(*_OWN, shared.ALGO, shared.SET, shared.LUT_TONE, *_SOURCE, *shared.TARGET),
        *(_OVERWRITE, shared.DRY_RUN, shared.QUIET),
    ],
)
def command(output: str, size: int, sample: str | None, quiet: bool, **values: Any) -> None:
    """Write a mapping as a .cube or .clf file.

    \b
    Examples:
      gamutmap lut sdr.cube --from hdr10 --to bt709 --algo tpz
      ffmpeg -i hdr.mp4 -vf "$(gamutmap lut sdr.cube --sample hdr.mp4 --to bt709)" sdr.mp4
      gamutmap lut p3.clf --from acescg --to p3-d65

    A .cube is for ffmpeg and Resolve; the ffmpeg filters that apply it are printed on stdout. A .clf is for
    OpenColorIO and Nuke, and takes linear float too.
    """
    from gamutcli.cli.progress import Progress
    from gamutcli.pipeline.export import export_lut

    options = shared.to_options(values)
    with working_on(sample or output):
        export = export_lut(output, options, size, sample, Progress(sample or output, quiet).notice)
    if options.dry_run:
        click.echo(json.dumps({"input": sample, "output": output, "plan": export.plan.describe()}, indent=2))
    elif export.filter_line is not None:
        click.echo(os.fsencode(export.filter_line))  # a file's name need not be UTF-8

"""`gamutmap map`."""

from __future__ import annotations

import os
import re
from typing import Any

import click

from gamutcli.cli import options as shared
from gamutcli.cli.each_file import OVERWRITE
from gamutcli.cli.help import GroupedCommand, GroupedOption
from gamutcli.errors import UsageError, working_on
from gamutcli.pipeline.options import Options


def _shard(ctx: click.Context, param: click.Parameter, text: str | None) -> tuple[int, int]:
    if text is None:
        return 1, 1
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text.strip())
    if match is None or not 1 <= int(match[1]) <= int(match[2]):
        raise click.BadParameter(f"{text!r} is not I/N with I from 1 to N, such as 3/8.")
    return int(match[1]), int(match[2])


_HEADING = "Batches and farms"
_BATCH = [
    GroupedOption(_HEADING, "--ext", metavar="EXT", multiple=True, help="The format of the stills, or of the clips."),
    GroupedOption(_HEADING, "--skip-existing", is_flag=True, help="Leave outputs that exist; resumes a stopped run."),
    GroupedOption(_HEADING, "--update", is_flag=True, help="Redo only outputs missing or older than their input."),
    GroupedOption(_HEADING, "--shard", metavar="I/N", callback=_shard, help="Do the Ith of N shares, counted from 1."),
    GroupedOption(_HEADING, "--scheduler", metavar="ADDRESS", help="Run on a Dask cluster; or its scheduler file."),
]


class _MapCommand(GroupedCommand):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from gamutcli.media.formats import STILL_FORMATS, VIDEO_EXTENSIONS

        with formatter.section("Extensions"):
            formatter.write_dl([("Stills", " ".join(STILL_FORMATS)), ("Clips", " ".join(VIDEO_EXTENSIONS))])


@click.command(
    "map",
    cls=_MapCommand,
    params=[
        click.Argument(["paths"], nargs=-1, metavar="INPUT... OUTPUT", type=shared.PATH),
        *(shared.ALGO, shared.SET, shared.TONE, *shared.SOURCE, *shared.TARGET),
        *(*shared.STILL_OUTPUT, *shared.VIDEO_OUTPUT),
        *(*_BATCH, OVERWRITE, shared.FRAMES, shared.JOBS, shared.EXACT),
        *(shared.DRY_RUN, shared.JSON, shared.QUIET),
    ],
)
def command(
    paths: tuple[str, ...],
    ext: tuple[str, ...],
    skip_existing: bool,
    update: bool,
    shard: tuple[int, int],
    scheduler: str | None,
    as_json: bool,
    quiet: bool,
    **values: Any,
) -> int:
    """Convert stills, clips, sequences and folders.

    \b
    Examples:
      gamutmap map in.exr out.exr --algo tpz
      gamutmap map renders/ delivery/ --to p3-d65 --ext tif --skip-existing
      gamutmap map shot.%04d.exr shot.mov --frames 1001-1100 --fps 24 --to hdr10
    """
    if len(paths) < 2:
        missing = "OUTPUT, a file or a folder" if paths else "INPUT"
        raise UsageError(f"missing the {missing}; the line is: gamutmap INPUT... OUTPUT [OPTIONS]")
    *inputs, output = paths
    options = shared.to_options(values)
    if as_json and output == "-" and not options.dry_run:
        raise UsageError("--json and the output - both need stdout; write the clip to a file")
    selects = skip_existing or update or shard != (1, 1)
    needs_a_batch = len(inputs) > 1 or ext or selects or scheduler is not None or as_json
    if not needs_a_batch and _is_one_still(inputs[0], output, options):
        from gamutcli.api import map_file
        from gamutcli.cli.progress import Progress

        with working_on(inputs[0]), Progress(inputs[0], quiet, unit="step") as monitor:
            map_file(inputs[0], output, options, _monitor=monitor)
        return 0

    from gamutcli.batch.listing import list_files
    from gamutcli.batch.run import Batch
    from gamutcli.cli.map_report import MapReport
    from gamutcli.pipeline.job import Selection

    selection = Selection(shard, skip_existing, update)
    # A whole sequence has one plan, so a plain --dry-run prints it once.
    one_plan = options.dry_run and not as_json and not selects
    listing = list_files(inputs, output, ext, options.frames, by_frame=not one_plan)
    report = MapReport(single=listing.is_single, as_json=as_json, quiet=quiet, dry_run=options.dry_run, updating=update)
    with report.bar:
        Batch(listing, options, selection, report).run(scheduler)
    report.summarise(listing.passed_over)
    return report.status


def _is_one_still(input: str, output: str, options: Options) -> bool:
    """A shell loop starts the command for every frame, so this case imports nothing that a batch needs."""
    from gamutcli.media.formats import kind_of

    names_files = kind_of(input) == kind_of(output) == "still" and os.path.isfile(input) and not os.path.isdir(output)
    return names_files and options.frames is None and not options.dry_run

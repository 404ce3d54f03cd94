"""What `info` and `check` share: a result for each input, in which one failure stops no other."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from gamutcli.analysis.report.words import printable
from gamutcli.cli import options as shared
from gamutcli.cli.console import say
from gamutcli.cli.help import GroupedOption
from gamutcli.errors import FileError, working_on

if TYPE_CHECKING:
    from gamutcli.pipeline.job import Monitor

Facts = dict[str, Any]

FILES = click.Argument(["files"], nargs=-1, required=True, type=shared.PATH, metavar="FILE...")
OVERWRITE = GroupedOption(
    "Running", "--overwrite", is_flag=True, help="Keep no .bak of an original that an output replaces."
)
# Of a frame: a patch of 14 by 14 pixels in HD. A hot pixel or a speck of a codec's fails no delivery.
TOLERATED_PERCENT = 0.01


def source_options(*without: str) -> list[click.Option]:
    return [option for option in shared.SOURCE if option.name not in ("content", "gain_map", *without)]


def expand(files: Sequence[str]) -> Iterator[str | FileError]:
    from gamutcli.batch.inputs import expand_inputs

    for file in files:
        try:
            yield from expand_inputs([file])
        except FileError as error:
            yield error


def report_each(
    inputs: Iterable[str | FileError],
    find: Callable[[str, Monitor], Facts],
    in_words: Callable[[str, Facts], Iterable[str]],
    as_json: bool,
    quiet: bool,
) -> set[str]:
    """Print what `find` gives for each input, and return the statuses that occurred."""
    from gamutcli.cli.progress import Progress

    statuses = set()
    for given in inputs:
        path = given.path if isinstance(given, FileError) else given
        facts: Facts = {"input": path, "status": "ok", "error": None}
        try:
            if isinstance(given, FileError):
                raise given
            with working_on(path), Progress(path, quiet) as monitor:
                facts |= find(path, monitor)
        except FileError as error:
            say("error", str(error))
            facts |= {"status": "failed", "error": str(error)}
        if as_json:
            click.echo(json.dumps(facts))
        elif facts["status"] != "failed":
            for line in in_words(path, facts):
                click.echo(printable(line))
        statuses.add(facts["status"])
    return statuses

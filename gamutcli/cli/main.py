"""The `gamutmap` command: finding the subcommand, and turning errors into one line and an exit status."""

from __future__ import annotations

import atexit
import math
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pkgutil import resolve_name
from types import FrameType
from typing import Any

import click
from click.shell_completion import CompletionItem

from gamutcli import __version__
from gamutcli.cli.console import FAILED, WRONG_USAGE, fill_closed_streams, say
from gamutcli.cli.help import write_options
from gamutcli.cli.slips import command_hint, unknown_option
from gamutcli.errors import UsageError, explained, unknown_name

_STOPPED_BY = {"SIGINT": "interrupted", "SIGTERM": "terminated", "SIGHUP": "the terminal hung up"}
# A closed terminal and `timeout` each signal twice, and the second must not cut the cleaning short.
_ECHO_SECONDS = 5
_HELP = ["-h", "--help"]
COMMANDS = {
    "map": "gamutcli.cli.map:command",
    "lut": "gamutcli.cli.lut:command",
    "info": "gamutcli.cli.info:command",
    "check": "gamutcli.cli.check:command",
    "compare": "gamutcli.cli.compare:command",
    "algos": "gamutcli.cli.listings:algos",
    "presets": "gamutcli.cli.listings:presets",
}


class _Stopped(KeyboardInterrupt):
    """SIGTERM and SIGHUP unwind as Ctrl-C does, so that the same code cleans up after all three."""

    def __init__(self, by: signal.Signals) -> None:
        self.by = by


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return resolve_name(COMMANDS[cmd_name]) if cmd_name in COMMANDS else None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            args = _command_first(args)
        except UsageError:
            if not ctx.resilient_parsing:  # as it is while the shell completes
                raise
            args = ["map", *args]
        if args and args[0] in COMMANDS and not ctx.resilient_parsing:
            _refuse_unknown_options(args[0], args[1:])
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as error:  # Click would print an empty line
            raise click.Abort from error

    def format_usage(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_usage(ctx.command_path, "INPUT... OUTPUT [OPTIONS]")
        formatter.write_usage(ctx.command_path, "COMMAND [ARGS]...", prefix="   or: ")

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        self.format_commands(ctx, formatter)
        write_options([*resolve_name(COMMANDS["map"]).params, *self.get_params(ctx)], ctx, formatter)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        found = super().shell_complete(ctx, incomplete)
        if not incomplete.startswith("-"):
            return found or [CompletionItem(incomplete, "file")]
        names = (name for param in resolve_name(COMMANDS["map"]).params for name in param.opts)
        return found + [CompletionItem(name) for name in names if name.startswith(incomplete)]


def _command_first(args: list[str]) -> list[str]:
    """Move the subcommand before any options, or put `map` there if the line names none."""
    if not args or args[0] in (*COMMANDS, *_HELP, "--version"):
        return args
    place = _first_word(args)
    if place is not None:
        first = args[place]
        if first in COMMANDS:
            return [first, *args[:place], *args[place + 1 :]]
        if first.isalpha() and not os.path.lexists(first):
            raise unknown_name("command or file", first, COMMANDS, command_hint(first))
    return ["map", *args]


def _first_word(args: list[str]) -> int | None:
    """The place of the first argument that is no option and no option's value; None after an unknown option."""
    if not _is_option(args[0]):  # spares loading every command
        return None if args[0] == "--" else 0
    known = {flag: takes for command in COMMANDS for flag, takes in _flags(command).items()}
    return next((None if _is_option(args[place]) else place for place in _others(args, known)), None)


def _refuse_unknown_options(command: str, args: list[str]) -> None:
    """Click would take ffmpeg's `-crf` for `-c -r -f`, and offer `--content` for `--target`."""
    for place in _others(args, _flags(command)):
        if _is_option(args[place]):
            raise unknown_option(args[place], command, {each: _flags(each) for each in COMMANDS})


def _flags(command: str) -> dict[str, bool]:
    """The command's options, and whether each takes a value."""
    options = (param for param in resolve_name(COMMANDS[command]).params if isinstance(param, click.Option))
    return dict.fromkeys(_HELP, False) | {flag: not option.is_flag for option in options for flag in option.opts}


def _others(args: list[str], flags: dict[str, bool]) -> Iterator[int]:
    """The places, up to any `--`, of the arguments that are neither one of these flags nor its value."""
    place = 0
    while place < len(args) and args[place] != "--":
        if args[place].partition("=")[0] not in flags:
            yield place
        place += 1 + flags.get(args[place], False)


def _is_option(word: str) -> bool:
    return word.startswith("-") and word not in ("-", "--")


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": _HELP, "max_content_width": 110},
    epilog="Exit status: 0 done; 1 a file failed; 2 wrong usage; 3 out of gamut (`check`); 130 interrupted.\n\n"
    'Shell completion: eval "$(_GAMUTMAP_COMPLETE=bash_source gamutmap)", or with zsh_source or fish_source.',
)
@click.version_option(__version__, prog_name="gamutmap", message="%(prog)s %(version)s")
def cli() -> None:
    """Move stills and video from one colour gamut to another, keeping hue, detail and the rest of the file.

    \b
    Examples:
      gamutmap in.exr out.exr --algo tpz                  to P3, by a published method
      gamutmap photo.jpg web.jpg --to srgb                the source comes from the file's tags
      gamutmap hdr.mp4 sdr.mp4 --to bt709                 PQ or HLG to SDR, with the audio
      gamutmap renders/ delivery/ --to p3-d65 --ext tif   a folder tree
      gamutmap shot.%04d.exr shot.mov --fps 24 --to hdr10
      gamutmap compare in.exr report.html --to srgb       choose a mapper by eye

    The options below are those of a conversion, and may stand anywhere on the line. Each command has its own --help.
    """


def _stop_on(*names: str) -> None:
    last = -math.inf

    def stop(number: int, frame: FrameType | None) -> None:
        nonlocal last
        if time.monotonic() - last > _ECHO_SECONDS:
            last = time.monotonic()
            raise _Stopped(signal.Signals(number))

    for number in signal.Signals:
        if number.name in names and signal.getsignal(number) != signal.SIG_IGN:  # nohup ignores SIGHUP
            signal.signal(number, stop)


def _help_for(error: click.ClickException) -> str:
    name = getattr(getattr(error, "ctx", None), "info_name", None)
    return f"gamutmap {name} --help" if name in COMMANDS and name != "map" else "gamutmap --help"


def run(args: list[str]) -> int:
    """Run one command line and return its exit status."""
    try:
        return cli.main(args, "gamutmap", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return WRONG_USAGE
    except click.ClickException as error:
        say("error", f"{error.format_message().rstrip('.')}; see `{_help_for(error)}`")
        return WRONG_USAGE
    except (click.Abort, KeyboardInterrupt) as error:
        by = next((each.by for each in (error, error.__cause__) if isinstance(each, _Stopped)), signal.SIGINT)
        say("error", _STOPPED_BY[by.name])
        return 128 + by
    except Exception as error:
        say("error", str(explained(error)))
        return WRONG_USAGE if isinstance(error, UsageError) else FAILED


def main() -> None:
    # The strips and the batches bring their own threads; a BLAS pool under each would fight them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    fill_closed_streams()
    _stop_on("SIGTERM", "SIGHUP")
    status: list[int] = []
    atexit.register(_leave, status)  # first, so that it runs after every library's own handler
    status.append(run(sys.argv[1:]))
    sys.exit(status[0])


def _leave(status: list[int]) -> None:
    """Every file is closed by now, and taking the modules apart would add a twentieth of a second to each run."""
    with suppress(OSError, ValueError):  # Python's own way out then reports it
        sys.stdout.flush()
        sys.stderr.flush()
        if status:
            os._exit(status[0])

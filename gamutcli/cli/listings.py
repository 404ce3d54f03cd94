"""`gamutmap algos` and `gamutmap presets`."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping

import click

from gamutcli.analysis.report.words import printable
from gamutcli.cli.console import say


@click.command()
def algos() -> None:
    """List the gamut and tone mappers, with their sources."""
    from gamutcli.colorimetry.tone.registry import DEFAULT_TONE, TONES, load_tone
    from gamutcli.mappers.parameters import spell
    from gamutcli.mappers.registry import DEFAULT_ALGO, all_mappers

    for name, mapper in all_mappers(lambda text: say("warning", text)).items():
        traits = {"default": name == DEFAULT_ALGO, "reduces": mapper.reduces, "extends": mapper.extends}
        facts = {"Choose it when": mapper.choose_when, "Source": mapper.publication, "Departures": mapper.departures}
        settings = [f"--set {p.name}={spell(p.default)}  {p.help} ({p.valid})" for p in mapper.parameters]
        _entry(name, traits, mapper.spatial, [mapper.summary, *_labelled(facts), *settings])
    # Each starts with its flag, so a script that takes the lines that start with a letter still gets --algo's names.
    for name in TONES:
        tone = load_tone(name)
        traits = {"tone mapper": True, "default": name == DEFAULT_TONE, "also SDR to HDR": tone.expands}
        _entry(f"--tone {name}", traits, tone.spatial, [tone.summary, *_labelled({"Source": tone.publication})])


def _labelled(facts: Mapping[str, str]) -> list[str]:
    return [f"{label}: {text}" for label, text in facts.items() if text]


def _entry(name: str, traits: Mapping[str, bool], spatial: bool, lines: list[str]) -> None:
    words = [*(trait for trait, holds in traits.items() if holds), "spatial" if spatial else "pointwise"]
    click.echo(f"{name} ({', '.join(words)})")
    for line in lines:
        click.echo(textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="      "))
    click.echo()


@click.command()
@click.option(
    "--ocio",
    metavar="[CONFIG]",
    is_flag=False,
    flag_value="",
    help="List an OpenColorIO config's colour spaces instead. Default: $OCIO, else the built-in studio config.",
)
def presets(ocio: str | None) -> None:
    """List the presets for --from, --to and --content."""
    rows = list(_preset_rows() if ocio is None else _ocio_rows(ocio))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo(printable("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()))


def _preset_rows() -> Iterator[tuple[str, ...]]:
    from gamutcli.colorimetry.presets import ALIASES, load_preset, preset_names

    yield "name", "red", "green", "blue", "white", "transfer", "aliases"
    for name in preset_names():
        preset = load_preset(name)
        red, green, blue, white = (f"{x:g},{y:g}" for x, y in (*preset.gamut.primaries, preset.gamut.white))
        aliases = " ".join(alias for alias, meant in ALIASES.items() if meant == name)
        yield name, red, green, blue, white, str(preset.transfer or "-"), aliases


def _ocio_rows(config: str) -> Iterator[tuple[str, ...]]:
    from gamutcli.colorimetry.ocio_config import BUILT_IN, PREFIX, list_spaces, users_config

    yield "name", "encoding", "roles and aliases"
    for space in list_spaces(users_config(config) or BUILT_IN):
        yield PREFIX + space.name, space.encoding or "-", ", ".join((*space.roles, *space.aliases))

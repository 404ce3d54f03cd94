"""`gamutmap info`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import click

from gamutcli.cli import options as shared
from gamutcli.cli.console import FAILED
from gamutcli.cli.each_file import FILES, TOLERATED_PERCENT, Facts, expand, report_each, source_options
from gamutcli.cli.help import GroupedCommand

_UNTAGGED = {"guess": "a guess", "format": "as the format has it", "grey": "the picture is grey, so any would do"}
_VERDICTS = {"picture": "the picture", "colour": "colour AOV", "data": "data AOV"}


@click.command(
    "info", cls=GroupedCommand, params=[FILES, *source_options("from_peak", "white"), shared.JSON, shared.QUIET]
)
def command(files: tuple[str, ...], as_json: bool, quiet: bool, **values: Any) -> int:
    """Show how files are encoded, and which gamut holds them.

    \b
    Examples:
      gamutmap info photo.jpg master.mov
      gamutmap info renders/ shot.%04d.exr --json

    Each colour fact comes with its origin: a tag, a flag or a guess.
    """
    from gamutcli.analysis.info import describe_file
    from gamutcli.pipeline.plan import check_options

    options = shared.to_options(values | {"algo": "clip"})
    check_options(options)
    statuses = report_each(
        expand(files),
        lambda path, monitor: describe_file(path, options, TOLERATED_PERCENT, monitor),
        _in_words,
        as_json,
        quiet,
    )
    return FAILED if "failed" in statuses else 0


def _in_words(path: str, facts: Facts) -> Iterator[str]:
    yield path
    for label, text in _rows(facts):
        yield f"  {label:16}{text}"


def _rows(facts: Facts) -> Iterator[tuple[str, str]]:
    frames, measured = facts["frames"], facts["frames_measured"]
    yield "format", f"{facts['format']} {facts['kind']}"
    yield "size", f"{facts['width']}x{facts['height']}"
    if facts["kind"] != "still" or frames > 1:
        yield "frames", str(frames or "not counted") + (f" at {facts['fps']:.5g} fps" if facts["fps"] else "")
    yield "depth", f"{facts['depth']}-bit {'float' if facts['float'] else 'integer'}"
    for key, origin in facts["origins"].items():
        if facts[key] is not None:
            value = _gamut(facts[key]) if key == "primaries" else facts[key]
            kind = "flag" if origin.startswith("--") else "tag"
            yield key, f"{value} ({_UNTAGGED.get(origin, f'{kind}: {origin}')})"
    hdr = facts["hdr"] or {}
    for key, label in (("max_cll", "MaxCLL"), ("max_fall", "MaxFALL")):
        if hdr.get(key):
            yield label, f"{hdr[key]:g} nits"
    if hdr.get("mastering_primaries"):
        yield "mastered in", _gamut(hdr["mastering_primaries"])
    if hdr.get("mastering_peak"):
        black = "up" if hdr["mastering_black"] is None else f"{hdr['mastering_black']:g}"
        yield "mastered at", f"{black} to {hdr['mastering_peak']:g} nits"
    if hdr.get("dynamic"):
        yield "dynamic HDR", ", ".join(hdr["dynamic"])
    if not hdr and facts["transfer"] in ("pq", "hlg"):
        yield "HDR metadata", "none"
    if "white" in facts:
        yield "white", f"{facts['white']:g} nits"
    if stops := facts.get("headroom"):
        yield "gain map", f"{stops:.2f} stops of headroom ({2**stops:.1f} times SDR white)"
    for name, verdict in facts.get("layers", {}).items():
        yield "layer", f"{name or '(unnamed)'}: {_VERDICTS.get(verdict, verdict)}"
    sampled = "" if measured >= (frames or measured + 1) else f" (in {measured} frames; `gamutmap check` reads all)"
    yield "smallest gamut", (facts["smallest_gamut"] or "none: some pixels lie outside every standard gamut") + sampled


def _gamut(gamut: Facts) -> str:
    points = (f"{key} {gamut[key][0]:.4f},{gamut[key][1]:.4f}" for key in ("red", "green", "blue", "white"))
    return gamut["name"] or "  ".join(points)

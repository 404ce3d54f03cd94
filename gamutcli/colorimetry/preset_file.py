"""The preset file format: reading one YAML file, as people save it, into a `Preset`."""

from __future__ import annotations

import codecs
import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import yaml

from gamutcli.colorimetry.gamut import WHITES, Chromaticity, Gamut
from gamutcli.colorimetry.transfer import PQ_PEAK_NITS, Transfer, parse_transfer
from gamutcli.errors import UsageError, unknown_name

_MAX_BYTES = 64 * 1024
_MAX_DEPTH = 8
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Preset:
    gamut: Gamut
    transfer: Transfer | None = None
    peak: float | None = None
    notices: tuple[str, ...] = ()  # what had to be assumed of an OpenColorIO colour space


def read_preset(path: Path, is_shipped: bool = False) -> Preset:
    try:
        with path.open("rb") as file:
            return parse_preset(file.read(_MAX_BYTES + 1), path.stem, is_shipped)
    except OSError as error:
        raise UsageError(f"{path}: cannot read the preset: {error.strerror}") from None
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None


def parse_preset(data: bytes, default_name: str, is_shipped: bool = False) -> Preset:
    if len(data) > _MAX_BYTES:
        raise UsageError(f"too large for a preset (over {_MAX_BYTES // 1024} KiB)")
    keys = _mapping(_compose(_text(data), is_shipped), "a preset", ("primaries", "white"), ("name", "transfer", "peak"))
    corners = _mapping(keys["primaries"], "primaries", ("red", "green", "blue"))
    red, green, blue = (_chromaticity(corners[key], key) for key in ("red", "green", "blue"))
    name = _scalar(keys["name"], "name") if "name" in keys else default_name
    try:
        gamut = Gamut(red, green, blue, _white(keys["white"]), name)
    except ValueError as error:
        raise UsageError(str(error)) from None
    transfer = parse_transfer(_scalar(keys["transfer"], "transfer")) if "transfer" in keys else None
    peak = _number(keys["peak"], "peak") if "peak" in keys else None
    if peak is not None and not 1 <= peak <= PQ_PEAK_NITS:
        raise UsageError("peak: it must lie between 1 and 10000 nits")
    return Preset(gamut, transfer, peak)


def _text(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:  # UTF-16 with no mark, told as YAML 1.2 tells it
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # A legacy code page can only spoil the name or a comment, as every key and value that counts is ASCII.
    text = data.decode(encoding, errors="replace")
    return text.replace("\t", "  ").replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")


def _compose(text: str, is_shipped: bool) -> yaml.Node | None:
    """The node tree. An alias stays a reference in it, so none can expand into a huge value."""
    if is_shipped and yaml.__with_libyaml__:  # a run reads up to ten, and libyaml is ten times as quick
        return yaml.compose(text, yaml.CBaseLoader)
    try:
        depth = 0
        for event in yaml.parse(text, yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > _MAX_DEPTH:
                raise UsageError("nested too deeply for a preset")
        return yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise UsageError(f"{line}not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise UsageError("not a YAML text file") from None


def _mapping(
    node: yaml.Node | None, what: str, required: Collection[str], optional: Collection[str] = ()
) -> dict[str, yaml.Node]:
    if not isinstance(node, yaml.MappingNode):
        raise UsageError(f"{what} needs the keys {', '.join(required)}")
    found: dict[str, yaml.Node] = {}
    for key_node, value in node.value:
        key = _scalar(key_node, "a key").lower()
        if key not in (*required, *optional):
            raise unknown_name("key", key, (*required, *optional))
        if key in found:
            raise UsageError(f"{key}: the key is given twice")
        found[key] = value
    found = {key: value for key, value in found.items() if value.value not in ("", "~", "null")}
    for key in required:
        if key not in found:
            raise UsageError(f"{key}: the key is missing or empty")
    return found


def _scalar(node: yaml.Node, key: str) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise UsageError(f"{key}: expected a single value on line {node.start_mark.line + 1}")
    return str(node.value).strip()


def _number(node: yaml.Node, key: str) -> float:
    text = _scalar(node, key)
    try:
        number = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise UsageError(f"{key}: {text[:40]!r} is not a number; write it like 0.64 or 1000")
    return number


def _chromaticity(node: yaml.Node, key: str) -> Chromaticity:
    if not isinstance(node, yaml.SequenceNode) or len(node.value) != 2:
        raise UsageError(f"{key}: expected [x, y] with decimal points, like [0.64, 0.33]")
    return _number(node.value[0], key), _number(node.value[1], key)


def _white(node: yaml.Node) -> Chromaticity:
    if not isinstance(node, yaml.ScalarNode):
        return _chromaticity(node, "white")
    name = _scalar(node, "white")
    if name.lower() not in WHITES:
        raise unknown_name("white", name, (*WHITES, "[x, y]"))
    return WHITES[name.lower()]

"""The mappers by name: ours, then those that other packages add by entry point."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from gamutcli.errors import UsageError, unknown_name

if TYPE_CHECKING:
    from gamutcli.mappers.contract import Mapper

ENTRY_POINT_GROUP = "gamutcli.mappers"
DEFAULT_ALGO = "perceptual"
BUILT_IN = {
    "perceptual": "gamutcli.mappers.perceptual.mapper:Perceptual",
    "clip": "gamutcli.mappers.clip:Clip",
    "tcm": "gamutcli.mappers.clip:Clip",
    "tpz": "gamutcli.mappers.tpz.mapper:Tpz",
    "kernel-hsv": "gamutcli.mappers.kernel_hsv.mapper:KernelHsv",
    "dynamic-k": "gamutcli.mappers.dynamic_k:DynamicK",
    "sds": "gamutcli.mappers.sds:Sds",
    "hcm": "gamutcli.mappers.hcm:Hcm",
    "lclip": "gamutcli.mappers.lclip:Lclip",
    "hpminde": "gamutcli.mappers.hpminde:Hpminde",
    "xy-clip": "gamutcli.mappers.xy_clip:XyClip",
    "azimi": "gamutcli.mappers.azimi:Azimi",
    "schweiger": "gamutcli.mappers.schweiger:Schweiger",
    "alsam-farup": "gamutcli.mappers.alsam_farup:AlsamFarup",
    "variational": "gamutcli.mappers.variational:Variational",
    "aces-rgc": "gamutcli.mappers.aces_rgc:AcesRgc",
    "aces2": "gamutcli.mappers.aces2:Aces2",
}


def mapper_names() -> list[str]:
    """Every name, with no mapper imported."""
    return list(BUILT_IN | _plug_ins()[0])


def load_mapper(name: str) -> type[Mapper]:
    name = name.lower()
    if name in BUILT_IN:
        return resolve_name(BUILT_IN[name])
    location = _plug_ins()[0].get(name)
    if location is None:
        raise unknown_name("algorithm", name, mapper_names())
    try:
        mapper = resolve_name(location)
    except (Exception, SystemExit) as error:
        raise UsageError(f"the plug-in {name!r} ({location}) is broken: {type(error).__name__}: {error}") from error
    if fault := _fault_of(mapper):
        raise UsageError(f"the plug-in {name!r} ({location}) is broken: {fault}")
    return mapper


def _fault_of(mapper: object) -> str | None:
    from gamutcli.mappers.contract import Mapper
    from gamutcli.mappers.parameters import Choice, Flag, Number

    if not (isinstance(mapper, type) and issubclass(mapper, Mapper)) or mapper.__abstractmethods__:
        return "it is not a gamutcli.Mapper with a map method"
    declared = mapper.parameters
    if not (isinstance(declared, tuple | list) and all(isinstance(one, Number | Choice | Flag) for one in declared)):
        return "its parameters must be a tuple of Number, Choice and Flag"
    if any(one.name != str(one.name).lower() for one in declared):
        return "its parameters' names must be in lower case"
    texts = (mapper.summary, mapper.choose_when, mapper.publication, mapper.departures)
    return None if all(isinstance(text, str) for text in texts) else "its descriptions must be strings"


def all_mappers(warn: Callable[[str], None]) -> dict[str, type[Mapper]]:
    """Every mapper that loads. Each plug-in that does not is named to `warn`."""
    for clash in _plug_ins()[1]:
        warn(clash)
    mappers = {}
    for name in mapper_names():
        try:
            mappers[name] = load_mapper(name)
        except UsageError as error:
            warn(str(error))
    return mappers


@cache
def _plug_ins() -> tuple[dict[str, str], list[str]]:
    """Each plug-in's location by name, and a sentence for each one whose name was taken."""
    from importlib.metadata import entry_points

    locations: dict[str, str] = {}
    clashes = []
    for entry in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: (entry.name, entry.value)):
        name = entry.name.lower()
        if name in BUILT_IN or name in locations:
            clashes.append(f"the plug-in {name!r} ({entry.value}) is ignored: another mapper has that name")
        else:
            locations[name] = entry.value
    return locations, clashes

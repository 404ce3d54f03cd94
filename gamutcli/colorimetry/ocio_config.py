"""An OpenColorIO config: opening it, finding a name, and tying its spaces to CIE XYZ. The library loads on demand."""

from __future__ import annotations

import difflib
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple

from gamutcli.errors import UsageError

PREFIX = "ocio:"
BUILT_IN = "ocio://studio-config-latest"
_ACES_ROLE, _XYZ_ROLE = "aces_interchange", "cie_xyz_d65_interchange"
# The linear spaces that a config without those roles may have, by their names in the built-in config.
_LANDMARKS = {
    "lin_ap0_scene": "aces2065-1",
    "lin_ap1_scene": "acescg",
    "lin_rec709_scene": "bt709",
    "lin_rec2020_scene": "bt2020",
    "lin_p3d65_scene": "p3-d65",
}
XYZ = "xyz-d65"


class Anchor(NamedTuple):
    """A linear colour space of a config, whose primaries are known."""

    space: str
    gamut: str  # a preset's name, or XYZ
    is_guess: bool = False


class Listed(NamedTuple):
    name: str
    encoding: str  # the config's word, such as "log"; may be empty
    aliases: tuple[str, ...]
    roles: tuple[str, ...]


@cache
def library() -> Any:
    in_use = "PyOpenColorIO" in sys.modules
    import PyOpenColorIO

    if not in_use:  # Its warnings would stand among our notices; but a program that calls us keeps its settings.
        PyOpenColorIO.SetLoggingLevel(PyOpenColorIO.LOGGING_LEVEL_NONE)
    return PyOpenColorIO


def users_config(flag: str | None) -> str | None:
    """--ocio, else $OCIO, as an absolute path or an ocio:// URI."""
    config = flag or os.environ.get("OCIO") or None
    return config if config is None or config.startswith("ocio://") else os.path.abspath(config)


def title(config: str) -> str:
    return "the built-in studio config" if config == BUILT_IN else config


@contextmanager
def explaining(config: str) -> Iterator[None]:
    """Turns OpenColorIO's errors into one line."""
    ocio = library()
    try:
        yield
    except (ocio.Exception, ocio.ExceptionMissingFile, UnicodeError) as error:
        cause = " ".join(str(error).split())
        if missing := re.search(r"file reference '(.*?)' could not be located", cause):
            tried = re.findall(r"'(.*?)'", cause[missing.end() :])
            cause = f"its LUT file {missing[1]!r} is not on its search_path{_nearest_file(tried)}"
        raise UsageError(f"{title(config)}: {cause[:300]}") from None


def open_config(config: str) -> Any:
    if not (config.startswith("ocio://") or os.path.isfile(config)):
        raise UsageError(f"{config}: no such OpenColorIO config{_nearest_file([config]) or '; check --ocio and $OCIO'}")
    if config.encode(errors="replace").decode() != config:
        raise UsageError(f"{config}: OpenColorIO opens only paths that are valid UTF-8; rename it")
    with explaining(config):
        return library().Config.CreateFromFile(config)


def _nearest_file(paths: list[str]) -> str:
    for path in paths:
        folder, name = (path, "config.ocio") if os.path.isdir(path) else os.path.split(path)
        with suppress(OSError):
            if nearest := difflib.get_close_matches(name, os.listdir(folder), n=1, cutoff=0.7):
                return f"; did you mean {os.path.join(folder, nearest[0])!r}?"
    return ""


def _spaces(opened: Any) -> list[Any]:
    """The inactive ones too: a config hides them from menus, but files still name them."""
    return list(opened.getColorSpaces(library().SEARCH_REFERENCE_SPACE_ALL, library().COLORSPACE_ALL))


def list_spaces(config: str) -> list[Listed]:
    """Those that hold colour."""
    opened = open_config(config)
    roles = [(role, opened.getCanonicalName(name)) for role, name in opened.getRoles()]
    return [
        Listed(
            space.getName(),
            space.getEncoding(),
            tuple(space.getAliases()),
            tuple(role for role, name in roles if name == space.getName()),
        )
        for space in _spaces(opened)
        if not space.isData()
    ]


def find_space(opened: Any, name: str) -> Any | None:
    """By its name, an alias, a role or its Color Interop ID, whatever the case."""
    name = name.encode(errors="replace").decode().strip()
    if not name:
        return None
    by_id = (space for space in _spaces(opened) if space.getInteropID() in (name, PREFIX + name))
    return opened.getColorSpace(name) or next(by_id, None)


def unknown_space(config: str, name: str) -> UsageError:
    listed, wanted = list_spaces(config), _fold(name)
    names = {_fold(each): space.name for space in listed for each in (space.name, *space.aliases, *space.roles)}
    nearest = [space.name for space in listed if wanted and wanted in _fold(space.name)][:4]
    nearest = nearest or [names[each] for each in difflib.get_close_matches(wanted, names, n=1, cutoff=0.5)]
    hint = f"did you mean {' or '.join(map(repr, nearest))}? " if nearest else ""
    hint = hint or "`gamutmap presets --ocio CONFIG` lists the names"
    return UsageError(f"{title(config)} has no colour space {name[:80]!r}; {hint.strip()}")


def _fold(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def find_anchor(opened: Any, space: Any) -> Anchor | None:
    """The linear space to which `space` is converted. None if the config has none at all."""
    ocio = library()
    if space.getReferenceSpaceType() == ocio.REFERENCE_SPACE_DISPLAY and opened.hasRole(_XYZ_ROLE):
        return Anchor(_XYZ_ROLE, XYZ)
    if opened.hasRole(_ACES_ROLE):
        return Anchor(_ACES_ROLE, "aces2065-1")
    built_in = open_config(BUILT_IN)
    for landmark, gamut in _LANDMARKS.items():
        known = built_in.getColorSpace(landmark)
        for name in (known.getName(), *known.getAliases()):
            if name != "aces" and (found := opened.getColorSpace(name)) and not found.isData():
                return Anchor(found.getName(), gamut)
    for landmark, gamut in _LANDMARKS.items():
        # OpenColorIO recognises a config's reference by its matrices and its sRGB space.
        with suppress(ocio.Exception, ocio.ExceptionMissingFile):
            return Anchor(ocio.Config.IdentifyBuiltinColorSpace(opened, built_in, landmark), gamut)
    directions = (ocio.COLORSPACE_DIR_TO_REFERENCE, ocio.COLORSPACE_DIR_FROM_REFERENCE)
    references = (each for each in _spaces(opened) if not (each.isData() or any(map(each.getTransform, directions))))
    linear = opened.getColorSpace(ocio.ROLE_SCENE_LINEAR) or next(references, None)
    return linear and Anchor(linear.getName(), "bt709", is_guess=True)

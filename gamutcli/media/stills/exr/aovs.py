"""The verdict on each layer of an OpenEXR file: the picture, a colour AOV, or a data AOV."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from gamutcli.errors import unknown_name
from gamutcli.media.header import ReadOptions
from gamutcli.media.stills.exr import aov_names
from gamutcli.media.stills.exr.aov_names import Rank
from gamutcli.media.stills.exr.colour_tags import holds_data
from gamutcli.media.stills.exr.layers import Layer, find_layers, other_layers
from gamutcli.media.stills.exr.part import Part
from gamutcli.media.stills.source import Refusal

_CRYPTOMATTE = re.compile("cryptomatte/.*/name")


class Aov(NamedTuple):
    part: int
    layer: Layer
    label: str  # as users see it, and one of a kind in its file

    def matched(self, globs: Sequence[str]) -> int:
        """How many plain characters the most exact glob that matches has; -1 if none does."""
        names = {each.lower() for each in (self.label, self.layer.aov, self.layer.aov.rpartition(".")[2]) if each}
        found = (glob for glob in map(str.lower, globs) for name in names if glob == name or fnmatchcase(name, glob))
        return max((len(re.sub(r"[*?]", "", glob)) for glob in found), default=-1)


class Aovs:
    """Of the layers that have red, green and blue, or grey. All other channels are data."""

    def __init__(self, parts: Sequence[Part], options: ReadOptions, notices: list[str]) -> None:
        self._parts = parts
        self._all: list[Aov] = []
        for index, part in enumerate(parts):
            for layer in find_layers(part):
                self._all.append(Aov(index, layer, self._label(index, layer.name, "".join(layer.colours))))
        self.data = [aov for aov in self._all if self._is_data(aov, options)]
        self.colour = [aov for aov in self._all if aov not in self.data]
        self.picture = self._chosen(options.layer, notices) if options.layer else self._beauty(notices)
        for flag, globs in (("--data-layers", options.data_layers), ("--light-layers", options.light_layers)):
            idle = (glob for glob in globs if all(aov.matched([glob]) < 0 for aov in self._all))
            notices += [f"{flag} {glob!r} matches none of its RGB layers" for glob in idle]

    def verdicts(self) -> tuple[tuple[str, str], ...]:
        found = {aov.label: "data" if aov in self.data else "colour" for aov in self._all}
        if self.picture:
            found[self.picture.label] = "picture"
        for index, part in enumerate(self._parts):
            layers = [aov.layer for aov in self._all if aov.part == index]
            for name in other_layers(part, layers):
                found.setdefault(self._label(index, name if layers else "", name), "data")
        return tuple(found.items())

    def _label(self, index: int, name: str, channels: str) -> str:
        part = self._parts[index].text("name") if len(self._parts) > 1 else ""
        is_shared = any(aov.label == name for aov in self._all)
        return f"{part}.{name}" if name and is_shared else name or part or channels

    def _is_data(self, aov: Aov, options: ReadOptions) -> bool:
        as_data, as_colour = aov.matched(options.data_layers), aov.matched(options.light_layers)
        if max(as_data, as_colour) >= 0:
            return as_data >= as_colour
        part, name = self._parts[aov.part], aov.layer.aov
        headers = (part, self._parts[0])
        mattes = {each.text(key) for each in headers for key in each.attributes if _CRYPTOMATTE.fullmatch(key)}
        is_matte = bool(name) and bool({name, name.rstrip("0123456789")} & mattes)
        return holds_data(part, self._parts[0]) or is_matte or aov_names.is_data(name)

    def _rank(self, aov: Aov) -> tuple[Rank, bool]:
        is_plain = not aov.layer.name and len(self._parts) == 1
        return Rank.PLAIN if is_plain else aov_names.rank(aov.layer.aov), bool(aov.layer.name)

    def _chosen(self, glob: str, notices: list[str]) -> Aov:
        found = [aov for aov in self._all if aov.matched([glob]) >= 0]
        if not found:
            raise Refusal(str(unknown_name("--layer", glob, [aov.label for aov in self._all])))
        picture = min(found, key=lambda aov: (aov.label != glob, aov in self.data, self._rank(aov)))
        if len(found) > 1 and picture.label != glob:
            notices.append(f"--layer {glob!r} matches {len(found)} layers; the picture is {picture.label!r}")
        return picture

    def _beauty(self, notices: list[str]) -> Aov | None:
        if not self.colour:
            return None
        picture = min(self.colour, key=self._rank)
        rank = self._rank(picture)[0]
        others = [aov for aov in self.colour if aov.layer.aov != picture.layer.aov]  # another view is no rival
        if others and (rank > Rank.BEAUTY or any(self._rank(aov)[0] == rank for aov in others)):
            notices.append(f"its beauty pass is unclear; the picture is {picture.label!r} (set --layer to correct)")
        return picture

"""A part's channels as layers of red, green and blue."""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.media.stills.exr.part import Channel, Part, decode_name
from gamutcli.media.stills.half import to_half
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.storage import FLOAT, HALF, PREMULTIPLIED

_COLOURS = (("r", "g", "b"), ("red", "green", "blue"))
_CHROMA = ("RY", "BY")


class Layer(NamedTuple):
    name: str  # its channels' prefix
    colours: tuple[str, ...]  # the channels of red, green and blue, or the one of grey
    alpha: str | None
    aov: str  # its name without the view, or else its part's

    @property
    def channels(self) -> tuple[str, ...]:
        return (*self.colours, self.alpha) if self.alpha else self.colours

    def dtype(self, channels: dict[str, Channel]) -> np.dtype:
        """That holds all of its channels."""
        return np.result_type(*(channels[name].dtype for name in self.channels))

    def raster(self, stacked: Array) -> Raster:
        """From its channels' planes."""
        depth = HALF if stacked.dtype == np.float16 else FLOAT
        return Raster(from_planes(stacked), depth, len(self.colours) == 1, PREMULTIPLIED if self.alpha else None)


def full_channels(part: Part) -> dict[str, Channel]:
    """The channels, with R, G and B in place of luminance and chroma."""
    channels = dict(part.channels)
    for prefix in _chroma_prefixes(part):
        for old, new in zip(("Y", *_CHROMA), "RGB", strict=True):
            del channels[prefix + old]
            channels[prefix + new] = Channel(HALF.dtype)
    return channels


def _chroma_prefixes(part: Part) -> list[str]:
    prefixes = (name.removesuffix("RY") for name in part.channels if name.rpartition(".")[2] == "RY")
    return [prefix for prefix in prefixes if {prefix + "Y", prefix + "BY"} <= part.channels.keys()]


def find_layers(part: Part) -> list[Layer]:
    """Those of colour and of data alike: renderers often store data in channels named R, G and B."""
    groups: dict[str, dict[str, str]] = {}
    for name, channel in full_channels(part).items():
        if channel.dtype.kind == "f":
            prefix, _, last = name.rpartition(".")
            groups.setdefault(prefix, {}).setdefault(last.lower(), name)
    views, layers = _views(part), []
    for prefix, group in groups.items():
        view = ".".join(word for word in prefix.split(".") if word in views)
        layer = ".".join(word for word in prefix.split(".") if word not in views)
        colours = next((tuple(group[key] for key in keys) for keys in _COLOURS if group.keys() >= set(keys)), ())
        if not colours and not layer and "y" in group and "x" not in group:
            colours = (group["y"],)
        own = layer or _without_view(part.text("name"), views)
        if colours:
            alphas = (each.get(key) for each in (group, groups.get(view, {})) for key in ("a", "alpha"))
            layers.append(Layer(prefix, colours, next(filter(None, alphas), None), own))
    return layers


def _without_view(name: str, views: set[str]) -> str:
    """Of a part, which may be called rgba.left or rgba_left."""
    name = ".".join(word for word in name.split(".") if word not in views)
    return next((name.removesuffix(f"_{view}") for view in views if name.endswith(f"_{view}")), name)


def other_layers(part: Part, layers: list[Layer]) -> list[str]:
    """The names of what is left: a layer of other channels, or a channel that stands alone."""
    taken = {name for layer in layers for name in layer.channels}
    prefixes = {layer.name for layer in layers} | {""}
    left = ((name, name.rpartition(".")[0]) for name in full_channels(part) if name not in taken)
    return list(dict.fromkeys(name if prefix in prefixes else prefix for name, prefix in left))


def _views(part: Part) -> set[str]:
    views, place = {part.text("view")} - {""}, 0
    value = part.attributes["multiView"].value if "multiView" in part.attributes else b""
    while place + 4 <= len(value):
        end = place + 4 + struct.unpack_from("<I", value, place)[0]
        views.add(decode_name(value[place + 4 : end]))
        place = end
    return views


def chroma_to_rgb(part: Part, planes: dict[str, Array], gamut: Gamut) -> None:
    """In place. RY is (R - Y) / Y, and BY likewise ("Technical Introduction to OpenEXR")."""
    for prefix in _chroma_prefixes(part):
        with np.errstate(all="ignore"):
            luminance = planes.pop(prefix + "Y").astype(np.float32)
            red, blue = (
                luminance * (1 + _enlarged(planes.pop(prefix + name), part.channels[prefix + name].sampling))
                for name in _CHROMA
            )
            weights = gamut.luminance.tolist()
            green = (luminance - weights[0] * red - weights[2] * blue) / weights[1]
        planes |= {prefix + name: to_half(plane) for name, plane in zip("RGB", (red, green, blue), strict=True)}


def _enlarged(plane: Array, sampling: tuple[int, int]) -> Array:
    """The samples lie on the even pixels. Those between are cubic, but never beyond their two neighbours."""
    plane = plane.astype(np.float32)
    for factor in sampling:
        plane = plane.T
        if factor == 2:
            padded = np.pad(plane, ((1, 2), (0, 0)), "edge")
            before, after = padded[1:-2], padded[2:-1]
            between = (9 * (before + after) - padded[:-3] - padded[3:]) / 16
            plane = plane.repeat(2, axis=0)
            plane[1::2] = np.clip(between, np.minimum(before, after), np.maximum(before, after))
    return plane

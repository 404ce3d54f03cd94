"""Transfer functions: the curve between a stored signal and linear light."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes, planes
from gamutcli.colorimetry.ocio_transform import OcioTransform
from gamutcli.errors import UsageError, unknown_name

PQ_PEAK_NITS = 10_000.0
NAMES = ("linear", "srgb", "bt1886", "gamma<number>", "pq", "hlg", "st428", "log100", "log316")
_ALIASES = {"st2084": "pq", "smpte2084": "pq", "arib-std-b67": "hlg", "bt.1886": "bt1886", "smpte428": "st428"}

# ITU-R BT.2100, tables 4 and 5.
_M1, _M2 = 2610 / 16384, 2523 / 4096 * 128
_C2, _C3 = 2413 / 4096 * 32, 2392 / 4096 * 32
_C1 = 3424 / 4096
_HLG_A, _HLG_B, _HLG_C = 0.17883277, 0.28466892, 0.55991073
_VIDEO_TOP = 1.1  # narrow-range video reaches 109%
# ITU-T H.273, table 3.
_ST428_TOP = 52.37 / 48  # the top code's light, over a cinema's white
_LOG_DECADES = {"log100": 2.0, "log316": 2.5}


@dataclass(frozen=True)
class Transfer:
    """`decode` gives light with 1.0 at the top of the signal: white for SDR, 10,000 nits for PQ, scene peak for HLG.

    The SDR curves are mirrored below zero and go on above one, as floating-point files need.
    """

    kind: str  # linear, srgb, bt1886, gamma, pq, hlg, st428, log100, log316, curves, ocio or ocio-log
    gamma: float | None = None
    # For `curves` (an ICC profile's): rising light at evenly spaced signals, for red, green and blue.
    curves: tuple[tuple[float, ...], ...] = field(default=(), repr=False)
    # For the two ocio kinds. It takes all three channels at once, and holds for its own gamut alone.
    ocio: OcioTransform | None = None

    def __str__(self) -> str:
        if self.ocio:
            return f"ocio:{self.ocio.name}"
        if self.kind == "gamma":
            return f"gamma{self.gamma:.9g}"
        return "icc-curve" if self.kind == "curves" else self.kind

    @property
    def is_hdr(self) -> bool:
        return self.kind in ("pq", "hlg")

    @property
    def is_linear(self) -> bool:
        return self.kind == "linear"

    @property
    def is_log(self) -> bool:
        """Whether it stands for scene-linear light with no ceiling, as a camera's log does. 1.0 is reference white."""
        return self.kind == "ocio-log"

    def decode(self, signal: Array) -> Array:
        if self.ocio:
            return self.ocio.to_linear(signal)
        if self.kind == "linear":
            return signal
        if self.kind == "pq":
            return pq_decode(signal)
        if self.kind == "hlg":
            return _hlg_decode(signal)
        if self.kind == "curves":
            return self._interpolate(signal, inverse=False)
        if decades := _LOG_DECADES.get(self.kind):
            return 10 ** (decades * (np.clip(signal, 0, _VIDEO_TOP) - 1))
        if self.kind == "st428":
            return _mirrored(lambda size: _ST428_TOP * size**2.6, signal)
        if gamma := self.gamma:
            return _mirrored(lambda size: size**gamma, signal)
        return _mirrored(_srgb_decode, signal)

    def encode(self, light: Array) -> Array:
        if self.ocio:
            return self.ocio.from_linear(light)
        if self.kind == "linear":
            return light
        if self.kind == "pq":
            return pq_encode(light)
        if self.kind == "hlg":
            return _hlg_encode(light)
        if self.kind == "curves":
            return self._interpolate(light, inverse=True)
        if decades := _LOG_DECADES.get(self.kind):
            return 1 + np.log10(np.maximum(light, 10**-decades)) / decades
        if self.kind == "st428":
            return _mirrored(lambda size: (size / _ST428_TOP) ** (1 / 2.6), light)
        if gamma := self.gamma:
            return _mirrored(lambda size: size ** (1 / gamma), light)
        return _mirrored(_srgb_encode, light)

    @cached_property
    def _samples(self) -> list[tuple[Array, Array]]:
        return [(np.linspace(0, 1, len(curve)), np.array(curve)) for curve in self.curves]

    def _interpolate(self, values: Array, inverse: bool) -> Array:
        out = np.empty(planes(values).shape, values.dtype)
        for channel, (signal, light) in enumerate(self._samples):
            given, found = (light, signal) if inverse else (signal, light)
            size = np.abs(values[..., channel])
            out[channel] = np.interp(size, given, found)
            if size.max(initial=0) > given[-1] and (near := np.interp(0.9, signal, light)) > 0 and near < light[-1]:
                gamma = np.log(near / light[-1]) / np.log(0.9)  # of the curve's last tenth, which goes on above it
                out[channel] *= np.maximum(size / given[-1], 1) ** (1 / gamma if inverse else gamma)
            out[channel] = np.where(values[..., channel] < 0, 2 * found[0] - out[channel], out[channel])
        return from_planes(out)


LINEAR = Transfer("linear")
SRGB = Transfer("srgb")
BT1886 = Transfer("bt1886", 2.4)  # with a black level of zero
PQ = Transfer("pq")
HLG = Transfer("hlg")
ST428 = Transfer("st428")  # digital cinema: white is the 12-bit code 3960
LOG100 = Transfer("log100")
LOG316 = Transfer("log316")


def power(gamma: float) -> Transfer:
    return LINEAR if gamma == 1 else Transfer("gamma", gamma)


def parse_transfer(text: str) -> Transfer:
    name = text.strip().lower()
    name = _ALIASES.get(name, name)
    for transfer in (LINEAR, SRGB, BT1886, PQ, HLG, ST428, LOG100, LOG316):
        if name == transfer.kind:
            return transfer
    if match := re.fullmatch(r"gamma ?([0-9]+\.?[0-9]*|\.[0-9]+)", name):
        if not 0.2 <= float(match[1]) <= 5:
            raise UsageError(f"transfer {text!r}: the exponent must lie between 0.2 and 5, as in gamma2.2")
        return power(float(match[1]))
    raise unknown_name("transfer", text, NAMES)


def _mirrored(curve: Callable[[Array], Array], values: Array) -> Array:
    return curve(values) if np.min(values, initial=0) >= 0 else np.copysign(curve(np.abs(values)), values)


def _srgb_decode(signal: Array) -> Array:
    """In place where it can be, as is its inverse: the two are a quarter of a photo's conversion."""
    light = np.asarray(signal + 0.055)
    light /= 1.055
    light **= 2.4
    return np.divide(signal, 12.92, out=light, where=signal <= 0.04045)


def _srgb_encode(light: Array) -> Array:
    signal = np.asarray(light ** (1 / 2.4))
    signal *= 1.055
    signal -= 0.055
    return np.multiply(light, 12.92, out=signal, where=light <= 0.0031308)


def pq_encode(light: Array) -> Array:
    """Light as a fraction of 10,000 nits, to the PQ signal."""
    powered = np.clip(light, 0, 1) ** _M1
    # The standard's ratio is close to one and is raised to the 79th power; float32 needs it as one minus a remainder.
    return np.exp(_M2 * np.log1p((_C1 - 1) * (1 - powered) / (1 + _C3 * powered)))


def pq_decode(signal: Array) -> Array:
    """The PQ signal, to light as a fraction of 10,000 nits."""
    below_one = np.expm1(np.log(np.clip(signal, 1e-10, 1)) / _M2)  # as in `pq_encode`
    return (np.maximum(below_one + (1 - _C1), 0) / ((_C2 - _C3) - _C3 * below_one)) ** (1 / _M1)


def _hlg_encode(scene: Array) -> Array:
    scene = np.maximum(scene, 0)
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), _HLG_A * np.log(np.maximum(12 * scene, 1) - _HLG_B) + _HLG_C)


def _hlg_decode(signal: Array) -> Array:
    signal = np.clip(signal, 0, _VIDEO_TOP)
    return np.where(signal <= 0.5, signal * signal / 3, (np.exp((signal - _HLG_C) / _HLG_A) + _HLG_B) / 12)

"""How a picture's numbers stand for light."""

from __future__ import annotations

import math
import shlex
from dataclasses import dataclass

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest, weighted
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.ocio_config import BUILT_IN
from gamutcli.colorimetry.transfer import PQ_PEAK_NITS, Transfer

REFERENCE_WHITE_NITS = 203.0  # ITU-R BT.2408
NOMINAL_HDR_PEAK_NITS = 1000.0  # BT.2100's reference HLG display, and the usual HDR10 grade


@dataclass(frozen=True)
class Encoding:
    """Linear light here is relative: 1.0 is reference white, whose luminance is `white_nits`."""

    gamut: Gamut
    transfer: Transfer
    # Nits. For HLG, the display's peak; for SDR, the top code; for PQ, linear and log, the brightest possible light.
    peak: float | None = None
    extended: bool = False  # an SDR curve that goes on above white, in floats; its peak is then as linear light's

    def __str__(self) -> str:
        return f"{self.gamut}, {self.transfer}" + (f", peak {self.peak:g} nits" if self.peak else "")

    @property
    def is_relative(self) -> bool:
        """Whether the signal gives light as a multiple of reference white, whatever the peak."""
        return self.transfer.is_linear or self.transfer.is_log or self.extended

    @property
    def flags(self) -> str:
        """What reads a file in this encoding that has no tags, quoted for a shell."""
        if ocio := self.transfer.ocio:
            config = [] if ocio.config == BUILT_IN else ["--ocio", ocio.config]
            return shlex.join(["--from", str(self.transfer), *config])
        gamut = shlex.quote(self.gamut.name) if self.gamut.name else "and a preset of its primaries"
        return f"--from {gamut} --from-transfer {self.transfer}"

    def decode(self, signal: Array, white_nits: float = REFERENCE_WHITE_NITS) -> Array:
        """The stored signal, shape (..., 3), to linear display light. May return `signal` itself."""
        light = self.transfer.decode(signal)
        if self.transfer.kind == "hlg":
            light = light * self._luminance(light)[..., None] ** (self._system_gamma - 1)
        scale = self._top_nits(white_nits) / white_nits
        return light if scale == 1 else light * scale

    def encode(self, light: Array, white_nits: float = REFERENCE_WHITE_NITS) -> Array:
        """The inverse of `decode`. May return `light` itself."""
        scale = white_nits / self._top_nits(white_nits)
        light = light if scale == 1 else light * scale
        if self.transfer.kind == "hlg":
            light = light * self._luminance(light)[..., None] ** (1 / self._system_gamma - 1)
            # HLG cannot carry a saturated colour at the display's full peak. Dimming it keeps the hue.
            light /= np.maximum(largest(light), 1)[..., None]
        return self.transfer.encode(light)

    def _top_nits(self, white_nits: float) -> float:
        if self.transfer.kind == "pq":
            return PQ_PEAK_NITS
        if self.transfer.kind == "hlg":
            return self.peak or NOMINAL_HDR_PEAK_NITS
        return white_nits if self.is_relative else self.peak or white_nits

    def _luminance(self, light: Array) -> Array:
        weights = np.maximum(self.gamut.luminance, 1e-3) if self.gamut.luminance.min() <= 0 else self.gamut.luminance
        return np.maximum(weighted(weights / weights.sum(), light), 1e-20)

    @property
    def _system_gamma(self) -> float:
        """BT.2100 table 5, note 5f: its plain formula from 400 to 2000 nits, its extended one elsewhere."""
        ratio = (self.peak or NOMINAL_HDR_PEAK_NITS) / NOMINAL_HDR_PEAK_NITS
        return 1.2 + 0.42 * math.log10(ratio) if 0.4 <= ratio <= 2 else 1.2 * 1.111 ** math.log2(ratio)

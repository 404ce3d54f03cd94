"""How far storing a picture may have moved its signal, and the grid on which its colours can be trusted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest
from gamutcli.colorimetry.transfer import Transfer, power
from gamutcli.colorimetry.ycbcr import ycbcr_to_rgb
from gamutcli.media.chroma import ChromaAxis
from gamutcli.media.header import Header
from gamutcli.media.planes import PlaneLayout

# In units of the signal, which runs from 0 to 1.
# In each of Y', Cb and Cr, over a patch, at a delivery's quality. PQ and HLG spend less of the signal on a picture.
_CODEC, _HDR_CODEC = 3 / 255, 2 / 255
_LUT_ERROR = 1 / 1023  # a clip may have come through a 3D LUT
_OVERSHOOT = 0.05  # EBU R 103 lets R'G'B' run from -5% to 105%
_RINGING = 0.22  # how far past 0 and 1 a patch gets beside a hard edge, at x264's lowest quality
_XYB_SPILL = 0.03  # JPEG XL codes cone responses, so a weak channel errs with the strongest one
_FLOAT_CURVE = power(2.2)  # lossy codecs work on linear floats through a curve much like this


@dataclass(frozen=True)
class Noise:
    transfer: Transfer  # of the signal in which the noise is even
    allowance: tuple[float, float, float]  # in R', G' and B'
    relative: float = 0.0  # of each value itself, for floats
    overshoot: float = 0.0  # past 0 and 1, which a display clips unseen
    spill: float = 0.0  # of the light of a pixel's largest channel, into each channel; for stills only
    in_cells: bool = False  # whether single pixels say nothing, so that colours are judged in cells and patches

    def shown(self, signal: Array) -> Array:
        """The signal less its overshoot. A value that lies farther out is taken at its word."""
        if not self.overshoot:
            return signal
        clipped = np.clip(signal, 0, 1)
        return np.where(np.abs(signal - clipped) <= self.overshoot, clipped, signal)

    def bounds(self, signal: Array) -> tuple[Array, Array]:
        """The least and the most light that a shown signal may have stood for."""
        reach = np.array(self.allowance, signal.dtype) + (self.relative * np.abs(signal) if self.relative else 0)
        low, high = self.transfer.decode(signal - reach), self.transfer.decode(signal + reach)
        if not self.spill:
            return low, high
        spill = self.spill * np.maximum(largest(low), 0)[..., None]
        return low - spill, high + spill


def noise_of(header: Header, transfer: Transfer) -> Noise:
    """Y'CbCr counts as lossy whatever its codec, since raw and lossless clips are mostly decoded from lossy ones."""
    lossy = header.lossy or header.matrix is not None
    if header.is_float:
        error, relative = 2.0**-24, 2.0 ** (-10 if header.depth == 16 else -20)
    else:  # half a code of rounding and half a code of dither
        error, relative = 1 / (219 * 2 ** (header.depth - 8) if header.range == "limited" else 2**header.depth - 1), 0
    if header.kind == "video":
        error += _LUT_ERROR
    if not lossy:
        return Noise(transfer, (error, error, error), relative, _OVERSHOOT * (header.range == "limited"))
    error = max(error, _HDR_CODEC if transfer.is_hdr else _CODEC)
    # The errors of the three planes are independent, and reach each channel through the matrix.
    red, green, blue = (error * np.linalg.norm(ycbcr_to_rgb(header.matrix or "bt709"), axis=1)).tolist()
    noise = Noise(transfer, (red, green, blue), spill=_XYB_SPILL * (header.format == "jxl"), in_cells=True)
    if header.is_float:
        return replace(noise, transfer=_FLOAT_CURVE if transfer.is_linear else transfer, relative=_CODEC)
    return replace(noise, overshoot=_RINGING)


def cell_axes(layout: PlaneLayout, plane: int, noise: Noise) -> tuple[ChromaAxis, ChromaAxis]:
    """The grids, down and across, whose `down` filters take one plane to the cells.

    A cell is a chroma sample with the luma around it, and at least two pixels each way. Averaging luma as chroma was
    averaged gives a mixture of the picture's colours, which stays inside a gamut that holds them; a pixel's own luma
    with its neighbours' chroma may lie anywhere.
    """

    def axis(chroma: ChromaAxis) -> ChromaAxis:
        if chroma.factor > 1:
            return ChromaAxis(chroma.samples) if plane else chroma
        return ChromaAxis(chroma.pixels, 2, 0.5) if noise.in_cells else chroma

    return axis(layout.down), axis(layout.across)

"""What a track's tags mean for its pixels, with the conventions for what they leave unsaid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

from gamutcli.colorimetry.dolby_vision import DOLBY_VISION
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import BT1886, PQ
from gamutcli.colorimetry.ycbcr import matrix_from_code, parse_matrix, standard_matrix
from gamutcli.errors import Notify
from gamutcli.media.cicp import UNSPECIFIED, gamut_of, transfer_of
from gamutcli.media.header import GUESS, ReadOptions
from gamutcli.media.planes import PlaneLayout
from gamutcli.media.video.track import Range, Track

_TAG = "H.273"
_RARE_CAMERA_CURVES = {7: "SMPTE 240M", 11: "xvYCC", 12: "BT.1361"}  # near BT.709's, but not the same


@dataclass(frozen=True)
class Reading:
    encoding: Encoding
    layout: PlaneLayout
    origins: dict[str, str]


def layout_of(track: Track, matrix: str | None, range: Range) -> PlaneLayout:
    pixels = track.pixels
    size = track.width, track.height
    return PlaneLayout(*size, pixels.depth, matrix, range, pixels.subsampling, track.siting, track.fields is not None)


def interpret(track: Track, options: ReadOptions, notify: Notify) -> Reading:
    """Raises ValueError, with a sentence, for a transfer or a matrix that is not supported."""
    if track.reshaping:
        return _reshaped(track, options, notify)
    tags, model = track.tags, track.pixels.model
    gamut, transfer = gamut_of(tags.primaries), transfer_of(tags.transfer)
    if tags.transfer != UNSPECIFIED and transfer is None and options.transfer is None:
        raise ValueError(f"its transfer tag, H.273 code {tags.transfer}, names no known curve; set --from-transfer")
    if tags.transfer in _RARE_CAMERA_CURVES and options.transfer is None:
        name = _RARE_CAMERA_CURVES[tags.transfer]
        notify(f"its transfer tag names the camera curve of {name}, which is read as a BT.1886 display shows it")
    if tags.primaries != UNSPECIFIED and gamut is None:
        notify(f"its primaries tag, H.273 code {tags.primaries}, is not supported, and is ignored")
    origins = {"primaries": _TAG if gamut else GUESS, "transfer": _TAG if transfer else GUESS}
    gamut = gamut or _usual_gamut(track, bool(transfer and transfer.is_hdr))

    matrix, primaries = None, options.gamut or gamut
    if model != "rgb":
        matrix = parse_matrix(options.matrix, primaries) if options.matrix else matrix_from_code(tags.matrix, primaries)
        origins["matrix"] = "--from-matrix" if options.matrix else _TAG if matrix else GUESS
        matrix = matrix or standard_matrix(primaries)
        if matrix is None and model == "yuv":
            notify("its Y'CbCr matrix is not tagged; assuming bt709 (set --from-matrix to correct)")
        matrix = matrix or "bt709"

    origins["range"] = "--from-range" if options.range else _TAG if tags.range else GUESS
    usual = "limited" if model == "yuv" and not track.pix_fmt.startswith("yuvj") else "full"
    range = cast(Range, options.range or tags.range or usual)
    return Reading(Encoding(gamut, transfer or BT1886), layout_of(track, matrix, range), origins)


def _reshaped(track: Track, options: ReadOptions, notify: Notify) -> Reading:
    if options.range or options.matrix:
        notify("Dolby Vision's metadata gives its range and matrix, so --from-range and --from-matrix change nothing")
    layout = replace(layout_of(track, None, "full"), reshaping=track.reshaping)
    origins = dict.fromkeys(("primaries", "transfer", "range"), DOLBY_VISION)
    return Reading(Encoding(standard_gamut("bt2020"), PQ), layout, origins)


def _usual_gamut(track: Track, is_hdr: bool) -> Gamut:
    """By the tags that there are, else by size. BT.601's matrix on a large picture says nothing of its primaries."""
    if is_hdr or track.tags.matrix == 9:
        return standard_gamut("bt2020")
    if track.tags.matrix == 1 or track.width > 1024 or track.height > 576:
        return standard_gamut("bt709")
    return standard_gamut("bt601-625" if track.height in (576, 288) else "bt601-525")


def orientation_of(matrix: tuple[int, ...] | None) -> int:
    """A display matrix as the nearest EXIF orientation."""
    a, b, _, c, d, *_ = matrix or (1, 0, 0, 0, 1)
    if abs(a) >= abs(b):
        return {(True, True): 1, (False, True): 2, (False, False): 3, (True, False): 4}[a >= 0, d >= 0]
    return {(True, True): 5, (True, False): 6, (False, False): 7, (False, True): 8}[b >= 0, c >= 0]

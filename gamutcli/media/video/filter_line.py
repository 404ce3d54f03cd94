"""The ffmpeg filters that apply a .cube file to a clip: to RGB, through the 3D LUT, back to Y'CbCr, and the tags."""

from __future__ import annotations

import re

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.ycbcr import matrix_code, output_matrix
from gamutcli.errors import Notify, unknown_name
from gamutcli.media.cicp import UNSPECIFIED, primaries_code, transfer_code

DEFAULT_PIX_FMT = "yuv420p10le"
_YCBCR = [f"yuv{sampling}p{depth}" for sampling in (420, 422, 444) for depth in ("", "10le", "12le", "16le")]
_RGB = [f"gbrp{depth}" for depth in ("", "10le", "12le", "16le")]

# ffmpeg's names for the codes of ITU-T H.273, as both zscale and setparams take them.
_MATRICES = {
    **{0: "gbr", 1: "bt709", 4: "fcc", 5: "bt470bg", 6: "smpte170m", 7: "smpte240m"},
    **{8: "ycgco", 9: "bt2020nc", 12: "chroma-derived-nc"},
}
_PRIMARIES = {
    **{1: "bt709", 2: "unknown", 4: "bt470m", 5: "bt470bg", 6: "smpte170m", 8: "film", 9: "bt2020"},
    **{10: "smpte428", 11: "smpte431", 12: "smpte432", 22: "jedec-p22"},
}
_TRANSFERS = {
    **{1: "bt709", 2: "unknown", 4: "bt470m", 5: "bt470bg", 8: "linear"},
    **{9: "log100", 10: "log316", 13: "iec61966-2-1", 16: "smpte2084", 17: "smpte428", 18: "arib-std-b67"},
}
_RANGES = {"limited": "tv", "full": "pc"}
# ffmpeg 5.1 has no names for the last three of these AVFrameSideDataType: two of Dolby Vision, and HDR Vivid.
_HDR_SIDE_DATA = ("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL", "DYNAMIC_HDR_PLUS", 23, 24, 25)


def filter_line(
    path: str,
    source: Encoding,
    target: Encoding,
    source_matrix: str | None,
    source_range: str,
    target_range: str | None,
    pix_fmt: str,
    notify: Notify,
) -> str:
    """The value for ffmpeg's `-vf`. A `source_matrix` of None is RGB, and a `target_range` of None is the source's.

    zscale changes primaries and transfer only if asked to, so it is told of neither, and `setparams` sets the tags.
    """
    if pix_fmt not in (*_YCBCR, *_RGB):
        raise unknown_name("pixel format", pix_fmt, (*_YCBCR, *_RGB))
    matrix = None if pix_fmt in _RGB else output_matrix(target.gamut, source_matrix)
    primaries, transfer = primaries_code(target.gamut), transfer_code(target.transfer)
    lacking = [name for name, code in (("primaries", primaries), ("transfer", transfer)) if code is None]
    if lacking:
        notify(f"video has no tag for the target's {' and '.join(lacking)}, so the filter line writes 'unknown'")
    target_range = "full" if matrix is None else target_range or (source_range if source_matrix else "limited")

    def tags(primaries: int | None, transfer: int | None) -> str:
        names = _PRIMARIES[primaries or UNSPECIFIED], _TRANSFERS[transfer or UNSPECIFIED]
        return "color_primaries={}:color_trc={}".format(*names)

    filters = [
        f"setparams={tags(primaries_code(source.gamut), transfer_code(source.transfer))}"
        f":colorspace={_MATRICES[matrix_code(source_matrix, source.gamut)]}:range={_RANGES[source_range]}",
        "zscale=m=gbr:r=pc",
        "format=gbrp16le",
        f"lut3d=file={_escaped(path)}:interp=tetrahedral",
        f"setparams={tags(primaries, transfer)}",
        f"zscale=m={_MATRICES[matrix_code(matrix, target.gamut)]}:r={_RANGES[target_range]}"
        + ("" if pix_fmt.endswith("le") else ":d=ordered"),
        f"format={pix_fmt}",
    ]
    if source.transfer.is_hdr:
        filters += [f"sidedata=mode=delete:type={kind}" for kind in _HDR_SIDE_DATA]
    return ",".join(filters)


def _escaped(path: str) -> str:
    """ffmpeg unescapes twice: first the graph, then each filter's options."""
    option = re.sub(r"[\\':=\s]", r"\\\g<0>", path)
    return re.sub(r"[\\'\[\],;\s]", r"\\\g<0>", option)

"""Plans and frames for kernel-hsv on video."""

from dataclasses import replace

import numpy as np

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import BT1886
from gamutcli.media.header import Header
from gamutcli.media.planes import PlaneLayout, empty_planes, from_signal
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.picture import Stored
from gamutcli.pipeline.plan import plan_colour
from tests.mappers.kernel_hsv.scenes import made_photo
from tests.pipeline.planes.frames import mapper_for
from tests.support import colour_science

WIDTH, HEIGHT = 403, 61
FULL = PlaneLayout(WIDTH, HEIGHT, 10, "bt2020", "limited")
HALF = replace(FULL, subsampling=(2, 2))
FLOATS = replace(FULL, depth=32)
CONVERSIONS = {
    "sdr extension": {"source": "bt709", "target": "bt2020"},
    "sdr reduction": {"source": "bt2020", "target": "bt709"},
    "overlap": {"source": "srgb", "target": "laser-projector"},
    "pq reduction": {"source": "hdr10", "target": "p3-d65"},
    "pq extension": {"source": "hdr10", "target": "hdr10", "content": "p3-d65"},
    "tone mapping": {"source": "hdr10", "target": "bt709"},
    "hlg": {"source": "hlg", "target": "p3-d65"},
    "pq to hlg": {"source": "hdr10", "target": "hlg", "from_peak": 4000, "content": "bt709"},
    "sdr to pq": {"source": "bt709", "target": "hdr10", "white": 100},
    "equal gamuts": {"source": "hlg", "target": "hdr10"},
}


def plan_for(name, **more):
    header = Header("", "video", "", WIDTH, HEIGHT, 10, False, Encoding(standard_gamut("bt709"), BT1886), {})
    options = {"algo": "kernel-hsv", "settings": {"gamma": 0.45}} | CONVERSIONS[name] | more
    return plan_colour(Options(**options), header, "video", print, "global")


def photo_planes(plan, layout):
    exposure = np.geomspace(0.01, plan.source.peak / plan.white, layout.width)[:, None]
    signal = plan.source.encode(made_photo(layout.height, layout.width) * exposure, plan.white)
    return from_signal(signal, layout, dither=False)


def run(plan, given, source, target, exact=False, threads=1):
    out = empty_planes(target)
    mapper_for(plan, source, target, exact)(Stored(given, source), out, threads)
    return out


def itp(plan, signal):
    to_nits = conversion(plan.target.gamut, standard_gamut("bt2020")).T * plan.white
    return colour_science().RGB_to_ICtCp(np.maximum(plan.target.decode(signal.astype(float), plan.white) @ to_nits, 0))

"""Plans and frames for the tests of the fast path."""

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import BT1886
from gamutcli.media.header import Header
from gamutcli.media.planes import empty_planes
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.picture import Stored
from gamutcli.pipeline.plan import plan_colour
from gamutcli.pipeline.planes import PlaneMapper, choose_path


def plan_for(source="hdr10", target="bt709", algo="perceptual", **more):
    """With a pointwise tone mapper, unless one is named."""
    header = Header("", "video", "", 1, 1, 10, False, Encoding(standard_gamut("bt709"), BT1886), {})
    return plan_colour(Options(source=source, target=target, algo=algo, **more), header, "video", print, "global")


def mapper_for(plan, source, target, exact=False):
    """By the path that a clip would take."""
    return PlaneMapper(plan, source, target, choose_path(plan, source, target, exact, print), 1)


def mapped(path, plan, planes, source, target, threads=1, out=None):
    out = empty_planes(target) if out is None else out
    PlaneMapper(plan, source, target, path, threads)(Stored(planes, source), out, threads)
    return out


def both(plan, planes, source, target):
    """By the fast path, and by the reference."""
    return [mapped(path, plan, planes, source, target) for path in ("fast", "reference")]

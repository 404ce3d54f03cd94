import numpy as np
import pytest

from gamutcli import Options
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import parse_transfer
from gamutcli.media.header import Header
from gamutcli.pipeline.plan import plan_colour
from gamutcli.pipeline.statistics import measure

HDR10 = Header("", "video", "hevc", 8, 8, 10, False, Encoding(standard_gamut("bt2020"), parse_transfer("pq")), {})
GREY = [np.full((8, 8, 3), 0.5, np.float32)]


def measured(scene_maxima, **options):
    plan = plan_colour(Options(**options), HDR10, "video", print)
    return dict(measure(plan, GREY, scene_maxima).settings)


@pytest.mark.parametrize(
    ("scene_maxima", "alpha"),
    [
        ((), (0, 0, 0)),
        ([(90, 88, 95)], (0, 0, 0)),
        ([(90, 88, 95), (400, 0, 0)], (0.3, 0, 0)),
        ([(0, 300, 0), (0, 0, 80)], (0, 0.35, 0.3)),
    ],
)
def test_hdr10_plus_gives_room_to_a_scene_that_no_sampled_frame_shows(scene_maxima, alpha):
    found = measured(scene_maxima, algo="tpz", tone="bt2390", target="bt709", settings={"alpha": "auto"})
    assert found["alpha"] == pytest.approx(alpha, abs=0.005)

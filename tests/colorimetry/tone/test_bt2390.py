"""`--tone bt2390` keeps the results of the first release, whose `map_pixels` gave these values."""

import numpy as np
import pytest

from gamutcli import Options, map_pixels

NITS = [[20] * 3, [150] * 3, [400] * 3, [900] * 3, [700, 200, 50], [60, 500, 90], [150, 120, 800]]
RELEASED = {
    (1000, 203, "bt709"): [
        20,
        135.235,
        193.609,
        202.985,
        (202.862, 27.078, 4.504),
        (0, 201.908, 17.834),
        (27.735, 25.5, 202.965),
    ],
    (4000, 600, "p3-d65"): [
        20,
        150,
        362.029,
        522.953,
        (558.455, 107.08, 30.994),
        (0, 440.697, 67.696),
        (74.812, 69.985, 512.069),
    ],
}


@pytest.mark.parametrize(("source_peak", "target_peak", "target"), RELEASED)
def test_its_results_are_the_released_ones(source_peak, target_peak, target):
    options = Options(
        source="bt2020", target=target, from_peak=source_peak, to_peak=target_peak, algo="clip", tone="bt2390"
    )
    expected = [np.broadcast_to(value, 3) for value in RELEASED[source_peak, target_peak, target]]
    np.testing.assert_allclose(map_pixels(np.array(NITS, np.float32) / 203, options) * 203, expected, atol=0.02)

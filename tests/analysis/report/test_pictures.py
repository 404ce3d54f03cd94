import cv2
import numpy as np
import pytest
from PIL import Image, ImageOps

from gamutcli.analysis.report import diagram
from gamutcli.analysis.report.pictures import Viewing, resized
from gamutcli.analysis.report.words import clock
from gamutcli.colorimetry.arrays import upright
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.errors import percent
from gamutcli.mappers.contract import GamutPair
from tests.analysis.report.inputs import converted
from tests.support import colour_science

BT709, BT2020 = standard_gamut("bt709"), standard_gamut("bt2020")


@pytest.mark.parametrize("orientation", range(1, 9))
def test_pictures_are_turned_as_pillow_turns_them(orientation):
    codes = np.arange(18, dtype=np.uint8).reshape(2, 3, 3)
    image = Image.fromarray(codes)
    image.getexif()[0x0112] = orientation
    np.testing.assert_array_equal(upright(codes, orientation), ImageOps.exif_transpose(image))


def test_bright_results_are_previewed_inside_the_targets_cube_with_their_chromaticity():
    light = np.geomspace(0.01, 30, 200, dtype=np.float32)[None, :, None] * np.float32([1, 0.05, 0.02])
    viewing = Viewing.of(converted(light, "bt709", "bt2020"), GamutPair(BT2020, BT709, ceiling=False), 1)
    shown = converted(colour_science().cctf_decoding(viewing.signal(light, BT709), "sRGB"), "bt2020", "bt709")[0]
    assert shown.max() == pytest.approx(1, abs=1e-3)
    assert (np.diff(shown[:-1, 0]) > 0).all()
    np.testing.assert_allclose(shown[:, 1] / shown[:, 0], 0.05, atol=1e-3)


def test_the_locus_is_the_standard_observers():
    colour = colour_science()
    np.testing.assert_allclose(
        list(diagram.LOCUS.values()), colour.XYZ_to_xy(colour.wavelength_to_XYZ(list(diagram.LOCUS))), atol=1e-4
    )


def test_the_diagram_puts_pixels_at_their_chromaticity():
    colour = colour_science()
    before, after = np.full((2, 9, 9, 3), [[[(0.05, 0.8, 0.1)]], [[(0.6, 0.2, 0.1)]]], np.float32)
    empty = diagram.Diagram(BT2020, BT709, before * 0, 1).with_result(after * 0)
    picture = diagram.Diagram(BT2020, BT709, before, 1).with_result(after)
    drawn, coloured = (picture != empty).any(-1), np.ptp(picture, axis=-1) > 30
    for marks, rgb, space in ((drawn & ~coloured, before, "ITU-R BT.2020"), (coloured, after, "ITU-R BT.709")):
        down, across = (np.argwhere(marks).mean(0) + 0.5) / diagram.SIDE
        found = diagram.LOW + diagram.SPAN * np.array([across, 1 - down])
        wanted = colour.xy_to_Luv_uv(colour.XYZ_to_xy(colour.RGB_to_XYZ(rgb[0, 0], space)))
        np.testing.assert_allclose(found, wanted, atol=1e-3)


def test_figures_read_plainly():
    assert [percent(value) for value in (0, 3.2e-7, 0.456, 12.34)] == ["0%", "0.00000032%", "0.46%", "12.3%"]
    assert [percent(value) for value in (99.99, 100, 250.4)] == ["99.9%", "100%", "250%"]
    assert [clock(seconds) for seconds in (0.12, 59.9996, 3725.5)] == ["0:00:00.120", "0:01:00.000", "1:02:05.500"]


@pytest.mark.parametrize("size", [(30, 40), (17, 23), (1, 1)])
def test_a_preview_is_the_average_over_each_new_pixel_as_opencv_has_it(size):
    picture = np.random.default_rng(1).random((60, 80, 3), np.float32)
    wanted = cv2.resize(picture, size[::-1], interpolation=cv2.INTER_AREA)
    np.testing.assert_allclose(resized(picture, size), wanted, atol=1e-5)

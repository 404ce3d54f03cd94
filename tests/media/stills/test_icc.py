import io
import struct

import numpy as np
import pytest
from PIL import Image, ImageCms

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.presets import load_preset, preset_names, standard_gamut
from gamutcli.colorimetry.transfer import HLG, PQ, SRGB, Transfer, power
from gamutcli.media.stills.icc import ProfileError, build_profile, parse_profile
from tests.media.stills.helpers import P3, convert, iccp, little_cms_profile, noise, read_oiio, write_png
from tests.media.stills.profiles import little_cms_xyz, lut_tag, parametric, table, with_tags
from tests.support import MEDIA, colour_science, needs_media

ODD = (0.66, 0.31, 0.23, 0.68, 0.14, 0.07, 0.32, 0.34)


@pytest.mark.parametrize(
    ("preset", "space"), [("display-p3", "Display P3"), ("adobe-rgb", "Adobe RGB (1998)"), ("dci-p3", "DCI-P3")]
)
def test_little_cms_reads_a_built_profile_as_the_standard_says(preset, space):
    colour, signal = colour_science(), noise(1, 200, 3)
    expected = colour.RGB_to_XYZ(signal, space, (0.3457, 0.3585), "Bradford", apply_cctf_decoding=True)
    profile = build_profile(Encoding(load_preset(preset).gamut, load_preset(preset).transfer))
    assert little_cms_xyz(signal, profile) == pytest.approx(expected, abs=4e-4)


@pytest.mark.parametrize("name", preset_names())
def test_every_preset_comes_back_from_its_profile(name):
    preset = load_preset(name)
    for transfer in (preset.transfer or SRGB, PQ, HLG):
        found, _ = parse_profile(build_profile(Encoding(preset.gamut, transfer)))
        assert found.gamut.close_to(preset.gamut, 5e-5)
        assert (found.transfer.gamma or found.transfer) == (transfer.gamma or transfer)


def test_primaries_that_no_standard_names_are_read_exactly():
    found, grey = parse_profile(little_cms_profile(ODD, gamma=2.35))
    assert np.ravel([*found.gamut.primaries, found.gamut.white]) == pytest.approx(ODD, abs=5e-5)
    assert (found.transfer, grey) == (power(2.35), False)


def test_a_version_2_profile_gives_its_white_by_its_white_point():
    white = struct.pack(">4s4x3i", b"XYZ ", *(round(each / 0.34 * 65536) for each in (0.32, 0.34, 0.34)))
    found, _ = parse_profile(with_tags(little_cms_profile(ODD, gamma=2.0), chad=None, wtpt=white))
    assert np.ravel([*found.gamut.primaries, found.gamut.white]) == pytest.approx(ODD, abs=1e-4)


@pytest.mark.parametrize(
    "curves",
    [
        [parametric(1, 2.2, 1.1, -0.1)] * 3,
        [parametric(2, 2.2, 0.95, 0.0, 0.05)] * 3,
        [parametric(3, 1 / 0.45, 1 / 1.099, 0.099 / 1.099, 1 / 4.5, 0.081)] * 3,
        [parametric(4, 2.0, 0.9, 0.05, 0.1, 0.1, 0.02, 0.01)] * 3,
        [parametric(0, 1.8), table(np.linspace(0, 1, 33) ** 3), b"curv" + bytes(8)],
    ],
)
def test_a_real_curve_counts_whatever_the_name(curves):
    named_srgb = build_profile(Encoding(standard_gamut("srgb"), SRGB))
    profile, signal = with_tags(named_srgb, rTRC=curves[0], gTRC=curves[1], bTRC=curves[2]), noise(1, 300, 3)
    found, _ = parse_profile(profile)
    xyz = found.transfer.decode(signal) @ found.gamut.to_xyz_under((0.3457, 0.3585)).T
    assert xyz == pytest.approx(little_cms_xyz(signal, profile), abs=4e-4)
    assert little_cms_xyz(signal, build_profile(found)) == pytest.approx(xyz, abs=4e-4)


def test_a_table_of_the_srgb_curve_is_srgb():
    curve = table(colour_science().cctf_decoding(np.linspace(0, 1, 1024), "sRGB"))
    profile = with_tags(little_cms_profile(P3, gamma=1.0), rTRC=curve, gTRC=curve, bTRC=curve)
    assert parse_profile(profile)[0] == Encoding(standard_gamut("p3-d65"), SRGB)


def test_the_matrix_serves_only_where_the_luts_say_the_same():
    profile, matrix = little_cms_profile(P3, gamma=1.0), standard_gamut("p3-d65").to_xyz_under((0.3457, 0.3585))
    matrix = np.maximum(matrix, 0)
    same, swapped = (lut_tag(lambda rgb, each=each: rgb @ each.T, points=2) for each in (matrix, matrix[:, ::-1]))
    assert parse_profile(with_tags(profile, A2B0=same))[0].gamut == standard_gamut("p3-d65")
    with pytest.raises(ProfileError, match="contradict"):
        parse_profile(with_tags(profile, A2B0=swapped))
    with pytest.raises(ProfileError, match="'RGB built-in' is made of LUTs"):
        parse_profile(with_tags(profile, A2B0=same, rXYZ=None))


def test_mutated_profiles_give_a_usable_encoding_or_a_profile_error():
    random, curve = np.random.default_rng(7), Transfer("curves", curves=((0, 0.1, 0.4, 1),) * 3)
    odd = Gamut(ODD[:2], ODD[2:4], ODD[4:6], ODD[6:])
    seeds = [build_profile(Encoding(odd, each)) for each in (SRGB, curve, power(2.2))]
    seeds += [build_profile(Encoding(odd, SRGB), grey=True), little_cms_profile(P3, gamma=2.2)]
    refused = 0
    for trial in range(1500):
        data = bytearray(seeds[trial % len(seeds)])
        for place in random.integers(0, len(data), random.integers(1, 6)):
            data[place] = random.choice([0, 0x7F, 0x80, 0xFF, random.integers(256)])
        try:
            found, _ = parse_profile(bytes(data[: None if trial % 8 else random.integers(len(data))]))
        except ProfileError as error:
            refused += 1
            assert "\n" not in str(error)
        else:
            assert np.isfinite(found.decode(noise(4, 3))).all() and np.isfinite(found.gamut.to_xyz).all()
    assert 300 < refused < 1200


def mean_difference_from_little_cms(source, output):
    convert(source, output, target="srgb")
    with Image.open(source) as image:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info["icc_profile"]))
        intent = ImageCms.Intent.RELATIVE_COLORIMETRIC
        expected = ImageCms.profileToProfile(image.convert("RGB"), profile, ImageCms.createProfile("sRGB"), intent)
    return np.abs(read_oiio(output)[0][..., :3].astype(int) - np.asarray(expected)).mean()


def test_clip_agrees_with_little_cms(tmp_path):
    source = write_png(tmp_path / "in.png", noise(64, 64, 3, dtype="u1"), iCCP=iccp(little_cms_profile(ODD, gamma=2.0)))
    assert mean_difference_from_little_cms(source, tmp_path / "out.png") < 0.6


@needs_media
@pytest.mark.parametrize("name", ["adobergb_canon7d.jpg", "p3_iphone_gainmap.jpg", "R2020-P3-color-bars.jpg"])
def test_clip_agrees_with_little_cms_on_photos(name, tmp_path):
    assert mean_difference_from_little_cms(MEDIA / "stills" / name, tmp_path / "out.png") < 0.6

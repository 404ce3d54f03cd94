"""Profiles of LUTs, CMYK, and a profile's file as --from and --to."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageCms

from gamutcli import FileError, UsageError
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.media.stills.tags import icc_claim
from tests.media.stills.helpers import (
    BT2020,
    P3,
    convert,
    header_of,
    iccp,
    little_cms_profile,
    noise,
    read_exr,
    read_oiio,
    signal_of,
    stacked,
    write_png,
)
from tests.media.stills.profiles import (
    D50,
    display_xyz,
    ink_xyz,
    little_cms_xyz,
    lut_profile,
    lut_tag,
    parametric,
    press_profile,
    with_tags,
)
from tests.support import MEDIA, colour_science, needs_media


def xyz_of(source, /, **options):
    """Through the whole pipeline, into a gamut that holds everything."""
    convert(source, source.with_name("xyz.exr"), target="aces2065-1", depth="float", **options)
    light = stacked(read_exr(source.with_name("xyz.exr"))[1])
    return colour_science().RGB_to_XYZ(light, "ACES2065-1", D50, "Bradford")


def saved(path, data):
    path.write_bytes(data)
    return str(path)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_luts_are_applied_in_float_and_nothing_is_clipped(tmp_path, dtype):
    pixels, top = noise(16, 16, 3, dtype=dtype), np.iinfo(dtype).max
    source = write_png(tmp_path / "in.png", pixels, iCCP=iccp(lut_profile()))
    assert xyz_of(source) == pytest.approx(display_xyz(pixels / top), abs=3e-3)
    assert xyz_of(source) == pytest.approx(little_cms_xyz((pixels / top).astype("f4"), lut_profile()), abs=2e-4)


def test_the_intent_is_relative_colorimetric(tmp_path):
    profile = lut_profile(A2B0=lut_tag(lambda codes: display_xyz(codes) / 2), A2B1=lut_tag(display_xyz))
    pixels = noise(8, 8, 3, dtype="u1")
    found = xyz_of(write_png(tmp_path / "in.png", pixels, iCCP=iccp(profile)))
    assert found == pytest.approx(display_xyz(pixels / 255), abs=3e-3)


def test_the_source_gamut_is_the_smallest_that_holds_the_profile_and_depth_and_alpha_stay(tmp_path):
    pixels = noise(8, 8, 4, dtype="u1")
    source = write_png(tmp_path / "in.png", pixels, iCCP=iccp(lut_profile()))
    assert header_of(source).encoding.gamut == standard_gamut("p3-d65")
    assert convert(source, tmp_path / "out.png", target="srgb", algo="perceptual") == ""
    assert np.array_equal(read_oiio(tmp_path / "out.png")[0][..., 3], pixels[..., 3])


def test_from_overrides_the_luts(tmp_path):
    source = write_png(tmp_path / "in.png", pixels := noise(8, 8, 3, dtype="u1"), iCCP=iccp(lut_profile()))
    convert(source, tmp_path / "out.png", source="srgb", target="srgb")
    assert np.array_equal(read_oiio(tmp_path / "out.png")[0], pixels)


def flat_ink(channels=4):
    return noise(3, 3, channels, dtype="u1").repeat(16, axis=0).repeat(16, axis=1)


@pytest.mark.parametrize(
    ("ending", "settings"),
    [
        ("jpg", {"quality": 100}),
        ("tif", {}),
        ("tif", {"compression": "tiff_lzw"}),
        ("tif", {"compression": "jpeg", "quality": 100}),
    ],
)
def test_cmyk_goes_through_its_profile(tmp_path, ending, settings):
    ink, source = flat_ink(), tmp_path / f"in.{ending}"
    Image.frombytes("CMYK", (48, 48), ink.tobytes()).save(source, icc_profile=press_profile(), **settings)
    assert xyz_of(source) == pytest.approx(ink_xyz(ink / 255), abs=0.01)
    assert convert(source, tmp_path / f"out.{ending}", target="srgb") == ""
    assert Image.open(tmp_path / f"out.{ending}").mode == "RGB"


def test_a_jpeg_in_ycck_is_cmyk_too(tmp_path):
    ink = flat_ink()
    coded = imagecodecs.jpeg8_encode(255 - ink, 100, colorspace="CMYK", outcolorspace="YCCK")
    assert Image.open(io.BytesIO(coded)).info["adobe_transform"] == 2
    saved(tmp_path / "in.jpg", coded)
    found = xyz_of(tmp_path / "in.jpg", source=saved(tmp_path / "press.icc", press_profile()))
    assert found[8::16, 8::16] == pytest.approx(ink_xyz(ink / 255)[8::16, 8::16], abs=0.012)


@pytest.mark.parametrize("ending", ["jpg", "tif"])
def test_cmyk_is_never_guessed(tmp_path, ending):
    image, source = Image.new("CMYK", (8, 8)), tmp_path / f"in.{ending}"
    for profile, given, cause in [
        (None, None, "no ICC profile"),
        (little_cms_profile(P3, gamma=2.0), None, "is for RGB pictures"),
        (press_profile(), "srgb", "--from names an RGB space"),
    ]:
        image.save(source, icc_profile=profile)
        with pytest.raises(FileError, match=f"CMYK picture.*{cause}.*--from press.icc"):
            convert(source, tmp_path / "out.png", source=given)


def test_from_takes_a_profile_of_either_kind(tmp_path):
    source = write_png(tmp_path / "in.png", pixels := noise(8, 8, 3, dtype="u1"), sRGB=b"\0")
    for profile in (lut_profile(), with_tags(little_cms_profile(BT2020, gamma=2.0), gTRC=parametric(0, 2.6))):
        found = xyz_of(source, source=saved(tmp_path / "scanner.ICM", profile))
        assert found == pytest.approx(little_cms_xyz((pixels / 255).astype("f4"), profile), abs=5e-4)
    with pytest.raises(FileError, match="that profile is for CMYK pictures, but it is RGB"):
        xyz_of(source, source=saved(tmp_path / "press.icc", press_profile()))


def test_a_calibrated_display_is_a_target(tmp_path):
    measured = little_cms_profile((0.66, 0.32, 0.27, 0.65, 0.145, 0.055, 0.315, 0.332), gamma=2.0)
    profile, pixels = (
        with_tags(measured, rTRC=parametric(0, 2.1), bTRC=parametric(0, 2.3)),
        noise(16, 16, 3, dtype="u2"),
    )
    pixels = pixels // 2 + 16384
    source, output = write_png(tmp_path / "in.png", pixels, sRGB=b"\0"), tmp_path / "out.png"
    convert(source, output, target=saved(tmp_path / "monitor.icc", profile))
    expected = little_cms_xyz((pixels / 65535).astype("f4"), imagecodecs.cms_profile("srgb"))
    for each in (profile, Image.open(output).info["icc_profile"]):
        assert little_cms_xyz(np.ascontiguousarray(signal_of(output)), each) == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lut_profile, "made of LUTs.*a target needs RGB primaries and curves"),
        (press_profile, "is for CMYK"),
        (lambda: imagecodecs.cms_profile("gray", gamma=2.2), "is for grey"),
        (lambda: b"some words", "is damaged"),
        (None, "cannot read"),
    ],
)
def test_a_target_that_is_not_a_matrix_and_curves_is_refused_with_the_reason(tmp_path, make, cause):
    source, target = write_png(tmp_path / "in.png", noise(2, 2, 3, dtype="u1")), tmp_path / "target.icc"
    with pytest.raises(UsageError, match=rf"target\.icc: .*{cause}"):
        convert(source, tmp_path / "out.png", target=saved(target, make()) if make else str(target))


@pytest.mark.parametrize(("full", "expected"), [(0, [0, 1]), (1, [16 / 255, 235 / 255])])
def test_a_profiles_cicp_tag_gives_the_range(tmp_path, full, expected):
    profile = with_tags(little_cms_profile(P3, gamma=2.0), cicp=struct.pack("4s4x4B", b"cicp", 9, 16, 0, full))
    Image.fromarray(np.uint8([[[16] * 3, [235] * 3]])).save(tmp_path / "in.tif", icc_profile=profile)
    assert str(header_of(tmp_path / "in.tif").encoding) == "bt2020, pq"
    assert signal_of(tmp_path / "in.tif")[0, :, 0] == pytest.approx(expected, abs=1e-6)


def test_mutated_luts_give_a_usable_claim_or_a_problem(capfd):
    random, refused = np.random.default_rng(11), 0
    seeds = [(lut_profile(A2B0=lut_tag(display_xyz, points=3)), False), (press_profile(), True)]
    for trial in range(300):
        data, cmyk = bytearray(seeds[trial % 2][0]), seeds[trial % 2][1]
        for place in random.integers(0, 600, 4):
            data[place] = random.choice([0, 0x7F, 0xFF, random.integers(256)])
        claim = icc_claim(bytes(data), False, cmyk)
        refused += bool(claim.problem)
        assert "\n" not in claim.problem if claim.problem else np.isfinite(claim.gamut.to_xyz).all()
    assert 20 < refused < 280 and capfd.readouterr() == ("", "")


@needs_media
def test_a_real_lut_profile_agrees_with_little_cms(tmp_path):
    path, image = str(MEDIA / "icc" / "sRGB_v4_ICC_preference.icc"), Image.fromarray(noise(32, 32, 3, dtype="u1"))
    image.save(tmp_path / "in.png")
    convert(tmp_path / "in.png", tmp_path / "out.png", source=path, target="srgb")
    expected = ImageCms.profileToProfile(
        image, path, ImageCms.createProfile("sRGB"), 1, flags=ImageCms.Flags.NOOPTIMIZE
    )
    assert np.abs(read_oiio(tmp_path / "out.png")[0].astype(int) - expected).max() <= 1

"""Alpha, dither, and the sameness of every run."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.media.stills.helpers import (
    codes,
    convert,
    ffmpeg,
    named,
    noise,
    ramps,
    read_exr,
    read_oiio,
    stacked,
    to_p3,
    write_exr,
    write_oiio,
    write_png,
)
from tests.support import colour_science

COLOUR, ALPHA = noise(16, 16, 3), np.linspace(1 / 256, 1, 256, dtype="f4").reshape(16, 16, 1)
TO_SRGB = {"target": "srgb", "algo": "tpz", "settings": {"alpha": 0.3}}


def rgba_exr(path, rgb, alpha):
    return write_exr(path, named(np.dstack([rgb, alpha]), "RGBA"))


@pytest.fixture
def opaque(tmp_path):
    """The sRGB signal that COLOUR gets with no alpha."""
    convert(write_exr(tmp_path / "opaque.exr", named(COLOUR)), tmp_path / "opaque.tif", **TO_SRGB)
    return read_oiio(tmp_path / "opaque.tif", dtype="float")[0]


def test_premultiplied_stays_premultiplied_and_an_edge_gets_its_surfaces_colour(tmp_path, opaque):
    assert convert(rgba_exr(tmp_path / "in.exr", COLOUR * ALPHA, ALPHA), tmp_path / "out.tif", **TO_SRGB) == ""
    found, spec = read_oiio(tmp_path / "out.tif", dtype="float")
    assert not spec.getattribute("tiff:UnassociatedAlpha")
    assert found == pytest.approx(np.dstack([opaque * ALPHA, ALPHA]), abs=2e-4)


def test_premultiplied_becomes_straight_where_the_format_needs_it(tmp_path, opaque):
    assert convert(rgba_exr(tmp_path / "in.exr", COLOUR * ALPHA, ALPHA), tmp_path / "out.png", **TO_SRGB) == ""
    assert read_oiio(tmp_path / "out.png", dtype="float")[0] == pytest.approx(np.dstack([opaque, ALPHA]), abs=2e-4)


@pytest.mark.parametrize("ending", ["png", "tif", "webp", "jxl"])
def test_straight_stays_straight_even_under_zero_alpha(tmp_path, ending):
    alpha = codes(ALPHA) * (np.arange(16) > 7)[:, None].astype("u1")
    convert(write_png(tmp_path / "in.png", np.dstack([codes(COLOUR), alpha])), tmp_path / f"out.{ending}")
    convert(write_png(tmp_path / "opaque.png", codes(COLOUR)), tmp_path / "expected.png")
    found, spec = read_oiio(tmp_path / f"out.{ending}")
    assert np.array_equal(found, np.dstack([read_oiio(tmp_path / "expected.png")[0], alpha]))
    assert ending != "tif" or spec.getattribute("tiff:UnassociatedAlpha")


def test_straight_is_premultiplied_in_linear_light_for_exr(tmp_path):
    convert(
        write_png(tmp_path / "in.png", codes(np.dstack([COLOUR, ALPHA]), "u2")), tmp_path / "out.exr", target="srgb"
    )
    light = colour_science().cctf_decoding(COLOUR, "sRGB")
    assert stacked(read_exr(tmp_path / "out.exr")[1], "RGBA") == pytest.approx(
        np.dstack([light * ALPHA, ALPHA]), abs=1e-4
    )


def test_a_format_without_alpha_gets_the_picture_over_black(tmp_path):
    pixels = np.dstack([codes(ramps()), np.full((24, 32), 51, "u1")])
    assert "over black" in convert(write_png(tmp_path / "in.png", pixels), tmp_path / "out.jpg", target="srgb")
    assert read_oiio(tmp_path / "out.jpg", dtype="float")[0] == pytest.approx(ramps() / 5, abs=0.015)


@pytest.mark.parametrize("options", [{}, {"to_peak": 406}], ids=["cone", "cube"])
@pytest.mark.parametrize("alpha", [0, 1e-5])
def test_a_glow_survives(tmp_path, options, alpha):
    convert(rgba_exr(tmp_path / "in.exr", COLOUR, ALPHA * alpha), tmp_path / "out.exr", **options)
    found = stacked(read_exr(tmp_path / "out.exr")[1], "RGBA")
    assert found[..., :3] == pytest.approx(to_p3(COLOUR), abs=1e-5) and np.array_equal(found[..., 3:], ALPHA * alpha)


def test_a_glow_that_straight_alpha_hides_gets_a_notice(tmp_path, opaque):
    assert "glow" in convert(rgba_exr(tmp_path / "in.exr", COLOUR, ALPHA * 0), tmp_path / "out.png", **TO_SRGB)
    assert read_oiio(tmp_path / "out.png", dtype="float")[0][..., :3] == pytest.approx(opaque, abs=1e-4)


def test_bright_edges_keep_their_light_in_a_float_format_with_straight_alpha(tmp_path):
    convert(rgba_exr(tmp_path / "in.exr", 8 * COLOUR * ALPHA, ALPHA), tmp_path / "out.jxl")
    assert read_oiio(tmp_path / "out.jxl")[0][..., :3] == pytest.approx(to_p3(8 * COLOUR), abs=1e-4)


def test_dither_keeps_a_ramps_mean_greys_grey_and_black_and_white_pure(tmp_path):
    levels = np.concatenate([[0, 255], np.linspace(100, 101, 14)]) / 255
    flat = np.broadcast_to(levels.repeat(64)[None, :, None], (64, 1024, 3)).astype("f4")
    convert(write_oiio(tmp_path / "in.tif", flat), tmp_path / "out.png", depth=8)
    found = read_oiio(tmp_path / "out.png")[0].reshape(64, 16, 64, 3)
    assert found.mean(axis=(0, 2, 3)) == pytest.approx(levels * 255, abs=0.012)
    assert not np.ptp(found, axis=3).any() and not np.ptp(found[:, :2], axis=(0, 2)).any()


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("preset", ["srgb", "dci-p3", "hdr10", "hlg"])
def test_an_unchanged_encoding_keeps_every_code(tmp_path, dtype, preset):
    pixels = noise(40, 40, 3, dtype=dtype)
    pixels[:10, :, 0], pixels[5:15, :, 1] = 0, 1
    convert(
        write_png(tmp_path / "in.png", pixels), tmp_path / "out.png", source=preset, target=preset, content="bt2020"
    )
    assert np.array_equal(read_oiio(tmp_path / "out.png")[0], pixels)


def test_pixels_that_a_mapper_leaves_alone_keep_their_codes_among_those_that_move(tmp_path):
    pixels = np.concatenate([codes(0.45 + COLOUR / 10), codes(np.float32([0.9, 0.1, 0.1]) + COLOUR / 20)])
    options = TO_SRGB | {"source": "srgb", "content": "bt2020"}
    convert(write_png(tmp_path / "in.png", pixels), tmp_path / "out.png", **options)
    moved = (read_oiio(tmp_path / "out.png")[0] != pixels).any(axis=-1)
    assert not moved[:16].any() and moved[16:].all()


def test_every_run_writes_the_same_bytes_whatever_the_threads_the_name_and_the_time(tmp_path, monkeypatch):
    monkeypatch.setattr("gamutcli.media.stills.exr.part._BAND_PIXELS", 1)
    monkeypatch.setattr("gamutcli.media.stills.tiff.STRIP_BYTES", 4096)
    monkeypatch.setattr("gamutcli.media.stills.tiff_segments.STRIP_BYTES", 4096)
    source = write_exr(tmp_path / "in.exr", named(ramps(100, 60) + noise(100, 60, 3) / 9))
    endings = ["exr", "dwaa.exr", "tif", "dpx", "png", "jpg", "webp", "jxl"]

    def run(ending, jobs=3):
        output = tmp_path / f"{jobs}.{ending}"
        convert(source, output, jobs=jobs, compression="dwaa" if ending == "dwaa.exr" else None)
        return output.read_bytes()

    alone = [run(ending, 1) for ending in endings]
    time.sleep(1.1)
    with ThreadPoolExecutor(len(endings)) as pool:
        assert list(pool.map(run, endings)) == alone


def test_a_turned_clips_frame_is_written_upright(tmp_path):
    source, plain, clip = write_png(tmp_path / "in.png", codes(ramps())), tmp_path / "plain.mkv", tmp_path / "in.mkv"
    ffmpeg("-i", source, "-vf", "setsar=2", "-c:v", "ffv1", plain)
    ffmpeg("-display_rotation", "-90", "-i", plain, "-c", "copy", clip)
    convert(clip, tmp_path / "out.tif", source="srgb", target="srgb", frames=(1, 1))
    found, spec = read_oiio(tmp_path / "out.tif", dtype="float")
    assert found == pytest.approx(np.rot90(ramps(), -1), abs=1 / 255)
    assert (spec.get_int_attribute("Orientation", 1), spec.getattribute("PixelAspectRatio")) == (1, 0.5)


def test_a_clips_alpha_reaches_its_frames(tmp_path):
    source = write_png(tmp_path / "in.png", codes(np.dstack([ramps(16, 16), ALPHA]), "u2"))
    ffmpeg("-i", source, "-c:v", "ffv1", "-pix_fmt", "gbrap10le", tmp_path / "in.mkv")
    convert(tmp_path / "in.mkv", tmp_path / "out.%d.png", source="srgb", target="srgb")
    found = read_oiio(tmp_path / "out.1.png", dtype="float")[0]
    assert found == pytest.approx(np.dstack([ramps(16, 16), ALPHA]), abs=0.005)

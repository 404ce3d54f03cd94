"""Both formats, applied by OpenColorIO."""

import numpy as np
import PyOpenColorIO as ocio
import pytest

from gamutcli import Options, map_pixels
from tests.support import colour_science

RANDOM = np.random.default_rng(2).random((20_000, 3), np.float32)


def through(path, colours):
    transform = ocio.FileTransform(str(path), interpolation=ocio.INTERP_TETRAHEDRAL)
    out = np.array(colours, np.float32, order="C")
    ocio.Config.CreateRaw().getProcessor(transform).getDefaultCPUProcessor().applyRGB(out)
    return out


def codes_apart(read, direct, linear):
    if linear:
        exposure = np.maximum(direct.max(axis=1, keepdims=True), 1)
        read, direct = (colour_science().cctf_encoding(light / exposure, "sRGB") for light in (read, direct))
    return 255 * np.abs(read - direct).mean()


@pytest.mark.parametrize("name", ["a.cube", "a.clf"])
def test_an_encoded_source_matches_the_direct_result(gamutmap, tmp_path, name):
    assert gamutmap("lut", tmp_path / name, "--from", "hdr10", "--to", "bt709", "--algo", "tpz").err == ""
    options = Options(algo="tpz", source="hdr10", target="bt709", from_transfer="pq", to_transfer="bt1886")
    assert codes_apart(through(tmp_path / name, RANDOM), map_pixels(RANDOM, options), linear=False) < 0.3


@pytest.fixture(scope="module", params=["perceptual", "tpz"])
def cone(request, tmp_path_factory):
    from gamutcli.cli.main import run

    path = tmp_path_factory.mktemp("lut") / "a.clf"
    assert run(["lut", str(path), "--from", "acescg", "--to", "p3-d65", "--algo", request.param]) == 0
    return path, Options(algo=request.param, source="acescg", target="p3-d65")


@pytest.mark.parametrize("exposure", [0.01, 1, 100, 60_000])
def test_linear_light_matches_at_any_exposure(cone, exposure):
    path, options = cone
    light = (RANDOM**2.2 - 0.01) * exposure
    read = through(path, light)
    assert read.min() >= 0
    assert codes_apart(read / exposure, map_pixels(light, options) / exposure, linear=True) < 1


def test_greys_and_dull_colours_pass_unchanged(cone):
    path, options = cone
    greys = np.outer([0, 1e-4, 0.18, 1, 700, 65504], np.ones(3))
    np.testing.assert_allclose(through(path, greys), greys, rtol=2e-4, atol=1e-7)
    dull = 0.8 + 0.2 * RANDOM
    np.testing.assert_allclose(through(path, dull), map_pixels(dull, options), rtol=2e-4)


def test_wild_values_end_finite_and_inside(cone):
    read = through(cone[0], [(-1, -1, -1), (1, -5, 0), (1e30, 0, 0), (0, 0, -1e-9)])
    assert np.isfinite(read).all()
    assert read.min() >= 0


@pytest.mark.parametrize(("target", "transfer", "peak"), [("srgb", "srgb", 2000), ("hdr10", "pq", None)])
def test_linear_light_to_a_display_matches(gamutmap, tmp_path, target, transfer, peak):
    flags = ["--from", "aces2065-1", "--to", target, *(["--from-peak", peak] if peak else [])]
    assert gamutmap("lut", tmp_path / "a.clf", *flags) == (0, "", "")
    light = RANDOM**2.2 * 2 ** np.linspace(-6, 6, len(RANDOM))[:, None]
    direct = map_pixels(light, Options(source="aces2065-1", target=target, to_transfer=transfer, from_peak=peak))
    assert codes_apart(through(tmp_path / "a.clf", light), direct, linear=False) < 0.6


@pytest.mark.parametrize("name", ["a.cube", "a.clf"])
def test_a_presets_name_stays_text(gamutmap, tmp_path, name):
    preset = tmp_path / "odd.yaml"
    primaries = "{red: [0.64, 0.33], green: [0.3, 0.6], blue: [0.15, 0.06]}"
    preset.write_text(f"name: 'a \"<b> & é'\nprimaries: {primaries}\nwhite: D65\ntransfer: srgb", "utf-8")
    assert gamutmap("lut", tmp_path / name, "--from", preset, "--to", "srgb", "--size", 2).status == 0
    np.testing.assert_allclose(through(tmp_path / name, RANDOM), RANDOM, atol=1e-3)

import json

import numpy as np
import OpenImageIO
import pytest

HDR = ["--from", "hdr10", "--to", "bt709"]


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("a.cube", [*HDR, "--algo", "kernel-hsv"], "depends on its neighbours"),
        ("a.cube", [*HDR, "--algo", "tpz", "--set", "alpha=auto"], "give --sample FILE, or --set alpha=VALUE"),
        ("a.cube", [*HDR, "--content", "auto"], "--sample FILE"),
        ("a.cube", ["--to", "bt709"], "give --from"),
        ("a.cube", ["--from", "acescg"], "write a .clf"),
        ("a.cub", HDR, "did you mean '.cube'"),
        ("a.cube", [*HDR, "--size", 1], "from 2 to 129"),
        ("a.cube", [*HDR, "--size", 130], "from 2 to 129"),
        ("a.clf", ["--from", "acescg", "--size", 32], "odd size"),
        ("a.cube", [*HDR, "--pix-fmt", "yuv420p10"], "did you mean 'yuv420p10le'"),
        ("a.cube", [*HDR, "--from-matrix", "ictcp"], "not supported"),
    ],
)
def test_wrong_usage_gets_one_line_and_no_file(gamutmap, tmp_path, name, flags, words):
    status, out, err = gamutmap("lut", tmp_path / name, *flags)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
    assert not list(tmp_path.iterdir())


def test_a_missing_folder_or_sample_fails_and_prints_no_filter_line(gamutmap, tmp_path):
    for args in ([tmp_path / "no/a.cube", *HDR], [tmp_path / "a.cube", "--sample", tmp_path / "no.mp4"]):
        status, out, err = gamutmap("lut", *args)
        assert (status, out, err.count("\n")) == (1, "", 1)


@pytest.fixture
def sample(tmp_path):
    """Linear BT.2020, a little outside P3."""
    picture = OpenImageIO.ImageBuf(np.random.default_rng(0).uniform(0.1, 1, (32, 32, 3)).astype(np.float32))
    assert picture.write(str(tmp_path / "sample.exr"))
    return tmp_path / "sample.exr"


def test_a_sample_is_measured_as_a_conversion_measures_it(gamutmap, tmp_path, sample):
    flags = ["--from", "bt2020", "--algo", "tpz", "--size", 9]
    measuring = [*flags, "--set", "alpha=auto"]
    plan = json.loads(gamutmap("lut", tmp_path / "a.clf", "--sample", sample, *measuring, "--dry-run").out)["plan"]
    assert list(tmp_path.iterdir()) == [sample]
    assert plan["set"]["alpha"] not in ("auto", "0")

    gamutmap("lut", tmp_path / "measured.clf", "--sample", sample, *measuring)
    gamutmap("lut", tmp_path / "set.clf", *flags, "--set", f"alpha={plan['set']['alpha']}")
    gamutmap("lut", tmp_path / "default.clf", *flags)
    measured, by_hand, default = (
        np.array((tmp_path / f"{name}.clf").read_text().split('9 3">')[1].split("<")[0].split(), float)
        for name in ("measured", "set", "default")
    )
    assert np.abs(measured - by_hand).max() < 1e-3 < np.abs(measured - default).max()


def test_the_sample_is_never_replaced(gamutmap, tmp_path, sample):
    before = sample.read_bytes()
    (tmp_path / "a.clf").symlink_to(sample)
    assert gamutmap("lut", tmp_path / "a.clf", "--sample", sample).status == 2
    assert sample.read_bytes() == before


def test_a_guess_and_a_coarse_lut_get_notices(gamutmap, tmp_path):
    flags = ["lut", tmp_path / "a.cube", "--from", "bt2020", "--to", "bt709", "--size", 3]
    guess, coarse = gamutmap(*flags).err.splitlines()
    assert "assuming bt1886" in guess
    assert "raise --size" in coarse
    assert gamutmap(*flags, "--quiet").err == ""

"""Building the C kernels, and doing without them."""

import json
import shutil

import numpy as np
import pytest

from gamutcli._kernels import build, library
from tests.ffmpeg import ffmpeg


@pytest.fixture
def kernels_from(monkeypatch):
    def choose(folder):
        monkeypatch.setenv("GAMUTMAP_KERNELS_DIR", str(folder))
        library.cache_clear()

    yield choose
    library.cache_clear()


@pytest.fixture
def convert(gamutmap, tmp_path):
    """An HDR10 frame to SDR: its codes, the notices, and the path that --dry-run names."""
    ffmpeg("-f lavfi -i testsrc2=320x180 -frames:v 1 -pix_fmt yuv420p10le -strict -1", tmp_path / "in.y4m")

    def call(*more):
        command = tmp_path / "in.y4m", tmp_path / "out.y4m", "--from", "hdr10", "--to", "bt709", *more
        done = gamutmap(*command)
        assert done.status == 0, done.err
        codes = np.frombuffer((tmp_path / "out.y4m").read_bytes().partition(b"FRAME\n")[2], np.uint16).astype(int)
        return codes, done.err, json.loads(gamutmap(*command, "--dry-run", "--json").out)["plan"]["path"]

    return call


def test_with_no_kernels_a_clip_takes_the_reference_path_with_one_notice(convert, kernels_from, tmp_path):
    kernels_from(tmp_path)
    codes, notices, path = convert()
    assert (path, notices.count("install a C compiler")) == ("reference", 1)
    exact, notices, _ = convert("--exact")
    assert np.array_equal(codes, exact) and "compiler" not in notices


def test_a_missing_compiler_is_an_error_that_leaves_nothing(monkeypatch, tmp_path):
    monkeypatch.setenv("CC", str(tmp_path / "no-such-compiler"))
    with pytest.raises(OSError):
        build.build(tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not shutil.which("clang"), reason="clang is not installed")
def test_another_compiler_gives_the_same_picture(convert, kernels_from, monkeypatch, tmp_path):
    exact = convert("--exact")[0]
    monkeypatch.setenv("CC", "clang")
    monkeypatch.setattr(build, "LEVELS", {"baseline": ""})
    build.build(tmp_path, ["-Wall", "-Wextra", "-Wpedantic", "-Werror"])
    kernels_from(tmp_path)
    codes, _, path = convert()
    assert path == "fast" and np.abs(codes - exact).mean() < 0.5


@pytest.mark.skipif(not shutil.which("aarch64-linux-gnu-gcc"), reason="no compiler for arm64 is installed")
def test_the_kernels_compile_for_arm64(monkeypatch, tmp_path):
    monkeypatch.setenv("CC", "aarch64-linux-gnu-gcc")
    monkeypatch.setattr("platform.machine", lambda: "aarch64")
    (built,) = build.build(tmp_path, ["-Wall", "-Wextra", "-Wpedantic", "-Werror"])
    assert built.read_bytes()[18] == 183  # the ELF header's number for the processor

"""A hint points the right way, or is left out."""

import os
import shlex
from pathlib import Path

import numpy as np
import pytest

from gamutcli.errors import nearest
from tests.analysis.report.inputs import write_exr
from tests.batch.support import CLIP_NARROWER, write_frames, write_still


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_still("a.png")
    write_frames("frames/f.%04d.png", (1, 2))


@pytest.mark.parametrize(
    "line, hint",
    [
        ("a.png -o o.png", "comes last"),
        ("-i a.png o.png", "comes first"),
        ("--target srgb a.png o.png", "did you mean '--to'?"),
        ("a.png o.png -pix_fmt yuv420p", "did you mean '--pix-fmt'?"),
        ("a.png o.png -c:v libx264", "did you mean '--codec'?"),
        ("a.png o.png -hide_banner", "did you mean '--quiet'?"),
        ("a.png --colorconvert lin_ap1 srgb -o o.png", "--from and --to"),
        ("a.png o.png --mask m.png", "it is for `gamutmap check`"),
        ("convert a.png o.png", "needs no command"),
        ("identify a.png", "did you mean 'info'?"),
        ("a.png o.png --to pq", "did you mean 'hdr10'"),
        ("a.png o.png --to Rec.601", "'bt601-525' (NTSC) or 'bt601-625'"),
        ("a.png o.png --to linear", "--to-transfer"),
        ("a.png o.png --from 'ARRI LogC4'", "ocio:NAME"),
        ("a.png o.pgn", "did you mean '.png'?"),
        ("a.png o.cube", "`gamutmap lut`"),
        ("a.png outdir", "end a folder's name with /: outdir/"),
        ("a.png srgb o.png", "'srgb', which is no file"),
        ("frames/ clip.mp4", "frames/f.%04d.png"),
        ("frames/f.0001.png frames/f.0002.png clip.mp4", "frames/f.%04d.png"),
        ("frames/f.1-2#.png o.#.png", "--frames A-B"),
        ("frames/*.png out/", "the shell expands"),
        ("a.png o.png -to 5", "'--frames' for a cut"),
        ("a.png o.png -c copy", "audio is carried over"),
        ("a.png o.png --from scene_linear", "ocio:NAME"),
        ("a.png pipe:1", "stdout is written -"),
        ("pipe:0 o.mp4", "stdout is written -"),
        ("a.png png:-", "a still needs a file"),
        ("a.png /dev/null", "--dry-run"),
        ("a.png o.dng", None),
        ("a.png o.ogv", None),
        ("a.png o.png --to cmyk", None),
        ("a.png o.png --to bt2390", None),
        ("a.png o.png --algo relative", None),
        ("a.png o.png --verbose", None),
        ("info a.png -c:v libx264", None),
    ],
)
def test_a_slip_gets_one_short_line(gamutmap, line, hint):
    run = gamutmap(*shlex.split(line))
    assert run.status in (1, 2) and run.err.count("\n") == 1 and len(run.err) < 200
    assert hint in run.err if hint else "did you mean" not in run.err
    assert sorted(os.listdir()) == ["a.png", "frames"]


@pytest.mark.parametrize(
    "line, listed", [("a.png o.dng", ".webp"), ("a.png o.png --to x", "acescg"), ("a.png o.png --algo x", "tpz")]
)
def test_the_command_that_an_error_names_lists_the_valid_names(gamutmap, line, listed):
    assert listed in gamutmap(*gamutmap(*line.split()).err.split("`")[1].split()[1:]).out


@pytest.mark.parametrize("typed, meant", [("rec790", "rec709"), ("rec601", None), ("vp8", None), ("VP_9", "vp9")])
def test_other_digits_are_another_standard(typed, meant):
    assert nearest(typed, ["rec709", "rec2020", "vp9"]) == meant


@pytest.mark.parametrize(
    "line, helps",
    [
        ("a.png o.png --jobs 2", False),
        ("a.png o.png --jobs 2 --json", False),
        ("a.y4m o.y4m --jobs 1", False),
        ("a.y4m o.y4m --jobs 2", True),
        ("check a.png --mask o.png", False),
        ("compare a.png o.png", False),
    ],
)
def test_out_of_memory_names_the_file_and_advises_only_what_helps(gamutmap, monkeypatch, line, helps):
    Path("a.y4m").write_bytes(b"YUV4MPEG2 W2 H2 F25:1 C444\nFRAME\n" + bytes([128] * 12))
    monkeypatch.setattr(os, "fsync", lambda _: np.empty(2**60, np.uint8))
    run = gamutmap(*line.split(), *(CLIP_NARROWER if line.startswith("a.") else ()), "--quiet")
    assert run.status == 1 and f"a.{'y4m' if 'y4m' in line else 'png'}: out of memory" in run.err
    assert ("fewer --jobs" in run.err) == helps


def test_a_share_of_all_the_pixels_prints_as_100_percent(gamutmap):
    write_exr(Path("sun.exr"), np.full((4, 4, 3), 4.0))
    assert " 100% of the pixels" in gamutmap("sun.exr", "sun.png", "--to", "srgb").err

"""A .cube and its printed filter line, applied by the ffmpeg program."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from gamutcli import Options, map_pixels
from tests.ffmpeg import FFMPEG, ffmpeg, ffmpeg_log
from tests.support import GAMUTMAP, MEDIA, ROOT, colour_science, needs_media, run_gamutmap

SIDE = 64
RAW = ["-f", "rawvideo", "-pix_fmt", "yuv444p10le", "-s", f"{SIDE}x{SIDE}", "-i", "-"]
HEVC = ["-c:v", "libx265", "-x265-params", "log-level=none"]
HDR10_CLIP = [
    *("-f", "lavfi", "-i", "color=0xa06048:s=96x64:d=0.08", "-vf"),
    "format=yuv420p10le,setparams=color_primaries=bt2020:color_trc=smpte2084:colorspace=bt2020nc:range=tv",
    *("-c:v", "libx265", "-x265-params"),
    "log-level=none:max-cll=600,200:master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(6000000,1)",
]


def ycbcr(weights, limited):
    colour = colour_science()
    return {"K": colour.WEIGHTS_YCBCR[weights]}, {"bits": 10, "legal": limited, "int": True}


def to_codes(rgb, weights, limited):
    matrix, coding = ycbcr(weights, limited)
    return colour_science().RGB_to_YCbCr(rgb, **matrix, **{f"out_{key}": value for key, value in coding.items()})


def to_rgb(codes, weights, limited):
    matrix, coding = ycbcr(weights, limited)
    return colour_science().YCbCr_to_RGB(codes, **matrix, **{f"in_{key}": value for key, value in coding.items()})


def describe(clip):
    """All that ffmpeg says about the stream and its first frame."""
    return ffmpeg_log("-i", clip, "-vf showinfo -frames:v 1 -f null -")


BT601, BT709, BT2020 = "ITU-R BT.601", "ITU-R BT.709", "ITU-R BT.2020"


@pytest.mark.parametrize(
    ("algo", "source", "target", "flags", "given", "wanted"),
    [
        ("tpz", "hdr10 pq", "bt709 bt1886", [], (BT2020, True), (BT709, True)),
        ("perceptual", "hlg hlg", "bt709 bt1886", ["--to-range", "full"], (BT2020, True), (BT709, False)),
        ("perceptual", "hdr10 pq", "p3-d65 pq", [], (BT2020, True), (BT2020, True)),
        ("clip", "bt709 bt1886", "hdr10 pq", ["--from-range", "full"], (BT709, False), (BT2020, False)),
        ("clip", "display-p3 srgb", "bt709 bt1886", ["--from-matrix", "bt601"], (BT601, True), (BT709, True)),
    ],
)
def test_ffmpeg_matches_the_direct_result(gamutmap, tmp_path, algo, source, target, flags, given, wanted):
    (source, from_transfer), (target, to_transfer) = source.split(), target.split()
    pair = ["--from", source, "--to", target, "--algo", algo, "--pix-fmt", "yuv444p10le"]
    status, line, err = gamutmap("lut", tmp_path / "a.cube", *pair, *flags)
    assert (status, err, line.count("\n")) == (0, "", 1)

    codes = to_codes(np.random.default_rng(1).random((SIDE * SIDE, 3)), *given)
    out = ffmpeg(*RAW, "-vf", line.strip(), "-f", "rawvideo", "-", input=codes.T.astype("<u2").tobytes())
    read = to_rgb(np.frombuffer(out, "<u2").reshape(3, -1).T, *wanted)
    options = Options(algo=algo, source=source, target=target, from_transfer=from_transfer, to_transfer=to_transfer)
    assert 255 * np.abs(read - map_pixels(to_rgb(codes, *given), options)).mean() < 0.6


def test_black_and_white_keep_their_codes(gamutmap, tmp_path):
    flags = ["--from", "display-p3", "--to", "bt709", "--size", 17, "--pix-fmt", "yuv444p10le"]
    line = gamutmap("lut", tmp_path / "a.cube", *flags).out.strip()
    greys = np.full((3, SIDE * SIDE), 512, "<u2")
    greys[0] = np.linspace(64, 940, SIDE * SIDE)
    out = np.frombuffer(ffmpeg(*RAW, "-vf", line, "-f", "rawvideo", "-", input=greys.tobytes()), "<u2")
    luma, *chroma = out.reshape(3, -1)
    assert (luma[0], luma[-1]) == (64, 940)
    assert np.unique(chroma).tolist() == [512]


@pytest.mark.parametrize(
    ("flags", "tags"),
    [
        (["--to", "bt709"], "yuv420p10le(tv, bt709,"),
        (["--to", "hlg"], "yuv420p10le(tv, bt2020nc/bt2020/arib-std-b67,"),
        (["--to", "p3-d65", "--to-range", "full"], "yuv420p10le(pc, bt2020nc/smpte432/smpte2084,"),
        (["--to", "bt601-625", "--pix-fmt", "yuv422p"], "yuv422p(tv, bt470bg/bt470bg/bt709,"),
        (["--to", "srgb", "--pix-fmt", "gbrp12le"], "gbrp12le(pc, gbr/bt709/iec61966-2-1,"),
        (["--to", "adobe-rgb", "--to-transfer", "gamma2.6"], "yuv420p10le(tv, bt2020nc/unknown/unknown,"),
    ],
)
def test_the_line_tags_the_output(gamutmap, tmp_path, flags, tags):
    _, line, err = gamutmap("lut", tmp_path / "a.cube", "--from", "hdr10", "--size", 33, "--algo", "clip", *flags)
    ffmpeg(*RAW, "-vf", line.strip(), *HEVC, tmp_path / "out.mkv", input=bytes(6 * SIDE * SIDE))
    assert tags in describe(tmp_path / "out.mkv")
    assert ("no tag for the target's primaries and transfer" in err) == ("unknown" in tags)


def test_any_name_survives_the_filter_graph(tmp_path):
    path = os.fsdecode(os.fsencode(tmp_path) + b"/ a'b\\c:d,e;[f]=%\n\xc3\xa9\xff .CUBE")
    line = run_gamutmap("lut", path, "--from", "hdr10", "--to", "bt709", "--size", 3).stdout[:-1]
    assert (
        len(ffmpeg(*RAW, "-vf", os.fsdecode(line), "-f", "rawvideo", "-", input=bytes(6 * SIDE * SIDE)))
        == 3 * SIDE * SIDE
    )


def run_recipe(*args):
    path = f"{os.path.dirname(GAMUTMAP)}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "FFMPEG": FFMPEG}
    subprocess.run([ROOT / "examples/lut_recipe.sh", *args], env=environment, check=True, timeout=120)


def first_frame(clip):
    """In 8-bit codes."""
    to_rgb = ["-vf", "zscale=m=gbr:r=pc,format=gbrp16le", "-frames:v", "1", "-f", "rawvideo", "-"]
    return np.frombuffer(ffmpeg("-i", clip, *to_rgb), "<u2") / 257


def test_the_recipe_makes_sdr_with_no_hdr_metadata_left(gamutmap, tmp_path):
    clip, by_lut, direct = tmp_path / "in: a.mp4", tmp_path / "lut.mkv", tmp_path / "direct.mkv"
    ffmpeg(*HDR10_CLIP, clip)
    assert "mastering display" in describe(clip).lower()
    run_recipe(clip, by_lut, "--to", "bt709")
    said = describe(by_lut)
    assert "yuv420p10le(tv, bt709," in said
    assert "mastering display" not in said.lower()
    assert "content light" not in said.lower()
    assert gamutmap(clip, direct, "--to", "bt709", "--codec", "ffv1").status == 0
    assert np.median(np.abs(first_frame(by_lut) - first_frame(direct))) < 1


@needs_media
@pytest.mark.parametrize("name", ["hlg_hevc_phone.mp4", "hdr10_av1_mdcv_clli.mp4"])
def test_real_clips_match_the_direct_result(gamutmap, tmp_path, name):
    clip, by_lut, direct = MEDIA / "video" / name, tmp_path / "lut.mkv", tmp_path / "direct.mkv"
    line = gamutmap("lut", tmp_path / "a.cube", "--sample", clip, "--to", "bt709").out.strip()
    ffmpeg("-i", clip, "-vf", line, "-frames:v", "1", "-an", "-c:v", "ffv1", by_lut)
    assert gamutmap(clip, direct, "--to", "bt709", "--codec", "ffv1", "--frames", 1, "--exact").status == 0
    assert np.abs(first_frame(by_lut) - first_frame(direct)).mean() < 1


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="there is no ffmpeg on PATH")
def test_the_systems_own_ffmpeg_takes_an_hdr_line(gamutmap, tmp_path):
    line = gamutmap("lut", tmp_path / "a.cube", "--from", "hdr10", "--to", "bt709", "--size", 3).out.strip()
    command = ["ffmpeg", "-v", "error", *RAW, "-vf", line, "-f", "rawvideo", "-"]
    assert len(subprocess.check_output(command, input=bytes(6 * SIDE * SIDE))) == 3 * SIDE * SIDE


def test_the_side_data_that_the_line_numbers_is_dynamic_hdr_metadata(gamutmap, tmp_path):
    line = gamutmap("lut", tmp_path / "a.cube", "--from", "hdr10", "--to", "bt709", "--size", 3).out
    names = {number: name for name, number in re.findall(r"(\w+) +(\d+) ", ffmpeg("-h", "filter=sidedata").decode())}
    dropped = [names[number] for number in re.findall(r"type=(\d+)", line)]
    assert dropped == ["DOVI_RPU_BUFFER", "DOVI_METADATA", "DYNAMIC_HDR_VIVID"]

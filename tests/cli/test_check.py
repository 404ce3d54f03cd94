import os
from itertools import product

import numpy as np
import pytest
from PIL import Image

from tests.analysis.report.inputs import converted, harsh, read, records, with_patch, write_exr, write_hdr10
from tests.ffmpeg import ffmpeg
from tests.support import MEDIA, needs_media, run_gamutmap

GREEN = (0, 0.6, 0)  # BT.2020's
P3_GREEN = converted(GREEN, "p3-d65", "bt2020")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def green(tmp_path):
    return write_exr(tmp_path / "green.exr", with_patch(GREEN))


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    """Ten frames: the fourth is a quarter outside P3, and the eighth half."""
    frames = [with_patch(GREEN, {4: 0.25, 8: 0.5}.get(number, 0)) for number in range(1, 11)]
    return write_hdr10(tmp_path_factory.mktemp("clip") / "clip.mp4", frames)


@pytest.fixture(scope="module")
def masters(tmp_path_factory):
    folder = tmp_path_factory.mktemp("masters")
    write_exr(folder / "master.exr", harsh())
    write_hdr10(folder / "master.mkv", [np.roll(harsh(), 3 * step, 1) for step in range(4)], "-c:v", "ffv1")
    return folder


def test_it_says_how_many_pixels_and_how_far(gamutmap, green):
    held = converted(GREEN, "bt2020", "bt709")
    distance = pytest.approx(-100 * held.min() / held.max(), abs=0.01)
    run = gamutmap("check", green, "--to", "bt709", "--json")
    assert (run.status, run.err) == (3, "")
    assert records(run) == [
        {
            "input": str(green),
            "status": "outside",
            "error": None,
            "to": "bt709",
            "to_peak": None,
            "outside_percent": 25,
            "mean_distance_percent": distance,
            "max_distance_percent": distance,
            "frames": 1,
            "worst_frame": {"number": 1, "time": None, "outside_percent": 25},
        }
    ]
    assert "OUTSIDE: 25.0% of the pixels lie outside bt709, by 51.9%" in gamutmap("check", green, "--to", "bt709").out
    assert gamutmap("check", green, "--to", "bt2020", "--quiet") == (0, "", "")


@pytest.mark.parametrize(("limit", "status"), [(25, 0), (24.9, 3), (-1, 2), (101, 2), ("nan", 2)])
def test_the_status_turns_above_max_percent(gamutmap, green, limit, status):
    assert gamutmap("check", green, "--max-percent", limit).status == status


def test_by_default_a_hot_pixel_passes_and_one_bad_frame_of_many_fails(gamutmap, tmp_path):
    picture = with_patch(GREEN, 0)
    picture[0, 0] = GREEN
    assert gamutmap("check", write_exr(tmp_path / "hot.exr", picture)).status == 0
    assert gamutmap("check", "hot.exr", "--max-percent", 0).status == 3
    picture[0, :4] = GREEN
    for number in range(5):
        write_exr(tmp_path / f"shot.{number}.exr", picture if number == 2 else with_patch(GREEN, 0))
    assert gamutmap("check", "shot.%d.exr").status == 3
    assert gamutmap("check", "shot.%d.exr", "--max-percent", 0.01).status == 0


def test_a_clips_worst_frame_comes_with_its_time(gamutmap, clip):
    run = gamutmap("check", clip, "--to", "p3-d65", "--json")
    (found,) = records(run)
    assert (run.status, found["frames"], found["outside_percent"]) == (3, 10, pytest.approx(7.5, abs=0.4))
    assert found["worst_frame"] == {"number": 8, "time": 0.28, "outside_percent": pytest.approx(50, abs=2)}
    assert "worst is frame 8 at 0:00:00.280" in gamutmap("check", clip).out
    assert records(gamutmap("check", clip, "--json", "--jobs", 1)) == [found]


def test_only_some_frames(gamutmap, clip):
    assert records(gamutmap("check", clip, "--frames", "2-6", "--json"))[0]["worst_frame"]["number"] == 4
    assert gamutmap("check", clip, "--frames", "5-7").status == 0
    run = gamutmap("check", clip, "--frames", "11-20")
    assert (run.status, run.out, run.err.count("\n")) == (1, "", 1)


def test_a_pipe(clip):
    raw = ffmpeg("-i", clip, "-strict", -1, "-f", "yuv4mpegpipe", "-")
    run = run_gamutmap("check", "-", "--from", "hdr10", input=raw)
    assert (run.returncode, run.stderr) == (3, b"") and b"worst is frame 8" in run.stdout


def test_a_sequence_keeps_its_numbers(gamutmap, tmp_path):
    for number, share in ((1001, 0), (1002, 0.5), (1003, 0.25)):
        write_exr(tmp_path / f"shot.{number}.exr", with_patch(GREEN, share))
    (found,) = records(gamutmap("check", "shot.####.exr", "--json"))
    assert (found["frames"], found["outside_percent"], found["worst_frame"]["number"]) == (3, 25, 1002)


def test_a_broken_file_in_a_folder_stops_no_other(gamutmap, tmp_path):
    (tmp_path / "in/deep").mkdir(parents=True)
    (tmp_path / "in/a.exr").write_bytes(b"no picture")
    write_exr(tmp_path / "in/b.exr", with_patch(GREEN))
    write_exr(tmp_path / "in/deep/b.exr", with_patch(GREEN, 0))
    run = gamutmap("check", "in", "missing.png", "--json", "--mask", "masks")
    assert (run.status, run.err.count("\n")) == (1, 2)
    assert [(each["input"], each["status"]) for each in records(run)] == [
        ("in/a.exr", "failed"),
        ("in/b.exr", "outside"),
        ("in/deep/b.exr", "ok"),
        ("missing.png", "failed"),
    ]
    assert np.ptp(read("masks/in/b.exr.png"), axis=-1).any() and not np.ptp(read("masks/in/deep/b.exr.png"), -1).any()


@pytest.mark.parametrize("mask", ["mask.png", "mask.tif", "mask.exr"])
def test_the_mask_marks_the_outside_pixels(gamutmap, green, mask):
    assert gamutmap("check", green, "--mask", mask).status == 3
    np.testing.assert_array_equal(np.ptp(read(mask), axis=-1) > 0.01, with_patch(GREEN)[..., 0] == 0)


def test_a_clips_mask_is_its_worst_frame_upright(gamutmap, clip):
    ffmpeg("-display_rotation", -90, "-i", clip, "-c", "copy", "turned.mp4")
    gamutmap("check", "turned.mp4", "--mask", "mask.png")
    marked = np.ptp(read("mask.png"), axis=-1) > 0.1
    assert marked.shape == (128, 96) and marked[:60].all() and not marked[68:].any()


def test_a_mask_never_replaces_an_input(gamutmap, green, tmp_path):
    (tmp_path / "link.exr").symlink_to(green)
    write_exr(tmp_path / "shot.1.exr", with_patch(GREEN))
    before = green.read_bytes()
    for args in ((green, "link.exr"), ("shot.%d.exr", "shot.1.exr"), (green, "mask.mp4"), (green, green, "m.png")):
        run = gamutmap("check", *args[:-1], "--mask", args[-1])
        assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert green.read_bytes() == before == (tmp_path / "shot.1.exr").read_bytes()


STILLS = ["8.png --depth 8", "8.tif --depth 8", "a.jpg", "a.webp", "a.jxl", "a.dpx", "half.exr --depth half"]
STILLS += ["dwa.exr --depth half --compression dwaa"]
CLIPS = ["a.mp4 --codec h264", "a.mp4 --codec hevc", "a.mov --codec prores"]
POOR_STILLS = ["a.jpg --quality 30", "a.webp --quality 50", "a.jxl --quality 80"]
POOR_CLIPS = ["a.mp4 --codec h264 --crf 45", "a.webm --crf 45"]


@pytest.mark.parametrize(
    ("output", "target"),
    [
        *product(STILLS + CLIPS + POOR_STILLS + POOR_CLIPS, ["bt709", "p3-d65"]),
        *product(STILLS + CLIPS, ["hdr10 --to-peak 150"]),  # a poor encoding really passes a peak
        *((f"a.mp4 --codec h264 --pix-fmt yuv420p --crf {crf}", "bt709") for crf in (18, 45)),
    ],
)
def test_what_was_written_for_a_target_passes_and_a_smaller_target_fails(gamutmap, masters, output, target):
    name, *flags = output.split()
    master = masters / ("master.mkv" if name.endswith((".mp4", ".mov", ".webm")) else "master.exr")
    assert gamutmap(master, name, *flags, "--algo", "clip", "--to", *target.split()).status == 0
    run = gamutmap("check", name, "--to", *target.split())
    assert run.status == 0, run
    assert gamutmap("check", name, "--to", "toy").status == 3


@pytest.mark.parametrize(
    ("output", "container"),
    [("8.png --depth 8", "display-p3"), ("a.jpg", "display-p3"), ("8.png --depth 8", "hdr10"), ("a.mp4", "hdr10")],
)
def test_colours_on_the_boundary_pass_inside_a_wider_container(gamutmap, tmp_path, output, container):
    name, *flags = output.split()
    for gamut, status in (("bt709", 0), ("p3-d65", 3)):
        write_exr(tmp_path / "in.1.exr", harsh(), gamut)
        given = ("in.%d.exr", "--fps", 25) if name == "a.mp4" else ("in.1.exr",)
        assert gamutmap(*given, name, *flags, "--algo", "clip", "--to", container).status == 0
        run = gamutmap("check", name, "--to", "bt709")
        assert run.status == status, run


def test_a_small_patch_of_p3_in_a_lossy_clip_is_outside_bt709_only(gamutmap, tmp_path):
    picture = with_patch(GREEN, 0)
    picture[41:53, 41:53] = P3_GREEN
    write_hdr10(tmp_path / "patch.mp4", [picture] * 2)
    assert [gamutmap("check", "patch.mp4", "--to", target).status for target in ("bt709", "p3-d65")] == [3, 0]


@pytest.mark.parametrize(("codes", "status"), [((254, 128, 128), 0), ((4, 128, 128), 0), ((100, 16, 16), 3)])
def test_super_white_and_pluge_pass_but_codes_far_outside_the_rgb_cube_do_not(gamutmap, tmp_path, codes, status):
    (tmp_path / "flat.y4m").write_bytes(b"YUV4MPEG2 W16 H16 F25:1 C444\nFRAME\n" + np.repeat(np.uint8(codes), 256).data)
    assert gamutmap("check", "flat.y4m", "--from", "bt709", "--to", "bt709").status == status


def test_one_percent_outside_is_found_in_a_lossless_still(gamutmap, tmp_path):
    write_exr(tmp_path / "near.exr", with_patch((-0.005, 0.5, 0.1)), "bt709")
    assert gamutmap("near.exr", "near.png", "--to", "display-p3", "--algo", "clip", "--depth", 16).status == 0
    assert [each["outside_percent"] for each in records(gamutmap("check", ".", "--to", "srgb", "--json"))] == [25, 25]


def test_brightness_counts_only_under_a_stated_peak(gamutmap, tmp_path):
    write_exr(tmp_path / "bright.exr", with_patch((4, 4, 4)))
    write_hdr10(tmp_path / "bright.mp4", [with_patch((4, 4, 4))])  # 812 nits
    for name in ("bright.exr", "bright.mp4"):
        flags = ((), ("--to-peak", 850), ("--to-peak", 600))
        assert [gamutmap("check", name, *each).status for each in flags] == [0, 0, 3]
    run = gamutmap("check", "bright.mp4", "--to", "bt709")
    assert run.status == 0 and "only chromaticity is judged" in run.err


def test_an_sdr_colour_can_lie_above_the_targets_ceiling(gamutmap):
    Image.new("RGB", (8, 8), (255, 128, 128)).save("pink.png")
    assert gamutmap("check", "pink.png", "--from", "display-p3", "--to", "srgb").status == 3


def test_nan_and_infinity_get_a_notice(gamutmap, tmp_path):
    run = gamutmap("check", write_exr(tmp_path / "nan.exr", with_patch((np.nan, np.inf, 0))), "--json")
    assert records(run)[0]["outside_percent"] == 25 and "NaN" in run.err and run.err.count("\n") == 1


def test_a_name_cannot_reach_the_terminal(gamutmap, tmp_path):
    name = write_exr(tmp_path / "a\x1b[2J\nb.exr", with_patch(GREEN)).name
    assert gamutmap("check", name).out.startswith("a\\x1b[2J\\nb.exr: OUTSIDE")
    assert os.path.exists(records(gamutmap("check", name, "--json"))[0]["input"])


@needs_media
@pytest.mark.parametrize(
    ("name", "target", "status"),
    [
        ("exr/XYZ.exr", "bt709", 0),
        ("exr/WideColorGamut.exr", "bt709", 3),
        ("stills/adobergb_canon7d.jpg", "adobe-rgb", 0),
        ("stills/R2020-P3-color-bars.jpg", "p3-d65", 3),
        ("stills/colors_wcg_pq_rec2020.avif", "bt709", 3),
        ("video/sdr_bt601.mp4", "bt601-525", 0),
        ("video/prores422hq.mov", "bt601-525", 0),
        ("video/hlg_hevc_phone.mp4", "bt709", 3),
    ],
)
def test_real_files(gamutmap, name, target, status):
    assert gamutmap("check", MEDIA / name, "--to", target).status == status

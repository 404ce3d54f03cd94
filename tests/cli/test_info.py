import numpy as np
import pytest
from PIL import Image, ImageCms

from tests.analysis.report.inputs import converted, records, with_patch, write_exr, write_hdr10
from tests.ffmpeg import ffmpeg
from tests.media.stills.photos import ultra_hdr
from tests.support import MEDIA, needs_media

BT2020 = {"red": [0.708, 0.292], "green": [0.17, 0.797], "blue": [0.131, 0.046], "white": [0.3127, 0.329]}
P3 = {"red": [0.68, 0.32], "green": [0.265, 0.69], "blue": [0.15, 0.06], "white": [0.3127, 0.329]}
P3_GREEN = converted((0, 0.6, 0), "p3-d65", "bt2020")


def facts(gamutmap, *args):
    run = gamutmap("info", *args, "--json")
    assert (run.status, run.err) == (0, "")
    (record,) = records(run)
    return record


def test_an_hdr10_clip(gamutmap, tmp_path):
    display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(40000000,50)"
    x265 = ("-c:v", "libx265", "-x265-params", f"log-level=none:master-display={display}:max-cll=900,250")
    path = write_hdr10(tmp_path / "hdr.mp4", [with_patch(P3_GREEN, share) for share in (0, 0, 0.5)], *x265)
    found = facts(gamutmap, path)
    assert not {"guess", None} & set(found.pop("origins").values())
    assert found == {
        "input": str(path),
        "status": "ok",
        "error": None,
        "kind": "video",
        "format": "hevc",
        "width": 128,
        "height": 96,
        "depth": 10,
        "float": False,
        "frames": 3,
        "fps": 25,
        "primaries": {"name": "bt2020"} | BT2020,
        "transfer": "pq",
        "range": "limited",
        "matrix": "bt2020",
        "hdr": {
            "max_cll": 900,
            "max_fall": 250,
            "mastering_primaries": {"name": "p3-d65"} | P3,
            "mastering_peak": 4000,
            "mastering_black": 0.005,
            "dynamic": [],
        },
        "smallest_gamut": "p3-d65",
        "frames_measured": 3,
    }
    words = " ".join(gamutmap("info", path).out.split())
    for part in ("size 128x96", "frames 3 at 25 fps", "10-bit", "MaxCLL 900 nits", "0.005 to 4000", "gamut p3-d65"):
        assert part in words


def test_a_tag_a_guess_and_a_flag_are_told_apart(gamutmap, tmp_path):
    picture, profile = Image.new("RGB", (4, 4), "red"), ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))
    picture.save(tmp_path / "tagged.jpg", icc_profile=profile.tobytes())
    picture.save(tmp_path / "plain.jpg")
    assert "ICC" in facts(gamutmap, tmp_path / "tagged.jpg")["origins"]["primaries"]
    assert facts(gamutmap, tmp_path / "plain.jpg")["origins"]["primaries"] == "guess"
    assert "srgb (a guess)" in gamutmap("info", tmp_path / "plain.jpg").out
    flagged = facts(gamutmap, tmp_path / "plain.jpg", "--from", "p3-d65")
    assert (flagged["origins"]["primaries"], flagged["origins"]["transfer"]) == ("--from", "guess")
    assert flagged["smallest_gamut"] == "p3-d65"


def test_a_long_untagged_clip_is_guessed_and_sampled(gamutmap, tmp_path):
    ffmpeg("-f", "lavfi", "-i", "color=gray:64x48:d=6", "-pix_fmt", "yuv420p", tmp_path / "plain.mp4")
    found = facts(gamutmap, tmp_path / "plain.mp4")
    assert {found["origins"][key] for key in ("primaries", "transfer", "matrix")} == {"guess"}
    assert (found["hdr"], found["frames"]) == (None, 150) and 1 < found["frames_measured"] <= 24
    assert "`gamutmap check` reads all" in gamutmap("info", tmp_path / "plain.mp4").out


@pytest.mark.parametrize("container", ["bt709", "bt2020", "aces2065-1"])
@pytest.mark.parametrize("gamut", ["bt709", "p3-d65", "bt2020"])
def test_the_smallest_gamut_is_the_pixels_and_not_the_containers(gamutmap, tmp_path, gamut, container):
    corners = converted(0.998 * np.eye(3) + 0.002, gamut, container)[None]
    assert facts(gamutmap, write_exr(tmp_path / "in.exr", corners, container))["smallest_gamut"] == gamut


def test_no_gamut_holds_negative_light(gamutmap, tmp_path):
    path = write_exr(tmp_path / "in.exr", with_patch((-1, -1, 0.1)))
    assert facts(gamutmap, path)["smallest_gamut"] is None
    assert "outside every standard gamut" in gamutmap("info", path).out


def test_sequences_folders_and_failures(gamutmap, tmp_path):
    for number in (1, 2):
        write_exr(tmp_path / f"shot.{number:04}.exr", with_patch(P3_GREEN, number - 1))
    (tmp_path / "notes.txt").write_text("no picture")
    run = gamutmap("info", tmp_path / "notes.txt", tmp_path / "shot.%04d.exr", tmp_path, "--json")
    assert (run.status, run.err.count("\n")) == (1, 1)
    assert [(each["status"], each.get("kind"), each.get("smallest_gamut")) for each in records(run)] == [
        ("failed", None, None),
        ("ok", "sequence", "p3-d65"),
        ("ok", "still", "bt709"),
        ("ok", "still", "p3-d65"),
    ]


@needs_media
@pytest.mark.parametrize(
    ("name", "primaries", "transfer", "smallest"),
    [
        ("exr/XYZ.exr", "xyz", "linear", "bt709"),
        ("stills/P3-sRGB-color-ring.png", "p3-d65", "gamma2.", "p3-d65"),
        ("stills/flower_grey.png", "bt709", "srgb", "bt709"),
        ("video/hdr10plus_hevc.mkv", "bt2020", "pq", "bt709"),
    ],
)
def test_real_files(gamutmap, name, primaries, transfer, smallest):
    (found,) = records(gamutmap("info", MEDIA / name, "--json"))
    assert (found["primaries"]["name"], found["smallest_gamut"]) == (primaries, smallest)
    assert found["transfer"].startswith(transfer)


def test_a_gain_maps_headroom_is_given_in_stops(gamutmap, tmp_path):
    (path := tmp_path / "photo.jpg").write_bytes(ultra_hdr())
    assert records(gamutmap("info", path, "--json"))[0]["headroom"] == 2
    assert "2.00 stops of headroom (4.0 times SDR white)" in gamutmap("info", path).out

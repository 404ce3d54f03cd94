import base64
import html
import io
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms

from gamutcli.analysis.report import page
from gamutcli.mappers.registry import DEFAULT_ALGO
from gamutcli.mappers.sds import Sds
from tests.analysis.report.inputs import converted, harsh, read, with_patch, write_exr, write_hdr10
from tests.media.stills.photos import ultra_hdr
from tests.support import GAMUTMAP

GREEN = (0, 0.6, 0)  # BT.2020's


@pytest.fixture(autouse=True)
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_exr(tmp_path / "in.exr", with_patch(GREEN))


def found(pattern):
    return [html.unescape(text) for text in re.findall(pattern, Path("report.html").read_text(encoding="utf-8"))]


def algos():
    return found('<article data-algo="(.*?)"')


def picture(alt):
    (data,) = found(f'base64,([^"]*)" alt="{alt}')
    return Image.open(io.BytesIO(base64.b64decode(data)))


def in_srgb(image):
    """By Little CMS, from the picture's own profile."""
    profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info["icc_profile"]))
    return np.asarray(ImageCms.profileToProfile(image, profile, ImageCms.createProfile("sRGB")), int)


def peak_memory(*args):
    """By way of a small process, since a child starts with its parent's peak."""
    program = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    return int(subprocess.check_output([sys.executable, "-c", program, GAMUTMAP, *map(str, args)]))


def test_the_default_mappers_suit_the_direction(gamutmap, tmp_path):
    assert gamutmap("compare", "in.exr", "report.html") == (0, "", "")
    assert (
        algos()[:2] == [DEFAULT_ALGO, "clip"] and {"tpz", "lclip"} <= set(algos()) and not {"tcm", "hcm"} & {*algos()}
    )
    assert len(found('alt="Hue shift')) == len(found('alt="Chromaticity')) == len(found("<code>")) == len(algos())
    assert found("([0-9.]+%) of the pixels lie outside") == ["25.0%"]
    write_exr(tmp_path / "small.exr", harsh(), "bt709")
    assert gamutmap("compare", "small.exr", "report.html", "--to", "bt2020") == (0, "", "")
    assert "hcm" in algos() and "lclip" not in algos()


def test_a_preview_is_what_its_command_line_writes(gamutmap):
    Image.fromarray(np.random.default_rng(1).integers(40, 230, (40, 60, 3), np.uint8)).save("in.png")
    flags = ("--from", "display-p3", "--to", "srgb", "--algo", "tpz", "--algo", "sds", "--set", "alpha=0.1")
    assert gamutmap("compare", "in.png", "report.html", *flags) == (0, "", "")
    written = {}
    for algo, command in zip(algos(), found("<code>(.*?)</code>"), strict=True):
        assert gamutmap(*command.split()[1:]).status == 0
        written[algo] = read(f"{algo}-in.png") * 255
        assert np.abs(in_srgb(picture(f"The result of {algo}")) - written[algo]).mean() < 1
    assert np.abs(written["tpz"] - written["sds"]).mean() > 2
    assert ["alpha=0.1" in command for command in found("<code>(.*?)</code>")] == [True, False]


def test_a_slow_mapper_is_shown_only_if_it_is_named(gamutmap):
    assert gamutmap("compare", "in.exr", "report.html").status == 0
    assert "alsam-farup" in algos() and "variational" not in algos()
    assert gamutmap("compare", "in.exr", "report.html", "--algo", "variational").status == 0
    assert algos() == ["variational"]


def test_each_tone_mappers_preview_is_what_its_command_line_writes(gamutmap):
    ramp = np.linspace(60, 190, 60)[:, None] + np.random.default_rng(1).integers(0, 9, (40, 60, 3))
    Image.fromarray(ramp.astype(np.uint8)).save("in.png")
    tones = ("--tone", "auto", "--tone", "bt2390", "--tone", "BT2446A")
    assert gamutmap("compare", "in.png", "report.html", "--from", "hdr10", "--to", "srgb", *tones) == (0, "", "")
    assert algos() == ["auto", "bt2390", "bt2446a"]
    written = []
    for tone, command in zip(algos(), found("<code>(.*?)</code>"), strict=True):
        assert f"--tone {tone}" in command and gamutmap(*command.split()[1:]).status == 0
        written.append(read(f"{tone}-in.png") * 255)
        assert np.abs(in_srgb(picture(f"The result of {tone}")) - written[-1]).mean() < 1
    assert min(np.abs(one - other).mean() for one, other in itertools.combinations(written, 2)) > 3


def test_each_named_mapper_follows_each_tone_mapper(gamutmap, tmp_path):
    write_exr(tmp_path / "in.exr", 20 * with_patch(GREEN))
    flags = ("--to", "srgb", "--tone", "clip", "--tone", "global", "--algo", "tpz", "--algo", "clip")
    assert gamutmap("compare", "in.exr", "report.html", *flags).status == 0
    assert algos() == ["clip+tpz", "clip+clip", "global+tpz", "global+clip"]


def test_a_photo_is_read_in_the_rendition_that_its_conversion_reads(gamutmap):
    Path("photo.jpg").write_bytes(ultra_hdr())
    for flags, transfer in (
        (("--to", "srgb"), "srgb"),
        (("--to", "hlg"), "linear"),
        (("--to", "hlg", "--gain-map", "drop"), "srgb"),
    ):
        assert gamutmap("compare", "photo.jpg", "report.html", "--algo", "clip", *flags).status == 0
        assert transfer == json.loads(gamutmap("photo.jpg", "o.jpg", *flags, "--dry-run").out)["plan"]["from_transfer"]
        assert transfer in found("<dt>From</dt><dd>(.*?)<")[0]


def test_a_large_picture_needs_under_three_times_a_conversions_memory():
    Image.radial_gradient("L").resize((4000, 3000)).convert("RGB").save("in.jpg")
    colours = ("--from", "bt2020", "--to", "srgb", "--jobs", 2, "--algo", "clip")
    conversion = peak_memory("in.jpg", "out.jpg", *colours)
    assert peak_memory("compare", "in.jpg", "report.html", *colours, "--algo", "xy-clip") < 3 * conversion


@pytest.mark.skipif(shutil.which("bash") is None, reason="no bash")
@pytest.mark.parametrize(
    "name", ["a b'\"$(echo x)`echo y`;*<b>.exr", "-dash.exr", "line\n\x1b\u202e\\'.exr", "\udcff.exr"]
)
def test_a_shell_reads_any_name_in_the_command_line_as_one_word(gamutmap, tmp_path, name):
    write_exr(tmp_path / name, with_patch(GREEN))
    assert gamutmap("compare", "--algo", "clip", "--", name, "report.html").status == 0
    (command,) = found("<code>(.*?)</code>")
    script = f"gamutmap() {{ printf '%s\\0' \"$@\"; }}; {command}"
    words = os.fsdecode(subprocess.run(["bash", "-c", script], capture_output=True, check=True).stdout).split("\0")
    assert words == ["./" * name.startswith("-") + name, f"clip-{name}", "--algo", "clip", "--to", "p3-d65", ""]
    assert gamutmap("compare", "--algo", "clip", "--", name, "sheet.png").status == 0


def test_a_clip_shows_its_worst_frame_or_the_one_asked_for(gamutmap, tmp_path):
    write_hdr10(tmp_path / "in.mp4", [with_patch(GREEN, share) for share in (0, 0.25, 0.5, 0, 0, 0)])
    for flags, frame, share in (
        ((), "3 at 0:00:00.080, the worst of 6", 0.5),
        (("--frames", 2), "2 at 0:00:00.040", 0.25),
        (("--frames", "4-6"), "5 at 0:00:00.160, the middle", 0),
    ):
        assert gamutmap("compare", "in.mp4", "report.html", "--algo", "clip", "--to", "bt709", *flags) == (0, "", "")
        assert found("<dt>Frame</dt><dd>(.*?)<")[0].startswith(frame)
        assert np.mean(np.ptp(picture("The pixels outside"), axis=-1) > 30) == pytest.approx(share, abs=0.02)
    assert found("Tone mapping from 1000 to 203 nits")
    assert gamutmap("compare", "in.mp4", "report.html", "--frames", 7).status == 1


def test_a_sequence_shows_its_worst_frame(gamutmap, tmp_path):
    for number, share in ((11, 0.25), (12, 0.5), (13, 0)):
        write_exr(tmp_path / f"shot.{number}.exr", with_patch(GREEN, share))
    assert gamutmap("compare", "shot.##.exr", "report.html", "--algo", "clip") == (0, "", "")
    assert found("<dt>Frame</dt><dd>(.*?)<") == ["12, the worst of 3"]


def test_pictures_stand_upright_and_unsqueezed(gamutmap, tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.new("RGB", (60, 40)).save("turned.jpg", exif=exif)
    write_exr(tmp_path / "anamorphic.exr", with_patch(GREEN), PixelAspectRatio=2.0)
    for name, size in (("turned.jpg", (40, 60)), ("anamorphic.exr", (128, 48))):
        assert gamutmap("compare", name, "report.html", "--algo", "clip").status == 0
        assert {picture(alt).size for alt in ("Before", "The result", "The pixels outside", "Hue shift")} == {size}


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 1)])
def test_the_smallest_and_blackest_pictures(gamutmap, tmp_path, shape):
    write_exr(tmp_path / "thin.exr", np.zeros((*shape, 3)))
    for report in ("report.html", "sheet.png"):
        assert gamutmap("compare", "thin.exr", report, "--algo", "clip") == (0, "", "")


def test_previews_give_up_quality_and_then_size_to_keep_the_page_small(gamutmap, tmp_path, monkeypatch):
    assert (page._PREVIEW_BYTES + page._MAP_BYTES + page._DIAGRAM_BYTES) * 4 / 3 < 14.5e6
    write_exr(tmp_path / "noise.exr", np.random.default_rng(1).random((200, 300, 3)))
    for budget, kind, width in ((400_000, "PNG", 300), (300_000, "JPEG", 300), (80_000, "JPEG", 200)):
        monkeypatch.setattr(page, "_PREVIEW_BYTES", budget)
        assert gamutmap("compare", "noise.exr", "report.html", "--algo", "clip").status == 0
        assert (picture("Before").format, picture("The result").width) == (kind, width)
        assert sum(map(len, found('base64,([^"]*)" alt="(?:Before|The result)'))) * 3 / 4 <= budget
        assert found(f"{width} by .* pixels, in 8-bit {kind}")


def test_the_contact_sheet_is_tagged_and_holds_each_result(gamutmap, tmp_path):
    write_exr(tmp_path / "flat.exr", converted(with_patch((0.6, 0.2, 0.05), 1), "bt709", "bt2020"))
    assert gamutmap("compare", "flat.exr", "sheet.png", "--to", "srgb", "--algo", "clip", "--algo", "sds") == (
        0,
        "",
        "",
    )
    sheet = in_srgb(Image.open("sheet.png"))
    for codes, tiles in (((203, 124, 63), 2), ((178, 131, 74), 1)):  # before and `clip`; `sds`
        assert (np.abs(sheet - codes).max(-1) <= 4).sum() == pytest.approx(tiles * 640 * 480, rel=0.01)


def test_a_mapper_that_fails_is_left_out_unless_it_was_asked_for(gamutmap, monkeypatch):
    monkeypatch.setattr(Sds, "map", lambda self, rgb: rgb * np.nan)
    run = gamutmap("compare", "in.exr", "report.html")
    assert run.status == 0 and "sds failed, and is left out" in run.err and "sds" not in algos()
    before = Path("report.html").read_bytes()
    assert gamutmap("compare", "in.exr", "report.html", "--algo", "sds").status == 1
    assert Path("report.html").read_bytes() == before and sorted(os.listdir()) == ["in.exr", "report.html"]


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("in.exr report.pdf", 2, ".html"),
        ("in.exr report.html --algo tzp", 2, "did you mean 'tpz'"),
        ("in.exr report.html --tone auto --tone bt2309", 2, "did you mean 'bt2390'"),
        ("in.exr report.html --algo tpz --set alpah=1", 2, "did you mean 'alpha'"),
        ("in.exr link.png", 2, "is an input"),
        ("- report.html", 2, "pipe"),
        ("missing.exr report.html", 1, "no such file"),
        (". report.html", 1, "folder"),
        ("in.exr missing/report.html", 1, "folder does not exist"),
    ],
)
def test_a_wrong_request_gets_one_line_and_writes_nothing(gamutmap, line, status, words):
    os.symlink("in.exr", "link.png")
    run = gamutmap("compare", *line.split())
    assert (run.status, run.err.count("\n")) == (status, 1) and words in run.err
    assert sorted(os.listdir()) == ["in.exr", "link.png"]

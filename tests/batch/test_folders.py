import os
from pathlib import Path

import numpy as np
import pytest

from tests.batch.support import (
    CLIP_NARROWER,
    NARROWER,
    contents,
    frame_sums,
    read_still,
    records,
    write_clip,
    write_still,
)
from tests.support import run_gamutmap

# Linear BT.2020 to BT.709, ITU-R BT.2407 equation 1.
TO_BT709 = np.array([[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]])
ODD_NAMES = [
    "two words",
    "café 日本",
    'it\'s "quoted"',
    "100% %d %04d %s",
    "take#2 ####",
    "new\nline",
    os.fsdecode(b"latin-\xe9-\xff"),
    "-dash",
    "$(touch x);`y` {0} *",
    "data:colon",
]


def test_a_tree_is_mirrored_and_each_file_equals_its_lone_conversion(gamutmap):
    names = ["a.exr", "deep/er/B.EXR", "deep/c.Png", "deep/d.tif"]
    for seed, name in enumerate(names):
        write_still(f"in/{name}", seed)
    write_clip("in/deep/e.MKV", 3)
    for other in ("notes.txt", ".DS_Store", "deep/._c.png", "no-extension"):
        Path("in", other).write_text("not a picture")
    write_still("in/.hidden/f.exr")

    run = gamutmap("in", "out", *CLIP_NARROWER)
    assert (run.status, run.out) == (0, "")
    assert "5 converted, 5 passed over" in run.err.splitlines()[-1]
    assert sorted(contents("out")) == sorted([*names, "deep/e.MKV"])
    for name in names:
        lone = Path("lone" + Path(name).suffix)
        assert gamutmap(f"in/{name}", lone, *NARROWER).status == 0
        assert lone.read_bytes() == Path("out", name).read_bytes()
    assert gamutmap("in/deep/e.MKV", "lone.mkv", *CLIP_NARROWER).status == 0
    assert frame_sums("out/deep/e.MKV") == frame_sums("lone.mkv")


def test_json_has_a_line_for_each_file_and_a_bad_one_stops_no_other(gamutmap):
    good = read_still(write_still("in/good.exr", size=(40, 50))) @ TO_BT709.T
    write_still("in/grey.exr", saturation=0)
    Path("in/bad.exr").write_bytes(b"not an EXR")
    os.symlink("nowhere", "in/broken.exr")

    run = gamutmap("in", "out", *NARROWER, "--json")
    lines = {Path(line["input"]).stem: line for line in records(run.out)}
    assert run.status == 1 and "2 converted, 2 failed" in run.err
    assert all(list(line) == ["input", "output", "status", "error", "seconds", "outside"] for line in lines.values())
    for name in ("bad", "broken"):
        assert (lines[name]["status"], lines[name]["outside"]) == ("failed", None)
        assert f"in/{name}.exr" in lines[name]["error"] and f"error: {lines[name]['error']}\n" in run.err
    assert (lines["good"]["status"], lines["good"]["error"], lines["good"]["output"]) == ("ok", None, "out/good.exr")
    assert lines["good"]["outside"] == pytest.approx(np.mean(good.min(axis=-1) < 0), abs=0.01)
    assert lines["grey"]["outside"] == 0 and lines["good"]["seconds"] > 0
    assert sorted(contents("out")) == ["good.exr", "grey.exr"]
    np.testing.assert_allclose(read_still("out/good.exr"), np.maximum(good, 0), atol=2e-3)


def test_several_inputs_go_into_one_folder_and_folders_keep_their_names(gamutmap):
    for name in ("a.exr", "x/b.exr", "y/b.exr"):
        write_still(name)
    Path("notes.txt").write_text("as a shell's * would name it")
    run = gamutmap("a.exr", "x", "y/", "notes.txt", "missing.exr", "out", *NARROWER)
    assert run.status == 1 and "3 converted, 1 failed, 1 passed over" in run.err
    assert sorted(contents("out")) == ["a.exr", "x/b.exr", "y/b.exr"]


def test_ext_changes_the_format_of_its_own_kind(gamutmap):
    write_still("in/a.exr")
    write_clip("in/b.mkv", 2)
    assert gamutmap("in", "stills", "--ext", ".TIF", *CLIP_NARROWER).status == 0
    assert gamutmap("in", "both", "--ext", "png", "--ext", "nut", *CLIP_NARROWER).status == 0
    assert {name: data[:3] for name, data in contents("stills").items()} == {"a.tif": b"II*", "b.mkv": b"\x1aE\xdf"}
    assert {name: data[:3] for name, data in contents("both").items()} == {"a.png": b"\x89PN", "b.nut": b"nut"}


@pytest.mark.parametrize(
    "line, words",
    [
        ("in out --ext tif", "both in/a.exr and in/a.png"),
        ("in/a.exr other/a.exr out", "both in/a.exr and other/a.exr"),
        ("in/a.exr in/a.exr out", "both"),
        ("in in", "would replace the input in/a.exr"),
        ("in link-to-in", "would replace the input in/a.exr"),
        ("in hard", "would replace the input in/a.png"),
        ("other/a.exr in/a.exr in --ext png --shard 2/2", "both"),
        ("in/a.exr other/a.exr in/a.png", "need an output folder"),
        ("in notes", "not a folder"),
        ("in out --ext tiv", "did you mean 'tif'"),
        ("in out --ext tif --ext png", "at most one"),
        ("in/a.exr b.exr --ext tif", "--ext is for an output folder"),
        ("in - out", "pipe"),
        ("in out --frames 1-2", "--frames needs"),
        ("in/a.exr b.exr --frames 1-2", "--frames needs"),
        ("in out --shard 0/2", "I/N"),
        ("in out --shard 3/2", "I/N"),
        ("in out --algo tzp", "did you mean"),
    ],
)
def test_wrong_usage_is_refused_before_any_work(gamutmap, line, words):
    for name in ("in/a.exr", "in/a.png", "other/a.exr"):
        write_still(name)
    os.symlink("in", "link-to-in")
    os.mkdir("hard")
    os.link("in/a.png", "hard/a.exr")
    Path("notes").write_text("a file")
    before = contents("."), sorted(os.listdir())
    run = gamutmap(*line.split())
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert words in run.err
    assert (contents("."), sorted(os.listdir())) == before


def test_an_output_folder_inside_the_input_is_not_read(gamutmap):
    write_still("in/a.exr")
    for _ in range(2):
        assert gamutmap("in", "in/out", *NARROWER).status == 0
        assert sorted(contents("in")) == ["a.exr", "out/a.exr"]


def test_links_are_followed_but_not_round_a_loop(gamutmap):
    write_still("in/sub/a.exr")
    write_still("elsewhere/b.exr")
    os.symlink("..", "in/sub/up")
    os.symlink("../..", "in/sub/above")
    os.symlink("itself", "in/itself")
    os.symlink("../elsewhere", "in/linked")
    os.symlink("../in", "elsewhere/back")
    os.mkfifo("in/pipe.exr")
    run = gamutmap("in", "out", *NARROWER)
    assert run.status == 0 and "2 converted, 5 passed over" in run.err
    assert sorted(contents("out")) == ["linked/b.exr", "sub/a.exr"]


def test_an_empty_folder_is_one_error(gamutmap):
    os.makedirs("in/empty")
    run = gamutmap("in", "out")
    assert (run.status, run.err.count("\n")) == (1, 1) and "in: holds no still or clip" in run.err
    assert os.listdir() == ["in"]


def test_odd_names_stay_as_they_are(gamutmap):
    still, clip = write_still("plain.exr").read_bytes(), write_clip("plain.mkv", 2).read_bytes()
    for name in ODD_NAMES:
        os.makedirs(f"-in/{name}")
        Path(f"-in/{name}/{name}.exr").write_bytes(still)
        Path(f"-in/{name}/{name}.mkv").write_bytes(clip)
    Path("-in/bad\nname.exr").write_bytes(b"x")

    done = run_gamutmap(*CLIP_NARROWER, "--json", "--quiet", "--", "-in", "-out %d #")
    assert (done.returncode, done.stderr.count(b"\n")) == (1, 1) and rb"bad\nname.exr" in done.stderr
    wanted = sorted(f"{name}/{name}.{extension}" for name in ODD_NAMES for extension in ("exr", "mkv"))
    made = contents("-out %d #")
    assert sorted(made) == wanted
    listed = [line["output"] for line in records(done.stdout.decode("ascii")) if line["status"] == "ok"]
    assert sorted(listed) == [f"-out %d #/{name}" for name in wanted]
    assert gamutmap("plain.exr", "lone.exr", *NARROWER).status == 0
    assert {data for name, data in made.items() if name.endswith("exr")} == {Path("lone.exr").read_bytes()}


@pytest.mark.parametrize("name", ODD_NAMES)
def test_an_odd_name_is_a_plain_file_on_the_command_line(gamutmap, name):
    write_still(f"{name}.exr")
    assert gamutmap(*NARROWER, "--", f"{name}.exr", f"{name}.out.exr") == (0, "", "")
    assert sorted(os.listdir()) == [f"{name}.exr", f"{name}.out.exr"]


def test_a_notice_that_holds_for_many_files_is_said_once_and_counted(gamutmap):
    for name in "abc":
        write_still(f"in/{name}.exr")
    first, count, _ = gamutmap("in", "out", "--algo", "clip").err.splitlines()
    assert "not tagged" in first and "holds for 3 files" in count
    assert gamutmap("in", "out", "--algo", "clip", "--quiet") == (0, "", "")


def test_a_dry_run_plans_each_file_and_makes_nothing(gamutmap):
    for name in "ab":
        write_still(f"in/{name}.exr")
    run = gamutmap("in", "out", *NARROWER, "--dry-run", "--json")
    plans = {line["output"]: line["plan"]["to"] for line in records(run.out)}
    assert (run.status, plans, os.listdir()) == (0, {"out/a.exr": "bt709", "out/b.exr": "bt709"}, ["in"])

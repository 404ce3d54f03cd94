"""No way of writing a file costs the user an original, and none litters a folder with backups of its own outputs."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from gamutcli import Options, map_file
from tests.batch.support import CLIP_NARROWER, NARROWER, contents, write_clip, write_frames, write_still
from tests.support import GAMUTMAP

OTHERWISE = ("--to", "p3-d65")


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.png", "a.exr", "shots/1.png", "shots/2.png", "shots/deep/1.png"):
        write_still(name, len(name))
    write_frames("f.%d.png", (1, 2), size=(16, 16))


def backups():
    return {name: data for name, data in contents(".").items() if name.endswith(".bak")}


def plant(names):
    for name in names:
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(f"the original {name}")
    return {f"{name}.bak": Path(name).read_bytes() for name in names}


@pytest.mark.parametrize(
    "line, originals",
    [
        ("a.png b.png --algo clip", "b.png"),
        ("a.exr b.exr --algo clip --json", "b.exr"),
        ("a.mkv b.mkv --algo clip --exact", "b.mkv"),
        ("a.mkv b.mkv --algo clip --exact --ffmpeg-args=-c:v\tffv1", "b.mkv"),
        ("f.%d.png g.%d.png --algo clip", "g.1.png g.2.png"),
        ("shots shots/v2 --algo clip --ext tif", "shots/v2/1.tif shots/v2/2.tif"),
        ("a.png shots shots/v2 --algo clip", "shots/v2/a.png"),
        ("compare a.png b.png --algo clip", "b.png"),
        ("lut look.cube --size 3 --algo clip", "look.cube"),
        ("check a.png --max-percent 100 --mask b.png", "b.png"),
        ("check shots --max-percent 100 --mask shots/.masks", "shots/.masks/1.png.png"),
    ],
)
def test_an_original_is_kept_once_and_named_unless_told_to_overwrite(gamutmap, line, originals):
    if "mkv" in line:
        write_clip("a.mkv", 2)
    kept, args = plant(originals.split()), [*line.split(" "), "--from", "bt2020"]
    run = gamutmap(*args, "--to", "bt709")
    assert run.status == 0 and backups() == kept and all(name in run.err for name in kept)

    assert ".bak" not in gamutmap(*args, *OTHERWISE).err and backups() == kept

    plant(originals.split())
    assert gamutmap(*args, "--overwrite").status == 0 and backups() == kept
    assert not any(Path(name).read_bytes().startswith(b"the original") for name in originals.split())


@pytest.mark.parametrize("source, target, original", [("a.png", "b.png", "b.png"), ("f.%d.png", "g.%d.png", "g.2.png")])
def test_map_file_keeps_an_original_too(source, target, original):
    kept = plant([original])
    result = map_file(source, target, Options(algo="clip"))
    assert backups() == kept and any(f"{original}.bak" in text for text in result.notices)


def test_an_output_in_a_folder_of_its_own_is_simply_replaced(gamutmap):
    plant(["out/1.png", "out/a.png"])
    assert gamutmap("shots", "out", *NARROWER).status == gamutmap("a.png", "out", *NARROWER).status == 0
    assert not backups() and Path("out/1.png").read_bytes()[1:4] == Path("out/a.png").read_bytes()[1:4] == b"PNG"


def test_a_later_run_takes_no_backup_as_input(gamutmap):
    shutil.copy("a.png", "shots/b.png")
    assert gamutmap("shots/1.png", "shots/b.png", *NARROWER).status == 0
    assert gamutmap("shots", "tree", *NARROWER).status == 0
    assert gamutmap(*Path("shots").glob("*.*"), "glob/", *NARROWER).status == 0
    assert list(backups()) == ["shots/b.png.bak"] and sorted(os.listdir("glob")) == ["1.png", "2.png", "b.png"]


def test_an_input_that_fails_leaves_the_original_where_it_was(gamutmap):
    Path("a.png").write_bytes(Path("a.png").read_bytes()[:-40])
    plant(["b.png"])
    before = contents(".")
    assert gamutmap("a.png", "b.png", *NARROWER).status == 1 and contents(".") == before


def test_a_clip_from_a_redirected_file_counts_as_that_file():
    Path("a.y4m").write_bytes(b"YUV4MPEG2 W2 H2 F25:1 C444\nFRAME\n" + bytes([128] * 12))
    kept = plant(["b.y4m"])
    with open("a.y4m") as clip:
        subprocess.run([GAMUTMAP, "-", "b.y4m", *CLIP_NARROWER], stdin=clip, check=True, capture_output=True)
    assert backups() == kept


@pytest.mark.parametrize(
    "line, output",
    [
        ("a.png b.png --overwrite", "b.png"),
        ("shots/2.png out/", "out/2.png"),
        ("f.%d.png b.y4m --fps 24 --exact", "b.y4m"),
        ("compare a.png b.html", "b.html"),
        ("lut b.cube --size 3", "b.cube"),
    ],
)
def test_a_write_protected_output_is_refused(gamutmap, monkeypatch, line, output):
    (original,) = plant([output]).values()
    os.chmod(output, 0o444)
    if os.access(output, os.W_OK):  # root may write anything, and so may its `cp`
        monkeypatch.setattr(os, "access", lambda path, mode, **_: bool(os.stat(path).st_mode & mode << 6))
    run = gamutmap(*line.split(), *NARROWER)
    assert run.status == 1 and f"{output}: is write-protected" in run.err
    assert Path(output).read_bytes() == original and not backups()

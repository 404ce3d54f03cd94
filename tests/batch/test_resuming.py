import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from gamutcli.media.temporaries import temporary_stem
from tests.batch.support import (
    CLIP_NARROWER,
    NARROWER,
    contents,
    records,
    wait_for,
    write_clip,
    write_frames,
    write_still,
)
from tests.support import GAMUTMAP

FILES = 40


@pytest.fixture
def clean(gamutmap):
    """What an undisturbed run makes of the folder `in`."""
    write_frames("in/%02d.exr", range(FILES), size=(64, 96))
    assert gamutmap("in", "clean", *NARROWER).status == 0
    return contents("clean")


def start_batch(outputs_first):
    """A run that has written so many outputs, in a process group of its own."""
    command = [GAMUTMAP, "in", "out", *NARROWER, "--jobs", "2"]
    batch = subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True)
    wait_for(lambda: os.path.isdir("out") and len(list(Path("out").glob("[0-9]*"))) >= outputs_first)
    return batch


def test_a_batch_killed_at_any_moment_resumes_to_a_clean_runs_outputs(gamutmap, clean):
    chance, cut_short = random.Random(6), 0
    for round in range(20):
        batch = start_batch(chance.randrange(FILES * 3 // 4))
        time.sleep(chance.uniform(0, 0.005))
        # A machine that dies takes every process; the kernel's out-of-memory killer takes one.
        (os.killpg if round % 2 else os.kill)(batch.pid, signal.SIGKILL)
        batch.communicate(timeout=60)  # stderr closes only when the workers have gone too
        whole = {name: data for name, data in contents("out").items() if not name.startswith(".")}
        assert whole.items() <= clean.items()
        cut_short += len(whole) < FILES

        run = gamutmap("in", "out", *NARROWER, "--skip-existing", "--json")
        assert run.status == 0 and contents("out") == clean
        assert {Path(line["output"]).name for line in records(run.out) if line["status"] == "skipped"} == set(whole)
        shutil.rmtree("out")
    assert cut_short >= 10


@pytest.mark.parametrize(
    "send, number, status, word",
    [(os.killpg, signal.SIGINT, 130, b"interrupted"), (os.kill, signal.SIGTERM, 143, b"terminated")],
)
def test_a_stopped_batch_says_one_line_and_leaves_only_whole_outputs(clean, send, number, status, word):
    for copy in range(FILES, 1000):
        os.link("in/00.exr", f"in/z{copy}.exr")
    batch = start_batch(3)
    send(batch.pid, number)
    assert (batch.communicate(timeout=60)[1], batch.returncode) == (b"gamutmap: error: %s\n" % word, status)
    assert all(data == clean.get(name, clean["00.exr"]) for name, data in contents("out").items())


def test_skip_existing_keeps_outputs_but_not_placeholders_or_temporary_files(gamutmap):
    for name in "abc":
        write_still(f"in/{name}.exr")
    write_still(f"in/{temporary_stem('d.exr')}-0.exr")
    write_still(f"out/{temporary_stem('c.exr')}-0.exr")
    of_another_run = write_still(f"out/{temporary_stem('z.exr')}-0.exr")
    Path("out/a.exr").write_bytes(b"kept")
    Path("out/b.exr").touch()

    run = gamutmap("in", "out", *NARROWER, "--skip-existing")
    assert run.status == 0 and "2 converted, 1 skipped, 1 passed over" in run.err
    made = contents("out")
    assert sorted(made) == [of_another_run.name, "a.exr", "b.exr", "c.exr"]
    assert made["a.exr"] == b"kept" and made["b.exr"] == made["c.exr"] != b""


def test_skip_existing_works_on_one_file(gamutmap):
    write_still("a.exr")
    Path("b.exr").write_bytes(b"kept")
    run = gamutmap("a.exr", "b.exr", "--skip-existing")
    assert (run.status, Path("b.exr").read_bytes()) == (0, b"kept") and "skipped" in run.err
    assert gamutmap("a.exr", "a.exr", "--skip-existing").status == 2


def test_a_clip_removes_what_a_killed_run_left_of_it(gamutmap):
    write_clip("in.mkv", 2)
    Path(f"{temporary_stem('out.mkv')}-0.mkv").write_bytes(b"half a clip")
    write_still(f"{temporary_stem('out.mkv')}-1/a farm's chunk.exr")
    assert gamutmap("in.mkv", "out.mkv", *CLIP_NARROWER).status == 0
    assert sorted(os.listdir()) == ["in.mkv", "out.mkv"]

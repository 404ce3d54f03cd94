import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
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
Y4M = b"YUV4MPEG2 W64 H64 F25:1 C444\n" + (b"FRAME\n" + bytes([128] * 3 * 64 * 64)) * 3


@pytest.fixture
def clean(gamutmap):
    """What an undisturbed run makes of the folder `in`."""
    write_frames("in/%02d.exr", range(FILES), size=(64, 96))
    assert gamutmap("in", "clean", *NARROWER).status == 0
    return contents("clean")


def hear_the_terminal():
    """The tests may run under nohup, or in the background."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def start_batch(outputs_first):
    """A run that has written so many outputs, in a process group of its own."""
    command = [GAMUTMAP, "in", "out", *NARROWER, "--jobs", "2"]
    batch = subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True, preexec_fn=hear_the_terminal)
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
    [
        (os.killpg, signal.SIGINT, 130, b"interrupted"),
        (os.kill, signal.SIGTERM, 143, b"terminated"),
        (os.killpg, signal.SIGHUP, 129, b"the terminal hung up"),
    ],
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


@contextmanager
def half_way(hangup=signal.SIG_DFL):
    """A run that has begun `out.y4m`, and waits for the rest of its input."""
    command = [GAMUTMAP, "-", "out.y4m", *CLIP_NARROWER, "--quiet"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGHUP, hangup)
    ) as run:
        run.stdin.write(Y4M)
        run.stdin.flush()
        wait_for(lambda: list(Path().glob(".gamutmap-*.y4m")))
        yield run


def test_sighup_leaves_nothing_hidden():
    with half_way() as run:
        for _ in range(2):
            run.send_signal(signal.SIGHUP)
        assert (run.wait(60), os.listdir()) == (129, [])


def test_a_run_outlives_another_for_the_same_output_and_under_nohup_a_hangup(gamutmap):
    Path("in.y4m").write_bytes(Y4M)
    with half_way(signal.SIG_IGN) as run:
        run.send_signal(signal.SIGHUP)
        for flags in ((), ("--skip-existing",)):
            assert gamutmap("in.y4m", "out.y4m", *CLIP_NARROWER, *flags).status == 0
    assert (run.returncode, sorted(os.listdir())) == (0, ["in.y4m", "out.y4m"])


def test_nothing_hidden_stays_when_a_worker_is_killed_and_the_run_recovers(clean):
    program = """
import os, sys
from gamutcli.cli.main import run

def fsync(descriptor):
    try:
        os.rename("armed", "fired")
    except FileNotFoundError:
        return
    os.kill(os.getpid(), 9)

os.fsync = fsync
sys.exit(run(sys.argv[1:]))
"""
    Path("armed").touch()
    subprocess.run([sys.executable, "-c", program, "in", "out", *NARROWER, "--jobs", "2"], check=True)
    assert os.path.exists("fired") and contents("out") == clean


@pytest.mark.parametrize(
    "source, target, renewed, stale",
    [
        ("in", "out", "in/1.png in/2.png", "out/1.png out/2.png"),
        ("in/1.png", "out.png", "in/1.png", "out.png"),
        ("in/%d.png", "out/%d.png", "in/3.png", "out/3.png"),
        ("in/%d.png", "out.y4m", "in/2.png", "out.y4m"),
        ("in.y4m", "out/%d.png", "in.y4m", "out/1.png out/2.png out/3.png"),
    ],
)
def test_update_redoes_the_stale_outputs_that_skip_existing_names(gamutmap, source, target, renewed, stale):
    write_frames("in/%d.png", (1, 2, 3))
    Path("in.y4m").write_bytes(Y4M)
    args = source, target, *CLIP_NARROWER, *(("--fps", 24) if target.endswith("y4m") else ())

    def rewritten(*flags):
        before = {name: os.stat(name).st_ino for name in contents(".")}
        run = gamutmap(*args, *flags)
        assert run.status == 0
        return sorted(name for name in contents(".") if before.get(name) != os.stat(name).st_ino), run.err

    assert set(stale.split()) <= set(rewritten("--update")[0])
    for name in contents("."):
        os.utime(name, (1e9, 1e9))
    assert rewritten("--update")[0] == [] and "older" not in rewritten("--skip-existing")[1]
    for name in renewed.split():
        os.utime(name, (1e9 + 1, 1e9 + 1))
    files, err = rewritten("--skip-existing")
    assert files == [] and sorted(re.findall(r"(\S+) is older than its input", err)) == stale.split()
    assert rewritten("--update")[0] == stale.split()


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full", "<&- >&- 2>&-"])
def test_a_stderr_that_takes_nothing_fails_no_conversion(gamutmap, redirection):
    write_frames("in/%d.exr", (1, 2))
    assert "notice" in gamutmap("in", "heard", "--algo", "clip", "--crf", 1).err
    subprocess.run(["sh", "-c", f'"$0" in out --algo clip --crf 1 {redirection}', GAMUTMAP], check=True)
    assert contents("out") == contents("heard")

import os
import re
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.batch.support import CLIP_NARROWER, write_clip, write_frames, write_still
from tests.support import GAMUTMAP


def on_a_terminal(*args):
    """What the command draws on stderr, one entry for each time that the line is drawn, and its stdout."""
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 120))
    command, every_step = [GAMUTMAP, *args, *CLIP_NARROWER], os.environ | {"TQDM_MININTERVAL": "0"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=every_step) as run:
        os.close(theirs)
        drawn = b""
        with suppress(OSError), open(ours, "rb", buffering=0) as terminal:  # Linux ends a terminal with an error
            while data := terminal.read(4096):
                drawn += data
        out = run.stdout.read()
    assert run.returncode == 0
    return [line for line in re.split(r"[\r\n]", drawn.decode()) if line], out


def test_one_clips_bar_shows_frames_rate_and_time_left_and_is_cleared(tmp_path):
    lines, out = on_a_terminal(write_clip(tmp_path / "in.mkv", 30), tmp_path / "out.mkv")
    assert any(re.search(r"\| [1-9]\d*/30 \[\d\d:\d\d<\d\d:\d\d, +[\d.]+(frame/s|s/frame)\]", line) for line in lines)
    assert (lines[-1].strip(), out) == ("", b"")


def test_a_batch_has_one_bar_of_files_then_a_summary_and_stdout_stays_data(tmp_path):
    write_frames(tmp_path / "in/%d.exr", range(5))
    lines, out = on_a_terminal(tmp_path / "in", tmp_path / "out", "--json")
    bars = [line for line in lines[:-1] if line.strip()]
    assert all(re.search(r"\| \d/5 \[.*file", line) for line in bars) and "5/5" in bars[-1]
    assert lines[-1].startswith("gamutmap: done: 5 converted in ")
    assert [line[:9] for line in out.splitlines()] == [b'{"input":'] * 5


def test_quiet_draws_nothing(tmp_path):
    write_frames(tmp_path / "in/%d.exr", range(2))
    assert on_a_terminal(tmp_path / "in", tmp_path / "out", "--quiet") == ([], b"")


def test_one_still_imports_nothing_that_only_a_batch_needs(tmp_path):
    program = "import sys; from gamutcli.cli.main import run; assert run(sys.argv[1:]) == 0; print(*sys.modules)"
    command = [sys.executable, "-c", program, write_still(tmp_path / "in.exr"), tmp_path / "out.exr", "--algo", "clip"]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    batch = {name.removeprefix("gamutcli.batch.") for name in loaded if ".batch." in name}
    assert batch <= {"one_job"} and not loaded & {"multiprocessing", "tqdm", "gamutcli.cli.map_report"}

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from gamutcli.media.temporaries import claim, sweep

fcntl = pytest.importorskip("fcntl")

HOLD = """
import os, sys
from gamutcli.media.temporaries import claim
with claim(sys.argv[1]) as name:
    os.mkdir(name + ".0")
    open(name + ".exr", "w").close()
    print(flush=True)
    input()
"""


def test_temporaries_stay_while_their_run_lives_and_go_once_it_is_killed(tmp_path):
    output = str(tmp_path / "out.exr")
    with subprocess.Popen([sys.executable, "-c", HOLD, output], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        for path in tmp_path.iterdir():
            os.utime(path, (0, 0))
        sweep([output])
        assert len(os.listdir(tmp_path)) == 3
        run.kill()
    sweep([output])
    assert not os.listdir(tmp_path)


def test_a_sweep_between_making_a_lock_and_taking_it_costs_nothing(tmp_path, monkeypatch):
    output, usual = str(tmp_path / "out.exr"), fcntl.flock

    def late(descriptor, how):
        monkeypatch.setattr(fcntl, "flock", usual)
        sweep([output])
        usual(descriptor, how)

    monkeypatch.setattr(fcntl, "flock", late)
    with claim(output) as name:
        Path(name + ".exr").touch()
        sweep([output])
        assert os.path.exists(name + ".exr")


def test_without_locks_only_what_has_lain_for_a_day_is_removed(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "flock", no_locks)
    output = str(tmp_path / "out.exr")
    with claim(output) as name:
        Path(name + ".exr").touch()
        os.utime(name + ".lock", (0, 0))
        sweep([output])
        assert len(os.listdir(tmp_path)) == 2
        os.utime(name + ".exr", (0, 0))
        sweep([output])
        assert not os.listdir(tmp_path)

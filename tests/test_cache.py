import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gamutcli import cache


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GAMUTMAP_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-1], lambda b: b + b"x", lambda b: b[:9] + b"?" + b[10:]]
)
def test_a_damaged_entry_is_a_miss(folder, damage):
    cache.save("key", b"0123456789")
    assert cache.load("key") == b"0123456789"
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert cache.load("key") is None


def test_an_entry_under_anothers_name_is_a_miss(folder):
    cache.save("one", b"1")
    cache.save("two", b"2")
    first, second = folder.iterdir()
    first.replace(second)
    assert cache.load("one") is cache.load("two") is None


def test_a_folder_that_cannot_be_made_only_costs_time(folder, monkeypatch):
    folder.write_text("a file, which stops even root")
    monkeypatch.setenv("GAMUTMAP_CACHE_DIR", str(folder / "below"))
    cache.save("key", b"data")
    assert cache.load("key") is None


def test_the_entries_used_longest_ago_go_first_and_other_files_stay(folder, monkeypatch):
    monkeypatch.setattr(cache, "LIMIT_BYTES", 350)
    for key in "abc":
        cache.save(key, bytes(100))
        for entry in folder.iterdir():
            os.utime(entry, (entry.stat().st_mtime - 10,) * 2)
    others = [
        folder / "notes.txt",
        folder / f"{'0' * 40}.gamutmap-{'1' * 16}",
        folder / f"{'0' * 40}.gamutmap-{'2' * 16}",
    ]
    for path in others:
        path.write_bytes(bytes(1000))
    for path in others[:2]:
        os.utime(path, (0, 0))
    cache.load("a")
    cache.save("d", bytes(100))
    cache.save("too large", bytes(351))
    assert [key for key in ("a", "b", "c", "d", "too large") if cache.load(key)] == ["a", "c", "d"]
    assert [path.exists() for path in others] == [True, False, True]  # the last is still being written


def test_the_folder_follows_the_environment(monkeypatch):
    monkeypatch.delenv("GAMUTMAP_CACHE_DIR")
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setenv("HOME", "/home/me")
    monkeypatch.setenv("XDG_CACHE_HOME", "/fast")
    assert cache.cache_folder() == Path("/fast/gamutmap")
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")
    assert cache.cache_folder() == Path("/home/me/.cache/gamutmap")


RIVAL = """
import os, sys
from gamutcli import cache

cache.LIMIT_BYTES = 350_000
sys.stdin.read()
hits = 0
for turn in range(150):
    key = turn % 5
    cache.save(key, bytes([key]) * (100_000 + os.getpid() % 100))
    for key in range(5):
        if (data := cache.load(key)) is not None:
            assert bytes(data).count(key) == len(data) >= 100_000
            hits += 1
assert hits
"""


def test_many_processes_save_load_and_trim_at_once(folder):
    rivals = [subprocess.Popen([sys.executable, "-c", RIVAL], stdin=subprocess.PIPE) for _ in range(4)]
    for rival in rivals:
        rival.stdin.close()
    assert [rival.wait(120) for rival in rivals] == [0] * 4
    assert sum(entry.stat().st_size for entry in folder.iterdir()) <= 350_000


@pytest.mark.parametrize("array", [np.arange(6.0).reshape(2, 3).T, np.arange(5, dtype="u2"), np.empty(0, "u2")])
def test_an_array_comes_back_as_it_was_built(folder, array):
    cache.cached_array("key", lambda: array)
    found = cache.cached_array("key", pytest.fail)
    assert found.dtype == array.dtype and found.flags.aligned and np.array_equal(found, array)

import os
from functools import partial
from pathlib import Path

import pytest

from gamutcli.batch.processes import Processes
from gamutcli.batch.workers import Step, Threads
from gamutcli.media import cores
from tests.batch.support import die, echo


def test_a_call_that_kills_its_process_fails_alone():
    results = {}
    calls = [die if place == 2 else partial(echo, place) for place in range(8)]
    with Processes(2) as workers:
        workers.run(Step(call, partial(results.__setitem__, place)) for place, call in enumerate(calls))
    assert "died" in str(results.pop(2).error)
    assert {place: result.value for place, result in results.items()} == {
        place: place for place in (0, 1, *range(3, 8))
    }


def test_steps_are_made_only_as_there_is_room_for_them():
    done, waiting = [], []

    def steps():
        for place in range(200):
            waiting.append(place - len(done))
            yield Step(partial(echo, place), done.append)

    with Threads(2) as workers:
        workers.run(steps())
    assert len(done) == 200 and max(waiting) <= 3


@pytest.mark.parametrize(
    "membership, files, quota",
    [
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, 2.5),
        ("0::/job/step", {"job/step/cpu.max": "50000 100000", "job/cpu.max": "250000 100000"}, 0.5),
        ("0::/hidden/by/the/container", {"cpu.max": "300000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("3:cpu,cpuacct:/a", {"cpu,cpuacct/a/cpu.cfs_quota_us": "400", "cpu,cpuacct/a/cpu.cfs_period_us": "100"}, 4),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
        ("nonsense", {}, None),
    ],
)
def test_a_cgroups_quota_is_the_tightest_above_the_process(tmp_path, membership, files, quota):
    Path("membership").write_text(membership + "\n")
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text + "\n")
    assert cores.cpu_quota(str(tmp_path / "membership"), str(tmp_path)) == quota


@pytest.mark.parametrize("allowed, quota, usable", [(8, None, 8), (8, 2.5, 3), (8, 0.2, 1), (2, 16, 2)])
def test_usable_cores_are_the_fewer_of_the_mask_and_the_quota(monkeypatch, allowed, quota, usable):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(allowed)), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda: quota)
    assert cores.usable_cores() == usable


def starve_once(monitor):
    if not os.path.exists("tried"):
        Path("tried").touch()
        raise MemoryError
    return "done"


def test_a_call_that_lacks_memory_beside_others_is_tried_again_alone():
    results = []
    with Processes(2) as workers:
        workers.run([Step(starve_once, results.append)])
    assert [result.value for result in results] == ["done"]

import os
import socket
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import gamutcli
from tests.batch.cluster import Cluster
from tests.batch.support import (
    CLIP_NARROWER,
    NARROWER,
    contents,
    frame_sums,
    records,
    wait_for,
    write_clip,
    write_frames,
    write_still,
)
from tests.support import GAMUTMAP, ROOT, run_gamutmap

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        cluster.start()
        yield cluster


def assert_refused(run, status, words):
    assert (run.status, run.out, run.err.count("\n")) == (status, "", 1)
    assert words in run.err and not contents("out")


def test_a_folder_equals_the_local_run(gamutmap, cluster):
    write_frames("in/deep/%d.exr", range(6))
    write_still(os.fsdecode(b"in/odd \xff\n%d.png"))
    Path("in/bad.exr").write_bytes(b"x")
    Path("mine.yaml").write_text((ROOT / "presets/toy.yaml").read_text())
    options = ("--from", "bt2020", "--to", "mine.yaml", "--algo", "tpz", "--json")

    here, there = gamutmap("in", "here", *options), gamutmap("in", "out", *options, "--scheduler", cluster.file)
    assert here.status == there.status == 1 and "7 converted, 1 failed" in there.err
    assert contents("out") == contents("here")
    facts = [{line["input"]: (line["status"], line["outside"]) for line in records(run.out)} for run in (here, there)]
    assert facts[0] == facts[1]


def test_a_sequence_is_measured_once(gamutmap, cluster):
    for number in range(4):
        write_still(f"in/{number}.exr", number, saturation=0.4 + number / 5)
    options = (*NARROWER, "--algo", "tpz", "--set", "alpha=auto")
    assert gamutmap("in/%d.exr", "here/%d.exr", *options).status == 0
    assert gamutmap("in/%d.exr", "out/%d.exr", *options, "--scheduler", cluster.address).status == 0
    assert contents("out") == contents("here")


def test_a_long_clip_becomes_the_same_sequence_and_that_the_same_clip(gamutmap, cluster):
    write_clip("in.mkv", 260)
    options = (*NARROWER, "--frames", "10-255")
    assert gamutmap("in.mkv", "here/%d.png", *options).status == 0
    assert gamutmap("in.mkv", "out/%d.png", *options, "--scheduler", cluster.address).status == 0
    assert len(contents("out")) == 246 and contents("out") == contents("here")

    options = (*CLIP_NARROWER, "--codec", "ffv1", "--fps", "25")
    assert gamutmap("out/%d.png", "here/clip.mkv", *options).status == 0
    assert gamutmap("out/%d.png", "out/clip.mkv", *options, "--scheduler", cluster.address) == (0, "", "")
    assert contents("out") == contents("here")


def test_a_clip_that_is_cut_off_fails_alone_and_leaves_nothing(gamutmap, cluster):
    whole = write_clip("in/cut.mkv", 300).read_bytes()
    Path("in/cut.mkv").write_bytes(whole[: len(whole) * 9 // 10])
    write_clip("in/short.mkv", 2)
    run = gamutmap("in", "out", *CLIP_NARROWER, "--scheduler", cluster.address)
    assert (run.status, os.listdir("out")) == (1, ["short.mkv"]) and "cut.mkv: is cut off" in run.err


def test_a_worker_with_another_version_is_refused(gamutmap, cluster, monkeypatch):
    write_still("in/a.exr")
    theirs = gamutcli.__version__
    monkeypatch.setattr(gamutcli, "__version__", "99.0")
    run = gamutmap("in", "out", "--scheduler", cluster.address)
    assert_refused(run, 1, f"has gamutmap {theirs}, and this is 99.0")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a path that differs between processes")
@pytest.mark.parametrize("paths", [("/proc/self/cwd/in", "out"), ("in", "/proc/self/cwd/out")])
def test_a_worker_without_the_path_is_refused(gamutmap, cluster, paths):
    write_still("in/a.exr")
    (cluster.folder / "out").mkdir(exist_ok=True)  # a folder of the same name on the worker's own disk
    assert_refused(gamutmap(*paths, "--scheduler", cluster.address), 1, "does not share /proc/self/cwd/")


def test_a_worker_without_gamutmap_is_refused_and_lives_on(gamutmap, cluster):
    write_still("in/a.exr")
    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.run(lambda: sys.modules.update(hidden=sys.modules["gamutcli"], gamutcli=None))
        try:
            assert_refused(gamutmap("in", "out", "--scheduler", cluster.address), 1, "has no gamutmap")
        finally:
            assert len(client.run(lambda: sys.modules.update(gamutcli=sys.modules.pop("hidden")))) == 2


def test_an_unreachable_scheduler_is_one_line(gamutmap):
    write_still("in/a.exr")
    with socket.socket() as held, dask.config.set({"distributed.comm.timeouts.connect": "300ms"}):
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        assert_refused(gamutmap("in", "out", "--scheduler", address), 1, f"{address}: cannot reach")


def test_a_port_that_never_answers_is_one_line_to_the_very_end(monkeypatch):
    write_still("in/a.exr")
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "300ms")
    with socket.create_server(("127.0.0.1", 0)) as held:
        done = run_gamutmap("in", "out", "--scheduler", f"127.0.0.1:{held.getsockname()[1]}", timeout=60)
    assert (done.returncode, done.stderr.count(b"\n")) == (1, 1) and b"cannot reach" in done.stderr


def test_a_missing_extra_is_one_line(gamutmap, monkeypatch):
    write_still("in/a.exr")
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert_refused(gamutmap("in", "out", "--scheduler", "scheduler.json"), 2, "pip install '.[farm]'")


@pytest.mark.parametrize("text, words", [(None, "neither an address"), ("", "no address"), ("[1]", "no address")])
def test_a_bad_scheduler_file_is_one_line(gamutmap, text, words):
    write_still("in/a.exr")
    if text is not None:
        Path("scheduler.json").write_text(text)
    assert_refused(gamutmap("in", "out", "--scheduler", "scheduler.json"), 2, words)


@contextmanager
def stalled_run(cluster, *args):
    """A run, and the worker that has stopped in the middle of one of its chunks."""
    cluster.arm()
    command = [GAMUTMAP, *args, *CLIP_NARROWER, "--quiet", "--scheduler", cluster.address]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as run:
        try:
            wait_for(lambda: cluster.stalled() or run.poll() is not None)
            assert run.poll() is None, run.stderr.read()
            yield run, cluster.stalled()
        finally:
            run.kill()


def test_workers_keep_the_originals_in_the_input_tree(gamutmap, cluster):
    write_frames("in/%d.png", (1, 2))
    write_clip("in/a.mkv", 250)
    os.mkdir("in/v2")
    for name in ("1.png", "a.mkv"):
        Path("in/v2", name).write_text(name)
    run = gamutmap("in", "in/v2", *CLIP_NARROWER, "--scheduler", cluster.address)
    kept = {name: data for name, data in contents("in/v2").items() if name.endswith(".bak")}
    assert kept == {"1.png.bak": b"1.png", "a.mkv.bak": b"a.mkv"} and all(name in run.err for name in kept)


# These two use the cluster up, so they come last.


def test_a_folder_and_a_chunked_clip_equal_the_local_run_though_a_worker_is_killed(gamutmap, cluster):
    write_clip("in/a.mkv", 490, audio=True)
    write_frames("in/b/%02d.exr", range(20))
    assert gamutmap("in", "here", *CLIP_NARROWER).status == 0
    with stalled_run(cluster, "in", "out") as (run, worker):
        assert not os.path.exists("out/a.mkv") and list(Path("out").glob(".gamutmap-*/*.chunk"))
        write_clip("other.mkv", 2)
        assert gamutmap("other.mkv", "out/a.mkv", *CLIP_NARROWER).status == 0  # it sweeps, and must spare the farm's
        worker.kill()
        assert (run.communicate(timeout=120)[1], run.returncode) == (b"", 0)
    assert len(frame_sums("out/a.mkv")) == 490 and frame_sums("out/a.mkv", "a") == frame_sums("in/a.mkv", "a")
    assert contents("out") == contents("here")


def test_a_scheduler_that_dies_is_one_line(cluster, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "3s")
    write_clip("in/a.mkv", 250)
    with stalled_run(cluster, "in", "out") as (run, _):
        cluster.scheduler.kill()
        errors = run.communicate(timeout=120)[1]
    assert (run.returncode, errors.count(b"\n"), os.listdir("out")) == (1, 1, []) and b"lost the scheduler" in errors

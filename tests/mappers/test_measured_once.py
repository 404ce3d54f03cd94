"""A parameter that is "auto" has one value for a whole clip or sequence, so nothing flickers."""

import json

import numpy as np
import pytest
from PIL import Image

from gamutcli.pipeline.fast_path import FastPath
from tests.mappers.clips import read_clip, scene, write_clip

EXTEND = ["--from", "bt709", "--to", "laser-projector"]
MEASURED = {
    "k": ["--algo", "dynamic-k", *EXTEND],
    "gamma": ["--algo", "kernel-hsv", *EXTEND, "--exact"],
    "alpha": ["--algo", "tpz", "--from", "bt2020", "--to", "bt709", "--set", "alpha=auto", "--exact"],
}
VIVIDNESS = [10, 10, 10, 25, 40, 40]


@pytest.fixture
def convert(gamutmap):
    def call(*args):
        run = gamutmap(*args)
        assert run.status == 0, run.err
        return run.out

    return call


@pytest.fixture
def planned(convert):
    return lambda *args: [
        json.loads(line)["plan"]["set"] for line in convert(*args, "--dry-run", "--json").splitlines()
    ]


@pytest.mark.parametrize("name", MEASURED)
def test_a_clip_has_one_value_which_dry_run_shows_and_set_reproduces(convert, planned, tmp_path, name):
    flags = MEASURED[name] + ["--exact"]
    clip = write_clip(tmp_path / "in.y4m", map(scene, VIVIDNESS))
    start = write_clip(tmp_path / "start.y4m", map(scene, VIVIDNESS[:3]))
    whole, part, again = (tmp_path / f"{stem}.y4m" for stem in ("whole", "part", "again"))

    (values,) = planned(clip, whole, *flags)
    assert planned(clip, whole, *flags, "--frames", "1-3") == [values]
    assert planned(start, whole, *flags)[0][name] != values[name] != "auto"

    convert(clip, whole, *flags)
    convert(clip, part, *flags, "--frames", "1-3")
    convert(start, again, *flags, "--set", f"{name}={values[name]}")
    assert again.read_bytes() == part.read_bytes()
    assert all(np.array_equal(ours[:3], theirs) for ours, theirs in zip(read_clip(whole), read_clip(part), strict=True))


def test_the_shards_of_a_sequence_use_the_value_of_the_whole(convert, planned, tmp_path):
    colours = np.random.default_rng(0).uniform(-1, 1, (24, 32, 3))
    for number, vividness in enumerate(VIVIDNESS, 1):
        Image.fromarray(np.uint8(128 + 3 * vividness * colours)).save(tmp_path / f"in.{number}.png")
    flags = [*MEASURED["k"], "--depth", "16"]
    sequence = [tmp_path / "in.%d.png", tmp_path / "out.%d.png", *flags, "--jobs", "1"]

    (k,) = {values["k"] for values in planned(*sequence)}
    alone = [
        float(planned(tmp_path / f"in.{number}.png", tmp_path / "x.png", *flags)[0]["k"]) for number in range(1, 7)
    ]
    assert float(k) == pytest.approx(np.mean(alone), abs=1e-3) and np.ptp(alone) > 0.1

    for shard in ("1/2", "2/2"):
        convert(*sequence, "--shard", shard)
    for number in (1, 6):
        convert(tmp_path / f"in.{number}.png", tmp_path / "x.png", *flags, "--set", f"k={k}")
        assert (tmp_path / "x.png").read_bytes() == (tmp_path / f"out.{number}.png").read_bytes()


def test_dynamic_k_leaves_the_background_alone_when_a_bright_object_enters(convert, planned, tmp_path, monkeypatch):
    frames = [scene(25) for _ in range(8)]
    for step, (luma, cb, cr) in enumerate(frames):
        luma[:24, : 4 * step], cb[:12, : 2 * step], cr[:12, : 2 * step] = 200, 40, 135  # bright yellow
    clip, out = write_clip(tmp_path / "in.y4m", frames), tmp_path / "out.y4m"
    first, last = (planned(write_clip(tmp_path / "one.y4m", [frames[at]]), out, *MEASURED["k"]) for at in (0, -1))
    assert float(last[0]["k"]) - float(first[0]["k"]) > 0.01  # so a k for each frame would flicker

    fast, call = [], FastPath.__call__
    monkeypatch.setattr(FastPath, "__call__", lambda *args: fast.append(1) or call(*args))
    convert(clip, out, *MEASURED["k"])
    assert len(fast) == len(frames)
    convert(clip, tmp_path / "true.y4m", "--algo", "tcm", *EXTEND, "--exact")

    planes = read_clip(out)
    assert all(not np.ptp(plane[:, plane.shape[1] // 3 :], axis=0).any() for plane in planes)
    assert np.abs(planes[2].astype(int) - read_clip(tmp_path / "true.y4m")[2])[:, 20:].max() > 3  # and it was extended

"""3D LUTs on disk."""

import sys
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from gamutcli import cache
from gamutcli.lut3d import bake
from gamutcli.mappers import registry
from gamutcli.media.planes import PlaneLayout, from_signal
from gamutcli.pipeline.stages import chain_for
from tests.pipeline.planes.frames import both, mapped, plan_for

LAYOUT = PlaneLayout(64, 64, 10, "bt2020", "limited")
PLUG_IN = """
import numpy as np
from gamutcli import Mapper

class Mine(Mapper):
    def map(self, rgb):
        return {}
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GAMUTMAP_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a mapper that returns an expression, as a new process would find it, and gives a plan for it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setitem(registry.BUILT_IN, "mine", "my_mapper:Mine")

    def write(expression):
        (tmp_path / "my_mapper.py").write_text(PLUG_IN.format(expression))
        sys.modules.pop("my_mapper", None)
        cache.code_stamp.cache_clear()
        chain_for.cache_clear()
        return plan_for("hdr10", "hdr10", "mine")

    yield write
    sys.modules.pop("my_mapper", None)


def lut(plan, target=LAYOUT):
    """What it makes of a frame, and whether it had to be baked."""
    chain_for.cache_clear()
    planes = from_signal(np.random.default_rng(0).random((64, 64, 3)), LAYOUT)
    with mock.patch.object(bake, "_Baker", wraps=bake._Baker) as baker:
        return np.array(mapped("fast", plan, planes, LAYOUT, target)).tobytes(), baker.called


def test_a_lut_is_baked_once_and_again_when_damaged(folder, install):
    plan = install("rgb")
    words, baked = lut(plan)
    assert baked
    assert lut(plan) == (words, False)
    (entry,) = folder.iterdir()
    entry.write_bytes(entry.read_bytes()[:-1000] + bytes(1000))
    assert lut(plan) == (words, True)
    assert lut(plan) == (words, False)


def test_a_lut_is_baked_again_when_anything_in_it_changes(folder, install, monkeypatch):
    words, _ = lut(install("rgb"))
    plan = install("rgb / 2")
    assert lut(plan)[0] != words
    assert not lut(plan)[1]
    monkeypatch.setattr(registry.load_mapper("mine"), "version", 2)
    assert lut(plan)[1]
    assert lut(replace(plan, white=100))[1]
    assert lut(plan, replace(LAYOUT, matrix="bt709"))[1]


def test_a_mapping_too_rough_for_a_lut_takes_the_reference_path(install):
    plan = install("rgb * (1 + np.sin(30 * np.log(rgb + 1e-9)) / 9)")
    planes = from_signal(np.random.default_rng(0).random((64, 64, 3)), LAYOUT)
    assert all(map(np.array_equal, *both(plan, planes, LAYOUT, LAYOUT)))

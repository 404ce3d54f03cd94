import os
import signal
from typing import NamedTuple

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from gamutcli.cli.main import run
from tests.support import ROOT

# Tests keep out of the user's cache. This one outlives a run, so that each 3D LUT is baked once.
os.environ.setdefault("GAMUTMAP_CACHE_DIR", str(ROOT / "build" / "test-cache"))

# A shell starts a background job with SIGINT ignored, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def gamutmap(capfd):
    """Runs a command line in this process, which is much quicker than starting one."""

    def call(*args):
        capfd.readouterr()
        status = run([str(arg) for arg in args])
        return Run(status, *capfd.readouterr())

    return call

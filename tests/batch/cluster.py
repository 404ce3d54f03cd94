"""A real `dask scheduler` and two `dask worker` processes, on free ports of 127.0.0.1."""

import json
import subprocess
import sys
from pathlib import Path

from tests.batch.support import wait_for

DASK = str(Path(sys.executable).with_name("dask"))
# Without a dashboard each process still serves HTTP, by default on every interface.
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
# Once the cluster is armed, the first worker to pass a chunk's hundredth frame stops there until it is killed.
STALL = """
import os, threading
from gamutcli.batch.farm import _Watchful

def progress(self, done, total, usual=_Watchful.progress):
    usual(self, done, total)
    if done == 100:
        try:
            os.rename("armed", f"stalled-{os.getpid()}")
        except FileNotFoundError:
            return
        threading.Event().wait()

_Watchful.progress = progress
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.file, self._processes = folder, folder / "scheduler.json", []

    def start(self):
        """The workers have no nanny, so one that is killed stays dead."""
        (self.folder / "stall.py").write_text(STALL)
        self.scheduler = self._start("scheduler", "--port", "0")
        options = ("--no-nanny", "--nthreads", "1", "--local-directory", self.folder, "--preload", "stall.py")
        self.workers = [self._start("worker", *options) for _ in range(2)]
        wait_for(lambda: all("Registered to" in (self.folder / f"{place}.log").read_text() for place in (1, 2)))
        self.address = json.loads(self.file.read_text())["address"]

    def arm(self):
        for earlier in self.folder.glob("stalled-*"):
            earlier.unlink()
        (self.folder / "armed").touch()

    def stalled(self):
        return next((worker for worker in self.workers if (self.folder / f"stalled-{worker.pid}").exists()), None)

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()

    def _start(self, role, *options):
        with open(self.folder / f"{len(self._processes)}.log", "w") as log:
            command = [DASK, role, *LOOPBACK, "--scheduler-file", self.file, *options]
            self._processes.append(subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log))
        return self._processes[-1]

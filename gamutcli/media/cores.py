"""How many cores this process may really use."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache


def usable_cores() -> int:
    """Those of its affinity mask (taskset, Slurm), or fewer under a cgroup's quota (Docker, Kubernetes, systemd)."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = cpu_quota()
    return cores if quota is None else max(1, min(cores, math.ceil(quota)))


@cache
def cpu_quota(membership: str = "/proc/self/cgroup", mount: str = "/sys/fs/cgroup") -> float | None:
    """The tightest limit, in cores, on this process's cgroup and those above it; None if there is none."""
    quotas = []
    for files in _limit_files(membership, mount):
        with suppress(OSError, ValueError, ZeroDivisionError):  # no such controller here, or "max"
            quota, period = " ".join(map(_read, files)).split()
            if int(quota) > 0:
                quotas.append(int(quota) / int(period))
    return min(quotas, default=None)


def _limit_files(membership: str, mount: str) -> Iterator[list[str]]:
    try:
        lines = _read(membership).splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        steps = [step for step in path.split("/") if step]
        # A container often mounts its own group as the root, which the last round reaches.
        for depth in range(len(steps), -1, -1):
            folder = os.path.join(mount, controllers, *steps[:depth])
            if not controllers:  # version 2
                yield [os.path.join(folder, "cpu.max")]
            elif "cpu" in controllers.split(","):
                yield [os.path.join(folder, "cpu.cfs_quota_us"), os.path.join(folder, "cpu.cfs_period_us")]


def _read(path: str) -> str:
    with open(path, errors="surrogateescape") as file:
        return file.read()

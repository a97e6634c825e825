"""The CPUs and memory that this machine has free, and how messages state an amount of memory."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

_CGROUP = Path("/sys/fs/cgroup")
# A container's limit, its use, and its statistics with the name of the cache that it can drop: cgroup v2, and v1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "memory.stat", "inactive_file"),
    ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes", "memory/memory.stat", "total_inactive_file"),
)


def usable_cpus() -> int:
    """What the machine, its container and the CPU affinity (as under SLURM) allow."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # no container, or the quota "max"
        quota, period = map(int, (_CGROUP / "cpu.max").read_text().split())
        allowed = min(allowed, quota // period)
    return max(1, allowed)


def free_bytes() -> float:
    free = int(psutil.virtual_memory().available)
    for *names, cache in _MEMORY_FILES:
        with suppress(OSError, ValueError, KeyError):  # no container, or the limit "max"
            limit, used, statistics = ((_CGROUP / name).read_text() for name in names)
            free = min(free, int(limit) - int(used) + int(dict(map(str.split, statistics.splitlines()))[cache]))
    return float(max(free, 1))


def gibibytes(size: float) -> str:
    return f"{size / 2**30:.3g} GiB"


def shortage(needed: float, free: float) -> str:
    """To follow "needs"."""
    return f"about {gibibytes(needed)} of memory, and {gibibytes(free)} are free"

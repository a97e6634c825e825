"""The CPUs and memory that this machine has free, and how messages state an amount of memory."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def usable_cpus() -> int:
    """What the machine, its container and the CPU affinity (as under SLURM) allow."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # no container, or the quota "max"
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        allowed = min(allowed, quota // period)
    return max(1, allowed)


def free_bytes() -> float:
    return float(psutil.virtual_memory().available)


def gibibytes(size: float) -> str:
    return f"{size / 2**30:.3g} GiB"


def shortage(needed: float, free: float) -> str:
    """To follow "needs"."""
    return f"about {gibibytes(needed)} of memory, and {gibibytes(free)} are free"

"""The CPUs and memory that this process may use, and how messages state an amount of memory."""

import os
import re
from contextlib import suppress
from functools import cache
from math import inf
from pathlib import Path

import psutil

_PROCESS = Path("/proc/self")


def usable_cpus() -> int:
    """What the machine, the process's cgroups and its CPU affinity (as under SLURM) allow."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _cgroups(_PROCESS, "cpu"):
        with suppress(ValueError):  # no such files, or the quota "max"
            quota, period = map(int, _words(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"))
            allowed = min(allowed, quota // period) if quota > 0 else allowed
    return max(1, allowed)


def free_bytes() -> float:
    """The least that the machine or any of the process's cgroups has left."""
    left = [_memory_left(group) for group in _cgroups(_PROCESS, "memory")]
    return float(max(min([psutil.virtual_memory().available, *left]), 1))


def gibibytes(size: float) -> str:
    return f"{size / 2**30:.3g} GiB"


def shortage(needed: float, free: float) -> str:
    """To follow "needs"."""
    return f"about {gibibytes(needed)} of memory, and {gibibytes(free)} are free"


def _memory_left(group: Path) -> float:
    """With the cache of files dropped. A cgroup has the files of either version 2 or version 1."""
    words = _words(group, "memory.stat")
    statistics = dict(zip(words[::2], words[1::2], strict=False))
    limits = _words(group, "memory.max", "memory.high", "memory.limit_in_bytes")
    limits.append(statistics.get("hierarchical_memory_limit", ""))  # of parents that a container cannot see
    used = sum(map(int, _words(group, "memory.current", "memory.usage_in_bytes")))
    cached = int(statistics.get("total_inactive_file", statistics.get("inactive_file", 0)))
    return min((int(limit) for limit in limits if limit.isdigit()), default=inf) - used + cached


def _words(group: Path, *names: str) -> list[str]:
    """Of those files that can be read."""
    words = []
    for name in names:
        with suppress(OSError):
            words += os.fsdecode((group / name).read_bytes()).split()
    return words


@cache
def _cgroups(process: Path, controller: str) -> list[Path]:
    """The folders of the process's own cgroup and of its parents. SLURM sets its limits on a parent."""
    try:
        memberships, mounts = (os.fsdecode((process / name).read_bytes()) for name in ("cgroup", "mountinfo"))
    except OSError:  # not Linux
        return []
    # Version 2 names no controller.
    own = {name: path for names, path in re.findall(r"(?m)^\d+:(.*?):(.*)$", memberships) for name in names.split(",")}
    folders = []
    for root, point, version, options in re.findall(r"(?m)^(?:\S+ ){3}(\S+) (\S+) .* - cgroup(2?) \S+ (\S+)$", mounts):
        if (path := own.get("" if version else controller)) and (version or controller in options.split(",")):
            # A container's mount begins at its own cgroup.
            below = Path(path).relative_to(root) if Path(path).is_relative_to(root) else Path()
            folders += [point / part for part in (below, *below.parents)]
    return folders

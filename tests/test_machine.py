"""The limits of a process's cgroups, from files laid out as the kernel's."""

import pytest

from raystudy import machine


def v2(folder, limit, used=700, **more):
    files = {"memory.max": limit, "memory.current": used, "memory.stat": "anon 500\ninactive_file 200", **more}
    return {f"{folder}/{name}": text for name, text in files.items()}


def v1(folder, limit, inherited=2**63):
    statistics = f"inactive_file 9\nhierarchical_memory_limit {inherited}\ntotal_inactive_file 200"
    files = {"memory.limit_in_bytes": limit, "memory.usage_in_bytes": 700, "memory.stat": statistics}
    return {f"{folder}/{name}": text for name, text in files.items()}


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    """`mounts` gives each folder's root and controllers. Version 2 has none."""

    def lay_out(memberships, mounts, files):
        lines = [
            f"36 27 0:32 {root} {tmp_path / folder} rw shared:9 - cgroup{'' if names else 2} cgroup rw,{names}"
            for folder, (root, names) in mounts.items()
        ]
        for name, text in {"cgroup": memberships, "mountinfo": "\n".join(lines), **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    return lay_out


UNIFIED = {"all": ("/", "")}
LIMITED = {
    "a container": ("0::/", UNIFIED, v2("all", 1000)),
    "a throttled container": ("0::/", UNIFIED, v2("all", "max", **{"memory.high": 1000})),
    "SLURM": ("0::/job/step", UNIFIED, v2("all/job", 1000) | v2("all/job/step", "max") | v2("all/other", 600)),
    "a pod whose other container is full": ("0::/pod/c", UNIFIED, v2("all/pod", 9000, 8700) | v2("all/pod/c", 4000)),
    "Docker, version 1": ("4:memory:/docker/c", {"m": ("/docker/c", "memory")}, v1("m", 1000)),
    "a parent out of sight, version 1": ("4:memory:/task/c", {"m": ("/task/c", "memory")}, v1("m", 2**63, 1000)),
    "SLURM, both versions": (
        "4:memory:/job/step\n3:cpu,cpuacct:/\n0::/",
        {"m": ("/", "memory"), "c": ("/", "cpu,cpuacct"), **UNIFIED},
        v1("m", 2**63) | v1("m/job", 1000) | v1("m/job/step", 2**63),
    ),
}


@pytest.mark.parametrize("name", LIMITED)
def test_free_memory_is_the_least_that_a_limit_leaves_with_the_cache_dropped(cgroups, name):
    cgroups(*LIMITED[name])
    assert machine.free_bytes() == 500


@pytest.mark.parametrize(
    ("files", "cpus"),
    [
        ({"all/job/cpu.max": "350000 100000", "all/job/step/cpu.max": "max 100000"}, 3),
        ({"all/job/step/cpu.max": "50000 100000"}, 1),
        ({"c/job/cpu.cfs_quota_us": 400000, "c/job/cpu.cfs_period_us": 100000}, 4),
        ({"c/job/cpu.cfs_quota_us": -1, "c/job/cpu.cfs_period_us": 100000, **v2("all/job", "max")}, 64),
    ],
)
def test_a_quota_limits_the_cpus_and_max_limits_nothing(cgroups, files, cpus):
    cgroups("3:cpu,cpuacct:/job\n0::/job/step", {"c": ("/", "cpu,cpuacct"), **UNIFIED}, files)
    assert (machine.usable_cpus(), machine.free_bytes() > 1e6) == (cpus, True)


def test_a_system_without_cgroups_has_no_limits(cgroups):
    assert (machine.usable_cpus(), machine.free_bytes() > 1e6) == (64, True)

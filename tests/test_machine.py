"""A container's limits, from files laid out as the kernel's."""

import pytest

from raystudy import machine

V2 = {"memory.max": "1000\n", "memory.current": "700\n", "memory.stat": "anon 500\ninactive_file 200\n"}
V1 = {
    "memory/memory.limit_in_bytes": "1000\n",
    "memory/memory.usage_in_bytes": "700\n",
    "memory/memory.stat": "inactive_file 9\ntotal_inactive_file 200\n",
}


@pytest.fixture
def container(tmp_path, monkeypatch):
    def lay_out(files):
        (tmp_path / "memory").mkdir(exist_ok=True)
        for name, text in files.items():
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(machine, "_CGROUP", tmp_path)
    return lay_out


@pytest.mark.parametrize("files", [V2, V1])
def test_free_memory_is_what_the_limit_leaves_with_the_cache_dropped(container, files):
    container(files)
    assert machine.free_bytes() == 500


def test_a_quota_limits_the_cpus_and_max_limits_nothing(container):
    unlimited = machine.usable_cpus()
    container({**V2, "memory.max": "max\n", "cpu.max": "max 100000\n"})
    assert (machine.usable_cpus(), machine.free_bytes() > 1e6) == (unlimited, True)
    container({"cpu.max": "50000 100000\n"})
    assert machine.usable_cpus() == 1

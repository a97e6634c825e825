"""What the tests of clusters make of their own, where the machine lets them."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from raystudy import machine
from tests.cluster.network import Network
from tests.cluster.studies import wait_until


@pytest.fixture
def namespaces():
    if not shutil.which("ip") or subprocess.run(["unshare", "--net", "--mount", "true"]).returncode:
        pytest.skip("needs iproute2, and the right to make namespaces")


@pytest.fixture
def network(namespaces, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # Ray puts the driver's folder on its workers' path
    with tempfile.TemporaryDirectory(prefix="ray") as folder:
        network = Network(Path(folder))
        try:
            yield network
        finally:
            network.close()


@pytest.fixture
def under_memory_limit():
    """Gives the prefix of a command. As under SLURM, the limit is on a parent of the command's cgroup."""
    groups = machine._cgroups(machine._PROCESS, "memory")
    own = next((group for group in groups if any(group.glob("memory.*"))), Path("/nowhere"))
    job = own / f"raystudy-test-{os.getpid()}"
    step = job / "step"

    def prefix(size):
        limit.write_text(str(int(size)))
        return ["sh", "-c", 'echo $$ >"$0" && exec "$@"', str(step / "cgroup.procs")]

    try:
        try:
            job.mkdir()
            step.mkdir()
            (limit,) = (*job.glob("memory.max"), *job.glob("memory.limit_in_bytes"))
        except (OSError, ValueError):
            pytest.skip("cannot make a cgroup. tests/test_machine.py has their files")
        yield prefix
    finally:
        if step.exists():
            wait_until(lambda: not (step / "cgroup.procs").read_text(), 60)
            step.rmdir()
        if job.exists():
            job.rmdir()

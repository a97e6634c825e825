"""A sweep on a head and worker nodes that share nothing but a network."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import raystudy
from raystudy_storage import open_cube
from tests.cluster.network import HEAD, Network
from tests.cluster.studies import assert_same_results, beam, finished, many_loads, save, start, wait_until

pytestmark = pytest.mark.slow

BUILDERS = """
import json, sys, ray, raystudy
from raystudy.cluster.pool import open_pool
with open_pool(sys.argv[1]) as pool:
    raystudy.run(sys.argv[2], sys.argv[3], quiet=True)
    built = lambda member: ray.get(member.actor.__ray_call__.remote(lambda worker: worker.group.process))
    print(json.dumps({pool.hosts[member.node].address: built(member) == member.pid for member in pool.ready}))
"""


@pytest.fixture
def network():
    if not shutil.which("ip") or subprocess.run(["unshare", "--net", "true"]).returncode:
        pytest.skip("needs iproute2, and the right to make network namespaces")
    with tempfile.TemporaryDirectory(prefix="ray") as folder:
        network = Network(Path(folder))
        try:
            for host, cpus in ((1, 0), (2, 1), (3, 1)):
                network.add(host, cpus)
            yield network
        finally:
            network.close()


def test_a_sweep_spans_nodes_survives_one_and_uses_a_new_one(network, pool, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # Ray puts the driver's folder on its workers' path
    on_head = {"prefix": network.on(1), "env": network.env}

    def builders(name):
        lone = save(beam(5, 2, placement="subdomains"), tmp_path / "lone.toml")
        command = [*network.on(1), sys.executable, "-c", BUILDERS, HEAD, lone, name]
        printed = subprocess.check_output(command, env={**os.environ, **network.env}, timeout=300)
        return json.loads(printed.splitlines()[-1])

    assert builders("first") == {"10.77.0.2": True, "10.77.0.3": True}

    study = beam(5, 2, many_loads(50), placement="subdomains")
    with start(save(study, tmp_path / "sweep.toml"), "-o", "cube", "--address", HEAD, **on_head) as run:
        try:
            wait_until(lambda: finished("cube") >= 3 or run.poll() is not None)
            network.kill(3)
            before_joining = wait_until(lambda: finished("cube") >= 8 and finished("cube"))
            # With both first nodes gone, only a node that joins in mid-run can finish the sweep.
            network.kill(2)
            network.add(4, 2)
            _, errors = run.communicate(timeout=600)
        finally:
            run.kill()
    assert (run.returncode, before_joining < 50) == (0, True), errors
    # Cases that ran on fewer actors summed in another order.
    assert_same_results(open_cube("cube"), raystudy.run(study, quiet=True), tolerance=1e-6)

    (tmp_path / "old" / "raystudy").mkdir(parents=True)
    (tmp_path / "old" / "raystudy" / "__init__.py").write_text("__version__ = '0.0.1'")
    network.add(5, 1, tmp_path / "old")
    refused = start("sweep.toml", "-o", "other", "--address", HEAD, **on_head)
    assert "10.77.0.5 has raystudy 0.0.1" in refused.communicate(timeout=300)[1]
    assert (refused.returncode, Path("other").exists()) == (2, False)

"""A sweep on a head and worker nodes that share nothing but a network."""

import signal
import time
from pathlib import Path

import psutil
import pytest

import raystudy
from raystudy.machine import gibibytes
from raystudy_storage import open_cube
from tests.cluster.network import HEAD
from tests.cluster.studies import (
    MESHES,
    assert_same_results,
    beam,
    ended,
    finished,
    living,
    many_loads,
    needed_bytes,
    save,
    start,
    wait_until,
)

pytestmark = pytest.mark.slow

BUILDERS = """
import json, sys, ray, raystudy
from raystudy.cluster.pool import open_pool
with open_pool(sys.argv[1]) as pool:
    raystudy.run(sys.argv[2], sys.argv[3], quiet=True)
    built = lambda member: ray.get(member.actor.__ray_call__.remote(lambda worker: worker.group.process))
    print(json.dumps({pool.hosts[member.node].address: built(member) == member.pid for member in pool.ready}))
"""
LIVING_NODES = "import sys, ray; ray.init(sys.argv[1]); print(sum(node['Alive'] for node in ray.nodes()))"
# The caller's own connection is used, and outlives both runs.
BESIDE_ANOTHER_JOB = """
import json, os, sys, ray, raystudy
ray.init(sys.argv[1], log_to_driver=False)
holder = ray.remote(num_cpus=1)(type("Holder", (), {})).remote()
ray.get(holder.__ray_ready__.remote())
try:
    raystudy.run(sys.argv[2], "cube")
except raystudy.InputError as error:
    ray.kill(holder)
    del os.environ["RAYSTUDY_WAIT_SECONDS"]
    status = raystudy.run(sys.argv[2], "cube")["status"].item()
    print(json.dumps([str(error), len(ray.nodes()), status]))
"""


def test_a_sweep_spans_nodes_survives_one_and_uses_a_new_one(network, pool, tmp_path):
    for host, cpus in ((1, 0), (2, 1), (3, 1)):
        network.add(host, cpus)

    lone = save(beam(5, 2, placement="subdomains"), tmp_path / "lone.toml")
    assert network.python(BUILDERS, HEAD, lone, "first") == {"10.77.0.2": True, "10.77.0.3": True}

    study = beam(5, 2, many_loads(50), placement="subdomains")
    with network.run(save(study, tmp_path / "sweep.toml"), "-o", "cube") as run:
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
    network.add(5, 1, python_path=tmp_path / "old")
    refused = network.run("sweep.toml", "-o", "other")
    assert "10.77.0.5 has raystudy 0.0.1" in refused.communicate(timeout=300)[1]
    assert (refused.returncode, Path("other").exists()) == (2, False)


def test_one_worker_goes_to_the_node_that_its_case_fits_and_one_that_fits_none_is_skipped(network, tmp_path):
    """The head would fit the middle case if its object store counted."""
    study = beam(sweep=MESHES)
    small, middle, vast = needed_bytes(study)
    network.add(1, 1, f"--memory={int((small + middle) / 2)}")
    network.add(2, 1, f"--memory={int(2 * middle)}")
    path = save(study, tmp_path / "s.toml")
    errors = ended(network.run(path, "-o", "cube", "--workers", 1, env={"RAYSTUDY_WAIT_SECONDS": "inf"}), 1)
    cube = open_cube("cube")
    assert (cube["lower_bound"] > 0).values.tolist() == [True, True, False], errors
    assert cube["status"][2] == "skipped" and vast > 2 * middle
    assert f"the largest node has {gibibytes(int(2 * middle))}" in cube["message"][2].item()

    network.kill(2)
    wait_until(lambda: network.python(LIVING_NODES, HEAD) == 1, pause=1)
    ended(network.run(path, "-o", "other", env={"RAYSTUDY_WAIT_SECONDS": "inf"}), 1)
    assert open_cube("other")["status"].values.tolist()[1:] == ["skipped", "skipped"]


def test_a_wait_says_what_it_is_for_and_ends_with_advice(network, tmp_path):
    network.add(1, 0)
    path, patience = save(beam(), tmp_path / "s.toml"), {"RAYSTUDY_WAIT_SECONDS": "7"}
    errors = ended(network.run(path, "-o", "cube", env=patience), 2)
    assert "0/1 cases; waiting for a node with CPUs" in errors
    assert "Waited 7 s in vain for a node with CPUs. Start one with `ray start`" in errors
    assert open_cube("cube")["status"] == "pending"

    network.add(2, 1)
    message, nodes, status = network.python(BESIDE_ANOTHER_JOB, HEAD, path, env=patience)
    assert "in vain for a worker to start on a free CPU. `ray status` shows whether other jobs" in message
    assert (nodes, status) == (2, "certified")


def test_a_run_that_its_workers_cannot_reach_ends_with_advice(network, tmp_path):
    """The hosts share their files, so a run on host 2 attaches to the head's node, and gives the head's address."""
    network.add(1, 0)
    network.add(2, 1)
    arguments = save(beam(), tmp_path / "s.toml"), "-o", "cube", "--address", HEAD
    errors = ended(start(*arguments, prefix=network.on(2), env=network.env | {"RAYSTUDY_WAIT_SECONDS": "20"}), 2)
    assert "0/1 cases; waiting for a worker to report" in errors and "nodes can reach this machine" in errors


@pytest.mark.parametrize(
    ("head_dies", "terminated", "code"),
    [(False, True, 143), (True, True, 143), (True, False, 2)],
    ids=["SIGTERM to the whole job, as from SLURM", "the head dies first", "only the head dies"],
)
def test_a_run_stops_cleanly_when_its_cluster_goes_down(network, tmp_path, head_dies, terminated, code):
    network.add(1, 1)
    head = list(map(psutil.Process, network.processes(1)))
    with network.run(save(beam(sweep=many_loads(9000)), tmp_path / "s.toml"), "-o", "cube") as run:
        wait_until(lambda: finished("cube") or run.poll() is not None)
        if head_dies:
            next(process for process in living(head) if process.name() == "gcs_server").kill()
            time.sleep(2)  # by now the run is waiting for it
        if terminated:
            network.signal_all(1, signal.SIGTERM)
        errors = ended(run, code)
    assert "Finished cases are kept" in errors and 0 < finished("cube") < 9000

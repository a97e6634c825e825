"""Sweeps under Ray's own autoscaler, from a head that has no CPUs."""

import pytest

import raystudy
from raystudy_storage import open_cube
from tests.cluster.network import HEAD
from tests.cluster.studies import (
    MESHES,
    assert_same_results,
    beam,
    ended,
    finished,
    many_loads,
    needed_bytes,
    save,
    wait_until,
)

pytestmark = pytest.mark.slow

# The kinds of the nodes that have ever been added, and whether each lives.
NODES = """
import json, sys, ray
ray.init(sys.argv[1], log_to_driver=False)
added = [node for node in ray.nodes() if "kind" in node["Labels"]]
print(json.dumps(sorted([node["Labels"]["kind"], node["Alive"]] for node in added)))
"""
# A short sweep is then worth several nodes.
EAGER = ("-c", "import raystudy.cli, raystudy.cluster.staffing as s; s.SECONDS_PER_NEW_CPU = 1e-3; raystudy.cli.main()")


def kind(count, **resources):
    return {"resources": {"CPU": 1, **resources}, "max_workers": count}


@pytest.mark.parametrize("version", [1, 2], ids=["autoscaler 1", "autoscaler 2"])
def test_a_sweep_gets_its_nodes_up_to_its_workers_and_equals_a_local_one(network, tmp_path, version):
    network.add_autoscaling_head({"node": kind(4)}, version)
    study = beam(5, sweep=many_loads(60))
    errors = ended(network.run(save(study, tmp_path / "s.toml"), "-o", "cube", "--workers", 2, program=EAGER), 0)
    assert len(network.python(NODES, HEAD)) == 2, errors
    assert_same_results(open_cube("cube"), raystudy.run(study, quiet=True, workers=1), tolerance=1e-6)


def test_nodes_go_as_the_sweep_drains_and_a_killed_run_holds_none(network, tmp_path):
    network.add_autoscaling_head({"node": kind(2)}, 2)
    study = beam(sweep={"mesh": {**MESHES["mesh"], "values": [[16, 3], [3, 2]]}}) | {"solver": {"threads": 1}}
    with network.run(save(study, tmp_path / "s.toml"), "-o", "cube", program=EAGER) as run:
        try:
            wait_until(lambda: finished("cube") or run.poll() is not None)
            wait_until(lambda: network.python(NODES, HEAD) == [["node", False], ["node", True]], 120, pause=3)
            assert (run.poll(), finished("cube")) == (None, 1)
        finally:
            run.kill()
    wait_until(lambda: network.python(NODES, HEAD) == [["node", False]] * 2, 120, pause=3)


def test_a_larger_node_is_asked_for_and_a_case_that_fits_no_kind_is_skipped(network, tmp_path):
    study = beam(sweep=MESHES)
    small, middle, _ = needed_bytes(study)
    first = kind(1, memory=int((small + middle) / 2)) | {"min_workers": 1}
    network.add_autoscaling_head({"small": first, "large": kind(3, memory=int(2 * middle))}, 2)
    wait_until(lambda: network.python(NODES, HEAD), pause=1)
    path = save(study, tmp_path / "s.toml")
    errors = ended(network.run(path, "-o", "cube", "--workers", 1, env={"RAYSTUDY_WAIT_SECONDS": "inf"}), 1)
    cube = open_cube("cube")
    assert ((cube["lower_bound"] > 0).values.tolist(), cube["status"][2]) == ([True, True, False], "skipped"), errors
    assert [name for name, _ in network.python(NODES, HEAD)] == ["large", "small"]

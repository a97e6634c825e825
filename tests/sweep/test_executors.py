"""Solving in the calling process, on Ray, and first in one and then on the other."""

import shutil
import signal
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
import xarray as xr
from threadpoolctl import threadpool_info, threadpool_limits

from raystudy.certify import case
from raystudy.certify.state import CaseState
from raystudy.cluster import on_demand
from raystudy.cluster.executor import OnRay
from raystudy.cluster.on_demand import RayOnDemand
from raystudy.sdp.threads import single_thread_blas
from raystudy.study.load import load_study, parse_study
from raystudy.sweep import in_process
from raystudy.sweep.driver import preview, run_study
from raystudy.sweep.in_process import InProcess
from raystudy.sweep.progress import Display
from raystudy.sweep.validation import validate_cases
from raystudy_storage import open_cube
from raystudy_storage.writer import CubeWriter
from tests.cluster.studies import assert_same_results, beam, finished, loads, many_loads, save, start, wait_until
from tests.storage.test_format import STORED

METHODS = {
    "search": {},
    "global order": {"relaxation.order": 2},
    "local order": {"relaxation.order": 2, "relaxation.basis": "local"},
    "rising orders": {"relaxation.basis": "nmt"},
    "out of time": {"relaxation.time_limit": 1e-9},
    "infeasible": {"members.beam.min_area": 1.0},
    "mechanism": {"supports.support": ["x"]},
}


def run(study, executor, output=None, **options):
    return run_study(load_study(study), output, executor, quiet=True, **options)


@pytest.fixture
def executors(pool):
    """One worker, as a search takes another path on more cores."""
    return {"here": InProcess(), "ray": OnRay(pool, workers=1)}


@pytest.fixture
def places(pool, monkeypatch):
    """Runs a study as if Ray took `seconds` to start, and counts the cases that each executor finished."""
    monkeypatch.setattr(on_demand, "_ray_is_running", lambda: False)

    def run_and_count(study, seconds, address=None, workers=1):
        monkeypatch.setattr(on_demand, "RAY_START_SECONDS", seconds)
        counts = Counter()
        with RayOnDemand(address, workers) as executor:
            cube = run(study, executor, hear=lambda *_: counts.update(["ray" if executor._ray else "here"]))
        return cube, counts

    return run_and_count


def test_every_method_and_status_gives_the_same_cube_here_and_on_ray(executors):
    study = beam(order=None, sweep={"way": {"variants": METHODS}, **loads(-1.0, -2.0)})
    here, there = (run(study, executor) for executor in executors.values())
    assert_same_results(here, there)
    assert here.attrs == there.attrs
    assert set(here["status"].values.flat) == {"certified", "bounded", "infeasible", "invalid"}


@pytest.mark.parametrize(("first", "second"), [("here", "ray"), ("ray", "here")])
def test_each_resumes_the_others_cube(executors, tmp_path, first, second):
    begun = run(beam(sweep=loads(-1.0, -2.0)), executors[first], tmp_path / "cube")
    grown = beam(sweep=loads(-1.0, -1.5, -2.0))
    resumed = run(grown, executors[second], tmp_path / "cube")
    xr.testing.assert_equal(resumed.sel(load=[-1.0, -2.0]), begun)
    assert_same_results(resumed, run(grown, executors[first]))


@pytest.mark.parametrize("name", ["here", "ray"])
def test_each_resumes_a_cube_of_format_1(executors, tmp_path, name):
    stored, cube = open_cube(STORED), shutil.copytree(STORED, tmp_path / "cube")
    with CubeWriter(cube) as writer:
        writer.store({0: {"status": "pending"}})
    study = parse_study(stored.attrs["study"], stored.attrs["overrides"])
    resumed = run_study(study, cube, executors[name], quiet=True)
    assert (resumed["seconds"] == stored["seconds"])[:, :2].values.tolist() == [[False, True], [True, True]]
    np.testing.assert_allclose(resumed["lower_bound"], stored["lower_bound"], rtol=1e-6)
    assert "peak_displacement" not in stored and (open_cube(cube)["peak_displacement"][:, :2] > 0).all()


def test_short_work_stays_here_unless_ray_is_asked_for(places, monkeypatch):
    study = beam(sweep=loads(-1.0, -2.0))
    assert places(study, 1e3)[1] == {"here": 2}
    assert places(study, 1e3, address="local")[1] == {"ray": 2}
    assert places({**study, "run": {"placement": "subdomains"}}, 1e3)[1] == {"ray": 2}
    assert places({**beam(1, 1, parts=1), "solver": {"name": "clarabel"}}, 1e3)[1] == {"here": 1}
    assert places({**beam(2, order=None), "solver": {"name": "clarabel"}}, 1e3)[1] == {"ray": 1}
    assert places(study, 1e-3)[1] == {"ray": 2}
    monkeypatch.setenv("RAY_ADDRESS", "local")
    assert places(study, 1e3)[1] == {"ray": 2}


def test_a_case_that_fits_no_memory_is_skipped_without_ray(places):
    sweep = {"size": {"keys": ["members.beam.divisions", "relaxation.order"], "values": [[3, 2], [40, 6]]}}
    cube, counts = places(beam(sweep=sweep), 1e3)
    assert (cube["status"].values[1], counts) == ("skipped", {"here": 1})


def test_a_sweep_that_proves_longer_than_predicted_moves_to_ray(places, monkeypatch):
    """With every area fixed, the prediction is no time at all."""
    monkeypatch.setattr(in_process, "SETTLING_SECONDS", 1e-4)
    study = beam(order=None, sweep=many_loads(5))
    study["members"]["beam"]["area"] = 0.01
    cube, counts = places(study, 1e-9)
    assert counts == {"here": 1, "ray": 4}
    assert_same_results(cube, run(study, InProcess()))


@pytest.mark.parametrize("basis", ["local", "nmt"])
def test_a_hard_case_goes_on_on_ray_from_where_it_paused(places, monkeypatch, basis):
    monkeypatch.setattr(in_process, "OVERESTIMATE", 1e9)
    study = beam(5, order=None, basis=basis)
    cube, counts = places(study, 0.1)
    assert counts == {"ray": 1}
    assert_same_results(cube, run(study, InProcess()))
    assert cube["status"] == "certified"


def test_a_paused_search_is_not_begun_again(places, monkeypatch):
    """Only this process is given a mark, so a case that began again on Ray would lack it."""

    def marked(*given):
        state = CaseState(*given)
        state.iterations = 10**6
        return state

    monkeypatch.setattr(case, "CaseState", marked)
    monkeypatch.setattr(in_process, "OVERESTIMATE", 1e9)
    cube, counts = places(beam(5, order=None, basis="local"), 0.1, workers=2)
    assert (counts, cube["status"].item(), cube["iterations"].item() > 10**6) == ({"ray": 1}, "certified", True)


def test_a_fault_of_the_display_is_not_stored_as_the_cases(monkeypatch):
    def closed(display, snapshot):
        if snapshot().running:
            raise BrokenPipeError

    monkeypatch.setattr(Display, "update", closed)
    with pytest.raises(BrokenPipeError):
        run(beam(), InProcess())


def test_overlapping_runs_leave_blas_as_they_found_it():
    with threadpool_limits(2, "blas"):
        before, first, second = threadpool_info(), single_thread_blas(), single_thread_blas()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"} == {1}
        second.__exit__(None, None, None)
        assert threadpool_info() == before


def test_fail_fast_stops_here_too():
    refused = run(beam(sweep={"e": {"key": "materials.steel.young", "values": [2e8, -1]}}), InProcess(), fail_fast=True)
    assert refused["status"].values.tolist() == ["pending", "invalid"]


def test_check_and_run_group_cases_alike(tmp_path):
    sweep = {"mesh": {"key": "members.beam.divisions", "values": [3, 4]}, **loads(-1.0, 0.5, -2.0)}
    sweep["side"] = {"key": "loads.floor.qx", "values": [0.0, 1.0]}
    study = load_study(beam(sweep=sweep))
    checked = sorted((np.ravel_multi_index(t.first, study.shape), t.count) for _, t in validate_cases(study).sizes)
    assert checked == sorted((queue.cases[0], len(queue.cases)) for queue in preview(study, tmp_path / "cube").queues)
    assert len(checked) == 4


def test_a_small_run_never_imports_ray(tmp_path):
    code = "import sys, raystudy; print(raystudy.run(*sys.argv[1:], quiet=True).status.item(), 'ray' in sys.modules)"
    arguments = [sys.executable, "-c", code, save(beam(2, order=None), tmp_path / "study.toml"), tmp_path / "cube"]
    assert subprocess.run(arguments, capture_output=True, text=True, check=True).stdout == "certified False\n"


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_signal_to_this_process_keeps_the_finished_cases(tmp_path, number):
    path, cube = save(beam(sweep=many_loads(3000)), tmp_path / "study.toml"), tmp_path / "cube"
    patient = "import raystudy.cli, raystudy.cluster.on_demand as o; o.RAY_START_SECONDS = 1e9; raystudy.cli.main()"
    with start(path, "-o", cube, program=("-c", patient)) as process:
        try:
            wait_until(lambda: finished(cube) or process.poll() is not None)
        finally:
            process.send_signal(number)
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in errors, "Finished cases are kept" in errors) == (
        128 + number,
        False,
        True,
    )
    stopped = open_cube(cube)
    assert (stopped["lower_bound"].notnull() == (stopped["status"] != "pending")).all()
    assert preview(load_study(path), cube).solves == 3000 - finished(cube) > 0

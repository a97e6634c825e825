"""Sweeps on a real Ray."""

import json
import os
import signal
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import raystudy
from raystudy.certify.case import solve_case
from raystudy.cli import app
from raystudy.cluster import dispatch
from raystudy.cluster.messages import Started
from raystudy.study.load import load_study
from raystudy.sweep import progress
from raystudy_storage import open_cube
from tests.cluster.studies import ask, assert_same_results, beam, loads, many_loads, save

pytestmark = pytest.mark.usefixtures("pool")
run = partial(raystudy.run, quiet=True)


def command(*arguments):
    return CliRunner().invoke(app, ["run", *map(str, arguments)])


@contextmanager
def killing(monkeypatch, member, times):
    """Kills one of a case's workers just after the case has started."""
    hear, killed = dispatch.Dispatcher._hear, []

    def hear_and_kill(self, stream, message):
        batch = self._batches[stream]
        if isinstance(message, Started) and batch.cases[0][0] == 0 and len(killed) < times:
            killed.append(batch.allocation.workers[member].pid)
            os.kill(killed[-1], signal.SIGKILL)
        hear(self, stream, message)

    with monkeypatch.context() as patches:
        patches.setattr(dispatch.Dispatcher, "_hear", hear_and_kill)
        yield killed


def test_each_case_of_the_cube_equals_its_solve_in_this_process(tmp_path):
    study = beam(
        sweep={**loads(-1.0, -2.0), "partition": {"key": "relaxation.partition", "values": ["none", "elements"]}}
    )
    returned = run(study, tmp_path / "cube")
    cube = xr.open_zarr(tmp_path / "cube").load()
    xr.testing.assert_equal(cube, returned)
    assert cube["area"].dims == ("load", "partition", "variable")
    for index in np.ndindex(2, 2):
        outcome, case = solve_case(load_study(study).task(index)), cube.isel(load=index[0], partition=index[1])
        assert (case["status"], case["blocks"]) == (outcome.status, outcome.blocks)
        for name in ("lower_bound", "upper_bound", "area", "compliance", "weight", "sdp_variables"):
            np.testing.assert_allclose(case[name], getattr(outcome, name), rtol=1e-7)
    assert json.loads(case["partition_elements"].item()) == [["beam.1"], ["beam.2"], ["beam.3"]]
    assert json.loads(case["history"].item())[-1][1:] == [case["lower_bound"], case["upper_bound"]]
    assert cube.attrs["versions"]["raystudy"] == raystudy.__version__


@pytest.mark.parametrize(
    "study",
    [beam(5, 2, interface="symmetric"), beam(5, 3, interface="symmetric"), beam(8, 2), beam(4, 2, basis="local")],
    ids=["beam 5", "beam 5, order 3", "beam 8", "local"],
)
def test_both_placements_give_the_same_bounds_from_different_processes(pool, study):
    members = pool.fill(2)
    whole = run(study, overrides=["run.placement=cases"])
    for member in members:
        ask(member, lambda worker: setattr(worker.group, "process", None))
    spread = run(study, overrides=["run.placement=subdomains"])
    builders = {ask(member, lambda worker: worker.group.process) for member in members}
    assert builders == {member.pid for member in members}
    assert len(builders - {os.getpid()}) == 2
    assert pool.ready == members  # the same actors served both runs
    for name in ("lower_bound", "upper_bound"):
        np.testing.assert_allclose(spread[name], whole[name], rtol=1e-6)


def test_cases_that_differ_in_loads_share_their_index_structures(pool):
    def built(_):
        from raystudy.relaxation.moments import number_moments

        return number_moments.cache_info().misses

    run(beam(6, sweep=loads(-1.0)), workers=1)
    before = ask(pool.ready[0], built)
    run(beam(6, sweep=many_loads(3)), workers=1)
    assert ask(pool.ready[0], built) == before > 0


def test_one_bad_case_does_not_stop_the_others(tmp_path):
    variants = {
        "sound": {},
        "negative": {"materials.steel.young": -1},
        "loose": {"supports.support": ["x"]},
        "vast": {"members.beam.divisions": 40, "relaxation.order": 6},
    }
    path = save(beam(sweep={"kind": {"variants": variants}}), tmp_path / "study.toml")
    outcome = command(path, "--output", tmp_path / "cube")
    cube = open_cube(tmp_path / "cube")
    assert outcome.exit_code == 1
    assert cube["status"].values.tolist()[1:] == ["invalid", "invalid", "skipped"]
    assert cube["lower_bound"].notnull().values.tolist() == [True, False, False, False]
    for message, words in zip(cube["message"].values[1:], ("young", "mechanism", "GiB of memory"), strict=True):
        assert words in message
        assert words in outcome.stdout


def test_fail_fast_leaves_the_rest_pending(tmp_path):
    sweep = {"e": {"key": "materials.steel.young", "values": [210e6, -1.0]}}
    assert command(save(beam(sweep=sweep), tmp_path / "s.toml"), "-o", tmp_path / "c", "--fail-fast").exit_code == 1
    assert open_cube(tmp_path / "c")["status"].values.tolist() == ["pending", "invalid"]


def test_the_command_prints_results_and_plain_progress(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(progress, "LINE_SECONDS", 0.0)
    sweep = {"way": {"variants": {"[bold]one": {}, "same": {}}}}
    outcome = command(save(beam(7, 3, sweep), tmp_path / "my beam.toml"), "--set", "loads.floor.qy=-2")
    cube = open_cube("results/my beam.zarr")
    assert outcome.exit_code == 0
    assert cube.attrs["overrides"] == ["loads.floor.qy=-2"]
    assert cube["seconds"][0] == cube["seconds"][1]
    assert f"{cube['lower_bound'].values[0]:.7g}" in outcome.stdout
    assert "1 to solve, 0 kept, 1 equal to another" in outcome.stderr
    assert " left\n" in outcome.stderr and "\x1b" not in outcome.stderr
    assert "way=[bold]one: 0 <= optimum <= " in outcome.stderr
    assert command("my beam.toml", "--set", "loads.floor.qy=-2", "--quiet").stderr == ""


def test_a_dry_run_and_a_refused_study_write_nothing(tmp_path):
    cube = tmp_path / "cube"
    run(beam(sweep=loads(-1.0)), cube)
    before = {path: path.stat().st_mtime_ns for path in cube.rglob("*")}
    path = save(beam(sweep=loads(-1.0, -2.5)), tmp_path / "study.toml")
    printed = command(path, "-o", cube, "--dry-run").stdout
    for words in ("1 to solve, 1 kept", "-2.5", "Predicted time", "Predicted memory"):
        assert words in printed
    refused = command(path, "-o", cube, "--overwrite", "--set", "materials.steel.young=-1")
    assert (refused.exit_code, "materials.steel.young" in refused.stderr) == (2, True)
    vast = command(save(beam(sweep=many_loads(10**12)), path), "-o", tmp_path / "other")
    assert (vast.exit_code, "past the limit" in vast.stderr) == (2, True)
    assert {path: path.stat().st_mtime_ns for path in cube.rglob("*")} == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cube", "study.toml"]


@pytest.mark.parametrize("member", [0, 1], ids=["coordinator", "helper"])
def test_a_case_whose_actor_dies_is_tried_again(pool, monkeypatch, member):
    study = beam(5, 3, placement="subdomains")
    pool.fill(2)
    with killing(monkeypatch, member, times=1) as killed:
        disturbed = run(study)
    assert len(killed) == 1
    assert_same_results(disturbed, run(study))


def test_a_case_that_keeps_killing_its_worker_fails_alone(monkeypatch):
    study = beam(5, sweep={"order": {"key": "relaxation.order", "values": [3, 2]}})
    with killing(monkeypatch, 0, times=99) as killed:
        cube = run(study)
    assert len(killed) == dispatch.ATTEMPTS
    assert cube["status"].values.tolist() == ["failed", "bounded"]
    assert "worker died" in cube["message"].values[0]

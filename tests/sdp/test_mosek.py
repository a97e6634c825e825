"""Everything but MOSEK's optimiser and its licence check, which would reach for the network, is the real thing."""

import sys
import time

import mosek
import numpy as np
import pytest

from raystudy.errors import InputError
from raystudy.sdp.backends import require_solver, solve_sdp
from raystudy.sdp.expand import expand
from raystudy.sdp.mosek_backend import TASK_SUFFIXES, write_task
from raystudy.sdp.solution import SolverSettings
from tests.sdp.known_problems import eigenvalue_problem, infeasible_problem, linear_block, sdp_of, unbounded_problem
from tests.sdp.mosek_stand_in import INTERIOR, solve_task

MOSEK = SolverSettings("mosek")


def failing(code):
    def fail(*_):
        raise mosek.Error(code, "")

    return fail


@pytest.fixture
def optimiser(monkeypatch):
    """Set `ending` in it to choose the optimiser's return code. The other keys tell of the last task."""
    record = {"ending": mosek.rescode.ok}

    def optimize(task):
        record["status"] = solve_task(task)
        record["measures"] = task.getsolutioninfo(INTERIOR)
        record["limits"] = (
            task.getdouparam(mosek.dparam.intpnt_co_tol_rel_gap),
            task.getintparam(mosek.iparam.intpnt_max_iterations),
            task.getintparam(mosek.iparam.num_threads),
            task.getdouparam(mosek.dparam.optimizer_max_time),
        )
        return record["ending"]

    monkeypatch.setattr(mosek.Env, "checkoutlicense", lambda *_: None)
    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    monkeypatch.setattr(mosek.Task, "getsolsta", lambda *_: record["status"])
    return record


def test_task_and_its_solution_mean_the_same_to_mosek_as_to_us(optimiser):
    sdp, value, minimiser = eigenvalue_problem()
    solution = solve_sdp(sdp, MOSEK)
    assert solution.status == "optimal"
    assert solution.y == pytest.approx(minimiser, abs=1e-6)
    assert value - 1e-5 < solution.bound <= value + 1e-12
    # MOSEK's own objectives and violations confirm the order of the triangles and the signs of the multipliers.
    measures = optimiser["measures"]
    assert [measures[0], measures[6]] == pytest.approx([value - sdp.objective[0]] * 2, rel=1e-6)
    assert max(*measures[1:6], *measures[7:]) < 1e-6


@pytest.mark.parametrize(
    ("block", "value"),
    [(linear_block(-2, 4), 0.5), (linear_block([[0, 3], [3, 0]], np.eye(2)), 3.0)],
    ids=["only scalars", "no scalars"],
)
def test_one_kind_of_block_is_enough(optimiser, block, value):
    assert solve_sdp(sdp_of([0, 1], [block], magnitude=5.0), MOSEK).bound == pytest.approx(value, abs=1e-6)


def test_certificates_swap_their_meanings(optimiser):
    solution = solve_sdp(infeasible_problem(magnitude=10.0), MOSEK)
    assert (solution.status, solution.bound) == ("infeasible", np.inf)
    assert solve_sdp(unbounded_problem(), MOSEK).status == "unbounded"


def test_a_stall_keeps_its_good_solution(optimiser):
    optimiser["ending"] = mosek.rescode.trm_stall
    sdp, value, _ = eigenvalue_problem()
    solution = solve_sdp(sdp, MOSEK)
    assert (solution.status, solution.reason) == ("inaccurate", "MOSEK stalled")
    assert solution.bound == pytest.approx(value, abs=1e-5)


def test_settings_reach_the_task(optimiser):
    solve_sdp(eigenvalue_problem()[0], SolverSettings("mosek", 1e-6, 37, 2), deadline=time.monotonic() + 1000)
    assert optimiser["limits"] == (1e-6, 37, 2, pytest.approx(1000, abs=100))


def test_errors_of_the_optimiser_are_reported(optimiser, monkeypatch):
    sdp, value, _ = eigenvalue_problem()
    monkeypatch.setattr(mosek.Task, "optimize", failing(mosek.rescode.err_license_max))
    solution = solve_sdp(sdp, MOSEK)
    assert solution.status == "stopped"
    assert "err_license_max" in solution.reason
    assert solution.bound <= value
    monkeypatch.setattr(mosek.Task, "optimize", failing(mosek.rescode.err_space))
    with pytest.raises(MemoryError):
        solve_sdp(sdp, MOSEK)


@pytest.mark.parametrize("suffix", TASK_SUFFIXES)
def test_task_file_reads_back(tmp_path, suffix):
    sdp, value, _ = eigenvalue_problem()
    path = tmp_path / f"étude 1{suffix}"
    write_task(expand(sdp), path, "scale = 2.0 offset = -1e-05")
    with mosek.Env() as environment, environment.Task() as task:
        task.readdata(str(path))
        assert task.gettaskname() == "scale = 2.0 offset = -1e-05"
        solve_task(task)
        assert task.getprimalobj(INTERIOR) + sdp.objective[0] == pytest.approx(value, rel=1e-6)


def test_without_a_licence_the_refusal_names_the_builtin_solver(monkeypatch):
    monkeypatch.setattr(mosek.Env, "checkoutlicense", failing(mosek.rescode.err_missing_license_file))
    with pytest.raises(InputError, match=r'no usable licence \(err_missing_license_file\).*"builtin"'):
        require_solver("mosek")


def test_without_the_package_the_refusal_names_the_builtin_solver(monkeypatch):
    monkeypatch.setitem(sys.modules, "mosek", None)
    with pytest.raises(InputError, match=r'not installed.*"builtin"'):
        require_solver("mosek")

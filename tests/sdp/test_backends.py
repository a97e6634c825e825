import time

import numpy as np
import pytest

from raystudy.certify.global_basis import build_relaxation
from raystudy.certify.task import RelaxationSettings, Task
from raystudy.errors import InputError
from raystudy.sdp.backends import require_solver, solve_sdp
from raystudy.sdp.claims import Claim, judge
from raystudy.sdp.expand import expand
from raystudy.sdp.problem import Block
from raystudy.sdp.solution import SolverSettings
from tests.sdp.known_problems import (
    eigenvalue_problem,
    infeasible_problem,
    linear_block,
    random_kronecker_problem,
    sdp_of,
    unbounded_problem,
)
from tests.structures import beam

both_solvers = pytest.mark.parametrize("name", ["builtin", "clarabel"])


@pytest.mark.parametrize("seed", range(3))
def test_expansion_has_the_values_of_the_kronecker_form(seed):
    sdp = random_kronecker_problem(seed)
    y = np.random.default_rng(seed).normal(size=sdp.variables)
    expanded = expand(sdp)
    values = expanded.matrices @ np.concatenate(([1.0], y))
    blocks, rows, columns = expanded.locate(np.arange(len(values)))
    expected = [block.value(sdp.entries(y)) for block in sorted(sdp.blocks(), key=lambda block: block.size > 1)]
    assert expanded.sizes.tolist() == [1, 1, 6, 4, 4, 6]
    assert len(set(zip(blocks, rows, columns, strict=True))) == 2 + 2 * 21 + 2 * 10
    assert values == pytest.approx([expected[b][i, j] for b, i, j in zip(blocks, rows, columns, strict=True)])


def test_noise_is_judged_within_each_block():
    noisy, small = linear_block([[1, 1e-15], [1e-15, 1e-9]], 1e-16 * np.eye(2)), linear_block(2e-15, 3e-15)
    cleaned = expand(sdp_of([0, 1], [noisy, small])).without_noise()
    assert sorted(cleaned.matrices.data) == [2e-15, 3e-15, 1e-9, 1]


@both_solvers
def test_solver_finds_the_largest_eigenvalue(name):
    sdp, value, minimiser = eigenvalue_problem()
    solution = solve_sdp(sdp, SolverSettings(name))
    assert solution.status == "optimal"
    assert solution.y == pytest.approx(minimiser, abs=1e-6)
    assert [solution.objective, solution.dual_objective] == pytest.approx([value, value], rel=1e-6)
    assert value - 1e-5 < solution.bound <= value + 1e-12


def test_both_solvers_give_a_relaxation_the_same_safe_bound():
    _, relaxation = build_relaxation(Task(*beam(3), RelaxationSettings(order=2, partition="elements")))
    ours, theirs = (solve_sdp(relaxation.sdp, SolverSettings(name, threads=1)) for name in ("builtin", "clarabel"))
    assert theirs.bound == pytest.approx(ours.bound, abs=2e-6)


@both_solvers
@pytest.mark.parametrize("iterations", [1, 2, 3])
def test_bound_holds_before_convergence(name, iterations):
    sdp, value, _ = eigenvalue_problem()
    solution = solve_sdp(sdp, SolverSettings(name, max_iterations=iterations))
    assert solution.status == "stopped"
    assert -np.inf < solution.bound <= value


@both_solvers
def test_a_past_deadline_stops_the_solver(name):
    solution = solve_sdp(eigenvalue_problem()[0], SolverSettings(name), deadline=time.monotonic() - 1)
    assert solution.status == "stopped"
    assert "time" in solution.reason


@both_solvers
def test_infeasibility_is_proved_with_finite_magnitudes(name):
    solution = solve_sdp(infeasible_problem(magnitude=10.0), SolverSettings(name))
    assert (solution.status, solution.bound) == ("infeasible", np.inf)
    assert solve_sdp(infeasible_problem(magnitude=np.inf), SolverSettings(name)).status == "infeasible"


@both_solvers
def test_unboundedness_is_found(name):
    solution = solve_sdp(unbounded_problem(), SolverSettings(name))
    assert (solution.status, solution.bound) == ("unbounded", -np.inf)


@pytest.mark.parametrize("status", ["optimal", "infeasible"])
def test_a_wrong_claim_cannot_raise_the_bound(status):
    sdp, value, minimiser = eigenvalue_problem()
    expanded = expand(sdp)
    # This X meets both equations, and its objective is above the optimum. But it is negative.
    cheat = np.zeros(expanded.starts[-1])
    cheat[:2] = 2, -3
    duals = [cheat, np.full_like(cheat, np.nan), *np.random.default_rng(0).normal(size=(20, len(cheat)))]
    for dual in duals:
        solution = judge(expanded, Claim(status, "", np.array(minimiser), dual, 1), 0.0)
        assert solution.bound <= value
        assert solution.status != "infeasible"


def test_clarabel_is_not_started_on_a_block_that_cannot_fit():
    block = Block(np.ones((1, 1, 1)), np.eye(1500, dtype=int)[None])
    with pytest.raises(MemoryError, match="built-in solver"):
        solve_sdp(sdp_of([0, 1], [block]), SolverSettings("clarabel"))


def test_unknown_solver_is_refused():
    with pytest.raises(InputError, match=r"'csdp'.*builtin, mosek, clarabel"):
        require_solver("csdp")

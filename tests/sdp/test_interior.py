"""How the built-in solver ends, and what its bound is worth then."""

import time

import numpy as np
import pytest

from raystudy.sdp.interior import Solver, solve_builtin
from raystudy.sdp.solution import SolverSettings
from tests.sdp.known_problems import linear_block, sdp_of

SYMMETRIC = (lambda a: a + a.T)(np.random.default_rng(1).normal(size=(120, 120))) / 40
LARGEST = np.linalg.eigvalsh(SYMMETRIC)[-1]


def largest_eigenvalue(magnitude=2.0):
    return sdp_of([0, 1], [linear_block(-SYMMETRIC, np.eye(120))], magnitude)


@pytest.mark.parametrize("magnitude", [2.0, np.inf])
def test_largest_eigenvalue(magnitude):
    solution = solve_builtin(largest_eigenvalue(magnitude), SolverSettings())
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(LARGEST, abs=1e-7))


@pytest.mark.parametrize("iterations", range(1, 8))
def test_the_bound_holds_wherever_the_solver_stops(iterations):
    solution = solve_builtin(largest_eigenvalue(), SolverSettings(max_iterations=iterations))
    assert -np.inf < solution.bound <= LARGEST
    assert f"limit of {iterations} iterations" in solution.reason


def test_a_passed_deadline_stops_it():
    solution = solve_builtin(largest_eigenvalue(), SolverSettings(), deadline=time.monotonic())
    assert (solution.status, solution.iterations, solution.reason) == ("stopped", 0, "the time limit was reached")


def test_a_tolerance_out_of_reach_ends_in_a_stall_with_the_best_bound():
    solution = solve_builtin(largest_eigenvalue(), SolverSettings(tolerance=1e-30))
    assert solution.status == "inaccurate"
    assert solution.iterations < 60
    assert solution.bound == pytest.approx(LARGEST, abs=1e-9)


def test_infeasibility_is_detected_and_with_magnitudes_proved():
    blocks = [linear_block(-0.6, 1), linear_block(0.5, -1)]
    proved, seen = (solve_builtin(sdp_of([0, 1], blocks, size), SolverSettings()) for size in (1.0, np.inf))
    assert (proved.status, proved.bound) == ("infeasible", np.inf)
    assert seen.status == "infeasible"


def test_a_costly_variable_in_no_block_is_unbounded():
    assert solve_builtin(sdp_of([0, 1, 1], [linear_block(0, 1)]), SolverSettings()).status == "unbounded"


def test_solves_from_the_centre_find_the_disc_s_extremes():
    disc = linear_block(np.eye(2), np.diag([1.0, -1.0]), [[0, 1], [1, 0]])
    solver = Solver(sdp_of([0, 0, 0], [disc, linear_block(-0.6, 1, 0)], 1.0), SolverSettings())
    solver.find_centre()
    bounds = [solver.solve(np.array(objective)).bound for objective in ([0, 1.0, 0], [0, 0, 1.0], [2, -3.0, -4.0])]
    assert bounds == pytest.approx([0.6, -0.8, -3.0], abs=1e-6)

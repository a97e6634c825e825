"""`raystudy solve-sdpa` on problems with known answers, whose data or solutions are far from 1."""

from math import inf

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.optimize import linprog

from tests.sdp.known_problems import linear_block, sdp_of
from tests.sdp.rescaling import rescaled, write_exactly
from tests.sdp.test_solve_sdpa_command import solve

IDENTITY, LARGEST_IS_3 = np.eye(2), np.array([[2.0, 1.0], [1.0, 2.0]])
FIRST, SECOND, ACROSS = np.diag([1.0, 0.0]), np.diag([0.0, 1.0]), 1 - IDENTITY


def matrix_problem(cost, *blocks):
    return sdp_of([0, *cost], [linear_block(*block) for block in blocks])


@pytest.fixture
def answer(tmp_path):
    def status_and_objective(sdp, *options):
        write_exactly(sdp, tmp_path / "problem.dat-s")
        lines = solve(tmp_path / "problem.dat-s", *options)[1]
        return lines["status"], float(lines["objective"])

    return status_and_objective


# A row of numbers (b, a) is the constraint b + aᵀy ≥ 0.
KNOWN = {
    "a tiny matrix": (matrix_problem([1], [-LARGEST_IS_3, 1e-7 * IDENTITY]), 3e7),
    "a tiny cost": (matrix_problem([1e-9], [-LARGEST_IS_3, IDENTITY]), 3e-9),
    "a loose bound": (matrix_problem([1], [-1, 1], [1e12, -1]), 1),
    "a bound that stands for infinity": (matrix_problem([1], [-LARGEST_IS_3, IDENTITY], [1e30, -1], [1e30, 1]), 3),
    "a loose bound inside a block": (matrix_problem([1], [np.diag([-1, 1e20]), FIRST - SECOND]), 1),
    "a far bound that holds": (matrix_problem([-1], [-1, 1], [1e30, -1]), -1e30),
    "a huge penalty": (matrix_problem([1, 1e20], [-1, 1, 1], [0, 0, 1], [0, 1, 0]), 1),
    "costs far apart": (matrix_problem([1, 1e-20], [ACROSS, FIRST, SECOND]), 2e-10),
    "terms that nearly cancel": (matrix_problem([1, -1], [-1 - 2**-14, 1, 0], [1, 0, -1]), 2**-14),
    "an optimum of 0": (matrix_problem([1], [0, 1], [1e12, -1]), 0),
    "terms that cancel": (matrix_problem([1], [np.ones((2, 2)), IDENTITY]), 0),
    "no cost": (matrix_problem([0], [-LARGEST_IS_3, IDENTITY]), 0),
    "an equality": (matrix_problem([1, 2], [-1, 1, 1], [1, -1, -1], [0, 1, 0], [0, 0, 1]), 1),
    "infeasible beside a loose bound": (matrix_problem([1], [-2, 1], [1, -1], [1e20, -1]), inf),
    "infeasible in small numbers": (matrix_problem([1, 1], [-1e-12, 1, 0], [0, -1, 0], [-1, 1, 1]), inf),
    "infeasible however far out": (matrix_problem([0, 0], [-1, 1, -1], [0, -1, 1], [0, 0, 1], [1e20, 0, -1]), inf),
    "infeasible, with a ray of descent": (matrix_problem([0, -1], [-2, 1, 0], [1, -1, 0], [0, 0, 1]), inf),
    "unbounded by a tiny cost": (matrix_problem([-1e-20, 1], [-2, 1, 1], [-1, 0, 1]), -inf),
    "unbounded along an equality": (
        matrix_problem([-2, -2], [6 * FIRST + 3 * ACROSS, 2 * FIRST + ACROSS, -2 * (FIRST + ACROSS)]),
        -inf,
    ),
    "a cost on a free variable": (matrix_problem([1, 1], [-1, 1, 0]), -inf),
}


@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize("name", KNOWN)
def test_known_answers_in_any_units(answer, name, seed):
    sdp, optimum = KNOWN[name]
    sdp, factor = rescaled(sdp, seed, rows=True) if seed else (sdp, 1.0)
    status = {inf: "infeasible", -inf: "unbounded"}.get(optimum, "optimal")
    assert answer(sdp) == (status, pytest.approx(factor * optimum, rel=3e-8, abs=0))


@pytest.mark.parametrize("cost", [1e-9, 1e9])
def test_the_tolerance_is_relative(answer, cost):
    status, objective = answer(matrix_problem([cost], [-LARGEST_IS_3, IDENTITY]), "--tolerance", "1e-3")
    assert (status, objective) == ("optimal", pytest.approx(3 * cost, rel=2e-3, abs=0))


def test_an_infimum_that_is_not_attained(answer):
    """Ten copies of a block that grows without bound on the way to 1, joined at their first row."""
    count, unit = 10, np.eye(21)

    def square(*rows):
        vector = sum(unit[row] for row in rows)
        return np.outer(vector, vector)

    pairs = [(1 + k, 1 + count + k) for k in range(count)]
    matrices = [-2 * sum(square(i) for i, _ in pairs)]
    matrices += [square(0, i, i, j) - square(0) for i, j in pairs] + [square(j) - square(i) for i, j in pairs]
    status, objective = answer(matrix_problem([-0.5] * count + [0] * count + [0.5], [*matrices, square(0)]))
    assert status in ("optimal", "inaccurate") and objective == pytest.approx(10, rel=1e-5)


@pytest.mark.parametrize(("distance", "depth"), [(25, 1), (300, 0.01), (1000, 0.01), (10_000, 1)])
def test_a_small_residual_does_not_hide_a_far_optimum(answer, distance, depth):
    """The moment relaxation, which is exact, of a quartic with a well at 0 and a deeper one far away."""
    x, degrees = Polynomial([0, 1]), np.add.outer(range(3), range(3))
    quartic = (x * (x / distance - 1)) ** 2 - depth * x / distance
    sdp = matrix_problem([*quartic.coef[1:], 1], [degrees == k for k in range(5)], [-3, 0, 0, 0, 0, 1])
    assert answer(sdp)[1] == pytest.approx(3 + quartic(quartic.deriv().roots().real).min(), rel=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_rescaled_linear_programs_agree_with_highs(answer, seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 9), rng.integers(2, 7)
    rows, cost = rng.integers(-3, 4, shape) * (rng.random(shape) < 0.6), rng.integers(-2, 3, shape[1] - 1)
    rows[0, 1] = 1
    best, any_point = (linprog(c, -rows[:, 1:], rows[:, 0], bounds=(None, None)) for c in (cost, 0 * cost))
    optimum = best.fun if best.success else -inf if any_point.success else inf
    sdp, factor = rescaled(matrix_problem(cost, *rows), seed)
    assert answer(sdp)[1] / factor == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_a_planted_optimum_is_found_or_called_inaccurate(answer, seed):
    """X and S are complementary, with eigenvalues over six decades."""
    rng = np.random.default_rng(seed)
    basis, rank = np.linalg.qr(rng.normal(size=(6, 6)))[0], rng.integers(1, 6)
    dual = basis[:, :rank] * 10 ** rng.uniform(-3, 0, rank) @ basis[:, :rank].T
    slack = basis[:, rank:] * 10 ** rng.uniform(0, 3, 6 - rank) @ basis[:, rank:].T
    matrices = [np.eye(6), *(matrix + matrix.T for matrix in rng.normal(size=(7, 6, 6)))]
    y, cost = rng.normal(size=8), np.tensordot(matrices, dual)
    sdp, factor = rescaled(matrix_problem(cost, [slack - np.tensordot(y, matrices, 1), *matrices]), seed, rows=True)
    status, objective = answer(sdp)
    assert objective / factor == pytest.approx(cost @ y, rel={"optimal": 3e-8, "inaccurate": 3e-5}[status])

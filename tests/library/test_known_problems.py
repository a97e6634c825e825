"""Polynomial problems with published or closed-form answers."""

import numpy as np
import pytest

from raystudy import minimize, psd, variables

x, y, z = variables("x y z")
# Henrion and Lasserre, "Convergent relaxations of polynomial matrix inequalities and static output feedback".
HENRION = psd([[1 - 4 * x * y, x], [x, 4 - x**2 - y**2]])
# GloptiPoly's guide.
GUIDE = [
    24 - 20 * x + 9 * y - 13 * z + 4 * x**2 - 4 * x * y + 4 * x * z + 2 * y**2 - 2 * y * z + 2 * z**2 >= 0,
    *(x + y + z <= 4, 3 * y + z <= 6, x >= 0, x <= 2, y >= 0, z >= 0, z <= 3),
]
MOTZKIN = x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1


def assert_solved(result, value, minimizers, tolerance=1e-6):
    assert result.status == "optimal" and result.flat
    assert result.lower_bound == pytest.approx(value, abs=tolerance)
    assert result.lower_bound <= result.upper_bound == pytest.approx(value, abs=tolerance)
    assert result.minimizers == pytest.approx(np.array(minimizers), abs=1e-4)


@pytest.mark.parametrize("solver", ["builtin", "clarabel"])
def test_henrion_and_lasserre(solver):
    result = minimize(-(x**2) - y**2, [HENRION], order=2, solver=solver)
    assert_solved(result, -4, [(0, -2), (0, 2)])
    assert result.safe and (result.sdp_variables, result.blocks) == (14, "2x6")
    assert_solved(minimize(x * y, [HENRION], solver=solver), -1.892630, [(-1.3383, 1.4142), (1.3383, -1.4142)])


@pytest.mark.parametrize(("order", "value"), [(1, -6), (2, -74 / 13), (3, -4.06848)])
def test_the_low_orders_of_the_gloptipoly_guide_give_only_bounds(order, value):
    result = minimize(-2 * x + y - z, GUIDE, order=order)
    assert (result.status, result.flat, result.safe, result.minimizers.shape) == ("bound only", False, True, (0, 3))
    assert result.lower_bound == pytest.approx(value, abs=1e-5)


def test_climbing_ends_at_the_first_flat_order():
    result = minimize(-2 * x + y - z, GUIDE)
    assert_solved(result, -4, [(0.5, 0, 3), (2, 0, 0)])
    assert result.order == 4


def test_goldstein_price():
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    second = 30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2)
    result = minimize(first * second)
    assert_solved(result, 3, [(0, -1)], tolerance=1e-4)
    assert not result.safe


@pytest.mark.parametrize("order", [None, 2, 6])
def test_a_continuum_of_minimizers_is_not_listed(order):
    result = minimize((x * y) ** 2, [x**2 + y**2 <= 1], order=order)
    assert (result.status, result.flat, len(result.minimizers)) == ("bound only", False, 0)
    assert -1e-6 < result.lower_bound <= 0 and result.upper_bound < 1e-6


@pytest.mark.parametrize("solver", ["builtin", "clarabel"])
@pytest.mark.parametrize("order", [None, 3, pytest.param(5, marks=pytest.mark.slow)])
def test_motzkin_has_no_finite_relaxation(order, solver):
    result = minimize(MOTZKIN, order=order, solver=solver)
    assert (result.status, result.lower_bound) == ("unbounded", -np.inf)
    assert "relaxation is unbounded" in result.message


def test_motzkin_on_a_disc():
    assert_solved(minimize(MOTZKIN, [x**2 + y**2 <= 4]), 0, [(-1, -1), (-1, 1), (1, -1), (1, 1)])


@pytest.mark.parametrize(
    "constraints",
    [
        [x**2 + 1 <= 0],
        [x * y >= 2, x**2 + y**2 <= 1],
        [x * y == 1, x * y == 2],
        [x == 1, y == 1, x * y >= 2],
        [x + y == 1, x - y == 0, psd([[x, 1], [1, y]])],
    ],
)
def test_infeasible(constraints):
    result = minimize(x, constraints)
    assert (result.status, result.lower_bound, result.safe) == ("infeasible", np.inf, True)


@pytest.mark.parametrize(("order", "basis"), [(None, "standard"), (3, "standard"), (2, "nmt")])
def test_an_equality(order, basis):
    assert_solved(minimize(x + y, [x**2 + y**2 == 1], order=order, basis=basis), -(2**0.5), [[-(0.5**0.5)] * 2])


def test_binary_variables():
    result = minimize(x * y + y * z + x * z, [x**2 == 1, y**2 == 1, z**2 == 1])
    assert_solved(result, -1, [(-1, -1, 1), (-1, 1, -1), (-1, 1, 1), (1, -1, -1), (1, -1, 1), (1, 1, -1)])


def test_variables_that_the_constraints_fix():
    assert_solved(minimize(x * y + z, [x == 1, y**2 <= 2, z >= y]), -(8**0.5), [(1, -(2**0.5), -(2**0.5))])
    assert_solved(minimize(x * y, [x + y == 1, x == y]), 0.25, [(0.5, 0.5)])
    assert_solved(minimize(x * y + z**2, [x + y == 1, x >= 1, y >= 0, z**2 <= 1]), 0, [(1, 0, 0)])
    assert minimize(x * y, [x == 3], bounds={y: (2, 2)}).minimizers.tolist() == [[3, 2]]


def test_results_are_in_the_users_units():
    u, v = 1e6 * x, 1e-5 * y
    result = minimize(1e9 * u * v + 7e9, [psd([[1e-8 * (1 - 4 * u * v), u], [u, 1e8 * (4 - u**2 - v**2)]])])
    assert result.lower_bound == pytest.approx(1e9 * (7 - 1.892630), rel=1e-6)
    assert result.minimizers[1] == pytest.approx([1.3383e-6, -1.4142e5], rel=1e-4)


def test_a_minimizer_far_from_the_guessed_scale():
    result = minimize((x - 1000) ** 2 + (y - 0.001) ** 4)
    assert result.status == "optimal" and result.minimizers == pytest.approx(np.array([[1000, 0]]), abs=0.02)


@pytest.mark.parametrize(
    ("objective", "constraints"), [(x, []), (x, [x <= 1]), (x + y, [y >= 0]), (x**3 + y**2, []), (-(x**2), [x >= 0])]
)
def test_unbounded(objective, constraints):
    result = minimize(objective, constraints)
    assert (result.status, result.lower_bound) == ("unbounded", -np.inf)


def test_a_box_keeps_the_bound_safe_when_the_solver_stops_early():
    rough = minimize(MOTZKIN, bounds=(-2, 2), order=3, tolerance=0.1)
    assert rough.safe and -np.inf < rough.lower_bound < -1e-3
    assert minimize(MOTZKIN, bounds=(-2, 2), time_limit=1e-9).lower_bound < rough.lower_bound
    assert minimize(-(x**2), [x >= 0, x <= 1], order=1).lower_bound == pytest.approx(-1)

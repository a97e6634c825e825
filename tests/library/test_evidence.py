"""Problems on which a solver's own word is wrong. Each result must be right, and claim only what was shown."""

from itertools import product

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from raystudy import minimize, psd, variables

x, y, z = variables("x y z")
CAMEL = 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4
CAMEL_MINIMIZERS = [(-0.0898420, 0.7126564), (0.0898420, -0.7126564)]


def assert_proved(result, value, minimizers, gap=2e-6):
    size = max(1.0, abs(value))
    assert (result.status, result.safe, result.estimate) == ("optimal", True, None)
    assert value - gap * size <= result.lower_bound <= value + 1e-12 * size
    assert result.upper_bound == pytest.approx(value, abs=1e-9 * size)
    assert result.minimizers == pytest.approx(np.array(minimizers, float), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("solver", ["builtin", "clarabel"])
def test_a_deeper_well_far_away(solver):
    (place,) = (root for root in Polynomial([-1 / 25, 1250, -150, 4]).roots() if root > 20)
    result = minimize(x**2 * (x - 25) ** 2 - x / 25, solver=solver)
    assert_proved(result, place**2 * (place - 25) ** 2 - place / 25, [[place]])
    assert "all the minimizers" in result.message


def test_an_equally_deep_well_far_away_is_listed():
    assert_proved(minimize(x**2 * (x - 1e4) ** 2), 0, [[0], [1e4]])


@pytest.mark.parametrize("form", [lambda g: g <= 0, lambda g: g == 0, lambda g: psd([[-g, 0], [0, 1]])])
def test_a_far_component(form):
    assert_proved(minimize(-x, [form((x**2 - 1) * ((x - 1000) ** 2 - 1))]), -1001, [[1001]])


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [((x - 1) ** 2 + x**4 - 0.01 * x**5, [x >= 0]), ((y - x**2) ** 2 - 1e-4 * x, []), (x, [y >= x**2])],
)
def test_no_minimum(objective, constraints):
    result = minimize(objective, constraints)
    assert (result.status, result.lower_bound, len(result.minimizers)) == ("unbounded", -np.inf, 0)
    assert result.upper_bound < -1


def test_nearly_parallel_constraints_meet_far_away():
    far = 1 / (1.00001 - 1)
    value = (far - 1) ** 2 + far**2
    assert_proved(minimize(x**2 + y**2, [x + y == 1, x + 1.00001 * y == 2]), value, [[1 - far, far]])
    assert_proved(minimize(x**2 + y**2, [x + y <= 1, x + 1.00001 * y >= 2]), value, [[1 - far, far]])


@pytest.mark.parametrize("constraints", [[x + y >= 2, x + y <= 1], [x * y == 1, x**2 * y == 0]])
def test_infeasibility_is_proved_without_a_box(constraints):
    result = minimize(x, constraints)
    assert (result.status, result.safe, result.point) == ("infeasible", True, None)


def test_infeasibility_without_a_proof_says_so():
    result = minimize(x, [x + y + z >= 2, x - z <= 0, y + 2 * z <= 1])
    assert (result.status, result.safe) == ("infeasible", False) and "not proved" in result.message


def test_tolerances_ignore_an_unrelated_variable():
    result = minimize((x - 0.7) ** 2 + (y - 1000) ** 2, [x**2 == x], bounds=[(0, 1), (0, 2000)])
    assert_proved(result, 0.09, [[1, 1000]])


@pytest.mark.parametrize(("size", "other", "place"), [(1, -1e8 * y, 5), (1e-8, 1e8 * (y - 3) ** 2, 3)])
def test_tolerances_ignore_an_unrelated_coefficient(size, other, place):
    result = minimize(size * ((x**2 - 1) ** 2 + 1e-3 * x) + other, bounds=[(-2, 2), (0, 5)])
    assert result.status == "optimal"
    assert result.minimizers == pytest.approx(np.array([[min(Polynomial([1e-3, -4, 0, 4]).roots()), place]]))


@pytest.mark.parametrize("centre", [1000, 12345.678])
def test_terms_that_cancel(centre):
    result = minimize((x - centre) ** 4 - (x - centre) ** 2)
    assert_proved(result, -0.25, [[centre - 0.5**0.5], [centre + 0.5**0.5]])


def test_a_nearly_feasible_point_gives_no_upper_bound():
    box = [(0, 1), (0, 1e7)]
    assert_proved(minimize(x + y, [y <= 1e7 * x, y >= 1, x**2 == x], bounds=box), 2, [[1, 1]])
    assert_proved(minimize(1 - x + y, [y <= 1e7 * (1 - x), y >= 1, x**2 == x], bounds=box), 2, [[0, 1]])
    either = minimize(x + y + z, [y <= 1e7 * (x + z), y >= 1, x**2 == x, z**2 == z], bounds=[*box, (0, 1)])
    assert_proved(either, 2, [[0, 1, 1], [1, 1, 0]])


def test_a_nearly_feasible_point_does_not_overrule_a_safe_bound():
    result = minimize(y, [x**2 + y**2 <= 1, (x - 2) ** 2 + y**2 <= 1], order=1)
    assert result.status in ("optimal", "bound only") and result.safe and -1e-4 < result.lower_bound <= 0


@pytest.mark.parametrize("bounds", [None, (-50, 50), (-1e12, 3e12), (-1e300, 1e300)])
def test_a_wide_box_is_no_worse_than_none(bounds):
    assert_proved(minimize(CAMEL, bounds=bounds), -1.0316284534898774, CAMEL_MINIMIZERS)
    assert_proved(minimize(100 * (y - x**2) ** 2 + (1 - x) ** 2, bounds=bounds), 0, [[1, 1]])


@pytest.mark.parametrize(("place", "reach"), [(1, 1000), (0.01, 1)])
def test_minimizers_close_together_are_told_apart(place, reach):
    result = minimize((x**2 - place**2) ** 2, bounds=(-reach, reach), order=2)
    assert_proved(result, 0, [[-place], [place]])


@pytest.mark.parametrize("ring", [True, False])
def test_a_cut_of_nine_nodes(ring):
    weights = np.roll(np.eye(9), 1, axis=1) if ring else np.triu(np.random.default_rng(0).integers(0, 2, (9, 9)), 1)
    signs, cuts = variables("s", 9), np.array(list(product((-1, 1), repeat=9)))
    values = np.einsum("ki,ij,kj->k", cuts, weights, cuts)
    assert_proved(minimize(signs @ weights @ signs, [signs**2 == 1]), values.min(), cuts[values == values.min()])


def test_binary_variables_with_another_equality():
    picks, costs = variables("p", 5), np.random.default_rng(1).normal(size=(5, 5))
    pairs = np.array([pick for pick in product((0, 1), repeat=5) if sum(pick) == 2])
    values = np.einsum("ki,ij,kj->k", pairs, costs, pairs)
    result = minimize(picks @ costs @ picks, [picks**2 == picks, picks.sum() == 2])
    assert_proved(result, values.min(), [pairs[values.argmin()]])


def test_a_bound_without_a_box_says_that_it_is_unproved():
    """Multiplied out, the square is not known as one, and the leading form vanishes on a line."""
    result = minimize(x**4 - 2 * x**2 * y + y**2 + x**2 - 2 * x)
    assert (result.status, result.safe) == ("optimal", False) and -1 - 1e-6 < result.lower_bound <= -1
    assert "not proved" in result.message and "all the minimizers" not in result.message


def test_a_value_that_fails_its_tests_is_an_estimate():
    """The infimum is −1, far along a hyperbola, and the solver stops short of it."""
    result = minimize(x**2 * y**2 - 2 * x * y + x**2, order=2)
    assert (result.status, result.lower_bound) == ("failed", -np.inf)
    assert result.estimate == pytest.approx(-1, abs=0.01) and "(not a bound)" in str(result)


def test_the_rounding_of_the_data_cuts_off_nothing():
    assert minimize(z, [3 * x == 1, (3 * x - 1) * z == 0], bounds={z: (-1, 1)}).lower_bound == pytest.approx(-1)
    assert minimize(x + y**2, [x**2 - 0.2 * x + 0.01 <= 0]).minimizers == pytest.approx(np.array([[0.1, 0]]), abs=1e-7)
    sliver = minimize(x * y + z**2, [x + y == 0.3, x >= 0.1, y >= 0.2])
    assert sliver.minimizers == pytest.approx(np.array([[0.1, 0.2, 0]]), abs=1e-7)

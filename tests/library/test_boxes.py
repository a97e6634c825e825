"""Every way of shrinking a box keeps the points that it must, and arithmetic agrees with fractions."""

from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np
import pytest

from raystudy import variables
from raystudy.library.attempt import Relaxer
from raystudy.library.growth import derived_box
from raystudy.library.model import read_model
from raystudy.library.options import read_options
from raystudy.library.points import Points
from raystudy.library.propagation import Box
from raystudy.library.scaling import first_scaling
from raystudy.library.sublevel import least_value, shrunk_box


def random_polynomial(rng, degree):
    """As a function of polynomials, numbers or arrays."""
    words = [word for k in range(degree + 1) for word in combinations_with_replacement(range(2), k)]
    terms = [(rng.normal() * 10 ** rng.uniform(-1, 1), word) for word in words if rng.random() < 0.7]
    return lambda x: x[0] + sum(value * x[0] ** word.count(0) * x[1] ** word.count(1) for value, word in terms)


def relaxer_of(model):
    options = read_options(None, "standard", "posterior", "hankel", "builtin", 1e-8, None)
    return Relaxer(Points(model, first_scaling(model, model.lower, model.upper)), options, None)


def assert_holds(box, points):
    assert points.size and (box.lower <= points.min(axis=1)).all() and (points.max(axis=1) <= box.upper).all()


def test_propagation_keeps_every_good_point_and_shrinks():
    shrunk = 0
    for seed in range(60):
        rng, x = np.random.default_rng(seed), variables("x", 2)
        centre, root, rest, g = rng.normal(size=2) * 10 ** (seed % 4), *(random_polynomial(rng, d) for d in (2, 4, 3))
        steps = rng.uniform(-5, 5, (2, 20_000))
        floor = np.quantile(g(steps), 0.5)
        values = np.where(g(steps) >= floor, 3 * root(steps) ** 2 + rest(steps), np.inf)
        model = read_model(3 * root(x - centre) ** 2 + rest(x - centre), [g(x - centre) >= floor], None)
        box, level = Box(centre - 5, centre + 5), np.quantile(values[values < np.inf], 0.02)
        found = shrunk_box(model, box, level)
        assert_holds(found, steps[:, values <= level] + centre[:, None])
        assert least_value(model, box) <= values.min()
        shrunk += found.widths.prod() < 50
    assert shrunk > 15


@pytest.mark.parametrize("seed", range(6))
def test_growth_and_the_dual_ellipsoid_keep_every_good_point(seed):
    rng, x = np.random.default_rng(seed), variables("x", 2)
    cubic, turn = random_polynomial(rng, 3), rng.normal(size=(2, 2))

    def objective(point):
        # Not written as squares, and with mixed terms that intervals cannot bound.
        u, v = turn @ point
        return (u * u + v * v + 1) * (u * u + 2 * v * v) + cubic(point)

    samples = rng.normal(size=(2, 200_000)) * 10 ** rng.uniform(-1, 3, 200_000)
    values, model = objective(samples), read_model(objective(x), [], None)
    level, relaxer = np.quantile(values, 0.001), relaxer_of(model)
    box = derived_box(relaxer, level)
    assert box.finite and not shrunk_box(model, relaxer.points.scaling.box, level).finite
    assert_holds(box, samples[:, values <= level])

    attempt = relaxer.attempt(first_scaling(model, *box), 2, True)
    samples = relaxer.incumbent.point[:, None] + samples / 1000 * box.widths[:, None]
    level = np.quantile(objective(samples), 0.01)
    closer = attempt.sublevel_box(model, level)
    assert_holds(closer, samples[:, objective(samples) <= level])
    assert closer.widths.prod() < box.widths.prod() / 10


def test_polynomials_are_multiplied_out_without_rounding():
    def objective(a, b, number):
        return number(0.1) * (a - number(9876.54321)) ** 6 * (b + number(0.3)) ** 2 - (a - number(9876.5)) * b

    entries, point = read_model(objective(*variables("a b"), float), [], None).objective, np.array([9877.1, 0.7])
    exact = objective(*map(Fraction, point), Fraction)
    assert entries.precisely(point)[0, 0] == pytest.approx(exact, rel=1e-15)
    assert abs(entries(point)[0, 0] - exact) > 1
    local = entries.substituted(point - [0.5, 0.25], np.array([1.0, 0.5]))
    assert local(np.array([0.5, 0.5]))[0, 0] == pytest.approx(exact, rel=1e-12)

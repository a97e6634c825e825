"""Seeded problems with a planted point that a solver is likely to miss. Their values are worked out in fractions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from raystudy import minimize, variables


@dataclass
class Planted:
    """The functions take a list of polynomials or of fractions. Each inequality is ≥ 0."""

    kind: str
    objective: Callable
    point: list
    inequalities: list = field(default_factory=list)
    equalities: list = field(default_factory=list)
    bounds: object = None
    has_minimum: bool = True

    def value(self, point):
        return self.objective([Fraction(entry) for entry in point])

    def solve(self):
        x = list(variables("x", len(self.point)))
        constraints = [g(x) >= 0 for g in self.inequalities] + [h(x) == 0 for h in self.equalities]
        return minimize(self.objective(x), constraints, bounds=self.bounds)


def dot(left, right):
    return sum(a * b for a, b in zip(left, right, strict=True))


def distance2(x, centre):
    return sum((a - b) ** 2 for a, b in zip(x, centre, strict=True))


class Draws:
    """Fractions that are exactly floats, so that the solver gets the very problem."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.count, self.distance = int(self.rng.integers(1, 4)), self.power(0, 4)
        self.origin, self.far = [0] * self.count, [self.short(self.distance * own) for own in self.direction()]

    def short(self, value):
        return Fraction(float(np.float32(value)))

    def power(self, low, high):
        return self.short(10 ** self.rng.uniform(low, high))

    def coefficient(self):
        return self.power(-8, 8)

    def direction(self, count=None):
        vector = self.rng.normal(size=count or self.count)
        return [self.short(own) for own in vector / np.linalg.norm(vector)]

    def box(self, point):
        """None, or a box that holds the origin and the point, and is up to a hundred times too wide."""
        reach = 2 * max(1.0, *map(abs, map(float, point)))
        sides = (-reach * float(self.power(0, 2)), reach * float(self.power(0, 2)))
        return sides if self.rng.random() < 0.3 else None


def well(draws):
    size, tilt = draws.coefficient(), draws.short(draws.power(-2, 1) / draws.distance**2)

    def objective(x):
        return size * (distance2(x, draws.origin) * distance2(x, draws.far) - tilt * dot(x, draws.far))

    return Planted("well", objective, draws.far, bounds=draws.box(draws.far))


def well_beside_another_variable(draws):
    size, other, centre = draws.coefficient(), draws.coefficient(), draws.power(0, 4)
    far, tilt = draws.distance, draws.short(1 / draws.distance)

    def objective(x):
        return size * (x[0] ** 2 * (x[0] - far) ** 2 - tilt * x[0]) + other * (x[1] - centre) ** 2

    return Planted("well", objective, [far, centre], bounds=draws.box([far, centre]))


def well_in_a_valley(draws):
    """The leading form is not definite, and the valley is a turned parabola."""
    size, walls, (c, s) = draws.coefficient(), draws.coefficient(), draws.direction(2)
    c, s = (c, s) if draws.rng.random() < 0.5 else (1, 0)
    far, tilt, bend = draws.distance, draws.short(1 / draws.distance), draws.power(-3, 0)

    def objective(x):
        u, v = c * x[0] + s * x[1], c * x[1] - s * x[0]
        return walls * (v - bend * u**2) ** 2 + size * (u**2 * (u - far) ** 2 - tilt * u)

    v, norm = bend * far**2, c * c + s * s
    return Planted("well", objective, [(c * far - s * v) / norm, (s * far + c * v) / norm])


def component(draws):
    """Two balls, or their surfaces, and the objective is lower in the far one."""
    size, weight, radius = draws.coefficient(), draws.coefficient(), draws.power(-1, 0)
    far = [own + 3 * (1 if own > 0 else -1) for own in draws.far]
    point, surfaces = [far[0] + radius, *far[1:]], draws.rng.random() < 0.3

    def inside(x):
        return -weight * ((distance2(x, draws.origin) - 1) * (distance2(x, far) - radius**2))

    constraints = {"equalities" if surfaces else "inequalities": [inside]}
    return Planted("component", lambda x: -size * dot(x, far), point, bounds=draws.box(far), **constraints)


def only_component(draws):
    """Two curves that are nearly parallel, and meet far away."""
    size, weight, far = draws.coefficient(), draws.coefficient(), Fraction(2) ** int(draws.rng.integers(0, 14))
    power, inequalities = int(draws.rng.integers(1, 3)), draws.rng.random() < 0.5
    first, second = (lambda x: x[0] + x[1] ** power - 1), (lambda x: weight * (2 - x[0] - x[1] ** power - x[1] / far))
    constraints = {"equalities": [first, second]}
    if inequalities:
        constraints = {"inequalities": [lambda x: -first(x), lambda x: -second(x)]}
    return Planted("component", lambda x: size * distance2(x, [0, 0]), [1 - far**power, far], **constraints)


def odd_descent(draws):
    """A term of the fifth degree takes over at the distance."""
    size, along, rate = draws.coefficient(), draws.direction(), draws.short(1 / draws.distance)

    def objective(x):
        return size * (distance2(x, along) + distance2(x, draws.origin) ** 2 - rate * dot(x, along) ** 5)

    cone = [lambda x: dot(x, along)] * int(draws.rng.integers(2))
    return Planted("descent", objective, [4 * draws.distance * own for own in along], cone, has_minimum=False)


def valley_descent(draws):
    """The floor of a straight or curved valley slopes gently. Or the valley is the border of the feasible set."""
    walls, (c, s), bend = draws.coefficient(), draws.direction(2), draws.power(-3, 0) * int(draws.rng.random() < 0.7)
    c, s = (c, s) if draws.rng.random() < 0.5 else (1, 0)
    slope, border = draws.coefficient(), draws.rng.random() < 0.3

    def height(x):
        return c * x[1] - s * x[0] - bend * (c * x[0] + s * x[1]) ** 2

    def objective(x):
        return walls * height(x) ** (1 if border and bend else 2) - slope * (c * x[0] + s * x[1])

    u, norm = draws.distance, c * c + s * s
    point = [(c * u - s * bend * u**2) / norm, (s * u + c * bend * u**2) / norm]
    return Planted("descent", objective, point, [height] * border, has_minimum=False)


FAMILIES = (
    well,
    component,
    odd_descent,
    well_beside_another_variable,
    only_component,
    valley_descent,
    well_in_a_valley,
)


def planted(seed):
    problem = FAMILIES[seed % len(FAMILIES)](Draws(seed))
    assert all(g(problem.point) >= 0 for g in problem.inequalities)
    assert all(h(problem.point) == 0 for h in problem.equalities)
    return problem


def faults(problem, result):
    """What the result states that is false."""
    value, listed = problem.value(problem.point), [problem.value(point) for point in result.minimizers]
    found = {
        "the bound is above the planted value": result.lower_bound > value + abs(value) / 10**12,
        "there is a bound but no minimum": not problem.has_minimum and result.lower_bound > -np.inf,
        "a feasible problem is infeasible": result.status == "infeasible",
        "a minimizer is worse than another": listed and max(listed) - min(listed) > abs(value) / 10**6,
        "a minimizer is worse than the planted point": listed and max(listed) - value > abs(value) / 10**6,
    }
    return [fault for fault, holds in found.items() if holds]

"""Mehrotra's predictor–corrector method, on one problem in each lane. It only suggests the multipliers of a safe bound.

A problem bounds the objective, or moves one side of the box. A lane whose side is done takes the next, in the box as
the others have left it.
"""

from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.relaxation.forces.secant.bound import safe_bound, write_rows
from raystudy.relaxation.forces.secant.iterates import Point, advance, clear, objective, products, start
from raystudy.relaxation.forces.secant.newton import System, linearise
from raystudy.relaxation.forces.secant.program import Boxes, Conditions, Pattern, Rows
from raystudy.relaxation.forces.secant.steps import complete_step, write_right_side
from raystudy.sdp.kernels.lanes import WIDTH, Lanes, as_pointers, lane, larger, only, same, smaller, where
from raystudy.sdp.kernels.ldl import Elimination, factor, substitute
from raystudy.sdp.kernels.native import inner, kernel

# A pivot keeps this share of the range away from its ends, and a side that can move no further is left.
MARGIN = 0.02
# A moved side is eased by this share of the range. Rounding alone must not lift an area off its limit.
EASE = 1e-6
TO_BOUNDARY = 0.92


class Problems(NamedTuple):
    """Over the box from `lower` to `upper`: move so many `sides` in place, given by `areas` and `signs`. Without any,
    bound the objective up to `enough`. A side moves within the part of the box between it and its area's `guess`, where
    that area's own secant is tighter. Each lane notes its side in `taken`.

    Each starts from the multipliers `price`·`first_y`, with a duality gap of `first_gap`."""

    lower: Floats
    upper: Floats
    sides: int
    areas: Ints
    signs: Ints
    taken: Ints
    enough: float
    guess: Floats
    first_y: Floats
    price: float
    first_gap: float


class Accuracy(NamedTuple):
    """A value is found to `precision` times its distance from the nearer end of its range, plus `tolerance`. It is
    believed once `infeasibility` is all that is left of the first residuals."""

    precision: float
    tolerance: float
    infeasibility: float
    most_iterations: int


@kernel
def solve_problems(
    pattern_arrays: Pattern,
    order_arrays: Elimination,
    given_arrays: Conditions,
    problem_arrays: Problems,
    accuracy: Accuracy,
    box_arrays: Boxes,
    row_arrays: Rows,
    point_arrays: Point,
    step_arrays: Point,
    system_arrays: System,
) -> tuple[float, int]:
    """Gives the first lane's safe bound, and the number of iterations. The point is left at its last iterate."""
    pattern, order, given = as_pointers(pattern_arrays), as_pointers(order_arrays), as_pointers(given_arrays)
    problems, boxes, rows = as_pointers(problem_arrays), as_pointers(box_arrays), as_pointers(row_arrays)
    at, step, system = as_pointers(point_arrays), as_pointers(step_arrays), as_pointers(system_arrays)
    degree = 2 * pattern.modes + 4 * pattern.groups + 1
    energy_cost = 0.0 if problems.sides else 1.0
    bound, active, infeasible, age, gap = same(-np.inf), same(0.0), same(1.0), same(0.0), same(0.0)
    following, iterations = 0, 0
    _pose_objective(pattern, given, problems, boxes)
    fresh = same(1.0)
    while True:
        if problems.sides:
            following, taken = _change_sides(pattern, problems, boxes, active, bound, following)
            fresh, active = larger(fresh, taken), larger(active, taken)
        elif not iterations:
            active = fresh
        if not _any(active):
            return lane(bound, 0), iterations
        if _any(fresh):
            write_rows(pattern, given, boxes, rows)
            first = problems.guess, problems.first_y, problems.price, energy_cost, problems.first_gap / degree
            start(pattern, boxes, rows, at, fresh, *first)
            bound, gap = where(fresh, -np.inf, bound), where(fresh, problems.first_gap, gap)
            infeasible, age, fresh = larger(fresh, infeasible), where(fresh, 0.0, age), same(0.0)
        linearise(pattern, order, given, boxes, rows, at, system)
        factor(order, system.matrix, system.scratch)
        clear(pattern, step)
        target, primal, dual = same(0.0), same(0.0), same(0.0)
        for predicted in range(2):
            write_right_side(pattern, rows, at, system, step, target)
            substitute(order, system.matrix, step.y)
            primal, dual = complete_step(pattern, rows, at, system, step)
            reach = TO_BOUNDARY if predicted else 1.0
            primal, dual = reach / larger(primal, reach), reach / larger(dual, reach)
            after = products(pattern, at, step, primal, dual)
            fall = after / gap
            target, gap = smaller(fall * fall * fall, 1.0) * gap / degree, after if predicted else gap
        # A step that is not finite ends its lane, which keeps its last iterate.
        active *= (gap > 1e-3 * accuracy.tolerance) * (gap < 1e30)
        advance(pattern, at, step, active * primal, active * dual)
        infeasible, age, iterations = infeasible * (1.0 - primal), age + 1.0, iterations + 1
        bound = larger(safe_bound(pattern, given, boxes, rows, at.y, at.position, energy_cost), bound)
        value = objective(pattern, given, boxes, at, energy_cost)
        distance = larger(smaller(value - boxes.useless[0], boxes.enough[0] - value), 0.0)
        known = larger(value - bound < accuracy.precision * distance + accuracy.tolerance, value < boxes.useless[0])
        known *= infeasible < accuracy.infeasibility
        active *= (bound < boxes.enough[0]) * (1.0 - known) * (age < accuracy.most_iterations)


@inner
def _any(flags: Lanes) -> bool:
    total = 0.0
    for number in range(WIDTH):
        total += lane(flags, number)
    return total > 0


@inner
def _pose_objective(pattern: Pattern, given: Conditions, problems: Problems, boxes: Boxes) -> None:
    for g in range(pattern.groups):
        boxes.lower[g], boxes.upper[g], boxes.costs[g] = problems.lower[g], problems.upper[g], given.weights[g]
    boxes.useless[0], boxes.enough[0] = -np.inf, problems.enough


@inner
def _change_sides(
    pattern: Pattern, problems: Problems, boxes: Boxes, active: Lanes, bound: Lanes, following: int
) -> tuple[int, Lanes]:
    """Enters the results of the lanes that are done, and gives them new sides. Gives the next side, and those lanes."""
    lower, upper, taken = problems.lower, problems.upper, same(0.0)
    for number in range(WIDTH):
        if lane(active, number) > 0:
            continue
        side, problems.taken[number] = problems.taken[number], -1
        if side >= 0:
            g = problems.areas[side]
            low, high = lane(boxes.lower[g], number), lane(boxes.upper[g], number)
            reached, ease = lane(bound / boxes.costs[g], number), EASE * (high - low) + 1e-13 * high
            if problems.signs[side] > 0:
                lower[g] = max(lower[g], min(reached, high) - ease)
            else:
                upper[g] = min(upper[g], max(reached, low) + ease)
        while following < problems.sides and problems.taken[number] < 0:
            g, raising = problems.areas[following], problems.signs[following] > 0
            margin = MARGIN * (upper[g] - lower[g])
            pivot = min(max(problems.guess[g], lower[g] + margin), upper[g] - margin)
            if lower[g] < pivot < upper[g]:
                own, near, problems.taken[number] = only(number), lower[g] if raising else upper[g], following
                for other in range(pattern.groups):
                    low, high, cost = lower[other], upper[other], 0.0
                    if other == g:
                        low, high, cost = min(near, pivot), max(near, pivot), 1 / (pivot - near)
                    boxes.lower[other] = where(own, low, boxes.lower[other])
                    boxes.upper[other] = where(own, high, boxes.upper[other])
                    boxes.costs[other] = where(own, cost, boxes.costs[other])
                boxes.useless[0] = where(own, near / (pivot - near) + MARGIN, boxes.useless[0])
                boxes.enough[0] = where(own, pivot / (pivot - near), boxes.enough[0])
                taken += own
            following += 1
    return following, taken

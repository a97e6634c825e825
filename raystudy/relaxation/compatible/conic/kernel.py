"""Mehrotra's predictor–corrector method, with one objective in each lane.

    min ±z_j    subject to    A·z + r = b,    r ≥ 0 or r = 0,    −1 ≤ z ≤ 1

A curve v²/w ≤ q is the row of its tangent at the iterate. Every tangent holds, so any multipliers give a safe bound.
"""

from typing import NamedTuple

from raystudy.arrays import Floats, Ints
from raystudy.sdp.kernels.lanes import WIDTH, Lanes, Row, as_pointers, lane, larger, same, smaller, where
from raystudy.sdp.kernels.ldl import Elimination, factor, substitute
from raystudy.sdp.kernels.native import inner, kernel

REGULARISATION = 1e-10
TO_BOUNDARY = 0.97
# For each curve: the middles and the radii of v, w and q, the least and the greatest v/w, and the row's scale.
CURVE_NUMBERS = 9


class Pattern(NamedTuple):
    """The rows are the `curves`, the other short ones up to `short`, long ones up to `inequalities`, and equations.

    A short row is condensed: `of_pairs` has the places in the factor of its pairs of entries. A long row is an unknown
    of its own, after the columns, and `of_entries` has the places of its entries. `ranks` orders the unknowns.
    """

    columns: int
    rows: int
    curves: int
    short: int
    inequalities: int
    starts: Ints
    indices: Ints
    ranks: Ints
    of_pairs: Ints
    of_entries: Ints


class Numbers(NamedTuple):
    """A row may be off by its `slack`."""

    values: Row
    most: Row
    slack: Floats
    curves: Floats
    cost: Row


class Point(NamedTuple):
    """z and r, and the multipliers of the rows and of the two sides of the box."""

    z: Row
    r: Row
    y: Row
    below: Row
    above: Row


class Work(NamedTuple):
    """`bound` is the best safe bound so far, and `reduced` its reduced costs."""

    matrix: Row
    vector: Row
    scratch: Row
    residual: Row
    gradient: Row
    target: Row
    bound: Row
    reduced: Row


class Accuracy(NamedTuple):
    """A value is found to `precision` times its distance from the nearer end of its range, plus `tolerance`. It is
    believed once no row is off by more than `infeasibility`. Each step keeps at least `centring` of the gap."""

    precision: float
    tolerance: float
    infeasibility: float
    centring: float
    most_iterations: int


@kernel
def minimise(
    pattern_arrays: Pattern,
    elimination_arrays: Elimination,
    number_arrays: Numbers,
    point_arrays: Point,
    step_arrays: Point,
    work_arrays: Work,
    accuracy: Accuracy,
) -> int:
    """From the point as it is given. Gives the iterations. A bound above 1 shows that there is no solution."""
    pattern, elimination, given = (
        as_pointers(pattern_arrays),
        as_pointers(elimination_arrays),
        as_pointers(number_arrays),
    )
    at, step, work = as_pointers(point_arrays), as_pointers(step_arrays), as_pointers(work_arrays)
    count, going = pattern.inequalities + 2 * pattern.columns, same(1.0)
    for iteration in range(accuracy.most_iterations + 1):
        _take_tangents(pattern, given, at)
        value, infeasibility = _measure(pattern, given, at, work)
        bound = work.bound[0]
        near = accuracy.precision * smaller(1.0 - bound, 1.0 + value) + accuracy.tolerance
        going *= (1.0 - (value - bound <= near) * (infeasibility <= accuracy.infeasibility)) * (bound <= 1.0)
        if iteration == accuracy.most_iterations or _total(going) == 0.0:
            return iteration
        _linearise(pattern, elimination, given, at, work)
        factor(elimination, work.matrix, work.scratch)
        _clear(pattern, step)
        gap, centre, primal, dual = _products(pattern, at, step, same(0.0), same(0.0)), same(0.0), same(0.0), same(0.0)
        for corrector in range(2):
            primal, dual = _direction(pattern, elimination, given, at, step, work, centre)
            if not corrector:
                share = _products(pattern, at, step, smaller(primal, 1.0), smaller(dual, 1.0)) / gap
                centre = larger(smaller(share * share, 1.0), accuracy.centring) * gap / count
        going *= (primal > 1e-8) * (dual > 1e-8) * (gap > 1e-13)
        _advance(pattern, at, step, smaller(TO_BOUNDARY * primal, 1.0), smaller(TO_BOUNDARY * dual, 1.0), going)
    return accuracy.most_iterations


@inner
def _total(values: Lanes) -> float:
    total = 0.0
    for number in range(WIDTH):
        total += lane(values, number)
    return total


@inner
def _take_tangents(pattern: Pattern, given: Numbers, at: Point) -> None:
    """2ρ·v − ρ²·w ≤ q at ρ = v/w."""
    for row in range(pattern.curves):
        own, p = CURVE_NUMBERS * row, 3 * row
        v_middle, w_middle, q_middle = given.curves[own], given.curves[own + 1], given.curves[own + 2]
        v_radius, w_radius, q_radius = given.curves[own + 3], given.curves[own + 4], given.curves[own + 5]
        ratio = (v_middle + v_radius * at.z[pattern.indices[p]]) / (w_middle + w_radius * at.z[pattern.indices[p + 1]])
        ratio, scale = smaller(larger(ratio, given.curves[own + 6]), given.curves[own + 7]), given.curves[own + 8]
        given.values[p], given.values[p + 1] = 2.0 * scale * v_radius * ratio, -scale * w_radius * ratio * ratio
        given.values[p + 2] = -scale * q_radius
        given.most[row] = scale * (q_middle - ratio * (2.0 * v_middle - ratio * w_middle))


@inner
def _measure(pattern: Pattern, given: Numbers, at: Point, work: Work) -> tuple[Lanes, Lanes]:
    """Writes the residuals, and keeps the best bound. Gives the objective, and the most that a row is broken by."""
    value, bound, infeasibility = same(0.0), same(0.0), same(0.0)
    for column in range(pattern.columns):
        work.gradient[column] = given.cost[column]
        value += given.cost[column] * at.z[column]
    for row in range(pattern.rows):
        left, multiplier = given.most[row], at.y[row]
        bound -= multiplier * left + abs(multiplier) * given.slack[row]
        for p in range(pattern.starts[row], pattern.starts[row + 1]):
            left -= given.values[p] * at.z[pattern.indices[p]]
            work.gradient[pattern.indices[p]] += given.values[p] * multiplier
        work.residual[row] = left - at.r[row]
        infeasibility = larger(-left if row < pattern.inequalities else abs(left), infeasibility)
    for column in range(pattern.columns):
        bound -= abs(work.gradient[column])
    better = bound > work.bound[0]
    work.bound[0] = where(better, bound, work.bound[0])
    for column in range(pattern.columns):
        work.reduced[column] = where(better, work.gradient[column], work.reduced[column])
    return value, infeasibility


@inner
def _linearise(pattern: Pattern, elimination: Elimination, given: Numbers, at: Point, work: Work) -> None:
    for p in range(elimination.starts[elimination.size]):
        work.matrix[p] = 0.0
    for column in range(pattern.columns):
        weight = at.below[column] / (1.0 + at.z[column]) + at.above[column] / (1.0 - at.z[column])
        work.matrix[elimination.starts[pattern.ranks[column]]] = weight + REGULARISATION
    pair = 0
    for row in range(pattern.short):
        weight, first = at.y[row] / at.r[row], pattern.starts[row]
        if row < pattern.curves:  # the curvature 2/w along (dv, −ρ·dw)
            own = CURVE_NUMBERS * row
            w = given.curves[own + 1] + given.curves[own + 4] * at.z[pattern.indices[first + 1]]
            bend, v_radius = 2.0 * given.curves[own + 8] * at.y[row] / w, given.curves[own + 3]
            of_w = -(given.curves[own] + v_radius * at.z[pattern.indices[first]]) / w
            of_w = given.curves[own + 4] * smaller(larger(of_w, -given.curves[own + 7]), -given.curves[own + 6])
            work.matrix[pattern.of_pairs[pair]] += bend * v_radius * v_radius
            work.matrix[pattern.of_pairs[pair + 1]] += bend * v_radius * of_w
            work.matrix[pattern.of_pairs[pair + 2]] += bend * of_w * of_w
        for p in range(first, pattern.starts[row + 1]):
            weighted = weight * given.values[p]
            for earlier in range(first, p + 1):
                work.matrix[pattern.of_pairs[pair]] += weighted * given.values[earlier]
                pair += 1
    offset = pattern.starts[pattern.short]
    for row in range(pattern.short, pattern.rows):
        give = at.r[row] / at.y[row] if row < pattern.inequalities else same(0.0)
        work.matrix[elimination.starts[pattern.ranks[pattern.columns + row - pattern.short]]] = -give - REGULARISATION
        for p in range(pattern.starts[row], pattern.starts[row + 1]):
            work.matrix[pattern.of_entries[p - offset]] = given.values[p]


@inner
def _clear(pattern: Pattern, step: Point) -> None:
    for column in range(pattern.columns):
        step.z[column], step.below[column], step.above[column] = 0.0, 0.0, 0.0
    for row in range(pattern.rows):
        step.r[row], step.y[row] = 0.0, 0.0


@inner
def _direction(
    pattern: Pattern, elimination: Elimination, given: Numbers, at: Point, step: Point, work: Work, centre: Lanes
) -> tuple[Lanes, Lanes]:
    """Replaces the step by one that corrects it. Gives the longest primal and dual lengths that stay inside."""
    vector, ranks, long = work.vector, pattern.ranks, pattern.columns - pattern.short
    for column in range(pattern.columns):
        z, moved = at.z[column], step.z[column]
        step.below[column] = (centre - moved * step.below[column]) / (1.0 + z)
        step.above[column] = (centre + moved * step.above[column]) / (1.0 - z)
        vector[ranks[column]] = step.below[column] - step.above[column] - work.gradient[column]
    for row in range(pattern.rows):
        work.target[row] = centre - at.r[row] * at.y[row] - step.r[row] * step.y[row]
        if row < pattern.short:
            pull = (work.target[row] - at.y[row] * work.residual[row]) / at.r[row]
            for p in range(pattern.starts[row], pattern.starts[row + 1]):
                vector[ranks[pattern.indices[p]]] -= given.values[p] * pull
        else:
            eased = work.target[row] / at.y[row] if row < pattern.inequalities else same(0.0)
            vector[ranks[long + row]] = work.residual[row] - eased
    substitute(elimination, work.matrix, vector)
    primal, dual = same(1e-3), same(1e-3)
    for column in range(pattern.columns):
        z, moved = at.z[column], vector[ranks[column]]
        down, up = moved / (1.0 + z), moved / (1.0 - z)
        step.z[column] = moved
        step.below[column] -= at.below[column] * (1.0 + down)
        step.above[column] -= at.above[column] * (1.0 - up)
        primal = larger(larger(primal, -down), up)
        dual = larger(larger(dual, -step.below[column] / at.below[column]), -step.above[column] / at.above[column])
    for row in range(pattern.rows):
        if row < pattern.short:
            moved = work.residual[row]
            for p in range(pattern.starts[row], pattern.starts[row + 1]):
                moved -= given.values[p] * step.z[pattern.indices[p]]
            step.r[row], step.y[row] = moved, (work.target[row] - at.y[row] * moved) / at.r[row]
        else:
            step.y[row] = vector[ranks[long + row]]
            if row < pattern.inequalities:
                step.r[row] = (work.target[row] - at.r[row] * step.y[row]) / at.y[row]
        if row < pattern.inequalities:
            primal, dual = larger(primal, -step.r[row] / at.r[row]), larger(dual, -step.y[row] / at.y[row])
    return 1.0 / primal, 1.0 / dual


@inner
def _products(pattern: Pattern, at: Point, step: Point, primal: Lanes, dual: Lanes) -> Lanes:
    total = same(0.0)
    for column in range(pattern.columns):
        z = at.z[column] + primal * step.z[column]
        total += (1.0 + z) * (at.below[column] + dual * step.below[column])
        total += (1.0 - z) * (at.above[column] + dual * step.above[column])
    for row in range(pattern.inequalities):
        total += (at.r[row] + primal * step.r[row]) * (at.y[row] + dual * step.y[row])
    return total


@inner
def _advance(pattern: Pattern, at: Point, step: Point, primal: Lanes, dual: Lanes, going: Lanes) -> None:
    for column in range(pattern.columns):
        at.z[column] += where(going, primal * step.z[column], 0.0)
        at.below[column] += where(going, dual * step.below[column], 0.0)
        at.above[column] += where(going, dual * step.above[column], 0.0)
    for row in range(pattern.rows):
        at.r[row] += where(going, primal * step.r[row], 0.0)
        moved = at.y[row] + where(going, dual * step.y[row], 0.0)
        at.y[row] = larger(moved, 1e-200) if row < pattern.inequalities else moved

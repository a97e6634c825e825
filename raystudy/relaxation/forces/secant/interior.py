"""Mehrotra's predictor–corrector method, on one box in each lane. It only suggests the multipliers of a safe bound."""

import numpy as np

from raystudy.relaxation.forces.secant.bound import safe_bound, write_rows
from raystudy.relaxation.forces.secant.lanes import WIDTH, Lanes, Row, as_pointers, lane, larger, same, smaller, where
from raystudy.relaxation.forces.secant.ldl import Elimination, factor, substitute
from raystudy.relaxation.forces.secant.newton import Point, System, linearise
from raystudy.relaxation.forces.secant.program import BORDER, CAP, CUT, FLOOR, Boxes, Conditions, Pattern, Rows
from raystudy.relaxation.forces.secant.steps import complete_step, products, write_right_side
from raystudy.sdp.kernels.native import inner, kernel

from raystudy.arrays import Floats


@kernel
def solve_boxes(
    pattern_arrays: Pattern,
    order_arrays: Elimination,
    given_arrays: Conditions,
    box_arrays: Boxes,
    row_arrays: Rows,
    point_arrays: Point,
    step_arrays: Point,
    system_arrays: System,
    most_iterations: int,
    tune: Floats,
) -> int:
    """Writes each lane's best safe bound, leaves its last iterate in the point, and gives the number of iterations."""
    pattern, order, given = as_pointers(pattern_arrays), as_pointers(order_arrays), as_pointers(given_arrays)
    boxes, rows, system = as_pointers(box_arrays), as_pointers(row_arrays), as_pointers(system_arrays)
    at, step = as_pointers(point_arrays), as_pointers(step_arrays)
    degree = 2 * pattern.first_mode[pattern.first_term[pattern.groups]] + 4 * pattern.groups + 1
    write_rows(pattern, given, boxes, rows, order.size)
    _start(pattern, boxes, rows, at, order.size, tune[0] * boxes.first_gap[0] / degree, tune[1], tune[2])
    bound, active, infeasible, iterations = same(-np.inf), same(1.0), same(1.0), 0
    while True:
        value = linearise(pattern, order, given, boxes, rows, at, system)
        _clear(pattern, step, order.size)
        gap = products(pattern, at, step, same(0.0), same(0.0))
        bound = larger(safe_bound(pattern, given, boxes, rows, at.y, at.position, order.size), bound)
        gained = larger(smaller(value - boxes.useless[0], boxes.enough[0] - value), 0.0)
        allowed = boxes.precision[0] * gained + boxes.tolerance[0]
        known = (infeasible < tune[3]) * (larger(value - bound < allowed, value < boxes.useless[0]))
        active *= (bound < boxes.enough[0]) * (1.0 - known) * (gap > 1e-3 * boxes.tolerance[0]) * (gap < 1e30)
        if iterations == most_iterations or not _any(active):
            boxes.bound[0] = bound
            return iterations
        factor(order, system.matrix, system.scratch)
        target, primal, dual = same(0.0), same(0.0), same(0.0)
        for predicted in range(2):
            write_right_side(pattern, rows, at, system, step, target, order.size)
            substitute(order, system.matrix, step.y)
            primal, dual = complete_step(pattern, rows, at, system, step)
            if not predicted:
                fall = products(pattern, at, step, 1.0 / larger(primal, 1.0), 1.0 / larger(dual, 1.0)) / gap
                target = smaller(larger(fall * fall * fall, tune[5]), 1.0) * gap / degree
        primal, dual = smaller(tune[4] / larger(primal, 1e-9), 1.0), smaller(tune[4] / larger(dual, 1e-9), 1.0)
        # A step that is not finite ends its lane, which keeps its last iterate.
        active *= abs(products(pattern, at, step, primal, dual)) < np.inf
        _advance(pattern, at, step, active * primal, active * dual, order.size)
        infeasible *= 1.0 - primal
        iterations += 1


@inner
def _any(flags: Lanes) -> bool:
    total = 0.0
    for number in range(WIDTH):
        total += lane(flags, number)
    return total > 0


@inner
def _start(
    pattern: Pattern, boxes: Boxes, rows: Rows, at: Point, unknowns: int, product: Lanes, inside: float, share: float
) -> None:
    """On the central path of the cones, with no forces."""
    price, cut = boxes.first_price[0], pattern.border[CUT]
    for i in range(unknowns):
        at.y[i] = 0.0
    at.y[cut], at.slacks[cut] = price, product / price
    side = share * (price + boxes.energy_cost[0])
    for g in range(pattern.groups):
        cap, floor = pattern.border[BORDER * g + CAP], pattern.border[BORDER * g + FLOOR]
        at.y[cap] = where(rows.cap_slope[g] > 0.0, side, product)
        at.y[floor] = where(rows.floor_slope[g] > 0.0, side, product)
        at.slacks[cap], at.slacks[floor] = product / at.y[cap], product / at.y[floor]
        position = (boxes.guess[g] - boxes.lower[g]) / (boxes.upper[g] - boxes.lower[g])
        position = smaller(larger(position, inside), 1.0 - inside)
        at.position[g], at.from_low[g], at.from_high[g] = position, product / position, product / (1.0 - position)
        for t in range(pattern.first_term[g], pattern.first_term[g + 1]):
            low, high = rows.least_stiffness[t], rows.most_stiffness[t]
            at.secant[t] = larger(low + (high - low) * position, 1e-30)
            beta = boxes.energy_cost[0] + price + rows.least_degree[t] * at.y[cap] - rows.most_degree[t] * at.y[floor]
            at.beta[t] = beta
            for j in range(pattern.first_mode[t], pattern.first_mode[t + 1]):
                at.energy[j], at.gamma[j] = product / beta, product / at.secant[t]
                for f in range(pattern.loadings * j, pattern.loadings * (j + 1)):
                    at.force[f], at.strain[f] = 0.0, 0.0


@inner
def _clear(pattern: Pattern, step: Point, unknowns: int) -> None:
    terms = pattern.first_term[pattern.groups]
    modes = pattern.first_mode[terms]
    for i in range(unknowns):
        step.y[i], step.slacks[i] = 0.0, 0.0
    for g in range(pattern.groups):
        step.position[g], step.from_low[g], step.from_high[g] = 0.0, 0.0, 0.0
    for t in range(terms):
        step.secant[t], step.beta[t] = 0.0, 0.0
    for j in range(modes):
        step.energy[j], step.gamma[j] = 0.0, 0.0
    for f in range(modes * pattern.loadings):
        step.force[f], step.strain[f] = 0.0, 0.0


@inner
def _advance(pattern: Pattern, at: Point, step: Point, primal: Lanes, dual: Lanes, unknowns: int) -> None:
    terms = pattern.first_term[pattern.groups]
    modes = pattern.first_mode[terms]
    _add(at.position, step.position, primal, pattern.groups)
    _add(at.slacks, step.slacks, primal, unknowns)
    _add(at.secant, step.secant, primal, terms)
    _add(at.energy, step.energy, primal, modes)
    _add(at.force, step.force, primal, modes * pattern.loadings)
    _add(at.y, step.y, dual, unknowns)
    _add(at.from_low, step.from_low, dual, pattern.groups)
    _add(at.from_high, step.from_high, dual, pattern.groups)
    _add(at.beta, step.beta, dual, terms)
    _add(at.gamma, step.gamma, dual, modes)
    _add(at.strain, step.strain, dual, modes * pattern.loadings)


@inner
def _add(values: Row, changes: Row, length: Lanes, count: int) -> None:
    for i in range(count):
        values[i] += where(length, length * changes[i], 0.0)

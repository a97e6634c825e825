"""The iterates of the interior-point method: where they start, what they are worth, and how they move."""

from typing import NamedTuple

import numpy as np

from raystudy.relaxation.forces.secant.bound import TINY, law
from raystudy.relaxation.forces.secant.program import BORDER, CAP, CUT, FLOOR, Boxes, Conditions, Pattern, Rows
from raystudy.sdp.kernels.lanes import WIDTH, Lanes, Row, larger, same, smaller, where
from raystudy.sdp.kernels.native import Pointer, inner

# At the start: the least distance from a side of the box, and the multiplier of stationarity over that of the energy.
INSIDE, FIRST_MULTIPLIER = 0.3, 0.2


class Point(NamedTuple):
    """An iterate, or a step. `y` and the inequalities' `slacks` are by unknown, and `secant` and `beta` by term.
    `from_low` and `from_high` are the multipliers of the box."""

    position: Row
    slacks: Row
    secant: Row
    energy: Row
    force: Row
    y: Row
    from_low: Row
    from_high: Row
    beta: Row
    gamma: Row
    strain: Row


def point_for(pattern: Pattern) -> Point:
    groups, unknowns, terms, modes = pattern.groups, pattern.unknowns, pattern.terms, pattern.modes
    forces = modes * pattern.loadings
    counts = (groups, unknowns, terms, modes, forces, unknowns, groups, groups, terms, modes, forces)
    return Point(*(np.zeros((count, WIDTH)) for count in counts))


@inner
def start(
    pattern: Pattern,
    boxes: Boxes,
    rows: Rows,
    at: Point,
    fresh: Lanes,
    guess: Pointer,
    first_y: Pointer,
    price: float,
    energy_cost: float,
    product: float,
) -> None:
    """In the `fresh` lanes: on the central path of the cones, where each complementary pair has this `product`."""
    cut, base = pattern.border[CUT], price + energy_cost
    for i in range(pattern.unknowns):
        at.y[i] = where(fresh, base * first_y[i], at.y[i])
    at.y[cut], at.slacks[cut] = where(fresh, price, at.y[cut]), where(fresh, product / price, at.slacks[cut])
    for g in range(pattern.groups):
        cap, floor = pattern.border[BORDER * g + CAP], pattern.border[BORDER * g + FLOOR]
        net = base * (first_y[cap] - first_y[floor])
        capping = where(rows.cap_slope[g] > 0.0, FIRST_MULTIPLIER * base + max(net, 0.0), product)
        flooring = where(rows.floor_slope[g] > 0.0, FIRST_MULTIPLIER * base + max(-net, 0.0), product)
        for t in range(pattern.first_term[g], pattern.first_term[g + 1]):
            flooring = smaller(0.9 * (base + rows.least_degree[t] * capping) / rows.most_degree[t], flooring)
        at.y[cap], at.slacks[cap] = where(fresh, capping, at.y[cap]), where(fresh, product / capping, at.slacks[cap])
        at.y[floor] = where(fresh, flooring, at.y[floor])
        at.slacks[floor] = where(fresh, product / flooring, at.slacks[floor])
        position = (guess[g] - boxes.lower[g]) / (boxes.upper[g] - boxes.lower[g])
        position = smaller(larger(position, INSIDE), 1.0 - INSIDE)
        at.position[g] = where(fresh, position, at.position[g])
        at.from_low[g] = where(fresh, product / position, at.from_low[g])
        at.from_high[g] = where(fresh, product / (1.0 - position), at.from_high[g])
        for t in range(pattern.first_term[g], pattern.first_term[g + 1]):
            low, high = rows.least_stiffness[t], rows.most_stiffness[t]
            secant = larger(low + (high - low) * position, 1e-30)
            beta = base + rows.least_degree[t] * capping - rows.most_degree[t] * flooring
            at.secant[t], at.beta[t] = where(fresh, secant, at.secant[t]), where(fresh, beta, at.beta[t])
            stiffness, energy, gamma = secant / beta, product / beta, product / secant
            for j in range(pattern.first_mode[t], pattern.first_mode[t + 1]):
                squares = 0.0
                for f in range(pattern.loadings * j, pattern.loadings * (j + 1)):
                    strain = 0.0
                    for p in range(pattern.first_entry[f], pattern.first_entry[f + 1]):
                        strain += pattern.value[p] * base * first_y[pattern.unknown[p]]
                    at.force[f] = where(fresh, -strain * stiffness, at.force[f])
                    at.strain[f], squares = where(fresh, strain, at.strain[f]), squares + strain * strain
                at.energy[j] = where(fresh, energy + stiffness * squares / beta, at.energy[j])
                at.gamma[j] = where(fresh, gamma + squares / beta, at.gamma[j])


@inner
def objective(pattern: Pattern, given: Conditions, boxes: Boxes, at: Point, energy_cost: float) -> Lanes:
    value = same(0.0)
    for g in range(pattern.groups):
        x = larger(boxes.lower[g] + (boxes.upper[g] - boxes.lower[g]) * at.position[g], TINY)
        value += boxes.costs[g] * x
        for t in range(pattern.first_term[g], pattern.first_term[g + 1] if energy_cost else 0):
            value += given.fixed_squares[t] / law(pattern, t, x)[0]
            for j in range(pattern.first_mode[t], pattern.first_mode[t + 1]):
                value += at.energy[j]
    return value


@inner
def products(pattern: Pattern, at: Point, step: Point, primal: Lanes, dual: Lanes) -> Lanes:
    """The duality gap after steps of these lengths, if the point were feasible."""
    cut = pattern.border[CUT]
    total = (at.slacks[cut] + primal * step.slacks[cut]) * (at.y[cut] + dual * step.y[cut])
    for g in range(pattern.groups):
        for a in range(CUT):
            i = pattern.border[BORDER * g + a]
            total += (at.slacks[i] + primal * step.slacks[i]) * (at.y[i] + dual * step.y[i])
        position = at.position[g] + primal * step.position[g]
        total += position * (at.from_low[g] + dual * step.from_low[g])
        total += (1.0 - position) * (at.from_high[g] + dual * step.from_high[g])
    for t in range(pattern.terms):
        secant, beta = at.secant[t] + primal * step.secant[t], at.beta[t] + dual * step.beta[t]
        for j in range(pattern.first_mode[t], pattern.first_mode[t + 1]):
            total += (at.energy[j] + primal * step.energy[j]) * beta + secant * (at.gamma[j] + dual * step.gamma[j])
            for f in range(pattern.loadings * j, pattern.loadings * (j + 1)):
                total += 2.0 * (at.force[f] + primal * step.force[f]) * (at.strain[f] + dual * step.strain[f])
    return total


@inner
def clear(pattern: Pattern, step: Point) -> None:
    for i in range(pattern.unknowns):
        step.y[i], step.slacks[i] = 0.0, 0.0
    for g in range(pattern.groups):
        step.position[g], step.from_low[g], step.from_high[g] = 0.0, 0.0, 0.0
    for t in range(pattern.terms):
        step.secant[t], step.beta[t] = 0.0, 0.0
    for j in range(pattern.modes):
        step.energy[j], step.gamma[j] = 0.0, 0.0
    for f in range(pattern.modes * pattern.loadings):
        step.force[f], step.strain[f] = 0.0, 0.0


@inner
def advance(pattern: Pattern, at: Point, step: Point, primal: Lanes, dual: Lanes) -> None:
    _add(at.position, step.position, primal, pattern.groups)
    _add(at.slacks, step.slacks, primal, pattern.unknowns)
    _add(at.secant, step.secant, primal, pattern.terms)
    _add(at.energy, step.energy, primal, pattern.modes)
    _add(at.force, step.force, primal, pattern.modes * pattern.loadings)
    _add(at.y, step.y, dual, pattern.unknowns)
    _add(at.from_low, step.from_low, dual, pattern.groups)
    _add(at.from_high, step.from_high, dual, pattern.groups)
    _add(at.beta, step.beta, dual, pattern.terms)
    _add(at.gamma, step.gamma, dual, pattern.modes)
    _add(at.strain, step.strain, dual, pattern.modes * pattern.loadings)


@inner
def _add(values: Row, changes: Row, length: Lanes, count: int) -> None:
    for i in range(count):
        values[i] += where(length, length * changes[i], 0.0)

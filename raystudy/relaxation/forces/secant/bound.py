"""The inequalities over a box, and the bound that any multipliers give. Every bound's validity rests on this file."""

import numpy as np

from raystudy.relaxation.forces.secant.program import BORDER, CAP, CUT, FLOOR, Boxes, Conditions, Pattern, Rows
from raystudy.sdp.kernels.lanes import Lanes, Row, larger, root, same, smaller, where
from raystudy.sdp.kernels.native import inner

# Taken off a sum, relative to the sizes of its terms.
ROUNDING = 1e-13
# Stationarity is eased by this share, for rounding, and so that the solver has an interior.
EASE = 1e-6
TINY = 1e-60


@inner
def law(pattern: Pattern, term: int, x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The stiffness, and its first two derivatives."""
    a, b, c = pattern.linear[term], pattern.square[term], pattern.cubic[term]
    return x * (a + x * (b + x * c)), a + x * (2 * b + x * (3 * c)), 2 * b + x * (6 * c)


@inner
def write_rows(pattern: Pattern, given: Conditions, boxes: Boxes, rows: Rows) -> None:
    """An inequality that does not hold, as the area may be at a limit, becomes 0 ≤ 1."""
    for i in range(pattern.unknowns):
        rows.loads[i] = pattern.loads[i]
    for f in range(pattern.loadings * pattern.modes):
        for p in range(pattern.first_entry[f], pattern.first_entry[f + 1]):
            rows.loads[pattern.unknown[p]] -= pattern.value[p] * given.fixed_forces[f]
    for g in range(pattern.groups):
        low, high, least = boxes.lower[g], boxes.upper[g], given.least_areas[g]
        known = given.most_weights[g] < np.inf
        ease = EASE * abs(given.most_weights[g]) if known else 0.0
        capped = (high < given.most_areas[g]) * (1.0 if known else 0.0)
        rows.cap_slope[g], rows.cap_offset[g] = where(capped, given.most_weights[g] + ease, 0.0), 1.0 - capped
        # An area that may rest on its least has energies of at least 0 there, and the stationary ones anywhere else.
        may_rest = (low <= least) * (1.0 if least > 0 else 0.0)
        steeper = where(high - low > 1e-6 * high, high / (high - low), 0.0)
        slope = max(given.least_weights[g] - ease, 0.0) * where(may_rest, steeper, 1.0)
        floored = slope > 0.0
        rows.floor_slope[g] = slope
        rows.floor_offset[g] = where(floored, slope * may_rest * low + 3 * given.hidden[g], 1.0)
        for t in range(pattern.first_term[g], pattern.first_term[g + 1]):
            rows.least_stiffness[t], rows.most_stiffness[t] = law(pattern, t, low)[0], law(pattern, t, high)[0]
            rows.least_degree[t] = capped * _degree(pattern, t, larger(low, TINY))
            rows.most_degree[t] = floored * _degree(pattern, t, larger(high, TINY))


@inner
def _degree(pattern: Pattern, term: int, x: Lanes) -> Lanes:
    """x·k′/k, which grows with x."""
    stiffness, slope, _ = law(pattern, term, x)
    return x * slope / stiffness


@inner
def safe_bound(
    pattern: Pattern, given: Conditions, boxes: Boxes, rows: Rows, y: Row, positions: Row, energy_cost: float
) -> Lanes:
    """The least over the box of the Lagrangian with the multipliers y, or NaN.

    With β the coefficient of z and 2e that of s, β·z + 2e·s ≥ −k·‖e‖²/β. The fixed forces' energy is above its tangent
    at the `positions`. What is left is concave in the area, and so least at an end of its range.
    """
    price = larger(y[pattern.border[CUT]], 0.0)
    bound = -price * (given.cutoff + ROUNDING * abs(given.cutoff))
    for i in range(pattern.unknowns):
        work = 2.0 * pattern.loads[i] * y[i]
        bound -= work + ROUNDING * abs(work)
    for g in range(pattern.groups):
        low, high = boxes.lower[g], boxes.upper[g]
        x = larger(low + (high - low) * smaller(larger(positions[g], 0.0), 1.0), TINY)
        cap = larger(y[pattern.border[BORDER * g + CAP]], 0.0)
        floor = larger(y[pattern.border[BORDER * g + FLOOR]], 0.0)
        capping, flooring, paying = cap * rows.cap_slope[g], floor * rows.floor_slope[g], price * given.weights[g]
        slope = boxes.costs[g] + paying - capping + flooring
        slope_size = abs(boxes.costs[g]) + abs(paying) + abs(capping) + flooring
        for p in range(pattern.first_load[g], pattern.first_load[g + 1]):
            work = 2.0 * pattern.load_value[p] * y[pattern.load_unknown[p]]
            slope, slope_size = slope - work, slope_size + abs(work)
        offset = cap * rows.cap_offset[g] + floor * rows.floor_offset[g]
        at_low, at_high, share, size = slope * low, slope * high, -offset, slope_size * high + offset
        for t in range(pattern.first_term[g], pattern.first_term[g + 1]):
            squares, work = _strains(pattern, given, y, t)
            positive = energy_cost + price + cap * rows.least_degree[t]
            negative = floor * rows.most_degree[t]
            exact = positive - negative - ROUNDING * (positive + negative)
            # Any larger β serves too, and costs the difference at the largest energy.
            beta = larger(exact, 1e-4 * root(squares * rows.most_stiffness[t] / given.most_energy) + 1e-200)
            share += work - (beta - exact) * given.most_energy
            at_low -= rows.least_stiffness[t] * squares / beta
            at_high -= rows.most_stiffness[t] * squares / beta
            if given.fixed_squares[t] > 0:
                stiffness, rise, _ = law(pattern, t, x)
                energy = beta * given.fixed_squares[t] / stiffness
                at_low += energy * (1.0 + (x - low) * rise / stiffness)
                at_high += energy * (1.0 + (x - high) * rise / stiffness)
                size += energy * (1.0 + high * rise / stiffness)
        # The sum keeps a NaN at either end.
        rows.shares[g] = share + smaller(at_low, at_high) + 0.0 * at_low - ROUNDING * size
        bound += rows.shares[g]
    return bound


@inner
def _strains(pattern: Pattern, given: Conditions, y: Row, term: int) -> tuple[Lanes, Lanes]:
    """Their sum of squares from above, and twice the fixed forces' work on them from below."""
    squares, work = same(0.0), same(0.0)
    for f in range(pattern.loadings * pattern.first_mode[term], pattern.loadings * pattern.first_mode[term + 1]):
        strain, size = same(0.0), same(0.0)
        for p in range(pattern.first_entry[f], pattern.first_entry[f + 1]):
            part = pattern.value[p] * y[pattern.unknown[p]]
            strain, size = strain + part, size + abs(part)
        work += strain * given.fixed_forces[f] - ROUNDING * size * abs(given.fixed_forces[f])
        strain = abs(strain) + 0.01 * ROUNDING * size
        squares += strain * strain
    return squares * (1 + ROUNDING), 2.0 * work

"""The Newton system of the interior-point method, with Nesterov–Todd scaling.

Mode j has the cone (z, κ, s) with z·κ ≥ ‖s‖², where κ is the secant, and the dual cone (β, γ, e). They act like the
matrices [[z, s], [s, κ]]. A step meets Δ(z, κ, s) + P(w)·Δ(β, γ, e) = R, for the scaling point w. That gives Δz, Δs and
Δγ from the multipliers and the position, so each cone is eliminated where it stands.
"""

from typing import NamedTuple

import numpy as np

from raystudy.relaxation.forces.secant.bound import TINY, law
from raystudy.relaxation.forces.secant.iterates import Point
from raystudy.relaxation.forces.secant.program import (
    BORDER,
    CAP,
    CUT,
    FLOOR,
    POSITION,
    Boxes,
    Conditions,
    Pattern,
    Rows,
)
from raystudy.sdp.kernels.lanes import WIDTH, Row, larger, root, same
from raystudy.sdp.kernels.ldl import Elimination
from raystudy.sdp.kernels.native import inner


class System(NamedTuple):
    """Of each mode: w's `determinant`, 1 over its middle entry, and `slant`, its forces over that entry, with their sum
    of squares. `inverse` is 1 over the dual cone's determinant. `residual` is by unknown."""

    determinant: Row
    reciprocal: Row
    slant: Row
    slant_squares: Row
    inverse: Row
    residual: Row
    matrix: Row
    scratch: Row


def system_for(pattern: Pattern, elimination: Elimination) -> System:
    modes, size = pattern.modes, elimination.size
    counts = (modes, modes, modes * pattern.loadings, modes, modes, size, len(elimination.rows), size)
    return System(*(np.zeros((count, WIDTH)) for count in counts))


@inner
def linearise(
    pattern: Pattern, order: Elimination, given: Conditions, boxes: Boxes, rows: Rows, at: Point, system: System
) -> None:
    """Writes the scaling, the residuals and the matrix."""
    matrix, residual, cut = system.matrix, system.residual, pattern.border[CUT]
    for p in range(order.starts[order.size]):
        matrix[p] = 0.0
    for i in range(order.size):
        residual[i] = -2.0 * rows.loads[i]
    residual[cut] += at.slacks[cut] - given.cutoff
    matrix[order.starts[cut]] = at.slacks[cut] / at.y[cut]
    pair = 0
    for g in range(pattern.groups):
        cap, floor = pattern.border[BORDER * g + CAP], pattern.border[BORDER * g + FLOOR]
        position, width = at.position[g], boxes.upper[g] - boxes.lower[g]
        x = larger(boxes.lower[g] + width * position, TINY)
        residual[cap] = at.slacks[cap] - rows.cap_slope[g] * x - rows.cap_offset[g]
        residual[floor] = at.slacks[floor] + rows.floor_slope[g] * x - rows.floor_offset[g]
        residual[cut] += given.weights[g] * x
        slope = boxes.costs[g] + at.y[cut] * given.weights[g]
        slope += at.y[floor] * rows.floor_slope[g] - at.y[cap] * rows.cap_slope[g]
        for p in range(pattern.first_load[g], pattern.first_load[g + 1]):
            residual[pattern.load_unknown[p]] -= 2.0 * pattern.load_value[p] * x
            matrix[pattern.load_places[p]] += 2.0 * pattern.load_value[p] * width
            slope -= 2.0 * pattern.load_value[p] * at.y[pattern.load_unknown[p]]
        slope = slope * width - at.from_low[g] + at.from_high[g]
        curvature = at.from_low[g] / position + at.from_high[g] / (1.0 - position)
        corner = BORDER * BORDER * g
        matrix[order.starts[cap]] += at.slacks[cap] / at.y[cap]
        matrix[order.starts[floor]] += at.slacks[floor] / at.y[floor]
        matrix[pattern.corner_places[corner + BORDER * CAP + POSITION]] += rows.cap_slope[g] * width
        matrix[pattern.corner_places[corner + BORDER * FLOOR + POSITION]] -= rows.floor_slope[g] * width
        matrix[pattern.corner_places[corner + BORDER * CUT + POSITION]] -= given.weights[g] * width
        for t in range(pattern.first_term[g], pattern.first_term[g + 1]):
            rise, beta = rows.most_stiffness[t] - rows.least_stiffness[t], at.beta[t]
            degrees = (rows.least_degree[t], -rows.most_degree[t], same(1.0))
            energy, by_position, by_beta = same(0.0), same(0.0), same(0.0)
            if given.fixed_squares[t] > 0:
                stiffness, first, second = law(pattern, t, x)
                energy, first = given.fixed_squares[t] / stiffness, first / stiffness
                by_position = -energy * first * width
                slope += beta * by_position
                curvature += beta * energy * (2.0 * first * first - second / stiffness) * width * width
            for j in range(pattern.first_mode[t], pattern.first_mode[t + 1]):
                _scale(pattern.loadings, at, system, t, j)
                determinant, reciprocal = system.determinant[j], system.reciprocal[j]
                energy += at.energy[j]
                slope -= rise * at.gamma[j]
                curvature += (rise * reciprocal) * (rise * reciprocal)
                by_position += rise * system.slant_squares[j]
                by_beta += determinant * (determinant * reciprocal * reciprocal + 2.0 * system.slant_squares[j])
                for f in range(pattern.loadings * j, pattern.loadings * (j + 1)):
                    for p in range(pattern.first_entry[f], pattern.first_entry[f + 1]):
                        twice = 2.0 * pattern.value[p]
                        residual[pattern.unknown[p]] += twice * at.force[f]
                        for q in range(pattern.first_entry[f], p + 1):
                            matrix[pattern.pair_places[pair]] += determinant * (twice * pattern.value[q])
                            pair += 1
                        coupling = twice * system.slant[f]
                        for a in range(POSITION):
                            matrix[pattern.border_places[BORDER * p + a]] += coupling * determinant * degrees[a]
                        matrix[pattern.border_places[BORDER * p + POSITION]] -= coupling * rise
                        if pattern.unknown[p] == cut:  # this entry and its mirror image both lie on the diagonal
                            matrix[order.starts[cut]] += coupling * determinant
            for a in range(POSITION):
                residual[pattern.border[BORDER * g + a]] += degrees[a] * energy
                matrix[pattern.corner_places[corner + BORDER * a + POSITION]] -= degrees[a] * by_position
                for b in range(a + 1):
                    matrix[pattern.corner_places[corner + BORDER * a + b]] += degrees[a] * degrees[b] * by_beta
        residual[pattern.border[BORDER * g + POSITION]] = slope
        matrix[order.starts[pattern.border[BORDER * g + POSITION]]] -= curvature


@inner
def _scale(loadings: int, at: Point, system: System, t: int, j: int) -> None:
    primal, dual = at.energy[j] * at.secant[t], at.beta[t] * at.gamma[j]
    product = at.energy[j] * at.beta[t] + at.secant[t] * at.gamma[j]
    least_primal, least_dual = 1e-15 * primal, 1e-15 * dual
    for f in range(loadings * j, loadings * (j + 1)):
        primal -= at.force[f] * at.force[f]
        dual -= at.strain[f] * at.strain[f]
        product += 2.0 * at.force[f] * at.strain[f]
    dual = larger(dual, least_dual)
    inverse = 1.0 / dual
    determinant = root(larger(primal, least_primal) * inverse)
    # w is a multiple of the primal point plus `determinant` times the dual one's adjugate.
    middle, squares = 1.0 / (at.secant[t] + determinant * at.beta[t]), same(0.0)
    for f in range(loadings * j, loadings * (j + 1)):
        system.slant[f] = (at.force[f] - determinant * at.strain[f]) * middle
        squares += system.slant[f] * system.slant[f]
    system.determinant[j], system.slant_squares[j], system.inverse[j] = determinant, squares, inverse
    system.reciprocal[j] = middle * root(larger(product, 0.0) + 2.0 * determinant * dual)

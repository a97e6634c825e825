"""A step of the interior-point method: its right side, the step from the system's solution, and how far it can go."""

from raystudy.relaxation.forces.secant.iterates import Point
from raystudy.relaxation.forces.secant.newton import System
from raystudy.relaxation.forces.secant.program import BORDER, CAP, CUT, FLOOR, POSITION, Pattern, Rows
from raystudy.sdp.kernels.lanes import Lanes, Row, larger, root, same
from raystudy.sdp.kernels.native import inner


@inner
def write_right_side(pattern: Pattern, rows: Rows, at: Point, system: System, step: Point, target: Lanes) -> None:
    """Aims at products of `target`, less the second-order part of `step`, which may be zero. Until `complete_step`, the
    step then holds R: its middle entry in `gamma`, and the right side in `y`."""
    right, cut = system.scratch, pattern.border[CUT]
    for i in range(pattern.unknowns):
        right[i] = system.residual[i]
    _aim_slack(at, step, right, cut, target)
    for g in range(pattern.groups):
        cap, floor = pattern.border[BORDER * g + CAP], pattern.border[BORDER * g + FLOOR]
        _aim_slack(at, step, right, cap, target)
        _aim_slack(at, step, right, floor, target)
        moved = step.position[g]
        step.from_low[g] = (target - moved * step.from_low[g]) / at.position[g] - at.from_low[g]
        step.from_high[g] = (target + moved * step.from_high[g]) / (1.0 - at.position[g]) - at.from_high[g]
        of_position = step.from_high[g] - step.from_low[g]
        for t in range(pattern.first_term[g], pattern.first_term[g + 1]):
            of_beta, of_secant = same(0.0), same(0.0)
            for j in range(pattern.first_mode[t], pattern.first_mode[t + 1]):
                forces = range(pattern.loadings * j, pattern.loadings * (j + 1))
                # The triple product of the primal step, the dual step and the dual point's inverse.
                both = step.energy[j] * step.beta[t] + step.secant[t] * step.gamma[j]
                dual = at.gamma[j] * step.beta[t] + at.beta[t] * step.gamma[j]
                primal = step.energy[j] * at.beta[t] + step.secant[t] * at.gamma[j]
                for f in forces:
                    both += 2.0 * step.force[f] * step.strain[f]
                    dual -= 2.0 * at.strain[f] * step.strain[f]
                    primal += 2.0 * step.force[f] * at.strain[f]
                half = 0.5 * system.inverse[j]
                centring, dual, primal = (2.0 * target - both) * half, dual * half, primal * half
                energy = centring * at.gamma[j] - at.energy[j] - dual * step.energy[j] + primal * step.gamma[j]
                secant = centring * at.beta[t] - at.secant[t] - dual * step.secant[t] + primal * step.beta[t]
                step.energy[j], step.gamma[j] = energy, secant
                of_beta += energy - secant * system.slant_squares[j]
                of_secant += secant * system.reciprocal[j] * system.reciprocal[j]
                for f in forces:
                    force = -centring * at.strain[f] - at.force[f] - dual * step.force[f] - primal * step.strain[f]
                    step.force[f], pushed = force, 2.0 * (force - secant * system.slant[f])
                    for p in range(pattern.first_entry[f], pattern.first_entry[f + 1]):
                        right[pattern.unknown[p]] += pattern.value[p] * pushed
            right[cap] += rows.least_degree[t] * of_beta
            right[floor] -= rows.most_degree[t] * of_beta
            right[cut] += of_beta
            of_position -= (rows.most_stiffness[t] - rows.least_stiffness[t]) * of_secant
        right[pattern.border[BORDER * g + POSITION]] += of_position
    for i in range(pattern.unknowns):
        step.y[i] = right[i]


@inner
def _aim_slack(at: Point, step: Point, right: Row, i: int, target: Lanes) -> None:
    step.slacks[i] = (target - step.slacks[i] * step.y[i]) / at.y[i] - at.slacks[i]
    right[i] += step.slacks[i]


@inner
def complete_step(pattern: Pattern, rows: Rows, at: Point, system: System, step: Point) -> tuple[Lanes, Lanes]:
    """From the solution in `step.y`. Gives 1 over the longest primal step, and over the longest dual one."""
    cut = pattern.border[CUT]
    primal, dual = _complete_slack(at, step, cut, same(0.0), same(0.0))
    for g in range(pattern.groups):
        cap, floor = pattern.border[BORDER * g + CAP], pattern.border[BORDER * g + FLOOR]
        primal, dual = _complete_slack(at, step, cap, primal, dual)
        primal, dual = _complete_slack(at, step, floor, primal, dual)
        moved = step.y[pattern.border[BORDER * g + POSITION]]
        down, up = -moved / at.position[g], moved / (1.0 - at.position[g])
        step.position[g] = moved
        step.from_low[g] += at.from_low[g] * down
        step.from_high[g] += at.from_high[g] * up
        primal = larger(larger(down, up), primal)
        dual = larger(larger(-step.from_low[g] / at.from_low[g], -step.from_high[g] / at.from_high[g]), dual)
        for t in range(pattern.first_term[g], pattern.first_term[g + 1]):
            beta = step.y[cut] + rows.least_degree[t] * step.y[cap] - rows.most_degree[t] * step.y[floor]
            secant = (rows.most_stiffness[t] - rows.least_stiffness[t]) * moved
            step.beta[t], step.secant[t] = beta, secant
            for j in range(pattern.first_mode[t], pattern.first_mode[t + 1]):
                determinant, squares = system.determinant[j], system.slant_squares[j]
                left, reciprocal = step.gamma[j] - secant, system.reciprocal[j] * system.reciprocal[j]
                along, by_force, by_strain = same(0.0), same(0.0), same(0.0)
                force_squares, strain_squares = same(0.0), same(0.0)
                for f in range(pattern.loadings * j, pattern.loadings * (j + 1)):
                    strain = same(0.0)
                    for p in range(pattern.first_entry[f], pattern.first_entry[f + 1]):
                        strain += pattern.value[p] * step.y[pattern.unknown[p]]
                    force = step.force[f] - (left + determinant * beta) * system.slant[f] - determinant * strain
                    step.force[f], step.strain[f] = force, strain
                    along += 2.0 * system.slant[f] * strain
                    by_force, by_strain = by_force + force * at.force[f], by_strain + strain * at.strain[f]
                    force_squares, strain_squares = force_squares + force * force, strain_squares + strain * strain
                gamma = left * reciprocal - squares * beta - along
                energy = step.energy[j] - left * squares
                energy -= determinant * ((determinant * reciprocal + 2.0 * squares) * beta + along)
                step.energy[j], step.gamma[j] = energy, gamma
                linear = energy * at.secant[t] + secant * at.energy[j] - 2.0 * by_force
                inverse = system.inverse[j] / (determinant * determinant)
                primal = larger(_to_boundary(linear * inverse, (energy * secant - force_squares) * inverse), primal)
                linear, inverse = beta * at.gamma[j] + gamma * at.beta[t] - 2.0 * by_strain, system.inverse[j]
                dual = larger(_to_boundary(linear * inverse, (beta * gamma - strain_squares) * inverse), dual)
    return primal, dual


@inner
def _complete_slack(at: Point, step: Point, i: int, primal: Lanes, dual: Lanes) -> tuple[Lanes, Lanes]:
    fall = -step.y[i] / at.y[i]
    step.slacks[i] += at.slacks[i] * fall
    return larger(-step.slacks[i] / at.slacks[i], primal), larger(fall, dual)


@inner
def _to_boundary(linear: Lanes, square: Lanes) -> Lanes:
    """1 over the least positive root of 1 + linear·a + square·a², or at most 0."""
    return 0.5 * (root(larger(linear * linear - 4.0 * square, 0.0)) - linear)

"""Two local methods. Neither changes an area that is zero: such a member has been taken out."""

import time

import numpy as np
from scipy.optimize import minimize

from raystudy.arrays import Floats
from raystudy.frame.sizing import CLEARANCE, Sizing

ROUNDS = 8
STEPS_PER_ROUND = 40


def expired(deadline: float | None) -> bool:
    return deadline is not None and time.monotonic() >= deadline


def resize(sizing: Sizing, areas: Floats, floor: float, steps: int, deadline: float | None) -> Floats:
    """Optimality criteria: area moves to where a unit of weight saves most compliance. Cheap at any size, but rough."""
    structure, present = sizing.structure, areas > 0
    emphasis, pace, last = np.ones(1), np.full(len(areas), 1 / 3), np.zeros_like(areas)
    for _ in range(steps):
        values, gradients = sizing.log_compliance(areas)
        emphasis = emphasis * np.exp(values - values.max()) + 1e-3
        emphasis /= np.sum(emphasis)
        benefit = np.maximum(-emphasis @ gradients, 0.0) / structure.weights
        shares = structure.weights * areas
        movable = shares * ((structure.min_area < areas) & (areas < structure.max_area))
        if expired(deadline) or not benefit @ movable > 0:
            break
        urge = np.log(np.clip(benefit * movable.sum() / (benefit @ movable), 0.1, 10))
        # Self-weight and rival loadings make an area overshoot. It slows down when it turns back.
        pace, last = np.where(urge * last < 0, pace / 2, np.minimum(1.2 * pace, 0.4)), urge
        grown = areas * np.exp(pace * urge)
        areas = sizing.scaled(np.maximum(grown, present * floor * shares.sum() / structure.weights), 0.02)
    return areas


def descend(sizing: Sizing, areas: Floats, floor: float, tolerance: float, deadline: float | None) -> Floats:
    """Sequential quadratic programming, scaled afresh each round. No share of the weight falls below `floor`."""
    for _ in range(ROUNDS):
        if expired(deadline) or not areas.any():
            break
        areas, settled = _round(sizing, areas, floor, tolerance, deadline)
        if settled:
            break
    return areas


def _round(
    sizing: Sizing, start: Floats, floor: float, tolerance: float, deadline: float | None
) -> tuple[Floats, bool]:
    """min τ over z = (areas/unit, τ), where τ relaxes the limit on the objective: the compliances or the weight.

    Near an optimum the curvature in a member's share of the weight is about 3/share. The units make that 1, which is
    what the quasi-Newton method first assumes.
    """
    structure, goal, free = sizing.structure, sizing.goal, start > 0
    weights, total = structure.weights[free], structure.weights @ start
    unit = np.sqrt((weights * start[free] / total + 0.01 / len(weights)) / 3) * total / weights
    upper = structure.max_area[free]
    lower = np.clip(floor * total / weights, structure.min_area[free], upper)
    first = sizing.log_compliance(start)[0]
    relaxed = np.append(np.ones(len(first)), 0.0)
    if goal.minimize == "weight":
        log_limit, weight_limit, relaxed = np.log(goal.bound) - CLEARANCE, structure.weight(start), 1 - relaxed
    else:
        log_limit, weight_limit = first.max(), goal.bound - CLEARANCE * total
    jacobian = np.zeros((len(relaxed), len(unit) + 1))
    jacobian[:, -1], jacobian[-1, :-1] = relaxed, -weights * unit / total
    evaluated = b""

    def areas_at(z: Floats) -> Floats:
        areas = np.zeros_like(start)
        areas[free] = np.clip(z[:-1] * unit, lower, upper)
        return areas

    def slack(z: Floats) -> Floats:
        nonlocal evaluated
        areas, evaluated = areas_at(z), z.tobytes()
        values, gradients = sizing.log_compliance(areas)
        jacobian[:-1, :-1] = -gradients[:, free] * unit
        return np.append(log_limit - values, (weight_limit - structure.weight(areas)) / total) + relaxed * z[-1]

    def slack_jacobian(z: Floats) -> Floats:
        if z.tobytes() != evaluated:
            slack(z)
        return jacobian

    def watch(z: Floats) -> None:
        if expired(deadline):
            raise StopIteration

    along_tau = np.append(np.zeros_like(unit), 1.0)
    result = minimize(
        lambda z: z[-1],
        np.append(np.clip(start[free], lower, upper) / unit, 0.0),
        jac=lambda z: along_tau.copy(),
        method="SLSQP",
        bounds=[*zip(lower / unit, np.minimum(upper, 1e3 * total / weights) / unit, strict=True), (None, None)],
        constraints={"type": "ineq", "fun": slack, "jac": slack_jacobian},
        options={"ftol": tolerance, "maxiter": STEPS_PER_ROUND},
        callback=watch,
    )
    if not np.isfinite(result.x).all():
        return start, True
    return areas_at(result.x), abs(result.x[-1]) < (np.sqrt(tolerance) if result.success else tolerance)

"""The local optimum of the continuous variables, by sequential quadratic programming on their logarithms.

The limits hold all along the members. So each round adds rows where the last one's design was worst.
"""

import numpy as np
from scipy.optimize import minimize

from raystudy.arrays import Floats
from raystudy.frame.descent import expired
from raystudy.frame.limits.problem import Assessment, LimitedSizing
from raystudy.frame.limits.responses import Response, Responses
from raystudy.relaxation.compatible.rows import joined

ROUNDS, STEPS = 10, 60
# In one round, in logarithms.
REACH = 4.0
# No variable falls below this share of the largest, unless it is taken out.
FLOOR = 1e-6
# Designs aim so far inside their limits.
CLEARANCE = 1e-9
# The price of breaking a limit, against the objective's logarithm. It lets an infeasible problem come nearest.
PENALTY = 200.0
# A row is left out of a round if its utilisation is below this at the start.
IDLE = 0.25
# Past this many variables a dense quadratic programme is too slow, and resizing works alone.
MOST_VARIABLES = 300


def scaled(sizing: LimitedSizing, point: Floats, resizing: bool = False, steps: int = 12) -> Floats:
    """The continuous variables times one factor, so that the rows are about met. With `resizing` each also follows the
    rows that depend most on it."""
    responses, free = (
        Responses(sizing, sizing.rows.holding(sizing.discrete | (point > 0))),
        ~sizing.discrete & (point > 0),
    )
    for _ in range(steps if free.any() else 0):
        found = responses(point)
        values = found.values if sizing.form.least_weight else found.values[-1:]
        worst = len(found.values) - len(values) + int(values.argmax())
        if not (value := found.values[worst]) > 0:
            break
        slope = found.slopes[worst].sum() / value
        change = np.full(len(point), -np.log(value) / (slope if abs(slope) > 0.3 else -0.3))
        if resizing and sizing.form.least_weight:
            own = np.zeros(len(point))
            np.maximum.at(own, found.slopes.argmin(axis=1), found.values)
            change = 0.6 * np.log(np.maximum(own, 0.3))
        elif abs(change[0]) < 1e-3:
            break
        moved = np.clip(point * np.exp(np.clip(change, -REACH, REACH)), sizing.box.lower, sizing.box.upper)
        point = np.where(free, moved, point)
    return point


def descend(sizing: LimitedSizing, point: Floats, deadline: float | None, tolerance: float = 1e-11) -> Assessment:
    """The best design on the way, or the nearest to the limits. Choices, and what has vanished, stay as they are."""
    free, present = (
        ~sizing.discrete & (point > 0) & (sizing.box.lower < sizing.box.upper),
        sizing.discrete | (point > 0),
    )
    best = last = sizing.assess(point)
    pool, target = [sizing.rows], 1 - CLEARANCE
    for _ in range(ROUNDS if free.any() else 0):
        if expired(deadline):
            break
        pool.append(sizing.rows_at(last, vibrating=False))
        rows = joined(pool).holding(present)
        every = Responses(sizing, rows)
        if free.sum() > MOST_VARIABLES:
            point, settled = np.where(free, scaled(sizing, point, steps=4) * (1 + 3 * (1 - target)), point), True
            point = np.clip(point, sizing.box.lower, sizing.box.upper)
        else:
            busy = every(point, slopes=False).values[: len(rows)] > IDLE
            point, settled = _round(
                sizing, Responses(sizing, rows.where(busy)), point, free, target, tolerance, deadline
            )
        previous, last = last, sizing.assess(point)
        best = min(best, last, key=lambda found: found.rank)
        if settled and (last.is_feasible or abs(last.worst / previous.worst - 1) < 1e-6 < last.worst - 1):
            break
        if 1 < last.worst < 1 + 1e-5 or (free.sum() > MOST_VARIABLES and last.worst < 2):
            target -= 2 * (last.worst - 1)
    return best


def _round(
    sizing: LimitedSizing,
    responses: Responses,
    start: Floats,
    free: Floats,
    target: float,
    tolerance: float,
    deadline: float | None,
) -> tuple[Floats, bool]:
    """min τ + PENALTY·ρ over z = (ln x/unit, τ, ρ), where τ bounds the log of the objective, and ρ of the rows."""
    form, box = sizing.form, sizing.box
    shares = form.weights[form.areas[free]] * start[free]
    unit = 1 / np.sqrt(2 * (shares / shares.sum() + 0.02 / len(shares)))
    areas = start[free] * sizing.properties.units[free]
    least = np.maximum(box.lower[free], np.minimum(start[free] * FLOOR * areas.max() / areas, start[free]))
    lower, upper = np.log(least / start[free]), np.log(box.upper[free] / start[free])
    cache: dict[bytes, Response] = {}

    def point_at(z: Floats) -> Floats:
        point = start.copy()
        point[free] = np.clip(start[free] * np.exp(z[:-2] * unit), box.lower[free], box.upper[free])
        return point

    def response(z: Floats) -> Response:
        if (key := z[:-2].tobytes()) not in cache:
            cache.clear()
            cache[key] = responses(point_at(z))
        return cache[key]

    z = np.zeros(len(unit) + 2)
    first = response(z)
    objective, z[-1] = max(first.objectives.max(), 1e-300), max(_softened(first.values)[0].max() + 1 - target, 0.0)

    def slack(z: Floats) -> Floats:
        found = response(z)
        logarithms = np.log(np.maximum(found.objectives / objective, 1e-9))
        return np.append(target - 1 + z[-1] - _softened(found.values)[0], z[-2] - logarithms)

    def jacobian(z: Floats) -> Floats:
        found, count = response(z), len(first.values)
        slopes = np.vstack(
            (
                found.slopes * _softened(found.values)[1][:, None],
                found.objective_slopes / np.maximum(found.objectives, 1e-9 * objective)[:, None],
            )
        )
        of_objective = np.arange(len(slopes)) >= count
        return np.column_stack((-slopes[:, free] * unit, of_objective, ~of_objective))

    def watch(z: Floats) -> None:
        if expired(deadline):
            raise StopIteration

    costs = np.append(np.zeros(len(unit)), (1.0, PENALTY))
    result = minimize(
        lambda z: costs @ z,
        z,
        jac=lambda z: costs.copy(),
        method="SLSQP",
        bounds=[
            *zip(np.maximum(lower, -REACH) / unit, np.minimum(upper, REACH) / unit, strict=True),
            (None, None),
            (0, None),
        ],
        constraints={"type": "ineq", "fun": slack, "jac": jacobian},
        options={"ftol": tolerance, "maxiter": STEPS},
        callback=watch,
    )
    if not np.isfinite(result.x).all():
        return start, True
    inside = np.abs(result.x[:-2] * unit).max() < 0.99 * REACH
    return point_at(result.x), bool(inside and (result.success or abs(result.x[-2]) < 1e-9))


def _softened(values: Floats) -> tuple[Floats, Floats]:
    """The logarithm of a utilisation, continued below ½ by its tangent, and its slope."""
    above = np.maximum(values, 0.5)
    return np.log(above) + 2 * (values - above), 1 / above

"""`minimize`: read the problem, dispose of the trivial cases, and climb the hierarchy."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from raystudy.library.assumption import check_assumption
from raystudy.library.attempt import Relaxer, SolverLost
from raystudy.library.climb import Climb
from raystudy.library.conclusion import CONTRADICTION, infeasible
from raystudy.library.equations import conditioned
from raystudy.library.model import Model, read_model
from raystudy.library.options import Options, read_options
from raystudy.library.points import ROUGH_SLACK, ROUGHLY, Points
from raystudy.library.propagation import implied_box
from raystudy.library.result import Result
from raystudy.library.scaling import first_scaling


def minimize(
    objective: Any,
    constraints: Any = (),
    order: int | None = None,
    *,
    basis: str = "standard",
    decomposition: str = "posterior",
    interface: str = "hankel",
    solver: str = "builtin",
    bounds: Any = None,
    tolerance: float = 1e-8,
    time_limit: float | None = None,
) -> Result:
    """Bounds the global minimum of a polynomial from below, and lists its minimisers when the moments are flat.

    `constraints` holds p >= q, p <= q, p == q, `psd()` and `arrow()`. Without `order` the relaxations climb until they
    are flat. A linear problem is solved directly. `bounds` is one pair (low, high), a list of them in the order of
    declaration, or a dict from variables to pairs. The lower bound is safe in a box that is given or derived.
    """
    started = time.monotonic()
    options = read_options(order, basis, decomposition, interface, solver, tolerance, time_limit)
    model = conditioned(read_model(objective, constraints, bounds))
    # Far points overflow, and every use of one checks for that.
    with np.errstate(over="ignore", invalid="ignore"):
        result = _solve(model, options, None if options.time_limit is None else started + options.time_limit)
    if result.assumption == "assumed":
        result = replace(result, safe=False, message=f"{result.message} (assuming each A_k >= 0 where feasible)")
    return replace(result, seconds=time.monotonic() - started)


def _solve(model: Model, options: Options, deadline: float | None) -> Result:
    blank = Result("failed", "", model.names, np.zeros((0, len(model.names))))
    box = implied_box(model)
    points = None if box is None else Points(model, first_scaling(model, *box))
    if points is None or not _constants_hold(points):
        return infeasible(blank, CONTRADICTION)
    if not len(points.scaling.free):
        point, value = points.scaling.middle, points.value(points.scaling.middle)
        return Result(
            "optimal", "only one point is feasible", model.names, point[None], value, True, value, point, None
        )
    if model.arrows and options.decomposition != "none":
        blank = replace(blank, assumption=check_assumption(points))
    try:
        return Climb(Relaxer(points, options, deadline), blank).run()
    except SolverLost as lost:
        return replace(blank, message=str(lost))


def _constants_hold(points: Points) -> bool:
    """Checks the constraints in which every variable is fixed."""
    scalars, (middle, radius) = points.model.scalars, (points.scaling.middle, points.scaling.radius)
    varies = np.array([radius[list(word)].any() for word in scalars.words], bool)[scalars.terms]
    broken = points.violations(middle) > ROUGH_SLACK * scalars.slack(middle)
    broken[scalars.rows[varies]] = False
    constant = (block for block in points.model.blocks if not any(radius[list(word)].any() for word in block.words))
    return not broken.any() and all(points.least_eigenvalue(block, middle) >= -ROUGHLY for block in constant)

"""From a solved relaxation to a result. Every point in it has been checked against the problem as it was stated."""

from dataclasses import replace

import numpy as np

from raystudy.arrays import Floats
from raystudy.library.points import Points
from raystudy.library.result import Result
from raystudy.library.scaling import Scaled
from raystudy.relaxation.flatness import flat_point_sets
from raystudy.relaxation.hierarchy import Relaxation
from raystudy.sdp.solution import Solution

# In scaled variables: polishing may move an extracted point this far, and points closer than SAME are one.
NEAR, SAME = 2e-2, 1e-3
ADD_BOUNDS = "Give `bounds` on every variable"


def judge(blank: Result, points: Points, scaled: Scaled, relaxation: Relaxation, solution: Solution) -> Result:
    """Fills in `blank`, which holds the sizes."""
    subject = "relaxation" if relaxation.order else "problem"
    count = len(points.scaling.free)
    bounded = bool(np.isfinite(relaxation.sdp.magnitudes).all())
    if solution.status == "infeasible":
        proved = solution.bound == np.inf
        message = "no point is feasible" if proved else "the solver finds no feasible point, but has no exact proof"
        return replace(blank, status="infeasible", message=message, lower_bound=np.inf, safe=proved)
    if solution.status == "unbounded" and not bounded:
        advice = ", which the problem need not be" * bool(relaxation.order)
        return replace(blank, status="unbounded", message=f"the {subject} is unbounded{advice}. {ADD_BOUNDS}")
    if bounded:
        # X = 0 gives a safe bound too, and a better one when the relaxation is unbounded.
        bound = max(solution.bound, relaxation.sdp.objective[0] - np.abs(relaxation.sdp.objective[1:]).sum())
    elif solution.status in ("optimal", "inaccurate"):
        bound = min(solution.objective, solution.dual_objective)
    else:
        message = f"the solver found no bound ({solution.reason}), and the {subject} may have none. {ADD_BOUNDS}"
        return _with_best(replace(blank, message=message), points, _local_minima(points, np.zeros(count)))
    bound = float(scaled.scale * bound + scaled.offset - scaled.round_off)

    minimizers = _minimizers(points, relaxation, solution.y, bound)
    feasible = minimizers or _local_minima(points, relaxation.first_moments(solution.y)[:count])
    result = _with_best(blank, points, feasible)
    if result.point is not None and result.upper_bound < bound and not points.attains(result.point, bound):
        return replace(result, message=f"a feasible point lies below the {subject}'s value, so that is no bound")
    result = replace(result, lower_bound=min(bound, result.upper_bound), safe=bounded)
    if minimizers:
        listed = np.array(sorted(minimizers, key=lambda point: tuple(points.scaling.scaled(point).round(3))))
        message = "the bound is attained" + ", and these are all the minimizers" * bool(relaxation.order)
        return replace(
            result, status="optimal", message=message, minimizers=listed, flat=bool(relaxation.order) or None
        )
    if result.point is not None and points.attains(result.point, bound):
        message = "`point` attains the bound, but the moments are not flat, so the minimizers cannot be listed"
    elif solution.status in ("optimal", "unbounded") and relaxation.order:
        remedy = "a higher order" + ' or basis="standard"' * (relaxation.basis == "nmt")
        message = f"the moments are not flat: {remedy} may raise the bound"
    else:
        message = f"no feasible point was found that attains the bound (the solver: {solution.reason})"
    return replace(result, status="bound only", message=message)


def _with_best(result: Result, points: Points, feasible: list[Floats]) -> Result:
    best = min(feasible, key=points.value, default=None)
    return result if best is None else replace(result, point=best, upper_bound=points.value(best))


def _minimizers(points: Points, relaxation: Relaxation, y: Floats, bound: float) -> list[Floats]:
    """All of them, or none."""
    scaling, count = points.scaling, len(points.scaling.free)
    for atoms in flat_point_sets(relaxation, y, count) if relaxation.order else [relaxation.first_moments(y)[None]]:
        found: list[Floats] = []
        for atom in atoms:
            point = _confirmed(points, atom, bound)
            if point is None:
                break
            if all(np.abs(scaling.scaled(point) - scaling.scaled(other)).max() > SAME for other in found):
                found.append(point)
        else:
            return found
    return []


def _local_minima(points: Points, mean: Floats) -> list[Floats]:
    """The feasible ones. The mean of symmetric minimisers is a stationary point, so some starts lie beside it."""
    starts = [mean, *(mean + np.random.default_rng(0).normal(0.0, 0.3, (2 * points.can_descend, len(mean))))]
    ends = [points.descend(points.scaling.point(start), points.model.objective) for start in starts]
    return [point for point in (*ends, points.scaling.point(mean)) if points.is_feasible(point)]


def _confirmed(points: Points, atom: Floats, bound: float) -> Floats | None:
    """The extracted point, polished if that helps, provided that it is feasible and attains the bound."""
    raw = points.scaling.point(atom)
    for point in (points.descend(raw, points.model.objective), raw):
        near = np.abs(points.scaling.scaled(point) - atom).max() <= NEAR * max(1.0, np.abs(atom).max())
        if near and points.attains(point, bound) and points.is_feasible(point):
            return point
    return None

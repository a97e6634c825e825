"""What was asked of a case and what was proved, in words."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from math import inf, isfinite

from raystudy.frame.model import Goal
from raystudy.report.cells import Row, cell
from raystudy.report.column_units import with_unit
from raystudy.report.results import Results
from raystudy.report.usage import Usage
from raystudy.study.all_loadings import AllLoadings
from raystudy.study.faults import listing

# A proof is not told more finely than this, in per cent.
_FINEST = 1e-4


def goal_sentence(case: AllLoadings) -> str:
    goal = case.task.goal
    limits = f"the limit{'s' * (len(goal.limits) > 1)} {listing([limit.name for limit in goal.limits], 'and')}"
    if goal.limits and goal.minimize == "weight" and goal.bound == inf:
        return f"Least weight within {limits}."
    return _compliance_sentence(case) + f" It must also keep to {limits}." * bool(goal.limits)


def _compliance_sentence(case: AllLoadings) -> str:
    goal, exact, count = case.task.goal, case.frame.compliance == "exact", case.optimised - case.task.goal.uncounted
    names = listing([loading.name for loading in case.task.frame.loadings[:count]], "and")
    if count == 1:
        which = f" under {names}" * (len(case.frame.loadings) > 1)
    elif count < len(case.frame.loadings):
        which = f" in the worst of {names}" if goal.aggregate == "worst" else f" summed over {names}"
    else:
        which = " in the worst load case" if goal.aggregate == "worst" else " summed over the load cases"
    compliance = "exact compliance" if exact else "compliance"
    if goal.bound == inf:
        return f"Every area is fixed. The bounds are the {compliance}{which}."
    if goal.minimize == "weight":
        bound = with_unit(cell(goal.bound), "compliance", case.frame.units)
        return f"Least weight with {'an' if exact else 'a'} {compliance} of at most {bound}{which}."
    bound = with_unit(cell(goal.bound), "weight", case.frame.units)
    return f"Least {compliance}{which}, with a weight of at most {bound}."


def proof_sentence(results: Results, number: int, case: AllLoadings | None) -> str:
    """Its figures are rounded to the side that keeps it true. It is empty for a case without an answer."""
    status, lower, upper = (results.column(name)[number] for name in ("status", "lower_bound", "upper_bound"))
    objective, units = (case.task.goal.minimize, case.frame.units) if case else (results.objective, results.units)
    within = _constraints(case.task.goal) if case else "the study's constraints"
    if status == "infeasible":
        return f"Proved: no design keeps to {within}."
    if status not in ("certified", "bounded"):
        return ""
    if case and not case.frame.variables:
        return "There was nothing to choose."
    if not lower > 0 and lower != upper:
        return (
            "No lower bound was proved, so a far better design may exist."
            if isfinite(upper)
            else "No design was found."
        )
    better = {"weight": "lighter", "compliance": "stiffer"}.get(objective, "better")
    start = f"Proved: no design that keeps to {within}"
    if lower >= upper:
        return f"{start} is {better}."
    if status == "certified":
        return f"{start} is more than {_rounded(max(100 * (upper / lower - 1), _FINEST), 2, ROUND_CEILING)}% {better}."
    least = with_unit(_rounded(lower, 4, ROUND_FLOOR), objective, units)
    proof = f"{start} {'weighs less than' if objective == 'weight' else f'has its {objective} below'} {least}"
    if not isfinite(upper):
        return f"{proof}. No design was found."
    return f"{proof}, and this one is at most {_rounded(100 * (upper / lower - 1), 2, ROUND_CEILING)}% above the best."


def _constraints(goal: Goal) -> str:
    bound = f"the bound on {'compliance' if goal.minimize == 'weight' else 'weight'}"
    return " and ".join(["the limits"] * bool(goal.limits) + [bound] * (goal.bound < inf))


def _rounded(value: float, digits: int, way: str) -> str:
    return cell(float(Context(digits, way).create_decimal(repr(float(value)))), digits)


def governing_place(limit: Row, usage: Usage) -> str:
    """Of the most used limit, such as "in member rafter, under snow"."""
    if usage.frequency is not None:
        return f"at {cell(usage.frequency, 3)} Hz"
    where = f"{'in member' if usage.node is None else 'at node'} {cell(limit['governed_by'])}"
    return ", ".join([where] * bool(limit["governed_by"]) + [f"under {cell(limit['under'])}"] * bool(limit["under"]))

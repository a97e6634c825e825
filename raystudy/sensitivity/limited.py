"""Sensitivities under limits: derivatives from the rows' multipliers, each limit's cost, and regret as utilisation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from raystudy.arrays import Floats
from raystudy.certify.case import solve_case
from raystudy.certify.task import Task
from raystudy.frame.limits.problem import LimitedSizing
from raystudy.frame.limits.responses import Responses
from raystudy.frame.limits.vibration import SHAPES
from raystudy.frame.model import Frame, Goal, Limit
from raystudy.frame.multipliers import ACTIVE
from raystudy.sensitivity.derivatives import KINK, NOT_STATIONARY, STEPS, Slopes, is_unique
from raystudy.study.stored_designs import StoredDesign

NOT_CARRIED = "the design cannot carry a change of this load, which calls for another layout"
# In place of the number of a limit.
_OBJECTIVE, _BOUND = -2, -1
_STEP, _STATIONARY = 1e-6, 1e-3
# A solve without one limit gets so many times the case's own seconds, and at least the last.
_PATIENCE, _LEAST_SECONDS = 2.0, 5.0


def _point(sizing: LimitedSizing, design: StoredDesign) -> Floats:
    labels = [variable.label for variable in sizing.frame.variables]
    return sizing.point_of(
        np.array([design.by_label[own] for own in labels]), tuple(design.profiles.get(own, "") for own in labels)
    )


def limited_slopes(frame: Frame, goal: Goal, design: StoredDesign) -> Slopes:
    """For each load's scale, for the bound, and then for each limit's value."""
    sizing, count = LimitedSizing(frame, goal), len(frame.loads) + 1 + len(goal.limits)
    if sizing.discrete.any():
        return Slopes(np.full(count, np.nan), np.full(count, np.nan), (STEPS,) * count)
    point = _point(sizing, design)
    sites = sizing.assess(point)

    def respond(own: LimitedSizing) -> tuple[Floats, Floats, Floats]:
        """The relative objectives and the utilisations, their slopes, and the limit of each."""
        rows = own.rows_at(sites, vibrating=False, every=True).holding(point > 0)
        found = Responses(own, rows)(point)
        values = np.append(found.objectives / sites.design.objective, found.values)
        limits = np.concatenate(
            (np.full(len(found.objectives), _OBJECTIVE), rows.limit, np.repeat(list(own.frequencies), SHAPES))
        )
        limits = np.pad(limits, (0, len(values) - len(limits)), constant_values=_BOUND)
        return values, np.vstack((found.objective_slopes / sites.design.objective, found.slopes)), limits

    values, slopes, limits = respond(sizing)
    active, identity = values >= 1 - 10 * ACTIVE, np.eye(len(point))
    at_most, at_least = point >= (1 - ACTIVE) * sizing.box.upper, point <= (1 + ACTIVE) * sizing.box.lower
    columns = np.vstack((slopes[active], identity[at_most], -identity[at_least & (point > 0)])).T
    of_objective = np.append(limits[active] == _OBJECTIVE, np.zeros(columns.shape[1] - active.sum()))
    system = np.vstack((columns, of_objective))
    multipliers, residual = nnls(system, np.eye(len(system))[-1], maxiter=50 * system.shape[1] + 50)

    # Row j turns the multipliers into the change of the objective's logarithm with parameter j.
    forms, carried = np.zeros((count, len(multipliers))), np.ones(count, dtype=bool)
    for number, load in enumerate(frame.loads):
        step = _STEP * (load.scale or 1.0)
        loads = (*frame.loads[:number], replace(load, scale=load.scale + step), *frame.loads[number + 1 :])
        moved = LimitedSizing(replace(frame, loads=loads), goal)
        carried[number] = moved.assess(point).bounded < np.inf
        forms[number, : active.sum()] = (respond(moved)[0] - values)[active] / step
    # A row's utilisation goes with this power of its limit's value.
    powers = {"buckling": 1.0, "frequency": 2.0}
    for number, power in enumerate([-1.0, *(powers.get(limit.kind, -1.0) for limit in goal.limits)], _BOUND):
        forms[len(frame.loads) + 1 + number, : active.sum()] = power * (limits[active] == number)
    rates = forms @ multipliers
    notes = np.where(carried, np.where(is_unique(system, multipliers, forms), "", KINK), NOT_CARRIED).astype(object)
    if residual > _STATIONARY:
        notes[:] = NOT_STATIONARY
    rates[notes != ""] = np.nan
    sizes = [goal.bound, *(limit.value if limit.value < np.inf else limit.compression for limit in goal.limits)]
    derivatives = sites.design.objective * rates / np.append(np.ones(len(frame.loads)), sizes)
    elasticities = rates * np.append([load.scale for load in frame.loads], np.ones(len(sizes)))
    return Slopes(derivatives + 0.0, elasticities + 0.0, tuple(notes))


def _with_only(task: Task, limits: Sequence[Limit]) -> Task:
    """Without the other limits, and without the loadings that they alone had."""
    frame, counted = task.frame, len(task.frame.loadings) - task.goal.uncounted
    kept = sorted({*range(counted), *(loading for limit in limits for loading in limit.loadings)})
    renumbered = tuple(replace(limit, loadings=tuple(map(kept.index, limit.loadings))) for limit in limits)
    return replace(
        task,
        frame=replace(frame, loadings=tuple(frame.loadings[loading] for loading in kept)),
        goal=replace(task.goal, limits=renumbered, uncounted=len(kept) - counted),
    )


def limit_costs(task: Task, objective: float, seconds: float) -> Floats:
    """For each limit: the objective that the best design found without it saves, and the most that any could."""
    goal, costs = task.goal, []
    allowed = min(max(_PATIENCE * seconds, _LEAST_SECONDS), task.relaxation.seconds_allowed)
    for limit in goal.limits:
        others = tuple(own for own in goal.limits if own is not limit)
        if not others and goal.minimize == "weight" and goal.bound == np.inf:
            costs.append((np.nan, np.nan))  # nothing else keeps the frame standing
            continue
        relaxed = solve_case(replace(_with_only(task, others), relaxation=replace(task.relaxation, time_limit=allowed)))
        saved = max(objective - np.fmin(relaxed.upper_bound, objective), 0.0)
        costs.append((saved * (saved > 1e-7 * objective), max(objective - relaxed.lower_bound, saved)))
    return np.array(costs).reshape(-1, 2)


def limited_regrets(tasks: Sequence[Task], designs: Sequence[StoredDesign | None]) -> Floats:
    """Entry (i, j) is by how much design i passes the limits and the bound under the loads of task j, or for least
    compliance also design j's objective. The tasks differ in their loads alone."""
    values = np.full((len(designs), len(tasks)), np.nan)
    for column, (task, own) in enumerate(zip(tasks, designs, strict=True)):
        sizing = LimitedSizing(task.frame, task.goal)
        least = (
            sizing.assess(_point(sizing, own)).design.objective
            if own and task.goal.minimize == "compliance"
            else np.inf
        )
        for row, design in enumerate(designs):
            if design:
                found = sizing.assess(_point(sizing, design))
                values[row, column] = (
                    max(found.worst, found.design.objective / least if 0 < least < np.inf else 0.0) - 1
                )
    return np.where(values < 1e-9, 0.0, values)

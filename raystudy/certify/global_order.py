"""Relaxations on a global basis: one order, or rising orders until the case is settled."""

from dataclasses import replace
from math import inf, nan

from raystudy.certify.cost import ITERATIONS
from raystudy.certify.predict import Prediction, predict_order, predict_sizes, relaxation_in
from raystudy.certify.state import CaseState
from raystudy.certify.task import Resources, Task
from raystudy.errors import DoesNotFit, InputError
from raystudy.frame.design import best_design, polish
from raystudy.frame.design_box import DesignBox, design_box
from raystudy.frame.statement import Statement
from raystudy.frame.structure import Structure
from raystudy.relaxation.flatness import is_flat
from raystudy.relaxation.hierarchy import Relaxation
from raystudy.sdp.backends import solve_sdp

HIGHEST_ORDER = 8
# With a zero objective any safe bound above 0 proves infeasibility. This keeps rounding from doing so.
PROOF = 1e-7


def incumbent_box(task: Task) -> tuple[Structure, DesignBox]:
    """For building a relaxation outside a case's solve. Raises InputError."""
    if not task.frame.variables:
        raise InputError("every area is fixed, so there is no relaxation: use `raystudy analyse`")
    structure = Structure(task.frame)
    box = design_box(structure, task.goal, best_design(structure, task.goal))
    if box is None:
        raise InputError("found no feasible design to bound the areas: loosen the bound, or give each a max_area")
    return structure, box


def build_relaxation(task: Task) -> tuple[Statement, Relaxation]:
    """The relaxation on a global basis at the task's `order`, or else the first. Raises InputError."""
    structure, box = incumbent_box(task)
    order = task.relaxation.order or structure.lowest_order
    return relaxation_in(box, task, structure, predict_order(task, structure, order).partition, order)


def climb(state: CaseState, resources: Resources) -> str:
    """Solves the task's order, or rising ones. Without a design it seeks a proof that none exists, and ends as soon as
    it finds either. Gives the reason for stopping. Raises DoesNotFit if not even the first relaxation fits."""
    given, seeking = state.task.relaxation.order, state.design is None
    orders = range(given, given + 1) if given else range(state.structure.lowest_order, HIGHEST_ORDER + 1)
    for order in orders:
        try:
            trouble = _solve(state, resources, order, whole=order > orders[0])
        except DoesNotFit as error:
            if order == orders[0]:
                raise
            return str(error)
        if state.settled or (seeking and state.design):
            return ""
        if trouble:
            return trouble
    if given:
        return f"that is as far as order {given} goes. Raise relaxation.order, or remove it to work until certified"
    return f"that is as far as order {HIGHEST_ORDER} goes. Loosen relaxation.gap, or remove relaxation.basis"


def _solve(state: CaseState, resources: Resources, order: int, whole: bool) -> str:
    """Adds one relaxation's bounds to the state, and says what went wrong, if anything. With `whole`, it is only
    begun if it can be finished."""
    task, structure = state.task, state.structure
    out_of_time = f"the time limit of {state.time_limit:g} s did not allow order {order} to finish. Raise it"
    prediction = predict_order(task, structure, order)
    if not whole:
        _describe(state, prediction, order)
    if not _affordable(state, resources, prediction, order, whole):
        return out_of_time
    box = design_box(structure, task.goal, state.design)
    assert box is not None
    statement, relaxation = relaxation_in(box, task, structure, prediction.partition, order)
    prediction = predict_sizes(relaxation.sizes, partition=prediction.partition)
    if not _affordable(state, resources, prediction, order, whole):
        return out_of_time

    sdp = relaxation.sdp if state.design else replace(relaxation.sdp, objective=0 * relaxation.sdp.objective)
    settings = replace(task.solver, threads=task.solver.threads or resources.cores)
    solution = solve_sdp(sdp, settings, groups=resources.groups, deadline=state.deadline).unless_machine_fault()
    _describe(state, prediction, order)
    state.count(solution)
    converged = solution.status in ("optimal", "inaccurate")
    if state.design:
        state.prove(statement.scale * solution.bound + statement.offset)
        flat = is_flat(relaxation, solution.y) if converged else None
        state.details["flat"] = nan if flat is None else float(flat)
    elif solution.bound > PROOF:
        state.prove(inf)
    if state.gap > task.solver.tolerance and not state.expired:
        areas = statement.box.areas_at(relaxation.first_moments(solution.y))
        state.offer(polish(structure, task.goal, areas, state.deadline))
    if converged:
        return ""
    return out_of_time if state.expired else f"the solver stopped early at order {order}: {solution.reason}"


def _affordable(state: CaseState, resources: Resources, prediction: Prediction, order: int, whole: bool) -> bool:
    advice = "Lower the order, or remove relaxation.order and relaxation.basis"
    state.require_memory(prediction.memory, f"order {order}", advice)
    # A solver looks at the clock only between iterations.
    seconds = prediction.seconds / (1 if whole or prediction.sizes is None else ITERATIONS)
    return state.has_time_for(seconds / resources.cores)


def _describe(state: CaseState, prediction: Prediction, order: int) -> None:
    state.details = {"relaxation_order": order, **prediction.details()}

"""Relaxations on a global basis: one order, or rising orders until the case is settled."""

from dataclasses import replace
from math import inf, nan

from raystudy.certify.cost import GLOBAL_ITERATIONS
from raystudy.certify.global_basis import first_order, predict_order, predict_sizes, relaxation_in
from raystudy.certify.prediction import Prediction
from raystudy.certify.state import CaseState
from raystudy.certify.task import Paused, Resources
from raystudy.errors import DoesNotFit
from raystudy.frame.design import polish
from raystudy.frame.design_box import design_box
from raystudy.machine import usable_cpus
from raystudy.relaxation.flatness import is_flat
from raystudy.sdp.backends import solve_sdp

HIGHEST_ORDER = 8
# With a zero objective any safe bound above 0 proves infeasibility. This keeps rounding from doing so.
PROOF = 1e-7


def climb(state: CaseState, resources: Resources) -> str:
    """Solves the task's order, or rising ones. Without a design it seeks a proof that none exists, and ends as soon as
    it finds either. Gives the reason for stopping. Raises DoesNotFit if not even the first relaxation fits."""
    first, rising = first_order(state.task, state.structure), state.task.relaxation.method.open_ended
    seeking, orders = state.design is None, range(state.paused_order or first, (HIGHEST_ORDER if rising else first) + 1)
    state.paused_order = None
    for order in orders:
        try:
            trouble = _solve(state, resources, order, whole=order > first)
        except DoesNotFit as error:
            if order == first:
                raise
            return str(error)
        if state.settled or (seeking and state.design):
            return ""
        if trouble:
            return trouble
    if not rising:
        return f"that is as far as order {first} goes. Raise relaxation.order, or remove it to work until certified"
    return f"that is as far as order {HIGHEST_ORDER} goes. Loosen relaxation.gap, or remove relaxation.basis"


def _solve(state: CaseState, resources: Resources, order: int, whole: bool) -> str:
    """Adds one relaxation's bounds to the state, and says what went wrong, if anything. With `whole`, it is only
    begun if it can be finished."""
    task, structure = state.task, state.structure
    out_of_time = f"the time limit of {state.time_limit:g} s did not allow order {order} to finish. Raise it"
    prediction = predict_order(task, structure, order)
    if not whole:
        _describe(state, prediction, order)
    worth_moving = prediction.memory <= state.memory and state.has_time_for(prediction.seconds / usable_cpus())
    if task.relaxation.method.open_ended and worth_moving and resources.pause(prediction.seconds):
        state.paused_order = order
        raise Paused(state)
    if not _affordable(state, resources, prediction, order, whole):
        return state.out_of_time(out_of_time)
    box = design_box(structure, task.goal, state.design)
    assert box is not None
    statement, relaxation = relaxation_in(box, task, structure, prediction.partition, order)
    prediction = predict_sizes(relaxation.sizes, partition=prediction.partition)
    if not _affordable(state, resources, prediction, order, whole):
        return state.out_of_time(out_of_time)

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
    seconds = prediction.seconds / (1 if whole or prediction.sizes is None else GLOBAL_ITERATIONS)
    return state.has_time_for(seconds / resources.cores)


def _describe(state: CaseState, prediction: Prediction, order: int) -> None:
    state.details = {"relaxation_order": order, **prediction.details()}

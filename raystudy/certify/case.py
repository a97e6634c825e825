"""One case, from its task to its outcome."""

import pickle
import time
from math import inf

import numpy as np

from raystudy.certify.global_order import climb
from raystudy.certify.limit_search import LimitSearch
from raystudy.certify.local_order import solve_local
from raystudy.certify.search import FrameSearch
from raystudy.certify.state import CaseState
from raystudy.certify.task import Method, Outcome, Resources, Task
from raystudy.errors import DoesNotFit, InputError, MachineFault, describe_failure
from raystudy.frame.checks import find_faults
from raystudy.frame.design import best_design
from raystudy.frame.model import is_limited
from raystudy.frame.sizing import Sizing, aggregate


def solve_case(task: Task, resources: Resources | None = None, checkpoint: bytes | None = None) -> Outcome:
    """Whatever goes wrong with the case itself is told in the outcome, and not raised. `checkpoint` is from Paused."""
    started, resources, state = time.monotonic(), resources or Resources(), None
    try:
        if checkpoint is not None:
            paused: FrameSearch | LimitSearch | CaseState = pickle.loads(checkpoint)
            state = paused if isinstance(paused, CaseState) else paused.state
            state.progress, state.memory = resources.progress, resources.memory or state.memory
            return _solve(state, resources) if isinstance(paused, CaseState) else paused.run(resources)
        if faults := find_faults(task.frame, task.goal):
            message = "; ".join(fault.message for fault in faults)
            return Outcome("invalid", message, seconds=time.monotonic() - started)
        state = CaseState(task, resources, started)
        return _solve(state, resources)
    except Exception as error:
        if isinstance(error, InputError) and not isinstance(error, MachineFault):
            return Outcome("invalid", str(error), seconds=time.monotonic() - started)
        if state is None:
            return Outcome("failed", describe_failure(error), seconds=time.monotonic() - started)
        if isinstance(error, DoesNotFit):
            return state.without_bound("skipped", str(error))
        return state.without_bound("failed", describe_failure(error))


def _solve(state: CaseState, resources: Resources) -> Outcome:
    task, structure = state.task, state.structure
    if is_limited(task.frame, task.goal):
        return LimitSearch(state).run(resources)
    state.offer(best_design(structure, task.goal, state.deadline))
    if state.design is None:
        cut_short, why = state.expired, _without_design(state, resources)
        if state.design is None:
            if cut_short and state.lower < inf:
                why = f"the time limit of {state.time_limit:g} s ended the search for one. Raise relaxation.time_limit"
            return state.outcome(why)

    lightest = structure.weight(structure.min_area)
    if task.goal.minimize == "weight":
        state.prove(lightest)
    elif lightest >= task.goal.bound or (structure.min_area == structure.max_area).all():
        state.prove(state.upper)  # It is the only design.
    elif not structure.has_self_weight and structure.weight(structure.max_area) <= task.goal.bound:
        largest = Sizing(structure, task.goal).design(structure.max_area)
        state.offer(largest)
        state.prove(largest.objective if largest else 0.0)  # More area never adds compliance, and there is no more.
    if state.gap == 0:
        return state.outcome()
    match task.relaxation.method:
        case Method.SEARCH:
            return FrameSearch(state, resources.cores).run(resources)
        case Method.LOCAL_ORDER:
            return solve_local(state, resources)
        case Method.GLOBAL_ORDER | Method.RISING_ORDERS:
            return state.outcome(climb(state, resources))


def _without_design(state: CaseState, resources: Resources) -> str:
    """Proves that there is no design, or finds one after all. Gives the message for either failure."""
    structure, goal = state.structure, state.task.goal
    fixed = (structure.min_area == structure.max_area).all()
    if goal.minimize == "compliance":
        lightest = structure.weight(structure.min_area)
        if lightest < goal.bound:
            return "the areas that were tried cannot carry the loads. Check their limits, and the units"
        state.prove(inf)
        if lightest == goal.bound:
            return "the fixed and least areas use up weight_bound, and cannot carry the loads. Raise it"
        return f"the fixed and least areas already weigh {lightest:.7g}, more than weight_bound = {goal.bound:g}"
    if not np.isfinite(structure.max_area).all():
        springs = ". The springs alone may be too soft for it" * bool(structure.skeleton.springs.any())
        return f"give every free member a max_area, which allows a proof, or raise compliance_bound{springs}"
    if structure.has_self_weight and not fixed:
        why = climb(state, resources)
        return why or f"no areas within their limits meet compliance_bound = {goal.bound:g}. Raise it, or max_area"
    # Where the loads do not depend on the areas, the largest are the stiffest.
    sizing = Sizing(structure, goal)
    state.offer(sizing.design(structure.max_area))
    # 2fᵀu − uᵀKu is a lower bound for any u, so this is a proof even where the analysis has lost its precision.
    least = aggregate(goal, sizing.compliance.response(structure.max_area).compliance)
    if least <= goal.bound:
        return "the analysis lost its precision. Make the stiffest members less stiff than they are"
    if state.design is None:
        state.prove(inf)
    return f"the largest areas allowed have the compliance {least:.7g}, more than compliance_bound = {goal.bound:g}"

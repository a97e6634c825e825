"""One relaxation on the local basis, at the study's order."""

from dataclasses import replace

from raystudy.certify.cost import setup_cost
from raystudy.certify.levels import (
    Level,
    budget_of,
    given_partition,
    level_of,
    local_model,
)
from raystudy.certify.state import CaseState
from raystudy.certify.task import Outcome, Resources, Task
from raystudy.frame.design import polish
from raystudy.frame.design_box import DesignBox, design_box
from raystudy.frame.model import Partition
from raystudy.frame.statement import equal_area
from raystudy.frame.structure import Structure
from raystudy.relaxation.local.chart import chart_of
from raystudy.relaxation.local.model import LocalRelaxation
from raystudy.relaxation.sizes import Sizes
from raystudy.sdp.backends import solve_sdp
from raystudy.sdp.problem import Sdp


def local_level(task: Task, structure: Structure, box: DesignBox, partition: Partition | None = None) -> Level:
    partition = partition or given_partition(task, structure)
    model = local_model(task, structure, partition, equal_area(structure, box), box.compliance_bound)
    return level_of(partition, model, task.relaxation.order or model.half_degree)


def local_sdp(task: Task, structure: Structure, box: DesignBox, level: Level) -> tuple[Sdp, float, Sizes]:
    """The SDP on polynomial bases, the scale of its objective, and its sizes. Its first variables are the areas,
    scaled to [−1, 1] over the box."""
    unit, model = equal_area(structure, box), level.model
    chart = chart_of(model.enclose(box.lower / unit, box.upper / unit, 1.0), model.variables)
    relaxation = LocalRelaxation(model, level.order, chart.rational)
    sdp = relaxation.sdp(chart, budget_of(structure, task.goal, box))
    return sdp, box.objective_bound(task.goal), relaxation.sizes()


def solve_local(state: CaseState, resources: Resources) -> Outcome:
    task, structure = state.task, state.structure
    box = design_box(structure, task.goal, state.design)
    assert box is not None  # there is an incumbent
    partition = given_partition(task, structure)
    out_of_time = f"the time limit of {state.time_limit:g} s does not allow this relaxation. Raise it"
    if not _affordable(state, *setup_cost(structure, partition)):
        return state.outcome(state.out_of_time(out_of_time))
    level = local_level(task, structure, box, partition)
    state.details = level.details(level.model.sizes(level.order))
    if not _affordable(state, level.iteration_seconds, level.memory):
        return state.outcome(state.out_of_time(out_of_time))
    sdp, scale, sizes = local_sdp(task, structure, box, level)
    state.details = level.details(sizes)
    settings = replace(task.solver, threads=task.solver.threads or resources.cores)
    solution = solve_sdp(sdp, settings, groups=resources.groups, deadline=state.deadline).unless_machine_fault()
    state.count(solution)
    state.prove(min(solution.bound, 1.0) * scale)
    if not state.settled:
        state.offer(polish(structure, task.goal, box.areas_at(solution.y), state.deadline))
    advice = "leave out relaxation.order, so that the bounds are tightened"
    return state.outcome(
        advice if solution.status == "optimal" else f"the solver stopped ({solution.reason}): {advice}"
    )


def _affordable(state: CaseState, seconds: float, memory: float) -> bool:
    state.require_memory(memory, "the relaxation", "Lower relaxation.order, or use smaller subdomains")
    return state.has_time_for(seconds)

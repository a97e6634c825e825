"""One relaxation on the local basis, at the study's order, and what cases on that basis will take."""

from dataclasses import replace
from typing import Any

from raystudy.certify import moves
from raystudy.certify.cost import setup_cost
from raystudy.certify.levels import Level, given_partition, level_of, local_model, search_partitions, typical_area
from raystudy.certify.predict import COUNTING_SECONDS, Prediction
from raystudy.certify.state import CaseState
from raystudy.certify.task import Outcome, Resources, Task
from raystudy.frame.design import polish
from raystudy.frame.design_box import DesignBox, design_box
from raystudy.frame.model import Goal, Partition
from raystudy.frame.partitions import canonical
from raystudy.frame.statement import equal_area
from raystudy.frame.structure import Structure
from raystudy.relaxation.local.chart import chart_of
from raystudy.relaxation.local.model import Budget, LocalRelaxation
from raystudy.relaxation.sizes import Sizes
from raystudy.sdp.backends import solve_sdp
from raystudy.sdp.problem import Sdp

TYPICAL_SWEEPS = 5  # to certify


def budget_of(structure: Structure, goal: Goal, box: DesignBox) -> Budget:
    """In units of the box's bounds on weight and compliance, and of `equal_area`."""
    weights = structure.weights * equal_area(structure, box) / box.weight_bound
    return Budget(weights, structure.fixed_weight / box.weight_bound, 1.0, 1.0, goal.minimize == "weight")


def describe(sizes: Sizes | None, level: Level) -> dict[str, Any]:
    return Prediction(sizes, 0.0, 0.0, level.partition).details() | {"relaxation_order": level.order}


def local_level(task: Task, structure: Structure, box: DesignBox, partition: Partition | None = None) -> Level:
    partition = partition or given_partition(task, structure, task.relaxation.order)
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
    partition = given_partition(task, structure, task.relaxation.order)
    out_of_time = f"the time limit of {state.time_limit:g} s does not allow this relaxation. Raise it"
    if not _affordable(state, *setup_cost(structure, partition)):
        return state.outcome(out_of_time)
    level = local_level(task, structure, box, partition)
    state.details = describe(level.model.sizes(level.order), level)
    if not _affordable(state, level.iteration_seconds, level.memory):
        return state.outcome(out_of_time)
    sdp, scale, sizes = local_sdp(task, structure, box, level)
    state.details = describe(sizes, level)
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


def predict_local(task: Task) -> Prediction:
    """Without `order` the sizes are those of the first relaxation, and the seconds only a typical figure, which knows
    no time limit."""
    structure, order = Structure(task.frame), task.relaxation.order
    partitions = search_partitions(task, structure) if order is None else [given_partition(task, structure, order)]
    levels: dict[Partition, Level] = {}
    setup_seconds = setup_memory = 0.0
    for position, partition in enumerate(partitions):
        if canonical(partition) in levels or (position > 1 and len(partition) > 1):  # merged ones serve only in a stall
            continue
        seconds, memory = setup_cost(structure, partition)
        if setup_seconds + seconds > COUNTING_SECONDS:
            if levels:
                continue
            return Prediction(None, seconds, memory, partition)
        setup_seconds, setup_memory = setup_seconds + seconds, max(setup_memory, memory)
        model = local_model(task, structure, partition, typical_area(structure), 1.0)
        levels[canonical(partition)] = level_of(partition, model, order or model.half_degree + (not model.linear))
    first = min(levels.values(), key=lambda level: level.iteration_seconds)
    seconds = moves.ITERATIONS_PER_BOUND * first.iteration_seconds
    if order is None and not first.model.linear:
        seconds = min(map(_search_seconds, levels.values()))
    memory = max(first.memory, setup_memory)
    return Prediction(first.model.sizes(first.order), setup_seconds + seconds, memory, first.partition)


def _search_seconds(level: Level) -> float:
    """The forms are swept only when that promises more than the areas for its cost."""
    areas, *forms = (sweep.seconds for sweep in moves.sweeps_of([level]))
    if len(level.partition) == 1:
        return moves.ITERATIONS_PER_BOUND * level.iteration_seconds + areas
    return TYPICAL_SWEEPS * (areas + min(sum(forms), 2 * areas))

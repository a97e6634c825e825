"""One relaxation on the local basis, at the study's order, and what cases on that basis will take."""

from dataclasses import replace
from typing import Any

from raystudy.certify import moves
from raystudy.certify.cost import setup_cost
from raystudy.certify.levels import Level, given_partition, level_of, local_model, search_partitions, typical_area
from raystudy.certify.predict import COUNTING_SECONDS, Prediction
from raystudy.certify.record import Record
from raystudy.certify.task import DEFAULT_TIME_LIMIT, Outcome, Resources, Task
from raystudy.frame.box import Box, design_box
from raystudy.frame.design import polish
from raystudy.frame.model import Goal, Partition
from raystudy.frame.statement import equal_area
from raystudy.frame.structure import Structure
from raystudy.relaxation.local import Budget, LocalRelaxation
from raystudy.relaxation.local_box import chart_of
from raystudy.relaxation.sizes import Sizes
from raystudy.sdp.backends import solve_sdp
from raystudy.sdp.problem import Sdp

TYPICAL_SWEEPS = 5  # over every quantity, to certify


def budget_of(structure: Structure, goal: Goal, box: Box) -> Budget:
    """In units of the box's bounds on weight and compliance, and of `equal_area`."""
    weights = structure.weights * equal_area(structure, box) / box.weight_bound
    return Budget(weights, structure.fixed_weight / box.weight_bound, 1.0, 1.0, goal.minimize == "weight")


def describe(sizes: Sizes | None, level: Level) -> dict[str, Any]:
    return Prediction(sizes, 0.0, 0.0, level.partition).details() | {"relaxation_order": level.order}


def local_level(task: Task, structure: Structure, box: Box, partition: Partition | None = None) -> Level:
    partition = partition or given_partition(task, structure, task.relaxation.order)
    model = local_model(task, structure, partition, equal_area(structure, box), box.compliance_bound)
    return level_of(partition, model, task.relaxation.order or model.half_degree)


def local_sdp(task: Task, structure: Structure, box: Box, level: Level) -> tuple[Sdp, float, Sizes]:
    """The SDP on polynomial bases, the scale of its objective, and its sizes. Its first variables are the areas,
    scaled to [−1, 1] over the box."""
    unit, model = equal_area(structure, box), level.model
    chart = chart_of(model.enclose(box.lower / unit, box.upper / unit, 1.0), model.variables)
    relaxation = LocalRelaxation(model, level.order, chart.rational)
    sdp = relaxation.sdp(chart, budget_of(structure, task.goal, box))
    return sdp, box.objective_bound(task.goal), relaxation.sizes()


def solve_local(record: Record, resources: Resources) -> Outcome:
    task, structure = record.task, record.structure
    box = design_box(structure, task.goal, record.design)
    assert box is not None  # there is an incumbent
    partition = given_partition(task, structure, task.relaxation.order)
    out_of_time = f"the time limit of {record.time_limit:g} s does not allow this relaxation. Raise it"
    if not _affordable(record, *setup_cost(structure, partition)):
        return record.outcome(out_of_time)
    level = local_level(task, structure, box, partition)
    record.details = describe(level.model.sizes(level.order), level)
    if not _affordable(record, level.iteration_seconds, level.memory):
        return record.outcome(out_of_time)
    sdp, scale, sizes = local_sdp(task, structure, box, level)
    record.details = describe(sizes, level)
    settings = replace(task.solver, threads=task.solver.threads or resources.cores)
    solution = solve_sdp(sdp, settings, team=resources.team, deadline=record.deadline).unless_machine_fault()
    record.count(solution)
    record.prove(min(solution.bound, 1.0) * scale)
    if not record.settled:
        record.offer(polish(structure, task.goal, box.areas_at(solution.y), record.deadline))
    advice = "leave out relaxation.order, so that the bounds are tightened"
    return record.outcome(
        advice if solution.status == "optimal" else f"the solver stopped ({solution.reason}): {advice}"
    )


def _affordable(record: Record, seconds: float, memory: float) -> bool:
    record.require_memory(memory, "the relaxation", "Lower relaxation.order, or use smaller subdomains")
    return record.has_time_for(seconds)


def predict_local(task: Task) -> Prediction:
    """Without `order` the sizes are those of the first relaxation, and the seconds only a typical figure."""
    structure, order = Structure(task.frame), task.relaxation.order
    partition = next(search_partitions(task, structure)) if order is None else given_partition(task, structure, order)
    setup_seconds, setup_memory = setup_cost(structure, partition)
    if setup_seconds > COUNTING_SECONDS:
        return Prediction(None, setup_seconds, setup_memory, partition)
    model = local_model(task, structure, partition, typical_area(structure), 1.0)
    level = level_of(partition, model, order or model.half_degree + (not model.linear))
    seconds = moves.ITERATIONS_PER_BOUND * level.iteration_seconds
    if order is None and not model.linear:
        sweeps = TYPICAL_SWEEPS * sum(sweep.seconds for sweep in moves.sweeps_of([level]))
        seconds = min(sweeps, task.relaxation.time_limit or DEFAULT_TIME_LIMIT)
    return Prediction(model.sizes(level.order), setup_seconds + seconds, max(level.memory, setup_memory), partition)

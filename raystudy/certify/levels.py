"""A case's relaxations on the local basis: their partitions and orders, and what each costs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from raystudy.certify.cost import local_cost, setup_cost
from raystudy.certify.partitioning import choose_partition
from raystudy.certify.prediction import Prediction
from raystudy.certify.state import CaseState
from raystudy.certify.task import Task
from raystudy.decomposition.arrow import decompose
from raystudy.errors import DoesNotFit, InputError
from raystudy.frame.design_box import DesignBox
from raystudy.frame.model import Goal, Partition
from raystudy.frame.partitions import canonical, member_pieces, split
from raystudy.frame.statement import equal_area, frame_arrows
from raystudy.frame.structure import Structure
from raystudy.relaxation.local.model import Budget, LocalModel
from raystudy.relaxation.sizes import Sizes
from raystudy.search.strategy import ITERATIONS_PER_BOUND

# Merged subdomains hold up to so many design variables. A small frame is also taken whole: that is the global basis.
MERGED_VARIABLES = (3, 6)
WHOLE_VARIABLES = 12
# A group of many elements has a large block. Pieces of its members are cheaper, and often nearly as tight.
PIECE_ELEMENTS = 6
DEEPEST_BASIS = 3
MERGED_GROUPS = 500  # with more, a single pass over merged subdomains would take hours


@dataclass(frozen=True)
class Level:
    """A partition and an order, with the predicted seconds of one iteration, and the bytes of a solve."""

    partition: Partition
    model: LocalModel
    order: int
    iteration_seconds: float
    memory: float

    @property
    def tightened(self) -> list[range]:
        """The areas, and the forms. Bounds on the forms do nothing without a basis to multiply them."""
        areas, forms = range(self.model.variables), range(self.model.variables, self.model.first_share)
        return [areas, forms] if forms and self.order > self.model.half_degree else [areas]

    def details(self, sizes: Sizes | None) -> dict[str, Any]:
        """The Outcome's fields that describe it."""
        return Prediction(sizes, 0.0, 0.0, self.partition).details() | {"relaxation_order": self.order}


def budget_of(structure: Structure, goal: Goal, box: DesignBox) -> Budget:
    """In units of the box's bounds on weight and compliance, and of `equal_area`."""
    weights = structure.weights * equal_area(structure, box) / box.weight_bound
    return Budget(weights, structure.fixed_weight / box.weight_bound, 1.0, 1.0, goal.minimize == "weight")


def local_model(task: Task, structure: Structure, partition: Partition, area: float, compliance: float) -> LocalModel:
    """In units of `area` and `compliance`."""
    count = len(structure.weights)
    arrows = frame_arrows(structure, partition, "worst", area, compliance)  # one for each loading
    decompositions = [decompose(arrow, np.ones(count)) for arrow in arrows]
    return LocalModel(decompositions, len(partition), count, summed=task.goal.aggregate == "sum")


def level_of(partition: Partition, model: LocalModel, order: int) -> Level:
    if order < model.half_degree:
        raise InputError(f"relaxation.order = {order} is too low for this stiffness: the least is {model.half_degree}")
    return Level(partition, model, order, *local_cost(model, order))


def given_partition(task: Task, structure: Structure) -> Partition:
    """The study's partition. Where it leaves a choice, the one whose iterations cost least."""

    def cost(partition: Partition) -> float:
        model = local_model(task, structure, partition, typical_area(structure), 1.0)
        level = level_of(partition, model, task.relaxation.order or model.half_degree + 1)
        return ITERATIONS_PER_BOUND * level.iteration_seconds

    return choose_partition(structure, task.relaxation, cost)


def typical_area(structure: Structure) -> float:
    """Stands in for a design where only sizes matter."""
    return float(1e-2 * structure.lengths.mean() ** 2)


def search_partitions(task: Task, structure: Structure) -> Iterator[Partition]:
    """The groups, their pieces, and then ever coarser ones. A study that names a partition gets no other."""
    if task.relaxation.partition != "auto":
        yield given_partition(task, structure)
        return
    groups = split(structure, "groups")
    yield groups
    yield member_pieces(structure, PIECE_ELEMENTS)
    for size in MERGED_VARIABLES if len(groups) <= MERGED_GROUPS else ():
        yield merged(structure, groups, size)
    if len(structure.weights) <= WHOLE_VARIABLES:
        yield split(structure, "none")


def search_levels(state: CaseState, task: Task, area: float, compliance: float, memory: float) -> list[Level]:
    """The task's levels that fit in `memory` and in the state's time. Raises DoesNotFit if none fits in memory."""
    structure = state.structure if task is state.task else Structure(task.frame)
    levels: list[Level] = []
    seen: set[Partition] = set()
    for partition in search_partitions(task, structure):
        seconds, needed = setup_cost(structure, partition)
        if needed > memory or canonical(partition) in seen:
            continue
        # The further partitions may not be needed, so they get little of the time.
        if not state.has_time_for(seconds * (60 if seen else 1)):
            if seen:
                continue
            return []
        seen.add(canonical(partition))
        model = local_model(task, structure, partition, area, compliance)
        # A stiffness that is linear in the areas makes the problem convex, and the lowest order exact.
        depths = range(0 if model.linear else 1, DEEPEST_BASIS + 1)
        levels += [level_of(partition, model, model.half_degree + depth) for depth in depths]
    fitting = [level for level in levels if level.memory <= memory]
    if not fitting:
        raise DoesNotFit("no local relaxation of this frame fits in memory: use fewer divisions, or groups")
    return [level for level in fitting if state.has_time_for(level.iteration_seconds)]


def merged(structure: Structure, groups: Partition, size: int) -> Partition:
    """Grows subdomains of up to `size` design variables, each time by the neighbour that leaves the least boundary."""
    rows = [structure.rows_of(group) for group in groups]
    weights = [int(structure.variable[group[0]] >= 0) for group in groups]
    users: dict[int, set[int]] = {}
    for group, own in enumerate(rows):
        for row in own:
            users.setdefault(row, set()).add(group)

    def boundary(members: set[int]) -> int:
        return sum(bool(users[row] - members) for row in set().union(*(rows[group] for group in members)))

    left, subdomains = set(range(len(groups))), []
    while left:
        members = {min(left, key=lambda group: (boundary({group}), group))}
        while sum(weights[group] for group in members) < size:
            neighbours = {other for group in members for row in rows[group] for other in users[row]} - members
            if not neighbours:
                break
            members.add(min((boundary(members | {other}), other) for other in neighbours)[1])
        left -= members
        for group in members:
            for row in rows[group]:
                users[row].discard(group)
        subdomains.append(tuple(sorted(element for group in members for element in groups[group])))
    return tuple(subdomains)

"""A case's relaxation on a global basis: how it is built, and what it will take."""

from functools import cache

import numpy as np

from raystudy.certify.cost import global_cost, setup_cost
from raystudy.certify.partitioning import choose_partition
from raystudy.certify.prediction import COUNTING_SECONDS, Prediction
from raystudy.certify.task import Task
from raystudy.errors import InputError
from raystudy.frame.design import best_design
from raystudy.frame.design_box import DesignBox, design_box
from raystudy.frame.model import Partition
from raystudy.frame.statement import Statement, state
from raystudy.frame.structure import Structure
from raystudy.polynomial.monomials import BasisName
from raystudy.relaxation.hierarchy import Relaxation, relax
from raystudy.relaxation.sizes import Sizes
from raystudy.sdp.memory import peak_bytes

# Past this many areas no global basis fits any machine, and its moments are not counted.
COUNTED_VARIABLES = 1000


def first_order(task: Task, structure: Structure) -> int:
    return task.relaxation.order or structure.lowest_order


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
    order = first_order(task, structure)
    return relaxation_in(box, task, structure, predict_order(task, structure, order).partition, order)


def predict_order(task: Task, structure: Structure, order: int) -> Prediction:
    """One relaxation on a global basis, with the partition resolved."""
    # Sizes do not depend on the box, so any will do that has the frame's own units.
    upper = np.minimum(structure.max_area, structure.min_area + 1e-2 * structure.lengths.mean() ** 2)
    box = DesignBox(structure.min_area, upper, structure.weight(upper), 1.0)

    @cache
    def predicted(partition: Partition) -> Prediction:
        seconds, memory = setup_cost(structure, partition, jointly=task.goal.aggregate == "sum")
        # Every basis has the products of two areas among its moments.
        memory = max(memory, peak_bytes(len(upper) ** 2 // 2, ()))
        if seconds > COUNTING_SECONDS or len(upper) > COUNTED_VARIABLES:
            return Prediction(None, seconds, memory, partition)
        return predict_sizes(relaxation_in(box, task, structure, partition, order)[1].sizes, seconds, partition)

    return predicted(choose_partition(structure, task.relaxation, lambda partition: predicted(partition).seconds))


def predict_sizes(sizes: Sizes, setup_seconds: float = 0.0, partition: Partition = ()) -> Prediction:
    seconds, memory = global_cost(sizes)
    return Prediction(sizes, setup_seconds + seconds, memory, partition)


def relaxation_in(
    box: DesignBox, task: Task, structure: Structure, partition: Partition, order: int
) -> tuple[Statement, Relaxation]:
    settings, statement = task.relaxation, state(structure, task.goal, partition, box)
    basis: BasisName = "standard" if settings.basis == "standard" else "nmt"
    return statement, relax(statement.problem, order, basis, settings.interface, settings.decomposition)

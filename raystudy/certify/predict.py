"""What a case will take, without solving it."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from raystudy.certify.cost import setup_cost, solve_seconds
from raystudy.certify.partitioning import choose_partition
from raystudy.certify.task import Task
from raystudy.frame.design_box import DesignBox
from raystudy.frame.model import Partition
from raystudy.frame.statement import Statement, state
from raystudy.frame.structure import Structure
from raystudy.polynomial.monomials import BasisName
from raystudy.relaxation.hierarchy import Relaxation, relax
from raystudy.relaxation.sizes import Sizes
from raystudy.sdp.memory import peak_bytes

# Past this many areas no global basis fits any machine, and its moments are not counted.
COUNTED_VARIABLES = 1000
# A prediction must be quick, so it does not count the sizes where that would take longer than this.
COUNTING_SECONDS = 2.0


@dataclass(frozen=True)
class Prediction:
    """`seconds` is on one core, and `memory` in bytes. `sizes` is None when there is nothing to relax, and when even
    counting would take long: the figures are then those of that first step."""

    sizes: Sizes | None
    seconds: float
    memory: float
    partition: Partition = ()

    def details(self) -> dict[str, Any]:
        """The Outcome's fields that describe the relaxation."""
        names = ("sdp_variables", "largest_block", "blocks", "subdomains", "interface_variables") if self.sizes else ()
        return {"partition": self.partition} | {name: getattr(self.sizes, name) for name in names}


def predict(task: Task) -> Prediction:
    """For a case that climbs the orders, this is its first relaxation. Raises InputError if `order` is too low."""
    if not task.frame.variables:
        return Prediction(None, 0.0, 0.0)
    if uses_local_basis(task):
        from raystudy.certify.local_order import predict_local

        return predict_local(task)
    structure = Structure(task.frame)
    return predict_order(task, structure, task.relaxation.order or structure.lowest_order)


def uses_local_basis(task: Task) -> bool:
    settings = task.relaxation
    return settings.basis == "local" or (settings.basis is None and settings.order is None)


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
    memory = peak_bytes(sizes.newton_order, sizes.block_sizes)
    return Prediction(sizes, setup_seconds + solve_seconds(sizes), memory, partition)


def relaxation_in(
    box: DesignBox, task: Task, structure: Structure, partition: Partition, order: int
) -> tuple[Statement, Relaxation]:
    settings, statement = task.relaxation, state(structure, task.goal, partition, box)
    basis: BasisName = "standard" if settings.basis == "standard" else "nmt"
    return statement, relax(statement.problem, order, basis, settings.interface, settings.decomposition)

"""What a case will take, without solving it."""

from collections.abc import Iterable
from dataclasses import replace

from raystudy.certify.cost import limited_cost, price_seconds, secant_search_seconds, setup_cost
from raystudy.certify.global_basis import first_order, predict_order
from raystudy.certify.levels import Level, given_partition, level_of, local_model, search_partitions, typical_area
from raystudy.certify.prediction import COUNTING_SECONDS, Prediction
from raystudy.certify.task import Method, Task
from raystudy.frame.model import Partition, is_limited
from raystudy.frame.partitions import canonical, split
from raystudy.frame.structure import Structure
from raystudy.search.strategy import ITERATIONS_PER_BOUND, pass_seconds

TYPICAL_PASSES = 5  # to certify
DESIGN_SECONDS = 0.1  # to find the incumbent, which counts only beside the price bound


def predict(task: Task) -> Prediction:
    """For an open-ended method the sizes are those of its first relaxation. A search's seconds are only a typical
    figure, which knows no time limit. Raises InputError if `order` is too low."""
    if not task.frame.variables:
        return Prediction(None, 0.0, 0.0)
    structure = Structure(task.frame)
    if is_limited(task.frame, task.goal):
        return Prediction(None, *limited_cost(structure), split(structure, "groups"), limited=True)
    match task.relaxation.method:
        case Method.SEARCH:
            by_moments = _predict_local(task, structure, search_partitions(task, structure))
            if not task.may_use_prices:
                return by_moments
            # The incumbent prices only the loadings that govern it.
            loadings = structure.loadings if task.goal.aggregate == "sum" else min(structure.loadings, 2)
            priced = min(price_seconds(structure, loadings), secant_search_seconds(structure, loadings))
            return replace(by_moments, seconds=min(by_moments.seconds, DESIGN_SECONDS + priced))
        case Method.LOCAL_ORDER:
            return _predict_local(task, structure, [given_partition(task, structure)])
        case Method.GLOBAL_ORDER | Method.RISING_ORDERS:
            return predict_order(task, structure, first_order(task, structure))


def _predict_local(task: Task, structure: Structure, partitions: Iterable[Partition]) -> Prediction:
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
        order = task.relaxation.order or model.half_degree + (not model.linear)
        levels[canonical(partition)] = level_of(partition, model, order)
    first = min(levels.values(), key=lambda level: level.iteration_seconds)
    seconds = ITERATIONS_PER_BOUND * first.iteration_seconds
    if task.relaxation.method is Method.SEARCH and not first.model.linear:
        seconds = min(map(_search_seconds, levels.values()))
    memory = max(first.memory, setup_memory)
    return Prediction(first.model.sizes(first.order), setup_seconds + seconds, memory, first.partition)


def _search_seconds(level: Level) -> float:
    """The forms are tightened only when that promises more than the areas for its cost."""
    areas, *forms = (pass_seconds(level.iteration_seconds, kind) for kind in level.tightened)
    if len(level.partition) == 1:
        return ITERATIONS_PER_BOUND * level.iteration_seconds + areas
    return TYPICAL_PASSES * (areas + min(sum(forms), 2 * areas))

"""What a case is predicted to need, and how widely it can use a cluster."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from raystudy.certify.task import Task

# Below this, a fixed order gains less from more cores than the calls between them cost.
LARGE_SECONDS = 1.0
MOST_CORES = 64
# Each helper has a Newton matrix of its own. Past this, threads that share one are the better use of a node.
HEAVY_HELPER_BYTES = 2 * 2**30


@dataclass(frozen=True)
class Demand:
    """`seconds` is on one core. `memory` is in bytes for the whole case, and each helper adds `helper_memory`.

    The case waits for `least` cores, if so many exist, and takes up to `most` when they are spare. Up to `actors` of
    them work on its subdomains or its independent solves, on any node. The others are its coordinator's threads.
    """

    seconds: float
    memory: float
    helper_memory: float = 0.0
    least: int = 1
    most: int = 1
    actors: int = 1


def structure_key(task: Task) -> Hashable:
    """Cases with equal keys differ only in magnitudes, so one prediction serves them all."""
    frame = task.frame
    return (
        tuple(node.held for node in frame.nodes),
        tuple((e.start, e.end, e.variable, e.hinges, *map(bool, e.section.inertia)) for e in frame.elements),
        tuple(variable.min_area == variable.max_area for variable in frame.variables),
        tuple(bool(load.gravity and load.scale) for load in frame.loads),
        len(frame.loadings),
        frame.compliance == "exact" and tuple(load.elements for load in frame.loads),
        task.goal.minimize,
        task.goal.aggregate,
        replace(task.relaxation, gap=0.0),
        task.solver.name,
        task.solver.threads,
    )


def predict_demand(task: Task, placement: str, cores: int | None = None) -> Demand:
    """`cores` fixes the case's cores, whatever is spare."""
    from raystudy.certify.predict import predict
    from raystudy.sdp.memory import peak_bytes

    try:
        prediction = predict(task)
    except Exception:  # the case's own fault, which its solve will put into words
        return Demand(0.0, 0.0)
    sizes, searching = prediction.sizes, task.relaxation.order is None
    if placement == "cases":
        actors = 1
    elif searching:
        actors = MOST_CORES
    else:
        actors = min(sizes.subdomains, MOST_CORES) if sizes and task.solver.name == "builtin" else 1
    helper_memory = 0.0
    if sizes and actors > 1:
        alone, helped = (peak_bytes(sizes.newton_order, sizes.block_sizes, groups) for groups in (1, 2))
        helper_memory = helped - alone
        if placement == "auto" and not searching and helper_memory > HEAVY_HELPER_BYTES:
            actors = 1
    least = cores or task.solver.threads or 1
    if placement == "subdomains" and not cores:
        least = max(least, actors)
    large = prediction.seconds >= LARGE_SECONDS
    gains = actors > 1 if searching else large and not task.solver.threads
    most = MOST_CORES if gains and not cores else least
    seconds = min(prediction.seconds, task.relaxation.seconds_allowed) if searching else prediction.seconds
    return Demand(seconds, prediction.memory, helper_memory, least, max(least, most), actors)

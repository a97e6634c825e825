"""What a case is predicted to need, and how widely it can use a cluster."""

from dataclasses import dataclass

from raystudy.certify.predict import predict
from raystudy.certify.task import Method, Task
from raystudy.sdp.memory import peak_bytes

# Below this, a fixed order gains less from more cores than the calls between them cost.
LARGE_SECONDS = 1.0
MOST_CORES = 64
# The cost model is the built-in solver's. With larger blocks, the others can take hundreds of times as long.
SMALL_BLOCK = 30
# Each helper has a Newton matrix of its own, and sends it in every iteration. Past this, that cannot pay.
HEAVY_HELPER_BYTES = 2 * 2**30


@dataclass(frozen=True)
class Demand:
    """`seconds` is on one core. `memory` is in bytes for the whole case, and each helper adds `helper_memory`.

    The case waits for `least` cores, if so many exist, and takes up to `most` when they are spare. Up to `actors` of
    them work on its subdomains or its independent solves, on any node. The others are its coordinator's threads.
    An `open_ended` case decides by itself how large its relaxations grow. A `spread` one insists on its actors.
    An `isolated` one needs a process that can be killed, as a single step of it may take far longer than predicted.
    A `threaded` one has actors only on other nodes than its coordinator's. An `elastic` one takes more at any time.
    """

    seconds: float
    memory: float
    helper_memory: float = 0.0
    least: int = 1
    most: int = 1
    actors: int = 1
    open_ended: bool = False
    spread: bool = False
    isolated: bool = False
    threaded: bool = False
    elastic: bool = False


def predict_demand(task: Task, placement: str, cores: int | None = None) -> Demand:
    """`cores` fixes the case's cores, whatever is spare."""
    try:
        prediction = predict(task)
    except Exception:  # the case's own fault, which its solve will put into words
        return Demand(0.0, 0.0)
    sizes, open_ended = prediction.sizes, task.relaxation.method.open_ended
    if placement == "cases":
        actors = 1
    elif open_ended:
        actors = MOST_CORES
    else:
        actors = min(sizes.subdomains, MOST_CORES) if sizes and task.solver.name == "builtin" else 1
    helper_memory = 0.0
    if sizes and actors > 1:
        alone, helped = (peak_bytes(sizes.newton_order, sizes.block_sizes, groups) for groups in (1, 2))
        helper_memory = helped - alone
        if placement == "auto" and not open_ended and helper_memory > HEAVY_HELPER_BYTES:
            actors = 1
    least = cores or task.solver.threads or 1
    if placement == "subdomains" and not cores:
        least = max(least, actors)
    large = prediction.seconds >= LARGE_SECONDS
    gains = actors > 1 if open_ended else large and not task.solver.threads
    most = MOST_CORES if gains and not cores else least
    seconds = min(prediction.seconds, task.relaxation.seconds_allowed) if open_ended else prediction.seconds
    small = sizes is not None and sizes.largest_block <= SMALL_BLOCK and not open_ended
    isolated = (
        bool(prediction.seconds)
        and not prediction.limited
        and (sizes is None or not (task.solver.name == "builtin" or small))
    )
    most, spread = max(least, most), placement == "subdomains"
    searches = task.relaxation.method is Method.SEARCH
    threaded, elastic = placement == "auto" and not searches, searches and most > least
    return Demand(
        seconds, prediction.memory, helper_memory, least, most, actors, open_ended, spread, isolated, threaded, elastic
    )

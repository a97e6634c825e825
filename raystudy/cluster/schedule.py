"""Which cases go to which workers next. This knows nothing of Ray."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from raystudy.sweep.demand import Demand
from raystudy.sweep.plan import Queue

W = TypeVar("W")
BATCH_SECONDS = 0.5
LARGEST_BATCH = 32


@dataclass(frozen=True)
class FreeCapacity(Generic[W]):
    """A node's idle workers, and the bytes that no running case is predicted to need."""

    idle: list[W]
    memory: float


@dataclass(frozen=True)
class Allocation(Generic[W]):
    """`workers[0]` coordinates, and those up to `actors` help it. The rest lend it their cores.

    `threads` of them are on the coordinator's node. `memory` is what is taken on each node. Helpers that have
    `departed` keep their places in the list.
    """

    workers: list[W]
    actors: int
    threads: int
    memory: Mapping[str, float]
    departed: int = 0


def choose(
    queues: Sequence[Queue], free: Mapping[str, FreeCapacity[W]], workers: int
) -> tuple[Queue, Allocation[W]] | None:
    """The costliest case that can start now, among `workers` in all. A lighter one may pass one that lacks memory."""
    idle = sum(len(capacity.idle) for capacity in free.values())
    waiting = sum(len(queue.cases) for queue in queues)
    for queue in queues:
        if not queue.cases or not idle:
            continue
        demand = queue.demand
        least = min(demand.least, workers)
        if idle < least:
            return None  # lighter cases would keep its cores busy for ever
        # Cores are spare when fewer cases wait than workers, or when memory lets fewer run at once.
        at_once = waiting
        if demand.memory:
            fitting = sum(int(capacity.memory // demand.memory) for capacity in free.values() if capacity.idle)
            at_once -= max(len(queue.cases) - max(fitting, 1), 0)
        cores = max(least, min(demand.most, -(-idle // at_once)))
        if allocation := _allocate(demand, cores, free):
            return queue, allocation
    return None


def batch_size(seconds: float, waiting: int, workers: int) -> int:
    """Tiny cases travel together, but never so many that another worker ends up idle."""
    return max(1, min(int(BATCH_SECONDS / max(seconds, 1e-9)), waiting // (2 * workers), LARGEST_BATCH))


def reinforce(allocation: Allocation[W], demand: Demand, free: Mapping[str, FreeCapacity[W]]) -> Allocation[W] | None:
    """With one more helper, after the others, if one is idle where its memory is free."""
    nodes = [name for name, capacity in free.items() if capacity.idle and capacity.memory >= demand.helper_memory]
    if not nodes or allocation.actors - allocation.departed >= demand.actors:
        return None
    workers, actors, node = allocation.workers, allocation.actors, nodes[0]
    memory = {**allocation.memory, node: allocation.memory.get(node, 0.0) + demand.helper_memory}
    workers = [*workers[:actors], free[node].idle[0], *workers[actors:]]
    return replace(allocation, workers=workers, actors=actors + 1, memory=memory)


def without_helper(allocation: Allocation[W], demand: Demand, node: str) -> Allocation[W]:
    """After one has died on that node."""
    memory = {**allocation.memory, node: allocation.memory[node] - demand.helper_memory}
    return replace(allocation, memory=memory, departed=allocation.departed + 1)


def _allocate(demand: Demand, cores: int, free: Mapping[str, FreeCapacity[W]]) -> Allocation[W] | None:
    homes = [name for name, capacity in free.items() if capacity.idle and capacity.memory >= demand.memory]
    if not homes:
        return None
    home = max(homes, key=lambda name: (min(len(free[name].idle), cores), free[name].memory))
    memory = defaultdict(float, {home: demand.memory})
    actors = [free[home].idle[0]]
    lenders: list[W] = []
    threads = min(len(free[home].idle), cores)
    for name in sorted(free, key=lambda name: (name != home, -len(free[name].idle))):
        for worker in free[name].idle[name == home :]:
            if len(actors) + len(lenders) == cores:
                break
            acts = len(actors) < demand.actors and not (demand.threaded and name == home)
            if acts and memory[name] + demand.helper_memory <= free[name].memory:
                actors.append(worker)
                memory[name] += demand.helper_memory
            elif name == home:
                lenders.append(worker)
    return Allocation([*actors, *lenders], len(actors), threads, memory)

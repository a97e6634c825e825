"""Which cases go to which workers next. This knows nothing of Ray."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from raystudy.cluster.demand import Demand
from raystudy.cluster.plan import Queue

W = TypeVar("W")
BATCH_SECONDS = 0.5
LARGEST_BATCH = 32


@dataclass(frozen=True)
class Room(Generic[W]):
    """A node's idle workers, and the bytes that no running case is predicted to need."""

    idle: list[W]
    memory: float


@dataclass(frozen=True)
class Seating(Generic[W]):
    """`workers[0]` coordinates, and those up to `actors` help it. The rest lend it their cores.

    `threads` of them are on the coordinator's node. `memory` is what is taken on each node.
    """

    workers: list[W]
    actors: int
    threads: int
    memory: Mapping[str, float]


def choose(queues: Sequence[Queue], rooms: Mapping[str, Room[W]], workers: int) -> tuple[Queue, Seating[W]] | None:
    """The costliest case that can start now, among `workers` in all. A lighter one may pass one that lacks memory."""
    idle = sum(len(room.idle) for room in rooms.values())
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
            fitting = sum(int(room.memory // demand.memory) for room in rooms.values() if room.idle)
            at_once -= max(len(queue.cases) - max(fitting, 1), 0)
        cores = max(least, min(demand.most, -(-idle // at_once)))
        if seating := _seat(demand, cores, rooms):
            return queue, seating
    return None


def batch_size(seconds: float, waiting: int, workers: int) -> int:
    """Tiny cases travel together, but never so many that another worker ends up idle."""
    return max(1, min(int(BATCH_SECONDS / max(seconds, 1e-9)), waiting // (2 * workers), LARGEST_BATCH))


def _seat(demand: Demand, cores: int, rooms: Mapping[str, Room[W]]) -> Seating[W] | None:
    homes = [name for name, room in rooms.items() if room.idle and room.memory >= demand.memory]
    if not homes:
        return None
    home = max(homes, key=lambda name: (min(len(rooms[name].idle), cores), rooms[name].memory))
    memory = defaultdict(float, {home: demand.memory})
    actors = [rooms[home].idle[0]]
    lenders: list[W] = []
    threads = min(len(rooms[home].idle), cores)
    for name in sorted(rooms, key=lambda name: (name != home, -len(rooms[name].idle))):
        for worker in rooms[name].idle[name == home :]:
            if len(actors) + len(lenders) == cores:
                break
            if len(actors) < demand.actors and memory[name] + demand.helper_memory <= rooms[name].memory:
                actors.append(worker)
                memory[name] += demand.helper_memory
            elif name == home:
                lenders.append(worker)
    return Seating([*actors, *lenders], len(actors), threads, memory)

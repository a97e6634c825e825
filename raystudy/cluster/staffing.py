"""Which workers the remaining work can use, and which more to ask for. This knows nothing of Ray.

An autoscaler is asked by workers that wait for a node. Unlike its `request_resources`, they end with a run that is
killed, and do not replace what another run has asked for.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Generic, TypeVar

W = TypeVar("W")
# No CPU is added to a cluster for less work than this.
SECONDS_PER_NEW_CPU = 10.0
# More are asked for as these arrive.
MOST_NEW_CPUS = 256
# Taken for granted of a node that has not been seen, since not every autoscaler knows the memory of its nodes.
ORDINARY_BYTES = 2.0 * 2**30


@dataclass(frozen=True)
class Size:
    """A node's `memory` for cases, and the larger figure that it has `declared` to Ray."""

    cpus: int
    memory: float
    declared: float


@dataclass(frozen=True)
class Need:
    """`cores` for `cases` that each need a node with `memory`. With `helped`, their further cores may be anywhere."""

    memory: float
    cases: int
    cores: int
    helped: bool = False


@dataclass(frozen=True)
class Request:
    """For a worker on one of `nodes`, or else on any node with `memory` to spare."""

    nodes: frozenset[str] = frozenset()
    memory: int = 0


@dataclass
class Staff(Generic[W]):
    """The workers to keep and to ask for. `expected` counts those that the present nodes have CPUs for.

    `larger` is the request for a node that fits what no present one does.
    """

    kept: list[W] = field(default_factory=list)
    requests: Counter[Request] = field(default_factory=Counter)
    expected: int = 0
    larger: Request | None = None


def cpus_worth_having(seconds: float, least: int) -> int:
    """For so much work on one core, of which a case insists on `least` cores."""
    return max(least, ceil(min(seconds / SECONDS_PER_NEW_CPU, 1e9)))


def staff(
    needs: Iterable[Need], nodes: Mapping[str, Size], workers: Sequence[tuple[W, str]], limit: int, grow_to: int
) -> Staff[W]:
    """`workers` are given with their nodes, those that are best kept first. There are to be at most `limit`, and no
    node is to be added for more than `grow_to`. The needs for most memory choose first."""
    result, spare = Staff[W](), list(workers)
    unmet: list[Need] = []
    helpers = 0

    def take(memory: float, cores: int) -> int:
        """Seats them on the present nodes, and counts those that are left."""
        nonlocal spare
        fitting = frozenset(name for name, size in nodes.items() if size.memory >= memory)
        # Whoever chose earlier sits on one of these nodes too.
        seats = min(cores, min(limit, sum(nodes[name].cpus for name in fitting)) - result.expected)
        if seats > 0:
            taken = dict([pair for pair in spare if pair[1] in fitting][:seats])
            spare = [pair for pair in spare if pair[0] not in taken]
            result.kept += taken
            result.requests += Counter(
                {Request(fitting) if len(fitting) < len(nodes) else Request(): seats - len(taken)}
            )
            result.expected += seats
        return cores - max(seats, 0)

    for need in sorted(needs, key=lambda need: -need.memory):
        if left := take(need.memory, need.cores):
            unmet.append(Need(need.memory, max(need.cases - (need.cores - left), 0), left))
            helpers += min(left, need.cores - need.cases) if need.helped and left < need.cores else 0
    take(0.0, helpers)

    smallest = min((size.memory for size in nodes.values()), default=ORDINARY_BYTES)
    largest = max((size.memory for size in nodes.values()), default=ORDINARY_BYTES)
    room = min(min(limit, grow_to) - result.expected, MOST_NEW_CPUS)
    if too_large := [need.memory for need in unmet if need.memory > largest]:
        # Even past the limit: this worker will take another's place.
        result.larger = _node_with(min(too_large), nodes)
        result.requests[result.larger] += 1
        room -= 1
    for need in unmet:
        if need.memory <= largest and room > 0:
            # A worker that names memory holds it, so there is one for each case. Its node's other CPUs follow.
            request, count = (
                (Request(), need.cores) if need.memory <= smallest else (_node_with(need.memory, nodes), need.cases)
            )
            result.requests += Counter({request: min(count, room)})
            room -= min(count, room)
    if unmet and not nodes:
        result.requests[Request()] = max(result.requests[Request()], 1)
    return result


def _node_with(memory: float, nodes: Mapping[str, Size]) -> Request:
    """It must declare more than any node that has proved too small, or more of that kind would come."""
    return Request(memory=ceil(max([memory, *(size.declared + 1 for size in nodes.values() if size.memory < memory)])))

"""The driver's loop: hand out cases, hear results, and try again when a worker dies."""

import time
from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Any

import ray

from raystudy.certify.task import Task
from raystudy.cluster.crew import cause_of_loss
from raystudy.cluster.ledger import Ledger
from raystudy.cluster.messages import Bounds, Finished, Grant, Lost, Message, Started
from raystudy.cluster.plan import Queue
from raystudy.cluster.pool import Member, Pool
from raystudy.cluster.progress import Display, State, describe_bounds
from raystudy.cluster.schedule import Room, Seating, batch_size, choose
from raystudy.cluster.survey import index_of, task_of
from raystudy.free_memory import gibibytes
from raystudy_storage.fields import ANSWERS

ATTEMPTS = 3
_TICK_SECONDS = 0.1
# How long a case that could use more cores waits for workers that have not answered: others may hold their CPUs.
_GATHER_SECONDS = 20.0


@dataclass(eq=False)
class Flight:
    """A batch at a coordinator. `cases` holds those that are not finished, the running one first."""

    queue: Queue
    seating: Seating[Member]
    cases: deque[tuple[int, Task]]
    since: float = field(default_factory=time.monotonic)
    started: bool = False
    bounds: Bounds | None = None


class Dispatcher:
    def __init__(self, ledger: Ledger, pool: Pool, display: Display, workers: int | None) -> None:
        self._ledger, self._pool, self._display = ledger, pool, display
        self._study, self._queues = ledger.plan.study, list(ledger.plan.queues)
        self._limit = workers
        self._flights: dict[Any, Flight] = {}
        self._deaths = Counter[int]()
        self._told: set[str] = set()
        self._gathered, self._gathering_since = 0, 0.0

    def run(self) -> None:
        try:
            while (self._flights or any(queue.cases for queue in self._queues)) and not self._ledger.must_stop():
                self._pool.tend(self._wanted())
                self._tell_faulty_nodes()
                self._skip_what_cannot_fit()
                self._launch()
                self._listen()
                self._display.update(self._state)
        finally:
            for flight in self._flights.values():  # only its death stops a busy actor
                for member in flight.seating.workers[: flight.seating.actors]:
                    self._pool.drop(member)

    def _wanted(self) -> int:
        useful = sum(len(queue.cases) * queue.demand.most for queue in self._queues)
        useful += sum(len(flight.seating.workers) for flight in self._flights.values())
        return min(useful, self._limit or useful)

    def _tell_faulty_nodes(self) -> None:
        for fault in {node.fault for node in self._pool.nodes.values() if node.fault} - self._told:
            self._told.add(fault)
            self._display.say(f"warning: {fault} It is left out.")

    def _skip_what_cannot_fit(self) -> None:
        largest = max((node.memory for node in self._pool.nodes.values() if node.usable), default=None)
        for queue in self._queues:
            while largest is not None and queue.demand.memory > largest and queue.cases:
                self._ledger.give_up(
                    queue.cases.popleft(),
                    "skipped",
                    f"needs about {gibibytes(queue.demand.memory)} of memory, and the largest node has "
                    f"{gibibytes(largest)}. Lower or remove relaxation.order, choose another partition, or add a "
                    "larger node",
                )

    def _launch(self) -> None:
        self._queues = [q for q in self._queues if q.cases or any(f.queue is q for f in self._flights.values())]
        ready = [member for member in self._pool.ready if member.node in self._pool.nodes][: self._limit]
        if self._gathering(len(ready)):
            return
        while choice := choose(self._queues, self._rooms(ready), len(ready)):
            queue, seating = choice
            count = batch_size(self._ledger.seconds_each(queue), len(queue.cases), len(ready))
            cases = [queue.cases.popleft()]
            # A case that has seen a death goes alone, so that it takes no other with it.
            while len(cases) < count and not (self._deaths[cases[0]] or self._deaths[queue.cases[0]]):
                cases.append(queue.cases.popleft())
            tasks = [task_of(self._study, case) for case in cases]
            coordinator, *helpers = seating.workers[: seating.actors]
            node = self._pool.nodes[coordinator.node]
            # A search decides by itself how large its relaxations grow, and keeps to its cores' share of the node.
            searching = tasks[0].relaxation.order is None
            share = node.memory * (seating.threads / node.cpus if searching else 1)
            grant = Grant(seating.threads, max(share, seating.memory[coordinator.node]))
            stream = coordinator.actor.solve.remote(tasks, [helper.actor for helper in helpers], grant)
            self._flights[stream] = Flight(queue, seating, deque(zip(cases, tasks, strict=True)))

    def _gathering(self, ready: int) -> bool:
        """Whether to wait for more workers, because the next case would keep the few that it starts with."""
        if ready != self._gathered or any(member.state in ("cold", "warming") for member in self._pool.members):
            self._gathered, self._gathering_since = ready, time.monotonic()
        expected = len(self._pool.members[: self._limit])
        if not ready or ready >= expected or time.monotonic() > self._gathering_since + _GATHER_SECONDS:
            return not ready
        waiting = [queue for queue in self._queues if queue.cases]
        few = sum(len(queue.cases) for queue in waiting) < expected
        return any(queue.demand.least > ready or (few and queue.demand.most > 1) for queue in waiting[:1])

    def _rooms(self, ready: list[Member]) -> dict[str, Room[Member]]:
        busy = {member for flight in self._flights.values() for member in flight.seating.workers}
        idle: dict[str, list[Member]] = {}
        for member in ready:
            if member not in busy:
                idle.setdefault(member.node, []).append(member)
        return {
            name: Room(
                members,
                self._pool.nodes[name].memory - sum(f.seating.memory.get(name, 0) for f in self._flights.values()),
            )
            for name, members in idle.items()
        }

    def _listen(self) -> None:
        awaited = [*self._flights, *self._pool.awaited]
        if not awaited:
            time.sleep(_TICK_SECONDS)
        elif ray.wait(awaited, timeout=_TICK_SECONDS)[0] and self._flights:
            streams: list[Any] = ray.wait(list(self._flights), num_returns=len(self._flights), timeout=0)[0]
            for stream in streams:
                try:
                    message: Any = ray.get(next(stream))
                except (ray.exceptions.RayError, StopIteration) as error:
                    message = Lost(0, cause_of_loss(error))
                self._hear(stream, message)

    def _hear(self, stream: Any, message: Message) -> None:
        flight = self._flights[stream]
        match message:
            case Started():
                flight.started, flight.since = True, time.monotonic()
            case Bounds():
                flight.bounds = message
            case Finished():
                case, task = flight.cases.popleft()
                self._ledger.finish(flight.queue, case, task, message.outcome, len(flight.seating.workers))
                if message.outcome.status not in ANSWERS:
                    self._tell_failed_retry(case, message.outcome.message)
                flight.bounds, flight.since = None, time.monotonic()
            case Lost():
                self._recover(flight, message)
        if not flight.cases:
            del self._flights[stream]

    def _recover(self, flight: Flight, lost: Lost) -> None:
        self._pool.drop(flight.seating.workers[lost.member])
        cases = [case for case, _ in flight.cases]
        flight.cases.clear()
        if flight.started:
            self._deaths[cases[0]] += 1
            if self._deaths[cases[0]] >= ATTEMPTS:
                cause = f", the last time because {lost.cause}" if lost.cause else ""
                message = (
                    f"its worker died in each of {ATTEMPTS} attempts{cause}. If memory ran out, run again with fewer "
                    "--workers or a lower relaxation.order"
                )
                self._tell_failed_retry(cases[0], message)
                self._ledger.give_up(cases.pop(0), "failed", message)
            else:
                self._display.say(f"A worker died while solving {self._name(cases[0])}. Trying again.")
        flight.queue.cases.extendleft(reversed(cases))

    def _tell_failed_retry(self, case: int, message: str) -> None:
        """The cube does not show it."""
        if case in self._ledger.plan.retried:
            self._display.say(
                f"warning: {self._name(case)} keeps its earlier bounds, as this attempt failed: {message}"
            )

    def _name(self, case: int) -> str:
        return self._study.describe(index_of(self._study, case)) if self._study.axes else "the case"

    def _state(self) -> State:
        flights, workers, now = list(self._flights.values()), len(self._pool.ready[: self._limit]), time.monotonic()
        work = sum(len(queue.cases) * self._ledger.seconds_each(queue) for queue in self._queues)
        for flight in flights:
            spent = (now - flight.since) * len(flight.seating.workers)
            work += max(len(flight.cases) * self._ledger.seconds_each(flight.queue) - spent, 0)
        running = [
            f"{self._name(flight.cases[0][0])}: {describe_bounds(flight.bounds.lower, flight.bounds.upper)}"
            for flight in flights
            if flight.bounds
        ]
        warming = any(member.state == "warming" for member in self._pool.members)
        wait = "loading the solver, which the first run compiles" if warming else "waiting for workers"
        left = work / workers if workers and work else None
        return State(self._ledger.counts, self._study.size, workers, left, running, wait)

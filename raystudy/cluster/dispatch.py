"""The loop that runs a plan on a pool: hand out cases, hear results, and try again when a worker dies."""

import time
from collections import Counter, deque
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import ray

from raystudy.certify.task import Task
from raystudy.cluster.helpers import cause_of_loss
from raystudy.cluster.messages import BoundsUpdate, Checkpoint, Departed, Finished, Grant, Lost, Message, Started
from raystudy.cluster.pool import BESIDE, Pool, WorkerHandle
from raystudy.cluster.schedule import Allocation, FreeCapacity, batch_size, choose, reinforce, without_helper
from raystudy.cluster.staffing import Need
from raystudy.cluster.supply import Supply
from raystudy.sweep.demand import LARGE_SECONDS
from raystudy.sweep.ledger import Ledger
from raystudy.sweep.plan import Queue
from raystudy.sweep.progress import Display, Snapshot, describe_bounds
from raystudy.sweep.survey import task_of

ATTEMPTS = 3
_TICK_SECONDS = 0.1


@dataclass(eq=False)
class RunningBatch:
    """A batch at a coordinator. `cases` holds those that are not finished, the running one first."""

    queue: Queue
    allocation: Allocation[WorkerHandle]
    cases: deque[tuple[int, Task]]
    since: float = field(default_factory=time.monotonic)
    started: bool = False
    bounds: BoundsUpdate | None = None
    number: int = field(default_factory=count().__next__)


class Dispatcher:
    def __init__(self, ledger: Ledger, pool: Pool, display: Display, workers: int | None) -> None:
        self._ledger, self._pool, self._display = ledger, pool, display
        self._study, self._queues = ledger.plan.study, list(ledger.plan.queues)
        self._supply = Supply(ledger, pool, workers, display.say)
        self._batches: dict[Any, RunningBatch] = {}
        self._most = {queue: queue.demand.most for queue in self._queues}
        self._deaths = Counter[int]()

    def run(self) -> None:
        try:
            while (self._batches or any(queue.cases for queue in self._queues)) and not self._ledger.must_stop():
                if any(batch.started for batch in self._batches.values()):
                    self._pool.patience.renew()
                self._supply.tend(self._busy(), lambda: (self._running_needs(), self._seconds_left(doubting=True)))
                self._launch()
                self._listen()
                self._display.update(self._snapshot)
        finally:
            for batch in self._batches.values():  # only its death stops a busy actor
                for worker in batch.allocation.workers[: batch.allocation.actors]:
                    self._pool.drop(worker)
            self._pool.withdraw_requests()

    def _busy(self) -> set[WorkerHandle]:
        return {worker for batch in self._batches.values() for worker in batch.allocation.workers}

    def _running_needs(self) -> list[Need]:
        """A coordinator's node has its case's memory. The other cores may be anywhere."""
        needs, others = [], 0
        for batch in self._batches.values():
            needs.append(Need(batch.queue.demand.memory, 1, 1))
            others += (self._most[batch.queue] if batch.queue.demand.elastic else len(batch.allocation.workers)) - 1
        return [*needs, Need(0.0, 0, others)]

    def _seconds_left(self, doubting: bool = False) -> float:
        """On one core. With `doubting`, a search is taken to need at least as long again as it has had."""
        work, now = self._ledger.seconds_waiting(), time.monotonic()
        for batch in self._batches.values():
            spent = (now - batch.since) * len(batch.allocation.workers)
            least = spent if doubting and batch.queue.demand.elastic else 0
            work += max(len(batch.cases) * self._ledger.seconds_each(batch.queue) - spent, least)
        return work

    def _launch(self) -> None:
        self._queues = [q for q in self._queues if q.cases or any(batch.queue is q for batch in self._batches.values())]
        ready, waiting = self._supply.team(self._busy()), [queue for queue in self._queues if queue.cases]
        if not waiting:
            self._reinforce(ready)
            return
        if self._supply.is_gathering(len(ready), waiting):
            return
        while choice := choose(self._queues, self._free_capacity(ready), len(ready)):
            queue, allocation = choice
            size = batch_size(self._ledger.seconds_each(queue), len(queue.cases), len(ready))
            cases = [queue.cases.popleft()]
            while len(cases) < size and not (
                self._goes_alone(queue, cases[0]) or self._goes_alone(queue, queue.cases[0])
            ):
                cases.append(queue.cases.popleft())
            tasks = [task_of(self._study, case) for case in cases]
            coordinator, *helpers = allocation.workers[: allocation.actors]
            host = self._pool.hosts[coordinator.node]
            # An open-ended case keeps to its cores' share of the node.
            share = host.memory * (allocation.threads / host.cpus if queue.demand.open_ended else 1)
            batch = RunningBatch(queue, allocation, deque(zip(cases, tasks, strict=True)))
            grant = Grant(batch.number, allocation.threads, max(share, allocation.memory[coordinator.node]))
            checkpoints = [queue.checkpoints.get(case) for case in cases]
            stream = coordinator.actor.solve.remote(tasks, [helper.actor for helper in helpers], grant, checkpoints)
            self._batches[stream] = batch

    def _reinforce(self, ready: list[WorkerHandle]) -> None:
        """Idle workers join the searches that have run for a while, each the one with the fewest."""
        since = time.monotonic() - LARGE_SECONDS
        searches = [b for b in self._batches.values() if b.queue.demand.elastic and b.started and b.since < since]
        while searches:
            batch = min(searches, key=lambda batch: len(batch.allocation.workers))
            grown = reinforce(batch.allocation, batch.queue.demand, self._free_capacity(ready))
            if grown is None:
                searches.remove(batch)
                continue
            batch.allocation, coordinator, newest = grown, grown.workers[0], grown.workers[grown.actors - 1]
            coordinator.actor.join.options(concurrency_group=BESIDE).remote(batch.number, [newest.actor])

    def _goes_alone(self, queue: Queue, case: int) -> bool:
        """Whether the case needs a batch of its own: its worker has died before, or it was paused and so is long."""
        return bool(self._deaths[case]) or case in queue.checkpoints

    def _free_capacity(self, ready: list[WorkerHandle]) -> dict[str, FreeCapacity[WorkerHandle]]:
        busy = self._busy()
        idle: dict[str, list[WorkerHandle]] = {}
        for worker in ready:
            if worker not in busy:
                idle.setdefault(worker.node, []).append(worker)
        return {
            name: FreeCapacity(
                workers,
                self._pool.hosts[name].memory
                - sum(batch.allocation.memory.get(name, 0) for batch in self._batches.values()),
            )
            for name, workers in idle.items()
        }

    def _listen(self) -> None:
        awaited = [*self._batches, *self._pool.awaited]
        if not awaited:
            time.sleep(_TICK_SECONDS)
        elif ray.wait(awaited, timeout=_TICK_SECONDS)[0] and self._batches:
            streams: list[Any] = ray.wait(list(self._batches), num_returns=len(self._batches), timeout=0)[0]
            for stream in streams:
                try:
                    message: Any = ray.get(next(stream))
                except (ray.exceptions.RayError, StopIteration) as error:
                    message = Lost(0, cause_of_loss(error))
                self._hear(stream, message)

    def _hear(self, stream: Any, message: Message) -> None:
        batch = self._batches[stream]
        match message:
            case Started():
                batch.started, batch.since = True, time.monotonic()
            case BoundsUpdate():
                batch.bounds = message
            case Checkpoint():
                batch.queue.checkpoints[batch.cases[0][0]] = message.saved
            case Departed():
                self._pool.drop(helper := batch.allocation.workers[message.worker])
                batch.allocation = without_helper(batch.allocation, batch.queue.demand, helper.node)
                self._display.say(f"A worker died while helping with {self._name(batch)}. The others take its boxes.")
            case Finished():
                case, task = batch.cases.popleft()
                self._ledger.finish(batch.queue, case, task, message.outcome, len(batch.allocation.workers))
                self._limit_short_cases(batch.queue)
                batch.bounds, batch.since = None, time.monotonic()
            case Lost():
                self._recover(batch, message)
        if not batch.cases:
            del self._batches[stream]

    def _recover(self, batch: RunningBatch, lost: Lost) -> None:
        self._pool.drop(batch.allocation.workers[lost.worker])
        cases = [case for case, _ in batch.cases]
        batch.cases.clear()
        if batch.started:
            self._deaths[cases[0]] += 1
            if self._deaths[cases[0]] >= ATTEMPTS:
                cause = f", the last time because {lost.cause}" if lost.cause else ""
                message = (
                    f"its worker died in each of {ATTEMPTS} attempts{cause}. If memory ran out, run again with fewer "
                    "--workers or a lower relaxation.order"
                )
                self._ledger.give_up(cases.pop(0), "failed", message)
            else:
                self._display.say(f"A worker died while solving {self._ledger.plan.name(cases[0])}. Trying again.")
        batch.queue.cases.extendleft(reversed(cases))

    def _name(self, batch: RunningBatch) -> str:
        return self._ledger.plan.name(batch.cases[0][0])

    def _limit_short_cases(self, queue: Queue) -> None:
        """They get no spare cores, which would gain little and would change a search's bound within the gap."""
        if self._ledger.is_measured(queue) and not queue.checkpoints:
            short = self._ledger.seconds_each(queue) < LARGE_SECONDS
            queue.demand = replace(queue.demand, most=queue.demand.least if short else self._most[queue])

    def _snapshot(self) -> Snapshot:
        batches, workers, work = list(self._batches.values()), len(self._supply.team(())), self._seconds_left()
        running = [
            f"{self._name(batch)}: {describe_bounds(batch.bounds.lower, batch.bounds.upper)}"
            for batch in batches
            if batch.bounds
        ]
        wait = self._supply.describe_wait(self._busy())
        left = work / workers if workers and work else None
        return Snapshot(self._ledger.counts, self._study.size, workers, left, running, wait)

"""Keeps a run supplied with workers that its cases fit, and gives up what no node will ever take."""

import time
from collections.abc import Callable, Collection, Sequence

from raystudy.cluster import internals
from raystudy.cluster.head import ask_head
from raystudy.cluster.pool import Pool, WorkerHandle
from raystudy.cluster.staffing import Need, Staff, cpus_worth_having
from raystudy.cluster.waiting import UNREPORTED, Lack, lack_of
from raystudy.sweep.ledger import Ledger
from raystudy.sweep.plan import Queue
from raystudy.sweep.progress import LOADING

_STAFFING_SECONDS = 0.1
_AUTOSCALER_SECONDS = 1.0
# A worker that takes longer to report the start of its case is waited for.
_REPORT_SECONDS = 2.0
# How long a case that could use more cores waits for workers that have not answered: others may hold their CPUs.
_GATHER_SECONDS = 20.0


class Supply:
    def __init__(self, ledger: Ledger, pool: Pool, limit: int | None, say: Callable[[str], None]) -> None:
        self._ledger, self._pool, self._limit, self._say = ledger, pool, limit, say
        self._staff = Staff[WorkerHandle]()
        self._told: set[str] = set()
        self._staffed = self._asked_autoscaler = self._gathering_since = 0.0
        self._gathered = 0
        pool.patience.renew()

    def tend(self, busy: Collection[WorkerHandle], running: Callable[[], tuple[list[Need], float]]) -> None:
        """`running` gives the needs of the running cases, and the seconds of all the work that is left."""
        self._pool.tend()
        if time.monotonic() < self._staffed + _STAFFING_SECONDS:
            return
        self._staffed = time.monotonic()
        for fault in set(self._pool.hosts.faults) - self._told:
            self._told.add(fault)
            self._say(f"warning: {fault} It is left out.")
        if self._pool.warming:
            self._pool.patience.renew()
        out_of_patience = self._pool.patience.is_over
        self._skip_what_cannot_fit(out_of_patience)
        waiting = self._waiting()
        if (waiting or busy) and out_of_patience:
            raise self._pool.patience.give_up(self._lack(busy))
        needs, seconds = running()
        needs += [
            Need(q.demand.memory, len(q.cases), len(q.cases) * q.demand.most, q.demand.actors > 1) for q in waiting
        ]
        worth = cpus_worth_having(seconds, max((queue.demand.least for queue in waiting), default=1))
        self._staff = self._pool.provide(needs, busy, self._limit, worth)

    def team(self, busy: Collection[WorkerHandle]) -> list[WorkerHandle]:
        """The ready workers that the run may use. At its limit, those that the work needs replace the others."""
        kept = set(self._staff.kept)
        return sorted(self._pool.ready, key=lambda worker: (worker not in busy, worker not in kept))[: self._limit]

    def is_gathering(self, ready: int, waiting: Sequence[Queue]) -> bool:
        """Whether to wait for more workers, because the next case would keep the few that it starts with."""
        if ready != self._gathered or self._pool.warming:
            self._gathered, self._gathering_since = ready, time.monotonic()
        expected = self._staff.expected
        if not ready or ready >= expected or time.monotonic() > self._gathering_since + _GATHER_SECONDS:
            return not ready
        few, demand = sum(len(queue.cases) for queue in waiting) < expected, waiting[0].demand
        if gathering := demand.least > ready or (few and demand.most > 1 and not demand.elastic):
            self._pool.patience.renew()  # this wait ends by itself
        return gathering

    def describe_wait(self, busy: Collection[WorkerHandle]) -> str:
        """Empty while cases run."""
        if busy and self._pool.patience.waited < _REPORT_SECONDS:
            return ""
        return LOADING if self._pool.warming else f"waiting for {self._lack(busy).what}"

    def _waiting(self) -> list[Queue]:
        return [queue for queue in self._ledger.plan.queues if queue.cases]

    def _lack(self, busy: Collection[WorkerHandle]) -> Lack:
        if busy:
            return UNREPORTED
        return lack_of(self._pool.hosts, min((queue.demand.memory for queue in self._waiting()), default=0.0))

    def _skip_what_cannot_fit(self, out_of_patience: bool) -> None:
        largest = max((size.memory for size in self._pool.hosts.sizes.values()), default=None)
        if largest is None or not any(queue.demand.memory > largest for queue in self._waiting()):
            return
        if out_of_patience or not (self._pool.hosts.unheard or self._larger_may_come(largest)):
            self._ledger.skip_beyond(largest)

    def _larger_may_come(self, largest: float) -> bool:
        if self._pool.fixed:
            return False
        if time.monotonic() < self._asked_autoscaler + _AUTOSCALER_SECONDS:
            return True
        self._asked_autoscaler = time.monotonic()
        refused, asked = ask_head(internals.refused_memory), self._staff.larger
        return refused is not None and not (asked and asked.memory > largest and asked.memory in refused)

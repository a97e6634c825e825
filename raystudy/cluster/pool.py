"""The workers of a run: one actor for each CPU, reused from case to case and replaced when it dies."""

import sys
import time
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import ray

from raystudy.cluster import internals
from raystudy.cluster.connection import ANSWER_SECONDS, connect
from raystudy.cluster.head import within
from raystudy.cluster.hosts import NODE_LABEL, Hosts, version_fault
from raystudy.cluster.staffing import Need, Request, Staff, staff
from raystudy.cluster.waiting import Patience, lack_of
from raystudy.cluster.worker import Worker
from raystudy.errors import InputError

# The calls that a worker takes while it is busy.
BESIDE = "beside"
_REFRESH_SECONDS = 1.0
_KILL_SECONDS = 3.0
# A worker that is not needed stays this long, since starting another takes seconds.
_LINGER_SECONDS = 5.0
# Starts that fail close together count once: a node that dies takes all those with it that were meant for it.
_FAILED_STARTS, _BETWEEN_FAILURES_SECONDS = 5, 2.0
# No retries by Ray: the driver decides. Task events would cost more than a small call.
_OPTIONS: dict[str, Any] = {
    "num_cpus": 1,
    "max_restarts": 0,
    "max_task_retries": 0,
    "enable_task_events": False,
    "concurrency_groups": {BESIDE: 1},
}
_Actor: Any = ray.remote(**_OPTIONS)(Worker)
_open: list["Pool"] = []


@dataclass(eq=False)
class WorkerHandle:
    """`reply` is what a starting worker still has to answer. `needed` is when the work last had a use for it."""

    actor: Any
    reply: Any
    request: Request
    state: Literal["greeting", "cold", "warming", "ready"] = "greeting"
    node: str = ""
    pid: int = 0
    needed: float = 0.0


class Pool:
    """A Ray that this process has started is `fixed`: it has no autoscaler to ask, and no node to give back."""

    def __init__(self, limit: int | None) -> None:
        self.limit, self.fixed, self.patience = limit, internals.is_own_head(), Patience()
        self.hosts = Hosts(own=ray.get_runtime_context().get_node_id() if self.fixed else None)
        self.workers: list[WorkerHandle] = []
        self._warm_nodes: set[str] = set()
        self._refreshed, self._head_is_silent = 0.0, False
        self._failed_starts, self._last_failure = 0, 0.0

    @property
    def ready(self) -> list[WorkerHandle]:
        return [worker for worker in self.workers if worker.state == "ready" and worker.node in self.hosts]

    @property
    def warming(self) -> bool:
        return any(worker.state == "warming" for worker in self.workers)

    @property
    def awaited(self) -> list[Any]:
        return [worker.reply for worker in self.workers if worker.reply is not None]

    def check_nodes(self) -> None:
        """Refuses a cluster whose nodes have another version. One that joins or answers later is only left out."""
        self.hosts.refresh()
        if probes := [host.probe for host in self.hosts.unheard]:
            ray.wait(probes, num_returns=len(probes), timeout=ANSWER_SECONDS)
        self.hosts.hear_probes()
        if self.hosts.faults:
            raise self._refusal()

    def tend(self) -> None:
        """Without waiting, takes note of the nodes and workers that have come, gone or answered."""
        if time.monotonic() > self._refreshed + _REFRESH_SECONDS:
            self._refreshed = time.monotonic()
            self.hosts.refresh()
            self._head_is_silent = False
            for worker in [worker for worker in self.workers if worker.node and worker.node not in self.hosts]:
                self.drop(worker)
        self.hosts.hear_probes()
        if 0 < len(self.hosts.faults) == len(self.hosts):  # an autoscaler would only add more of them
            raise self._refusal()
        awaited = self.awaited
        answered = set(ray.wait(awaited, num_returns=len(awaited), timeout=0)[0]) if awaited else set()
        for worker in [worker for worker in self.workers if worker.reply in answered]:
            self._hear(worker)
        for worker in [worker for worker in self.workers if worker.state == "cold"]:
            self._warm(worker)

    def provide(
        self, needs: Sequence[Need], busy: Collection[WorkerHandle] = (), limit: int | None = None, grow_to: int = 0
    ) -> Staff[WorkerHandle]:
        """Without waiting, asks for the workers that `needs` can use, and lets go of the others."""
        sizes, limit = self.hosts.sizes, min(limit or sys.maxsize, self.limit or sys.maxsize)
        # Those that stay are gathered on the busiest nodes, since only a node without any can be given back.
        load = Counter(worker.node for worker in busy)
        placed = [worker for worker in self.workers if worker.node in sizes]
        placed.sort(key=lambda worker: (worker not in busy, worker.state != "ready", -load[worker.node], worker.node))
        wanted = staff(needs, sizes, [(worker, worker.node) for worker in placed], limit, 0 if self.fixed else grow_to)
        if self.fixed and wanted.larger:
            del wanted.requests[wanted.larger]
        missing, now = wanted.requests.copy(), time.monotonic()
        for worker in (*wanted.kept, *busy):
            worker.needed = now
        for worker in list(self.workers):
            if worker.node in sizes:
                surplus = now > worker.needed + _LINGER_SECONDS
            else:
                missing[worker.request] -= 1
                surplus, worker.needed = missing[worker.request] < 0, now
            if surplus and not self.fixed:
                self.drop(worker)
        self.workers += map(self._hire, missing.elements())
        return wanted

    def fill(self, wanted: int) -> list[WorkerHandle]:
        """Waits for `wanted` workers, or as many as there are CPUs for."""
        self.patience.renew()
        while True:
            self.tend()
            if self.provide([Need(0.0, wanted, wanted)]).expected <= len(self.ready):
                return self.ready
            if self.warming:
                self.patience.renew()
            elif self.patience.is_over:
                raise self.patience.give_up(lack_of(self.hosts, 0.0))
            ray.wait(self.awaited, timeout=_REFRESH_SECONDS)

    def withdraw_requests(self) -> None:
        for worker in [worker for worker in self.workers if not worker.node and not self.fixed]:
            self.drop(worker)

    def drop(self, worker: WorkerHandle) -> None:
        if worker in self.workers:
            self.workers.remove(worker)
            try:
                if not self._head_is_silent:  # else it ends with its handle
                    within(_KILL_SECONDS, lambda: ray.kill(worker.actor))
            except TimeoutError:
                self._head_is_silent = True

    def close(self) -> None:
        for worker in list(self.workers):
            self.drop(worker)

    def _refusal(self) -> InputError:
        return InputError(" ".join(self.hosts.faults) + " Install the same version on every node.")

    def _hire(self, request: Request) -> WorkerHandle:
        faulty = [name for name, host in self.hosts.items() if host.fault]
        rule, nodes = ("in", request.nodes) if request.nodes else ("!in", faulty)
        selector = {NODE_LABEL: f"{rule}({','.join(nodes)})"} if nodes else None
        actor = _Actor.options(label_selector=selector, memory=request.memory or None).remote()
        return WorkerHandle(actor, actor.greet.remote(), request)

    def _hear(self, worker: WorkerHandle) -> None:
        try:
            answer, worker.reply = ray.get(worker.reply), None
        except ray.exceptions.RayError as error:
            self.drop(worker)
            if time.monotonic() > self._last_failure + _BETWEEN_FAILURES_SECONDS:
                self._failed_starts, self._last_failure = self._failed_starts + 1, time.monotonic()
            if self._failed_starts >= _FAILED_STARTS and not self.ready:
                raise InputError(f"The workers cannot start: {str(error).expandtabs(2)}") from None
            return
        if worker.state == "warming":
            worker.state, self._failed_starts = "ready", 0
            self._warm_nodes.add(worker.node)
        elif version_fault("", answer.version):  # on a node that joined just now
            self.drop(worker)
        else:
            worker.state, worker.node, worker.pid = "cold", answer.node, answer.pid

    def _warm(self, worker: WorkerHandle) -> None:
        """The first worker of a node compiles the kernels, if need be. The others then find them in the cache."""
        host = self.hosts.get(worker.node)
        if host and host.fault:
            self.drop(worker)
        elif (host and host.usable) and (
            worker.node in self._warm_nodes
            or not any(other.state == "warming" and other.node == worker.node for other in self.workers)
        ):
            worker.state, worker.reply = "warming", worker.actor.precompile.remote()


@contextmanager
def open_pool(address: str | None = None, workers: int | None = None) -> Iterator[Pool]:
    """Connects to Ray. Runs inside the block share its workers."""
    if _open:
        yield _open[-1]
        return
    with connect(address, workers):
        pool = Pool(workers)
        _open.append(pool)
        try:
            pool.check_nodes()
            yield pool
        finally:
            _open.pop()
            pool.close()

"""The workers of a run: one actor for each CPU, reused from case to case and replaced when it dies."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import ray

from raystudy.cluster.connection import connect, is_private
from raystudy.cluster.hosts import NODE_LABEL, Hosts, version_fault
from raystudy.cluster.worker import Worker
from raystudy.errors import InputError

# The calls that a worker takes while it is busy.
BESIDE = "beside"
_REFRESH_SECONDS = 1.0
_PROBE_SECONDS = 60.0
_FAILED_STARTS = 5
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
    """`reply` is what a starting worker still has to answer."""

    actor: Any
    reply: Any
    state: Literal["greeting", "cold", "warming", "ready"] = "greeting"
    node: str = ""
    pid: int = 0


class Pool:
    def __init__(self, limit: int | None) -> None:
        self.limit = limit
        self.hosts = Hosts(trusted=is_private())
        self.workers: list[WorkerHandle] = []
        self._warm_nodes: set[str] = set()
        self._refreshed = 0.0
        self._failed_starts = 0

    @property
    def cpus(self) -> int:
        existing = sum(host.cpus for host in self.hosts.values() if host.usable)
        return min(existing, self.limit or existing)

    @property
    def ready(self) -> list[WorkerHandle]:
        return [worker for worker in self.workers if worker.state == "ready"]

    @property
    def awaited(self) -> list[Any]:
        return [worker.reply for worker in self.workers if worker.reply is not None]

    def check_nodes(self) -> None:
        """Refuses a cluster whose nodes have another version. One that joins later is only left out."""
        self.hosts.refresh()
        if probes := [host.probe for host in self.hosts.values() if host.probe is not None]:
            ray.wait(probes, num_returns=len(probes), timeout=_PROBE_SECONDS)
        self.hosts.hear_probes()
        if faults := [host.fault for host in self.hosts.values() if host.fault]:
            raise InputError(" ".join(faults) + " Install the same version on every node.")

    def tend(self, wanted: int) -> None:
        """Without waiting, moves towards `wanted` ready workers, or as many as there are CPUs for."""
        if time.monotonic() > self._refreshed + _REFRESH_SECONDS:
            self._refreshed = time.monotonic()
            self.hosts.refresh()
            for worker in [worker for worker in self.workers if worker.node and worker.node not in self.hosts]:
                self.drop(worker)
        self.hosts.hear_probes()
        for worker in [worker for worker in self.workers if worker.state != "ready"]:
            self._advance(worker)
        faulty = ",".join(name for name, host in self.hosts.items() if host.fault)
        selector = {NODE_LABEL: f"!in({faulty})"} if faulty else None
        for _ in range(min(wanted, self.cpus) - len(self.workers)):
            actor = _Actor.options(label_selector=selector).remote()
            self.workers.append(WorkerHandle(actor, actor.greet.remote()))

    def fill(self, wanted: int) -> list[WorkerHandle]:
        """Waits for `wanted` workers, or as many as there are CPUs for."""
        self.tend(wanted)
        while len(self.ready) < min(wanted, self.cpus):
            ray.wait(self.awaited, timeout=_REFRESH_SECONDS)
            self.tend(wanted)
        return self.ready

    def drop(self, worker: WorkerHandle) -> None:
        if worker in self.workers:
            self.workers.remove(worker)
            ray.kill(worker.actor)

    def close(self) -> None:
        for worker in list(self.workers):
            self.drop(worker)

    def _advance(self, worker: WorkerHandle) -> None:
        if worker.reply is not None and ray.wait([worker.reply], timeout=0)[0]:
            try:
                answer, worker.reply = ray.get(worker.reply), None
            except ray.exceptions.RayError as error:
                self.drop(worker)
                self._failed_starts += 1
                if self._failed_starts >= _FAILED_STARTS * max(self.cpus, 1) and not self.ready:
                    raise InputError(f"The workers cannot start: {error}") from None
                return
            if worker.state == "warming":
                worker.state, self._failed_starts = "ready", 0
                self._warm_nodes.add(worker.node)
            elif version_fault("", answer.version):  # on a node that joined just now
                self.drop(worker)
            else:
                worker.state, worker.node, worker.pid = "cold", answer.node, answer.pid
        # The first worker of a node compiles the kernels, if need be. The others then find them in the cache.
        if worker.state == "cold" and (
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

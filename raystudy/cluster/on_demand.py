"""The executor of every command: the calling process for short work, and Ray for the rest.

Importing Ray alone takes longer than a small case, so this module does not until it has to.
"""

import os
import sys
from contextlib import AbstractContextManager, ExitStack
from typing import Self

from raystudy.certify.task import Resources
from raystudy.errors import InputError
from raystudy.sweep.executor import Executor
from raystudy.sweep.in_process import InProcess
from raystudy.sweep.ledger import Ledger
from raystudy.sweep.plan import Plan
from raystudy.sweep.progress import Display

# What starting and ending a private Ray adds to a run: `python -m benchmarks startup` measures it.
RAY_START_SECONDS = 5.0


class RayOnDemand:
    """A Ray that it has started or joined serves every later run, until the block ends."""

    def __init__(self, address: str | None = None, workers: int | None = None) -> None:
        if workers is not None and workers < 1:
            raise InputError(f"workers must be at least 1, not {workers}")
        self._address, self._workers = address or os.environ.get("RAY_ADDRESS") or None, workers
        self._here = InProcess(workers, RAY_START_SECONDS)
        self._ray: Executor | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def prepare(self, plan: Plan, display: Display) -> None:
        if plan.solves and (self._insists(plan) or not self._here.suits(plan)):
            if self._ray is None and self._address not in (None, "local") and not _ray_is_running():
                display.say(f"Joining the Ray cluster at {self._address}.")
            self._connect()

    def solve(self, ledger: Ledger, display: Display) -> None:
        if self._ray is None:
            self._here.solve(ledger, display)
        if ledger.plan.solves and not ledger.must_stop():
            if self._ray is None:
                display.say("Starting Ray for the rest.")
            self._connect().solve(ledger, display)

    def spare(self) -> AbstractContextManager[Resources]:
        return (self._ray or self._here).spare()

    def _insists(self, plan: Plan) -> bool:
        return bool(self._address) or _ray_is_running() or any(queue.demand.spread for queue in plan.queues)

    def _connect(self) -> Executor:
        if self._ray is None:
            from raystudy.cluster.executor import OnRay
            from raystudy.cluster.pool import open_pool

            self._ray = OnRay(self._stack.enter_context(open_pool(self._address, self._workers)), self._workers)
        return self._ray


def _ray_is_running() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())

"""The executor that solves a sweep's cases on Ray."""

from collections.abc import Iterator
from contextlib import contextmanager

from raystudy.certify.task import Resources
from raystudy.cluster.crew import RayCrew
from raystudy.cluster.dispatch import Dispatcher
from raystudy.cluster.pool import Pool
from raystudy.sweep.ledger import Ledger
from raystudy.sweep.plan import Plan
from raystudy.sweep.progress import Display


class OnRay:
    """With up to `workers` of the pool's workers."""

    def __init__(self, pool: Pool, workers: int | None = None) -> None:
        self._pool, self._workers = pool, workers

    def prepare(self, plan: Plan, display: Display) -> None:
        """The pool has checked its nodes already."""

    def solve(self, ledger: Ledger, display: Display) -> None:
        Dispatcher(ledger, self._pool, display, self._workers).run()

    @contextmanager
    def spare(self) -> Iterator[Resources]:
        """This process takes one worker's place."""
        with RayCrew() as crew:
            crew.join([worker.actor for worker in self._pool.ready[1 : self._workers]])
            yield Resources(crew=crew)

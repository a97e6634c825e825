"""The executor that solves a sweep's cases on Ray."""

from collections.abc import Callable, Sequence
from typing import Any

from raystudy.certify.task import Resources
from raystudy.cluster.dispatch import Dispatcher
from raystudy.cluster.helpers import HelperLost, Helpers
from raystudy.cluster.pool import Pool
from raystudy.search.step import map_in_process
from raystudy.sweep.ledger import Ledger
from raystudy.sweep.plan import Plan
from raystudy.sweep.progress import Display


class OnRay:
    """With up to `workers` of the pool's workers."""

    def __init__(self, pool: Pool, workers: int | None = None) -> None:
        self._pool, self._workers = pool, workers

    def prepare(self, plan: Plan) -> None:
        """The pool has checked its nodes already."""

    def solve(self, ledger: Ledger, display: Display) -> None:
        Dispatcher(ledger, self._pool, display, self._workers).run()

    def spare(self) -> Resources:
        """This process takes one worker's place. What a lost worker leaves undone is done here."""
        actors = [worker.actor for worker in self._pool.ready[1 : self._workers]]

        def map_with_helpers(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
            while actors:
                try:
                    return Helpers(actors).map(function, items)
                except HelperLost as lost:
                    del actors[lost.helper]
            return map_in_process(function, items)

        return Resources(cores=1 + len(actors), map=map_with_helpers)

"""The cores that work on one case. More may join at any time, and what a lost one held is done again by another."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Any


class Crew:
    """This one is the calling thread alone. Functions and items must be picklable, and safe to run twice."""

    @property
    def size(self) -> int:
        return 1

    def submit(self, function: Callable[[Any], Any], item: Any) -> "Future[Any]":
        """To whichever core is free first."""
        done: Future[Any] = Future()
        done.set_result(function(item))
        return done

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        if self.size == 1 or len(items) <= 1:
            return [function(item) for item in items]
        futures = [self.submit(function, item) for item in items]
        try:
            return [future.result() for future in futures]
        except Exception:
            wait([future for future in futures if not future.cancel()])
            raise


ALONE = Crew()

"""An outing: a few nodes that one core takes away, searches for a moment, and brings back."""

import time
from dataclasses import dataclass
from typing import Any

from raystudy.arrays import Floats
from raystudy.search.interface import BoundResult, Incumbent
from raystudy.search.node import Node
from raystudy.search.step import Effort, Stop

# The modelled work of an outing. A better incumbent reaches a core with its next one.
SECONDS = 0.25
MOST_NODES = 6
MOST_SUGGESTIONS = 2


class StandIn:
    """An `Incumbent` that stays as the true one was, and notes the last points that are suggested to it."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.point, self.cutoff, self.margin = incumbent.point, incumbent.cutoff, incumbent.margin
        self.sufficient, self._deadline = incumbent.sufficient, time.monotonic() + incumbent.seconds_left
        self.suggestions: list[tuple[Floats, float]] = []

    def __getstate__(self) -> dict[str, Any]:
        """Another machine has another clock, so the time that is left travels."""
        return {**vars(self), "_deadline": self.seconds_left}

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        vars(self).update(pickled, _deadline=time.monotonic() + pickled["_deadline"])

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def prove(self, lower: float) -> bool:
        return lower >= self.sufficient

    def improve_from(self, point: Floats, gap: float) -> None:
        self.suggestions = [*self.suggestions, (point, gap)][-MOST_SUGGESTIONS:]


@dataclass(frozen=True)
class Outing:
    """If nodes are `scarce`, it ends with its first split, so that other cores get work."""

    nodes: list[Node]
    incumbent: StandIn
    split_seconds: float
    futile_splits: int
    scarce: bool


@dataclass(frozen=True)
class Report:
    """The `nodes` replace the outing's. `split_seconds` is what it added."""

    nodes: list[Node]
    stop: Stop
    effort: Effort
    split_seconds: float
    futile_splits: int
    latest: tuple[int, BoundResult] | None
    suggestions: list[tuple[Floats, float]]

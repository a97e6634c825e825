"""An outing: a few nodes that one core takes away, searches for a moment, and brings back."""

import time
from dataclasses import dataclass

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
        self.sufficient, self._seconds = incumbent.sufficient, incumbent.seconds_left
        self._started: float | None = None
        self.suggestions: list[tuple[Floats, float]] = []

    @property
    def seconds_left(self) -> float:
        """The clock starts at the first look, which may be on another machine."""
        self._started = self._started or time.monotonic()
        return self._seconds - (time.monotonic() - self._started)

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
    scarce: bool


@dataclass(frozen=True)
class Report:
    """The `nodes` replace the outing's. `split_seconds` is what it added."""

    nodes: list[Node]
    stop: Stop
    effort: Effort
    split_seconds: float
    latest: tuple[int, BoundResult] | None
    suggestions: list[tuple[Floats, float]]

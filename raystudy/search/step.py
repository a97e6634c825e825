"""What a step of the search is given besides its node, and what it gives back.

A step changes nothing that it is given. So it can run on any machine, and again if that machine is lost.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from math import ceil

from raystudy.arrays import Floats
from raystudy.relaxation.bounds import Bounds
from raystudy.search.crew import ALONE, Crew
from raystudy.search.interface import BoundJob, BoundResult, Relaxation, Side
from raystudy.search.node import Node


class Stop(Enum):
    GAP_MET = auto()
    OUT_OF_TIME = auto()
    OUT_OF_ITERATIONS = auto()
    TOO_NARROW = auto()
    PAUSED = auto()


@dataclass(frozen=True)
class Context:
    """The incumbent as it stands when the step begins, the time that is left, and the cores that share its solves."""

    relaxations: Sequence[Relaxation]
    guess: Floats
    cutoff: float
    margin: float
    sufficient: float
    seconds: float
    crew: Crew = ALONE

    def gap(self, node: Node) -> float:
        """On a scale that is finite from a lower bound of 0 to an empty node."""
        return max(1 - node.lower / self.cutoff, self.margin)

    def closes(self, node: Node) -> bool:
        return node.lower >= self.sufficient


@dataclass(frozen=True)
class Effort:
    """`work` is the modelled time of the `iterations` on one core, and `seconds` the time that they took."""

    solves: int = 0
    iterations: int = 0
    work: float = 0.0
    seconds: float = 0.0

    def __add__(self, other: "Effort") -> "Effort":
        return Effort(*(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True)
class Step:
    """The `nodes` that replace the old one, and for each the result that bounded its objective, if any did.

    `shrinkage` is the mean share that a tightening pass took off its intervals. A split is `futile` if it raised no
    bound, and every solve ran out of iterations.
    """

    nodes: Sequence[Node]
    results: Sequence[BoundResult | None]
    effort: Effort
    shrinkage: float = 0.0
    futile: bool = False


class Jobs:
    """Solves one step's jobs on one relaxation, within the step's time, and counts their effort."""

    def __init__(self, context: Context, position: int) -> None:
        self.context, self.position, self.relaxation = context, position, context.relaxations[position]
        self.effort = Effort()
        self._deadline = time.monotonic() + context.seconds

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self._deadline

    def solve(
        self, boxes: Sequence[tuple[Bounds, Sequence[Side]]], latest: BoundResult | None = None
    ) -> list[BoundResult]:
        context, relaxation, started = self.context, self.relaxation, time.monotonic()
        # Each starts its own clock when its turn comes, perhaps on another machine.
        seconds = (self._deadline - started) / ceil(len(boxes) / context.crew.size)
        jobs = [
            BoundJob(relaxation, bounds, context.cutoff, context.guess, seconds, sides, context.sufficient, latest)
            for bounds, sides in boxes
        ]
        results: list[BoundResult] = context.crew.map(_solve, jobs)
        iterations = sum(result.iterations for result in results)
        work = iterations * relaxation.iteration_seconds
        self.effort += Effort(len(jobs), iterations, work, time.monotonic() - started)
        return results


def _solve(job: BoundJob) -> BoundResult:
    return job.relaxation.solve(job)

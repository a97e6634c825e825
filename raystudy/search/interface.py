"""What the search needs of a problem: its relaxations and its incumbent.

The objective is positive and is minimised. A relaxation need hold only the points whose objective is at most the
cut-off, so a safe bound on one of its quantities holds for every point at least as good as the incumbent. It may
even hold only the minimisers among those. The relaxations of one search must bound the same objective.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.sizes import Sizes

# A quantity, and +1 to raise its lower bound or −1 to lower its upper one.
Side = tuple[int, int]


@dataclass(frozen=True)
class BoundJob:
    """Tighten `sides` of the box, or without any, bound the objective over it. `guess` holds the incumbent's variables,
    and `seconds` is the time allowed. A bound above `sufficient` is worth no further work. `latest` is the
    node's last bound, if this relaxation gave it."""

    relaxation: "Relaxation"
    bounds: Bounds
    cutoff: float
    guess: Floats
    seconds: float
    sides: Sequence[Side] = ()
    sufficient: float = np.inf
    latest: "BoundResult | None" = None


@dataclass(frozen=True)
class BoundResult:
    """`lower` is a safe bound on the objective in the box, and infinite if no point in it reaches the cut-off.

    `means` and `spreads` describe each quantity at the relaxation's optimum. `exhausted` says that the solver used all
    the iterations that it was allowed. `multipliers` are for the relaxation's own use, to start from.
    """

    bounds: Bounds
    lower: float = -np.inf
    means: Floats = field(default_factory=lambda: np.empty(0))
    spreads: Floats = field(default_factory=lambda: np.empty(0))
    sizes: Sizes | None = None
    iterations: int = 0
    exhausted: bool = False
    multipliers: Floats | None = None


class Relaxation(Protocol):
    """It is immutable and can be pickled. Its *quantities* are the problem's variables, and then any of its own."""

    @property
    def family(self) -> int:
        """Relaxations of one family have the same quantities, and share their bounds."""

    @property
    def order(self) -> int:
        """Within a family, a higher order is tighter and dearer."""

    @property
    def decomposed(self) -> bool:
        """Whether it gives up tightness by taking the problem in parts."""

    @property
    def iteration_seconds(self) -> float:
        """The modelled cost of one iteration of its solver."""

    @property
    def iterations_per_side(self) -> float:
        """Typical of its solver."""

    @property
    def batch(self) -> int:
        """The most sides for one job."""

    @property
    def tightened(self) -> Sequence[range]:
        """The kinds of quantity whose bounds make it tighter. The variables come first."""

    def enclose(self, variables: Bounds, cutoff: float) -> Bounds:
        """The first bounds on all its quantities, from those on the variables."""

    def solve(self, job: BoundJob) -> BoundResult:
        """Whatever it gives must hold however far its solver converged."""

    def splits(self, bounds: Bounds, latest: BoundResult) -> Sequence[tuple[Bounds, Bounds]]:
        """Where to branch: a few pairs of boxes, each of which covers `bounds`."""


class Incumbent(Protocol):
    """The best point so far, and the account of what has been proved about it."""

    @property
    def point(self) -> Floats: ...

    @property
    def cutoff(self) -> float:
        """Its objective, with a margin that keeps it strictly inside the relaxations."""

    @property
    def margin(self) -> float:
        """That margin, relative to the objective."""

    @property
    def sufficient(self) -> float:
        """The lower bound that meets the target gap."""

    @property
    def seconds_left(self) -> float: ...

    def prove(self, lower: float) -> bool:
        """Takes a safe bound on the optimum, and says whether the target gap is met."""

    def improve_from(self, point: Floats, gap: float) -> None:
        """May search locally from `point`, which a relaxation with this relative gap suggests."""

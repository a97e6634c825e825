"""The price bound as the search sees it."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.modes import Prices
from raystudy.relaxation.forces.price.lagrangian import lagrangian
from raystudy.relaxation.forces.price.minimum import Minimum, bound_minimum
from raystudy.relaxation.forces.redundants import RedundantForm
from raystudy.relaxation.local.model import Budget
from raystudy.search.branching import splits_by_spread
from raystudy.search.interface import BoundJob, BoundResult
from raystudy.search.strategy import ITERATIONS_PER_BOUND

# The share of the target gap that the bound aims to stay within.
AIM = 0.5
# Where that takes few boxes, more digits cost next to nothing.
FEW_BOXES, SHARP_AIM = 1000, 1e-3
# Taken off the Lagrangian's bound, relatively, for the rounding of its sums.
ROUNDING = 1e-10


@dataclass(frozen=True)
class PriceRelaxation:
    """A `search.interface.Relaxation` in the areas alone. A solve bounds at most `boxes` boxes of `box_seconds` each,
    and counts a fixed number of them as an iteration."""

    form: RedundantForm
    prices: Prices
    budget: Budget
    boxes: int
    box_seconds: float

    family, order, decomposed, tightened, iterations_per_side, batch = 0, 0, True, (), 0.0, 1

    @property
    def iteration_seconds(self) -> float:
        return self.boxes * self.box_seconds / ITERATIONS_PER_BOUND

    def enclose(self, variables: Bounds, cutoff: float) -> Bounds:
        return variables

    def solve(self, job: BoundJob) -> BoundResult:
        if self.budget.at(job.cutoff).spare(job.bounds.lower) < -ROUNDING:
            return BoundResult(job.bounds, np.inf)
        found = self.minimum(job)
        if found.finished and found.boxes <= FEW_BOXES:
            sharper = replace(self, boxes=FEW_BOXES).minimum(job, SHARP_AIM)
            found = replace(found, lower=max(found.lower, sharper.lower))
        return BoundResult(
            job.bounds,
            found.lower - ROUNDING * abs(found.lower) - self.prices.offset,
            means=found.areas,
            spreads=job.bounds.radius,
            iterations=-(-found.boxes * ITERATIONS_PER_BOUND // self.boxes),
            exhausted=not found.finished,
        )

    def minimum(self, job: BoundJob, aim: float = AIM) -> Minimum:
        """Of the Lagrangian, over the job's designs that are as good as the incumbent."""
        deadline, areas, prices = time.monotonic() + job.seconds, job.bounds, self.prices
        budget = self.budget.at(job.cutoff)
        affordable = budget.affordable(areas.lower)
        within = Bounds(areas.lower, np.minimum(areas.upper, areas.lower + affordable))
        reach = np.tile(self.form.reach(within.upper, budget.limit), np.count_nonzero(prices.loadings))
        known, allowance = job.cutoff + prices.offset, max(aim * (job.cutoff - job.sufficient), ROUNDING)
        return bound_minimum(
            lagrangian(self.form, prices), within, affordable, reach, known, allowance, self.boxes, deadline
        )

    def splits(self, bounds: Bounds, latest: BoundResult) -> Sequence[tuple[Bounds, Bounds]]:
        return splits_by_spread(bounds, latest, self.budget.weights, [])

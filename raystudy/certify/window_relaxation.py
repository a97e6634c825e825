"""The secant relaxation in windows, as the search sees it: a weaker pass, whose cost grows only like the frame."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from raystudy.arrays import Ints
from raystudy.certify.secant_relaxation import SecantRelaxation
from raystudy.relaxation.forces.secant.solver import SecantSolver
from raystudy.relaxation.forces.secant.windows import Window, neighbourhoods, window_of
from raystudy.search.interface import BoundJob, BoundResult

# Windows pay where one holds at most this share of the modes.
LARGEST_SHARE = 0.3


@dataclass(frozen=True)
class WindowRelaxation(SecantRelaxation):
    """Area g's sides are moved in `windows[home[g]]`. An iteration in one costs a `share` of the whole program's."""

    home: Ints
    windows: tuple[Window, ...]
    share: float

    order = 0

    @property
    def batch(self) -> int:
        """Each job solves the whole program once, so it should be long."""
        return 5 * super().batch

    def solve(self, job: BoundJob) -> BoundResult:
        if not job.sides:
            found = super().solve(job)
            return replace(found, iterations=round(found.iterations / self.share))
        deadline, box, given = time.monotonic() + job.seconds, job.bounds, self.conditions(job.bounds, job.cutoff)
        whole = SecantSolver(self.program, given, self.max_iterations).bound(box, job.guess)
        iterations, sides = round(whole.iterations / self.share), np.array(job.sides)
        for number in np.unique(self.home[sides[:, 0]]):
            if time.monotonic() > deadline or whole.bound >= given.cutoff:
                break
            own = sides[self.home[sides[:, 0]] == number].tolist()
            box, spent = self.windows[number].tighten(given, box, own, whole, self.max_iterations)
            iterations += spent
        return BoundResult(box, whole.bound - given.cutoff + job.cutoff, iterations=iterations)


def in_windows(whole: SecantRelaxation) -> WindowRelaxation | None:
    """None if the frame is too small or too closely knit for windows."""
    modes = whole.modes
    home, areas = neighbourhoods(modes, len(whole.prices.weights))
    sizes = np.bincount(modes.variable[modes.term], minlength=len(home))
    share = float(np.mean([sizes[own].sum() for own in areas])) / len(modes.term)
    if not 0 < share <= LARGEST_SHARE:
        return None
    windows = tuple(window_of(modes, whole.prices, whole.program, own) for own in areas)
    fields: dict[str, Any] = vars(whole) | {"iteration_seconds": share * whole.iteration_seconds}
    return WindowRelaxation(**fields, home=home, windows=windows, share=share)

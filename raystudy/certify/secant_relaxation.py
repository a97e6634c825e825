"""The secant relaxation as the search sees it.

Its boxes hold a minimiser of the Lagrangian at fixed prices, and not every good design. So it has a search of its own.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.secant import SecantProgram, SecantSolution, SecantSolver
from raystudy.relaxation.forces.stationarity import WeightShifts, inequalities
from raystudy.search.branching import splits_by_spread
from raystudy.search.interface import BoundJob, BoundResult

BOUND_TOLERANCE, SIDE_TOLERANCE = 1e-8, 1e-4
# A pivot keeps this share of the range away from its ends.
MARGIN = 0.02
# A moved side is eased by this share of the range. Rounding alone must not lift an area off its limit.
EASE = 1e-6


@dataclass(frozen=True)
class SecantRelaxation:
    """A `search.interface.Relaxation` in the areas alone. No objective is below the Lagrangian less `offset`, and the
    minimiser is taken over the areas' `limits`. There are `shifts` if the loads depend on the areas."""

    program: SecantProgram
    offset: float
    limits: Bounds
    shifts: WeightShifts | None
    max_iterations: int
    iteration_seconds: float

    family, order, decomposed = -1, 1, True

    @property
    def tightened(self) -> Sequence[range]:
        return [range(len(self.program.weights))]

    def first_box(self, cutoff: float) -> Bounds:
        """No term of the Lagrangian is negative. This side is never reached, so it is no limit to the minimiser."""
        lower, weights = self.limits.lower, self.program.weights
        return Bounds(lower, np.minimum(self.limits.upper, lower + (cutoff + self.offset - weights @ lower) / weights))

    def enclose(self, variables: Bounds, cutoff: float) -> Bounds:
        return variables

    def solve(self, job: BoundJob) -> BoundResult:
        return self._tighten(job) if job.sides else self._bound(job)

    def splits(self, bounds: Bounds, latest: BoundResult) -> Sequence[tuple[Bounds, Bounds]]:
        return splits_by_spread(bounds, latest, np.ones(len(bounds.lower)), [])

    def _bound(self, job: BoundJob) -> BoundResult:
        """The spreads are the energy that each area's secants save, in units of the widest range."""
        program, box, solver = self.program, job.bounds, self._solver(BOUND_TOLERANCE)
        # Only a bound below the cut-off matters, but a feasible program converges better than an infeasible one.
        found = self._solve(solver, program.cost, box, job, 1.25)
        constants, slopes = program.secants(box)
        secants = np.maximum(constants + slopes * program.modes.by_term(found.areas), 1e-300)
        saved = np.maximum(found.energies * (1 - program.modes.stiffnesses(found.areas) / secants), 0.0)
        errors = np.nan_to_num(np.bincount(program.modes.variable, saved))[: len(box.lower)]
        spreads = errors * (box.radius.max() / (errors.max() or 1.0))
        lower, exhausted = found.bound - self.offset, found.iterations >= self.max_iterations
        return BoundResult(box, lower, found.areas, spreads, iterations=found.iterations, exhausted=exhausted)

    def _tighten(self, job: BoundJob) -> BoundResult:
        """A side is moved within the part of the box between it and a pivot, where the area's own secant is tighter."""
        deadline, solver, iterations = time.monotonic() + job.seconds, self._solver(SIDE_TOLERANCE), 0
        lower, upper = job.bounds.lower.copy(), job.bounds.upper.copy()
        means = job.latest.means if job.latest else job.guess
        for area, sign in job.sides:
            near, far = (lower, upper) if sign > 0 else (upper, lower)
            margin = MARGIN * (upper[area] - lower[area])
            if time.monotonic() > deadline:
                break
            pivot = job.guess[area]
            if not lower[area] < pivot < upper[area]:
                pivot = np.clip(np.nan_to_num(means[area]), lower[area] + margin, upper[area] - margin)
            if not lower[area] < pivot < upper[area]:
                continue
            ease = EASE * (upper[area] - lower[area]) + 1e-13 * upper[area]
            cost, kept = np.zeros(len(self.program.cost)), far[area]
            cost[area], far[area] = sign, pivot
            found = self._solve(solver, cost, Bounds(lower, upper), job, 1.0)
            near[area] = sign * np.clip(found.bound - ease, sign * near[area], sign * pivot)
            far[area], iterations = kept, iterations + found.iterations
        return BoundResult(Bounds(lower, upper), iterations=iterations)

    def _solver(self, tolerance: float) -> SecantSolver:
        return SecantSolver(self.program, tolerance, self.max_iterations)

    def _solve(self, solver: SecantSolver, cost: Floats, box: Bounds, job: BoundJob, room: float) -> SecantSolution:
        cutoff, shifted = job.cutoff + self.offset, Bounds(self.program.weights, self.program.weights)
        if self.shifts:
            shifted = self.shifts.shifted_weights(box, box.upper < self.limits.upper, cutoff)
        stationary = inequalities(self.program.modes, box, self.limits, shifted)
        return solver.solve(cost, box, stationary, room * cutoff, job.guess)

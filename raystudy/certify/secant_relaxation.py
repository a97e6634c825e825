"""The secant relaxation as the search sees it.

Its boxes hold a minimiser of the Lagrangian at fixed prices, and not every good design. So it has a search of its own.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.determinate import Determinate
from raystudy.relaxation.forces.modes import ModeForm, Prices
from raystudy.relaxation.forces.redundants import redundant_form
from raystudy.relaxation.forces.secant.lanes import WIDTH
from raystudy.relaxation.forces.secant.ldl import Elimination
from raystudy.relaxation.forces.secant.program import Conditions, Pattern, pattern_of
from raystudy.relaxation.forces.secant.solver import SecantSolver
from raystudy.relaxation.forces.stationarity import WeightShifts
from raystudy.search.branching import splits_by_spread
from raystudy.search.interface import BoundJob, BoundResult

# A pivot keeps this share of the range away from its ends.
MARGIN = 0.02
# A moved side is eased by this share of the range. Rounding alone must not lift an area off its limit.
EASE = 1e-6
# Only a bound below the cut-off matters, but a feasible program converges better than an infeasible one.
ROOM = 1.25
K = dict(pw=1, price=1.0, gap=10.0, prec=0.1, tol=0.02, bgap=10.0, det=1)


@dataclass(frozen=True)
class SecantRelaxation:
    """A `search.interface.Relaxation` in the areas alone. The minimiser is taken over the areas' `limits`, and lies in
    `first_box`. There are `shifts` if the loads depend on the areas."""

    modes: ModeForm
    prices: Prices
    pattern: Pattern
    elimination: Elimination
    determinate: Determinate
    shifts: WeightShifts | None
    limits: Bounds
    first_box: Bounds
    max_iterations: int
    iteration_seconds: float

    family, order, decomposed = -1, 1, True

    @property
    def tightened(self) -> Sequence[range]:
        return [range(len(self.prices.weights))]

    def enclose(self, variables: Bounds, cutoff: float) -> Bounds:
        return variables

    def solve(self, job: BoundJob) -> BoundResult:
        solver = SecantSolver(self.pattern, self.elimination)
        return self._tighten(job, solver) if job.sides else self._bound(job, solver)

    def splits(self, bounds: Bounds, latest: BoundResult) -> Sequence[tuple[Bounds, Bounds]]:
        return splits_by_spread(bounds, latest, np.ones(len(bounds.lower)), [])

    def _bound(self, job: BoundJob, solver: SecantSolver) -> BoundResult:
        """The spreads are the energy that each area's secants save, in units of the widest range."""
        box, lanes, modes = job.bounds, solver.boxes, self.modes
        given = self._conditions(box, job.cutoff)
        lanes.lower[:-1], lanes.upper[:-1], lanes.guess[:-1] = box.lower[:, None], box.upper[:, None], job.guess[:, None]
        lanes.costs[:], lanes.energy_cost[:], lanes.first_price[:] = given.weights[:, None], 1.0, 0.1
        lanes.first_gap[:], lanes.useless[:], lanes.enough[:] = K['bgap']*given.most_energy, -np.inf, given.cutoff
        lanes.precision[:], lanes.tolerance[:] = 0.01, 1e-9 * given.most_energy
        roomy = given._replace(cutoff=given.cutoff + (ROOM - 1) * given.most_energy)
        bounds, iterations = solver.solve(roomy, self.max_iterations)
        point = solver.point
        areas = box.lower + (box.upper - box.lower) * point.position[:-1, 0]
        energies = np.bincount(modes.term, (point.force[:, 0] ** 2).reshape(len(modes.term), -1).sum(axis=1))
        secants = point.secant[:, 0]
        saved = np.maximum(energies / secants * (1 - modes.stiffnesses(areas) / secants), 0.0)
        errors = np.bincount(modes.variable, saved, len(areas))[: len(areas)]
        spreads = errors * (box.radius.max() / (errors.max() or 1.0))
        lower = float(bounds[0]) - given.cutoff + job.cutoff
        return BoundResult(box, lower, areas, spreads, None, iterations*WIDTH, iterations >= self.max_iterations)

    def _tighten(self, job: BoundJob, solver: SecantSolver) -> BoundResult:
        """A side is moved within the part of the box between it and a pivot, where the area's own secant is tighter."""
        deadline, lanes, spent = time.monotonic() + job.seconds, solver.boxes, 0
        given = self._conditions(job.bounds, job.cutoff)
        lower, upper = job.bounds.lower.copy(), job.bounds.upper.copy()
        means = job.latest.means if job.latest else job.guess
        slack = max(job.cutoff - job.latest.lower, 1e-9) if job.latest else given.most_energy
        lanes.guess[:-1], lanes.first_price[:], lanes.first_gap[:] = means[:, None], (pr:=K['price'] / min(slack, 1.0)**K['pw']), K['gap']*pr
        lanes.precision[:], lanes.tolerance[:] = K['prec'], K['tol']
        waiting = list(reversed(job.sides))
        while waiting and time.monotonic() < deadline:
            lanes.lower[:-1], lanes.upper[:-1], lanes.costs[:] = lower[:, None], upper[:, None], 0.0
            lanes.enough[:], batch = -np.inf, []
            while waiting and len(batch) < WIDTH:
                (area, sign), lane = waiting.pop(), len(batch)
                low, high, pivot = float(lower[area]), float(upper[area]), float(job.guess[area])
                if not low < pivot < high:
                    pivot = min(max(float(means[area]), low + MARGIN * (high - low)), high - MARGIN * (high - low))
                if low < pivot < high:
                    near, far = (low, lanes.upper) if sign > 0 else (high, lanes.lower)
                    far[area, lane], lanes.costs[area, lane] = pivot, 1 / (pivot - near)
                    lanes.useless[0, lane] = near / (pivot - near) + K['tol']
                    lanes.enough[0, lane] = pivot / (pivot - near)
                    batch.append((area, sign, pivot, pivot - near, EASE * (high - low) + 1e-13 * high))
            bounds, iterations = solver.solve(given, self.max_iterations)
            spent += iterations * WIDTH
            for (area, sign, pivot, span, ease), bound in zip(batch, bounds.tolist(), strict=False):
                if sign > 0:
                    lower[area] = max(lower[area], min(bound * span, pivot) - ease)
                else:
                    upper[area] = min(upper[area], max(bound * span, pivot) + ease)
        return BoundResult(Bounds(lower, upper), iterations=spent)

    def _conditions(self, box: Bounds, cutoff: float) -> Conditions:
        energy, weights, fixed = cutoff + self.prices.offset, self.prices.weights, self.determinate.over(box)
        shifted = Bounds(weights, weights)
        if self.shifts:
            shifted = self.shifts.shifted_weights(box, box.upper < self.limits.upper, energy)
        by_group = np.ones((5, len(weights) + 1))
        by_group[:, :-1] = weights + fixed.slopes, self.limits.lower, self.limits.upper, shifted.lower, shifted.upper
        by_group[0, -1] = 0.0
        return Conditions(fixed.forces*K['det'], fixed.squares*K['det'], by_group[0], energy - fixed.constant, energy, *by_group[1:], fixed.hidden)


def secant_relaxation(
    modes: ModeForm, prices: Prices, limits: Bounds, design: Floats, cutoff: float, iterations: int, seconds: float
) -> SecantRelaxation:
    """For cut-offs up to `cutoff`. Weight must have a price. Raises LinAlgError."""
    energy, weights = cutoff + prices.offset, prices.weights
    # No term of the Lagrangian is negative. This side is never reached, so it is no limit to the minimiser.
    box = Bounds(limits.lower, np.minimum(limits.upper, limits.lower + (energy - weights @ limits.lower) / weights))
    form = redundant_form(modes, design, box.upper)
    determinate = Determinate(form, prices, box.upper, energy)
    shifts = WeightShifts(form, prices) if modes.loads_by_area.size else None
    if not shifts:
        box = Bounds(determinate.least_areas(box, weights), box.upper)
    pattern = pattern_of(modes, prices)
    return SecantRelaxation(modes, prices, *pattern, determinate, shifts, limits, box, iterations, seconds)

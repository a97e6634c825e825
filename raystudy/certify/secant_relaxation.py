"""The secant relaxation as the search sees it.

Its boxes hold a minimiser of the Lagrangian at fixed prices, and not every good design. So it has a search of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats
from raystudy.certify.cost import SECANT_ITERATIONS
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.determinate import Determinate
from raystudy.relaxation.forces.modes import ModeForm, Prices
from raystudy.relaxation.forces.secant.program import Conditions, Program
from raystudy.relaxation.forces.secant.solver import SecantSolver, Solution
from raystudy.relaxation.forces.stationarity import WeightShifts
from raystudy.sdp.kernels.lanes import WIDTH
from raystudy.search.branching import splits_by_spread
from raystudy.search.interface import BoundJob, BoundResult

# The kernel returns after about this long, for the clock and for Ctrl-C. A longer pass is shared among the cores.
JOB_SECONDS = 0.1


@dataclass(frozen=True)
class SecantRelaxation:
    """A `search.interface.Relaxation` in the areas alone. The minimiser is taken over the areas' `limits`, and lies in
    `first_box`. There are `shifts` if the loads depend on the areas."""

    modes: ModeForm
    prices: Prices
    program: Program
    determinate: Determinate
    shifts: WeightShifts | None
    limits: Bounds
    first_box: Bounds
    max_iterations: int
    iteration_seconds: float

    family, order, decomposed, iterations_per_side = -1, 1, True, SECANT_ITERATIONS

    @property
    def batch(self) -> int:
        return max(int(JOB_SECONDS / (SECANT_ITERATIONS * self.iteration_seconds)), WIDTH)

    @property
    def tightened(self) -> Sequence[range]:
        return [range(len(self.prices.weights))]

    def enclose(self, variables: Bounds, cutoff: float) -> Bounds:
        return variables

    def solve(self, job: BoundJob) -> BoundResult:
        """Sides start from the solution of the box's last bound, or else of a new one."""
        given = self.conditions(job.bounds, job.cutoff)
        solver = SecantSolver(self.program, given, self.max_iterations)
        latest = job.latest if job.sides and job.latest else self._bound(job, solver, given)
        if not job.sides:
            return latest
        assert latest.multipliers is not None
        box, iterations = solver.tighten(
            job.bounds, job.sides, latest.means, job.cutoff - latest.lower, latest.multipliers
        )
        return BoundResult(box, latest.lower, iterations=iterations + (0 if job.latest else latest.iterations))

    def splits(self, bounds: Bounds, latest: BoundResult) -> Sequence[tuple[Bounds, Bounds]]:
        return splits_by_spread(bounds, latest, np.ones(len(bounds.lower)), [])

    def _bound(self, job: BoundJob, solver: SecantSolver, given: Conditions) -> BoundResult:
        found, box = solver.bound(job.bounds, job.guess), job.bounds
        lower, exhausted = found.bound - given.cutoff + job.cutoff, found.iterations >= self.max_iterations
        spreads = self._errors(found)
        spreads *= box.radius.max() / (spreads.max() or 1.0)
        return BoundResult(box, lower, found.areas, spreads, None, found.iterations, exhausted, found.multipliers)

    def _errors(self, found: Solution) -> Floats:
        """The energy that each area's secants save."""
        energies = np.bincount(self.modes.term, found.squares) / found.secants
        saved = np.maximum(energies * (1 - self.modes.stiffnesses(found.areas) / found.secants), 0.0)
        return np.bincount(self.modes.variable, saved, len(found.areas))[: len(found.areas)]

    def conditions(self, box: Bounds, cutoff: float) -> Conditions:
        energy, weights, fixed = cutoff + self.prices.offset, self.prices.weights, self.determinate.over(box)
        shifted = Bounds(weights, weights)
        if self.shifts:
            shifted = self.shifts.shifted_weights(box, box.upper < self.limits.upper, energy)
        return Conditions(
            fixed_forces=fixed.forces,
            fixed_squares=fixed.squares,
            weights=np.append(weights + fixed.slopes, 0.0),
            cutoff=energy - fixed.constant,
            most_energy=energy,
            least_areas=np.append(self.limits.lower, 1.0),
            most_areas=np.append(self.limits.upper, 1.0),
            least_weights=np.append(shifted.lower, 0.0),
            most_weights=np.append(shifted.upper, 0.0),
            hidden=fixed.hidden,
        )

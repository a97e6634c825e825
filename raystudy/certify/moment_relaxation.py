"""The local basis as the search sees it: over a box, bound the objective or move some sides inwards.

The relaxation holds only designs at least as good as the incumbent. So a safe bound on a quantity's first moment
holds for that quantity in every such design.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from raystudy.arrays import Floats
from raystudy.certify.incumbent import FrameIncumbent
from raystudy.certify.levels import Level, search_levels
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.local.chart import Chart, chart_of
from raystudy.relaxation.local.model import Budget, LocalRelaxation
from raystudy.sdp.backends import solve_sdp
from raystudy.sdp.interior import Solver
from raystudy.sdp.problem import Sdp
from raystudy.sdp.progress import Progress
from raystudy.sdp.solution import Solution, SolverSettings
from raystudy.sdp.threads import single_thread_blas
from raystudy.search.branching import splits_by_spread
from raystudy.search.interface import BoundJob, BoundResult
from raystudy.search.strategy import ITERATIONS_PER_SIDE

# On a side scaled to [−1, 1]: a feasible point this near to it shows that it cannot move far.
TOUCHING = 0.04
# A solve may stop when it can add no more than this share to what it has gained, or to the width that is left.
SLACK = 0.1
FEASIBLE = 1e-4
# Added to every bound on a side, in the scaled units, for the rounding of the coefficients.
ROUNDING = 1e-6


@dataclass(frozen=True)
class MomentRelaxation:
    """A `search.interface.Relaxation`."""

    level: Level
    family: int
    budget: Budget
    solver: SolverSettings

    iterations_per_side = ITERATIONS_PER_SIDE
    # Sides that share one SDP and its centre. With more, each would see less of what the others have gained.
    batch = 10

    @property
    def order(self) -> int:
        return self.level.order

    @property
    def decomposed(self) -> bool:
        return len(self.level.partition) > 1

    @property
    def iteration_seconds(self) -> float:
        return self.level.iteration_seconds

    @property
    def tightened(self) -> Sequence[range]:
        return self.level.tightened

    def enclose(self, variables: Bounds, cutoff: float) -> Bounds:
        budget = self.budget.at(cutoff)
        return self.level.model.enclose(
            variables.lower, variables.upper, budget.limit, budget.affordable(variables.lower)
        )

    def solve(self, job: BoundJob) -> BoundResult:
        deadline, model = time.monotonic() + job.seconds, self.level.model
        with single_thread_blas():
            chart = chart_of(job.bounds, model.variables, job.guess)
            relaxation = LocalRelaxation(model, self.order, chart.rational)
            session = _Session(relaxation.sdp(chart, self.budget.at(job.cutoff)), self.solver, deadline)
            result = (_tighten if job.sides else _bound)(job, relaxation, chart, session)
        return replace(
            result, iterations=session.iterations, exhausted=session.iterations >= self.solver.max_iterations
        )

    def splits(self, bounds: Bounds, latest: BoundResult) -> Sequence[tuple[Bounds, Bounds]]:
        forms = range(self.level.model.variables, self.level.model.first_share)
        return splits_by_spread(bounds, latest, self.budget.weights, [forms])


def moment_relaxations(incumbent: FrameIncumbent, memory: float) -> list[MomentRelaxation]:
    """Those that fit in `memory` and in the time. The orders on one partition are a family."""
    task, budget = incumbent.posed()
    solver = replace(task.solver, tolerance=max(task.solver.tolerance, incumbent.margin / 10))
    levels = search_levels(incumbent.state, task, incumbent.area_unit, incumbent.box.compliance_bound, memory)
    models = list(dict.fromkeys(level.model for level in levels))
    return [MomentRelaxation(level, models.index(level.model), budget, solver) for level in levels]


class _Session:
    """Solves over one feasible set. Only the built-in solver can share work between them, or stop early."""

    def __init__(self, sdp: Sdp, settings: SolverSettings, deadline: float) -> None:
        self.sdp, self.deadline, self.iterations = sdp, deadline, 0
        self._settings = replace(settings, threads=1)
        self._solver = Solver(sdp, self._settings, deadline=deadline) if settings.name == "builtin" else None

    def proves_empty(self) -> bool:
        """Finds the centre, if there is one."""
        return self._solver is not None and self._counted(self._solver.find_centre()).bound == np.inf

    def solve(self, objective: Floats, enough: Callable[[Progress], bool]) -> Solution:
        if self._solver is None:
            solution = solve_sdp(replace(self.sdp, objective=objective), self._settings, deadline=self.deadline)
            return self._counted(solution.unless_machine_fault())
        return self._counted(self._solver.solve(objective, enough))

    def _counted(self, solution: Solution) -> Solution:
        self.iterations += solution.iterations
        return solution


def _bound(job: BoundJob, relaxation: LocalRelaxation, chart: Chart, session: _Session) -> BoundResult:
    def gap_is_known(progress: Progress) -> bool:
        return progress.infeasibility < 1e-7 and progress.value - progress.bound < 0.01 * (job.cutoff - progress.value)

    solution = session.solve(session.sdp.objective, gap_is_known)
    entries = session.sdp.entries(solution.y)
    means = np.clip(chart.origin + chart.unit * entries[relaxation.entries], job.bounds.lower, job.bounds.upper)
    return BoundResult(job.bounds, solution.bound, means, chart.unit * relaxation.spreads(entries), relaxation.sizes())


def _tighten(job: BoundJob, relaxation: LocalRelaxation, chart: Chart, session: _Session) -> BoundResult:
    lower, upper = job.bounds.lower.copy(), job.bounds.upper.copy()
    if session.proves_empty():
        return BoundResult(job.bounds, np.inf)
    centre, half = (chart.low + chart.high) / 2, (chart.high - chart.low) / 2
    # The least value of ±(each scaled quantity) at any feasible iterate so far.
    reached = {1: np.ones(len(half)), -1: np.ones(len(half))}

    def enough(progress: Progress) -> bool:
        if progress.infeasibility > FEASIBLE:
            return False
        scaled = (session.sdp.entries(progress.point[1:])[relaxation.entries] - centre) / half
        for sign, least in reached.items():
            np.minimum(least, sign * scaled, out=least)
        worth = SLACK * min(progress.bound + 1, 1 - progress.value) + TOUCHING / 8
        return progress.value < TOUCHING - 1 or progress.value - progress.bound < worth

    for quantity, sign in job.sides:
        if time.monotonic() > session.deadline:
            break
        if reached[sign][quantity] < TOUCHING - 1:
            continue
        objective = relaxation.first_moment(session.sdp, quantity)
        objective[0] -= centre[quantity]
        bound = session.solve(objective * (sign / half[quantity]), enough).bound - ROUNDING
        if bound > 1:
            return BoundResult(job.bounds, np.inf)
        if bound > -1:
            value = chart.origin[quantity] + chart.unit[quantity] * (centre[quantity] + sign * half[quantity] * bound)
            (lower if sign > 0 else upper)[quantity] = value
    return BoundResult(Bounds(lower, upper).meet(job.bounds))

"""Equilibrates and solves. Where the solution lies far from the data's units, it solves again in the solution's."""

import time
from dataclasses import replace
from math import inf

import numpy as np

from raystudy.arrays import Floats
from raystudy.sdp.block_group import BlockGroup
from raystudy.sdp.interior import Iterate, Solver
from raystudy.sdp.problem import Sdp
from raystudy.sdp.progress import Progress, Scales
from raystudy.sdp.solution import Solution, SolverSettings, Status
from raystudy.sdp.threads import single_thread_blas
from raystudy.sdp.units.accuracy import RelativeProgress
from raystudy.sdp.units.equilibration import ScaledSdp, about_iterate, equilibrate
from raystudy.sdp.units.estimate import Estimate, conclude

STARTS = 4
# The solver's start should exceed the solution, so the constants and the cost are shrunk by these factors.
FIRST_ROOM, LATER_ROOM = (0.1, 1.0), (1e-3, 1e-3)


def solve_in_any_units(sdp: Sdp, settings: SolverSettings, deadline: float | None = None) -> Solution:
    """For an SDP as `read_sdpa` gives it. `settings.max_iterations` is for all starts together."""
    started = time.monotonic()
    # Iterates that overflow only end their start.
    with single_thread_blas(), np.errstate(all="ignore"):
        given = ScaledSdp.of(sdp)
        if np.delete(given.cost, given.matrices).any():
            reason = "a variable with a cost is in no constraint"
            solution = Solution("unbounded", reason, np.zeros(sdp.variables), -inf, -inf, -inf, 0, 0.0)
        else:
            solution = _solve(given, settings, deadline, spent=0)
        if solution.status == "unbounded":
            # A ray of descent says nothing of whether any point is feasible.
            search = _solve(replace(given, cost=0 * given.cost), settings, deadline, solution.iterations)
            doubt = ", but no feasible point was found" * (search.status == "stopped")
            solution = replace(solution, reason=solution.reason + doubt, iterations=search.iterations)
            solution = search if search.status == "infeasible" else solution
    return replace(solution, seconds=time.monotonic() - started)


def _solve(given: ScaledSdp, settings: SolverSettings, deadline: float | None, spent: int) -> Solution:
    scaled = equilibrate(given).shrunk(*FIRST_ROOM)
    estimates: list[Estimate] = []
    status: Status
    for _ in range(STARTS):
        solver = _ScaledSolver(scaled, replace(settings, max_iterations=settings.max_iterations - spent), deadline)
        ending = solver.solve(scaled.cost)
        solver.release()
        spent, progress = spent + ending.iterations, solver.progress
        estimates += progress.estimates
        if ending.status in ("infeasible", "unbounded"):
            status, reason, best = ending.status, ending.reason, estimates[-1]
            break
        used_up = spent >= settings.max_iterations
        why = "the iterates disagree" if ending.status == "optimal" else ending.reason
        why = f"the limit of {settings.max_iterations} iterations was reached" if used_up else why
        status, reason, best = conclude(estimates, settings.tolerance, why)
        # Iterates that seemed to have converged, and then moved on, were on their way to a far optimum.
        misled = status == "inaccurate" and min(estimate.error for estimate in estimates) < best.error / 10
        if not (status == "stopped" or misled) or used_up or progress.exhausted or ending.timed_out:
            break
        scaled = about_iterate(scaled, progress.row_sizes, progress.dual_diagonal).shrunk(*LATER_ROOM)
        if not scaled.intact:
            break
    return Solution(status, reason, best.y, -inf, best.value, best.dual_value, spent, 0.0)


class _ScaledSolver(Solver):
    def __init__(self, scaled: ScaledSdp, settings: SolverSettings, deadline: float | None) -> None:
        super().__init__(scaled.sdp(), settings, deadline=deadline)
        self._scaled = scaled

    def _progress(self, objective: Floats, scales: Scales, started: float | None) -> Progress:
        self.progress = RelativeProgress(self._scaled, self._here, scales, self._settings, self._deadline)
        return self.progress

    def _begin(self, iterate: Iterate) -> list[Floats]:
        return self._each(BlockGroup.begin_afresh, iterate.point) if self.progress.stale else super()._begin(iterate)

    def _step(self, progress: Progress, iterate: Iterate, centring: bool) -> tuple[Iterate, tuple[float, float]]:
        following, lengths = super()._step(progress, iterate, centring)
        if self.progress.stale:
            self.progress.refreshed(lengths[1])
        return following, lengths

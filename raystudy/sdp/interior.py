"""The built-in solver: a primal-dual interior-point method with an infeasible start, Nesterov-Todd scaling, and
Mehrotra's predictor and corrector. This is the coordinator's side: the blocks stay with their owners."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from raystudy.arrays import Floats
from raystudy.sdp.newton import newton_system
from raystudy.sdp.owner import Inventory, LocalTeam, add_up, merge_limits
from raystudy.sdp.packing import joined
from raystudy.sdp.problem import Sdp
from raystudy.sdp.progress import Progress, Scales
from raystudy.sdp.solution import Solution, SolverSettings
from raystudy.sdp.team import Team
from raystudy.sdp.threads import balance, single_thread_blas

P = dict(x0=1.0, s0=1.0, extra=0, g0=0.9, g1=0.09, verbose=0, expo=3, cg=10)


def solve_builtin(
    sdp: Sdp, settings: SolverSettings, *, team: Team | None = None, deadline: float | None = None
) -> Solution:
    """Solves the SDP on `team`, or in this process. `deadline` is on `time.monotonic()`."""
    started = time.monotonic()
    with single_thread_blas():
        solver = Solver(sdp, settings, team)
        solution = solver.solve(sdp.objective, deadline=deadline, started=started)
        solver.release()
    return solution


@dataclass
class Direction:
    """Δy, the longest steps for X and S, and ⟨ΔX, S⟩, ⟨X, ΔS⟩ and ⟨ΔX, ΔS⟩."""

    step: Floats
    limits: Floats

    def lengths(self, fraction: float = 1.0) -> tuple[float, float]:
        return min(1.0, fraction * self.limits[0]), min(1.0, fraction * self.limits[1])

    def gap_after(self, gap: float, lengths: tuple[float, float]) -> float:
        dual, slack = lengths
        return max(0.0, gap + dual * self.limits[2] + slack * self.limits[3] + dual * slack * self.limits[4])


class Solver:
    """One feasible set, laid out once for any number of objectives. BLAS should be on one thread meanwhile.

    Vectors here run over the constant and the variables, like `Sdp.objective`.
    """

    def __init__(self, sdp: Sdp, settings: SolverSettings, team: Team | None = None) -> None:
        self._sdp, self._settings, self._team = sdp, settings, team or LocalTeam()
        threads, head = settings.threads or 1, len(sdp.objective)
        self._transposed_links = None if sdp.links is None else sdp.links.T.tocsr()
        self._constant = sdp.entries(np.zeros(sdp.variables))
        groups = balance([subdomain.cost for subdomain in sdp.subdomains], self._team.size)
        self._owners = len(groups)
        own_threads = threads if team is None else 1
        loads = [([sdp.subdomains[k] for k in group], len(self._constant), own_threads) for group in groups]
        inventories: list[Inventory] = self._team.call("load", loads)
        self._system = newton_system(sdp, self._team, inventories, threads)
        squares = add_up([inventory.norms for inventory in inventories])
        if sdp.links is not None:
            squares = squares[:head] + sdp.links.power(2).T @ squares[head:]
        self._norms = np.sqrt(squares)
        self._sizes = joined([inventory.sizes for inventory in inventories])
        self._order = max(1, int(self._sizes.sum()))
        self._centre: tuple[Floats, float, float] | None = None

    def release(self) -> None:
        self._call("release")

    def solve(
        self,
        objective: Floats,
        *,
        deadline: float | None = None,
        started: float | None = None,
        enough: Callable[[Progress], bool] | None = None,
    ) -> Solution:
        """Minimises `objective`. `enough` may end the solve early."""
        dual, slack = self._starting_point(objective)
        self._call("start", dual, slack)
        point, share = np.zeros(len(objective)), 1.0
        point[0] = 1.0
        scales = Scales(self._norms, slack * np.sqrt(self._order))
        progress = Progress(objective, self._sdp.magnitudes, scales, self._settings, deadline, started)
        lengths = None
        while True:
            measured = self._call("advance", lengths)
            if any(part is None for part in measured):
                return progress.give_up("rounding errors pushed a block out of its cone")
            inner, gap = self._reduce([part[0] for part in measured]), sum(part[1] for part in measured)
            solution = progress.judge(point, share, inner, gap)
            if P["verbose"]:
                print(
                    progress.iterations,
                    "%.9f %.9f gap %.1e th %.1e res %.1e"
                    % (objective @ point, objective[0] - inner[0], gap, share, progress.dual_residual),
                    lengths,
                    getattr(self, "_cg", 0),
                    getattr(self, "_replaced", 0),
                )
            if solution is not None:
                return solution
            if enough is not None and enough(progress):
                return progress.give_up("the bound was good enough")
            direction, lengths = self._newton_step(progress, share, gap)
            if not np.isfinite(direction.step).all():
                return progress.give_up("the Newton system could not be solved")
            point = point + lengths[1] * direction.step
            share *= 1 - lengths[1]

    def _starting_point(self, objective: Floats) -> tuple[float, float]:
        """The multiples of I at which X and S start. They should exceed the solution's."""
        if np.isfinite(self._sdp.magnitudes).all():
            return P["x0"] * max(np.abs(objective[1:]).max(initial=0), 1e-3), P["s0"]
        largest = int(self._sizes.max(initial=1))
        floor = max(10.0, np.sqrt(largest))
        dual = largest * np.max((1 + np.abs(objective[1:])) / (1 + self._norms[1:]), initial=0)
        return max(floor, float(dual)), max(floor, float(self._norms.max()))

    def _newton_step(self, progress: Progress, share: float, gap: float) -> tuple[Direction, tuple[float, float]]:
        objective = progress.objective
        self._replaced = self._system.factor()
        self._cg = 0
        begun = self._call("begin", share * self._constant, share)
        step = self._system.solve((self._reduce(begun) if share else 0) - objective)
        direction, _ = self._move(np.zeros_like(step), step, measure=False)
        lengths = direction.lengths()
        ratio = direction.gap_after(gap, lengths) / gap
        centre = min(1.0, ratio ** max(1.0, P["expo"] * min(lengths) ** 2)) * gap / self._order
        direction = self._correct(progress, direction, centre)
        for _ in range(P["extra"]):
            if min(direction.limits[:2]) > 0.95:
                break
            self._call("keep_direction")
            trial = self._correct(progress, direction, centre)
            if sum(trial.lengths()) < sum(direction.lengths()):
                self._call("restore_direction")
                break
            direction = trial
        return direction, direction.lengths(P["g0"] + P["g1"] * min(direction.lengths()))

    def _correct(self, progress: Progress, direction: Direction, centre: float) -> Direction:
        residual = self._reduce(self._call("aim", centre, 1.0)) - progress.objective
        direction, inner = self._move(direction.step, self._system.solve(residual), measure=True)
        allowed = progress.allowed_residual()
        for _ in range(2):
            residual = inner - progress.objective
            residual[0] = 0
            if not np.linalg.norm(residual) > allowed:
                break
            change = self._refine(residual, allowed)
            if change is None:
                break
            direction, inner = self._move(direction.step, change, measure=True)
        return direction

    def _refine(self, residual: Floats, allowed: float) -> Floats | None:
        """Conjugate gradients on the exact operator, with the factored M as preconditioner. None if they do not help."""
        best, least = None, 0.5 * np.linalg.norm(residual)
        total, search, previous = np.zeros_like(residual), np.zeros_like(residual), 1.0
        for _ in range(P["cg"]):
            self._cg += 1
            preconditioned = self._system.solve(residual)
            current = residual @ preconditioned
            search, previous = preconditioned + current / previous * search, current
            image = self._reduce(self._call("multiply", self._entries(search)))
            image[0] = 0
            curvature = search @ image
            if not (current > 0 and curvature > 0):
                break
            total, residual = total + current / curvature * search, residual - current / curvature * image
            if np.linalg.norm(residual) < least:
                best, least = total, np.linalg.norm(residual)
                if least < allowed:
                    break
        return best

    def _move(self, step: Floats, change: Floats, measure: bool) -> tuple[Direction, Floats]:
        limits, inner = zip(*self._call("move", self._entries(change), measure), strict=True)
        return Direction(step + change, merge_limits(limits)), self._reduce(inner) if measure else step

    def _entries(self, vector: Floats) -> Floats:
        return vector if self._sdp.links is None else np.concatenate((vector, self._sdp.links @ vector))

    def _reduce(self, parts: Any) -> Floats:
        """The sum of the owners' vectors, with the links' share handed to the variables."""
        total, head = add_up(parts), len(self._norms)
        return total if self._transposed_links is None else total[:head] + self._transposed_links @ total[head:]

    def _call(self, method: str, *arguments: Any) -> list[Any]:
        return self._team.call(method, [arguments] * self._owners)


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache, so that no case's clock counts that."""
    from raystudy.sdp.rehearsal import rehearse

    rehearse()

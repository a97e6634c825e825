"""The built-in solver: a primal-dual interior-point method with an infeasible start, Nesterov-Todd scaling, Mehrotra's
predictor and corrector, and Gondzio's correctors. This is the coordinator's side: the blocks stay with their groups."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Concatenate

import numpy as np

from raystudy.arrays import Floats
from raystudy.sdp.block_group import BlockGroup, add_up, merge_limits
from raystudy.sdp.block_groups import Arguments, BlockGroups, LocalBlockGroups, Result, call
from raystudy.sdp.correctors import REACH, corrector_count, merit, step_lengths
from raystudy.sdp.newton import newton_system
from raystudy.sdp.packing import joined
from raystudy.sdp.problem import Sdp
from raystudy.sdp.progress import Progress, Scales
from raystudy.sdp.solution import DualWatcher, Solution, SolverSettings
from raystudy.sdp.threads import balance, single_thread_blas

REFINEMENTS, CONJUGATE_STEPS = 2, 10
# These were tuned for the fewest iterations on relaxations of beams, towers and irregular frames.
START_DUAL, START_ORDER, WARM_GAP = 0.1, 30, 0.3


def solve_builtin(
    sdp: Sdp,
    settings: SolverSettings,
    *,
    groups: BlockGroups | None = None,
    deadline: float | None = None,
    watch: DualWatcher | None = None,
) -> Solution:
    """Solves the SDP on `groups`, or in this process, where `watch` sees every iterate. `deadline` is on
    `time.monotonic()`."""
    started = time.monotonic()
    with single_thread_blas():
        solver = Solver(sdp, settings, groups, deadline, watch)
        solution = solver.solve(sdp.objective, started=started)
        solver.release()
    return solution


@dataclass(frozen=True)
class Iterate:
    """The coordinator's part of an iterate: (1, y), the share θ of the starting residual that is left, and ⟨X, S⟩."""

    point: Floats
    share: float
    gap: float = np.nan


class Solver:
    """One feasible set, laid out once for any number of objectives. BLAS should be on one thread meanwhile.

    Vectors here run over the constant and the variables, like `Sdp.objective`.
    """

    def __init__(
        self,
        sdp: Sdp,
        settings: SolverSettings,
        groups: BlockGroups | None = None,
        deadline: float | None = None,
        watch: DualWatcher | None = None,
    ) -> None:
        self._watch = watch
        self._sdp, self._settings, self._deadline = sdp, settings, deadline
        self._here = BlockGroup()  # holds every block, unless `groups` is given
        self._groups = groups or LocalBlockGroups(self._here)
        threads, head = settings.threads or 1, len(sdp.objective)
        self._transposed_links = None if sdp.links is None else sdp.links.T.tocsr()
        self._constant = sdp.entries(np.zeros(sdp.variables))
        self._bounded = bool(np.isfinite(sdp.magnitudes).all())
        dealt = balance([subdomain.cost for subdomain in sdp.subdomains], self._groups.size)
        self._used_groups, entries, own_threads = len(dealt), len(self._constant), threads if groups is None else 1
        loads = [call(BlockGroup.load, [sdp.subdomains[k] for k in own], entries, own_threads) for own in dealt]
        inventories = self._groups.run(loads)
        self._system = newton_system(sdp, self._groups, inventories, threads)
        squares = add_up([inventory.norms for inventory in inventories])
        if sdp.links is not None:
            squares = squares[:head] + sdp.links.power(2).T @ squares[head:]
        self._norms = np.sqrt(squares)
        self._sizes = joined([inventory.sizes for inventory in inventories])
        self._order = max(1, int(self._sizes.sum()))
        basis_sizes = joined([inventory.basis_sizes for inventory in inventories])
        self._correctors = corrector_count(self._sizes, basis_sizes, self._system.orders)
        self._centre: tuple[Iterate, float] | None = None

    def release(self) -> None:
        self._each(BlockGroup.release)

    def solve(
        self, objective: Floats, enough: Callable[[Progress], bool] | None = None, started: float | None = None
    ) -> Solution:
        """Minimises `objective`, from the centre if that was found. `enough` may end the solve early."""
        if self._centre is None:
            return self._iterate(objective, *self._start(objective), enough, started)
        centre, slack = self._centre
        self._each(BlockGroup.recall, WARM_GAP * np.abs(objective[1:]).sum() * self._order**0.5 / centre.gap)
        return self._iterate(objective, centre, slack, enough, started)

    def find_centre(self) -> Solution:
        """Finds a well-centred feasible point, from which further solves take about half the iterations.

        With no objective the dual constraints are homogeneous, so any multiple of that X starts any objective.
        """
        objective, self._centre = np.zeros(len(self._norms)), None
        start, slack = self._start(objective)
        inside = 0

        def centred(progress: Progress) -> bool:
            nonlocal inside
            inside += progress.infeasibility == 0
            if inside == 2:
                self._each(BlockGroup.remember)
                self._centre = Iterate(progress.point, 0.0, progress.gap), slack
            return self._centre is not None

        return self._iterate(objective, start, slack, centred, None, centring=True)

    def _start(self, objective: Floats) -> tuple[Iterate, float]:
        """Starts X and S at multiples of I. They should exceed the solution's, which known magnitudes keep near 1."""
        largest = int(self._sizes.max(initial=1))
        if self._bounded:
            slack = max(1.0, largest / START_ORDER)
            dual = START_DUAL * slack * (np.abs(objective[1:]).max(initial=0) or 1.0)
        else:
            floor = max(10.0, np.sqrt(largest))
            dual = max(floor, largest * np.max((1 + np.abs(objective[1:])) / (1 + self._norms[1:]), initial=0))
            slack = max(floor, float(self._norms.max()))
        self._each(BlockGroup.start, dual, slack)
        return Iterate(np.append(1.0, np.zeros(len(objective) - 1)), 1.0), slack

    def _iterate(
        self,
        objective: Floats,
        iterate: Iterate,
        start_slack: float,
        enough: Callable[[Progress], bool] | None,
        started: float | None,
        centring: bool = False,
    ) -> Solution:
        progress = self._progress(objective, Scales(self._norms, start_slack * np.sqrt(self._order)), started)
        lengths = None
        while True:
            measured = [part for part in self._each(BlockGroup.advance, lengths) if part is not None]
            if len(measured) < self._used_groups:
                return progress.give_up("rounding errors pushed a block out of its cone")
            inner, gap = self._reduce([part[0] for part in measured]), sum(part[1] for part in measured)
            if self._watch is not None:
                self._watch(self._each(BlockGroup.duals)[0])
            solution = progress.judge(iterate.point, iterate.share, inner, gap)
            if solution is not None:
                return solution
            if enough is not None and enough(progress):
                return progress.give_up("the bound was good enough")
            with np.errstate(all="ignore"):
                iterate, lengths = self._step(progress, Iterate(iterate.point, iterate.share, gap), centring)
            if not np.isfinite(iterate.point).all():
                return progress.give_up("the Newton system could not be solved")

    def _progress(self, objective: Floats, scales: Scales, started: float | None) -> Progress:
        return Progress(objective, self._sdp.magnitudes, scales, self._settings, self._deadline, started)

    def _begin(self, iterate: Iterate) -> list[Floats]:
        return self._each(BlockGroup.begin, iterate.share * self._constant if iterate.share else None)

    def _step(self, progress: Progress, iterate: Iterate, centring: bool) -> tuple[Iterate, tuple[float, float]]:
        """The next iterate, and the lengths of the steps in X and S that the groups have yet to take."""
        objective, share = progress.objective, iterate.share
        self._system.factor()
        inner = self._reduce(self._begin(iterate))
        step = self._system.solve(inner - objective)
        limits = self._limits(step)
        dual, slack = np.minimum(limits[:2], 1.0)
        predicted = max(0.0, 1 + (dual * limits[2] + slack * limits[3] + dual * slack * limits[4]) / iterate.gap)
        # Relaxations take fewer iterations with the bold exponent, and other problems with the cautious one.
        reduction = min(1.0, predicted ** (3.0 if self._bounded else max(1.0, 3 * min(dual, slack) ** 2)))
        # A relaxation cut off at a known objective is very thin. Entering it before the gap is small costs iterations.
        held = reduction if self._bounded and not centring else 0.0
        if centring:
            reduction = max(reduction, 0.5)
        else:
            reduction = max(reduction, min(0.5, progress.least_useful_gap / iterate.gap))
        back = -held * share * self._constant if held and share else None
        mean = iterate.gap / self._order
        change = self._system.solve(self._reduce(self._each(BlockGroup.aim, reduction * mean, back)) - objective)
        step, limits = step + change, self._limits(change)
        for _ in range(0 if centring else self._correctors):
            if (corrected := self._recentre(objective, limits, mean, reduction)) is None:
                break
            step, limits = step + corrected[0], corrected[1]
        if (refined := self._refine(progress)) is not None:
            step, limits = step + refined, self._limits(None)
        dual, slack = step_lengths(limits)
        return Iterate(iterate.point + slack * step, share * (1 - slack * (1 - held))), (float(dual), float(slack))

    def _recentre(
        self, objective: Floats, limits: Floats, mean: float, reduction: float
    ) -> tuple[Floats, Floats] | None:
        """One corrector's change in Δy, and the new limits. None if it does not lengthen the step."""
        if limits[:2].min() > 1:
            return None
        lengths = np.minimum(limits[:2] + REACH, 1.0)
        centre = mean * (1 - lengths.mean() * (1 - reduction))
        change = self._system.solve(
            self._reduce(self._each(BlockGroup.recentre, (lengths[0], lengths[1]), centre)) - objective
        )
        corrected = self._limits(change)
        if merit(corrected) > merit(limits):
            return change, corrected
        self._each(BlockGroup.undo)
        return None

    def _limits(self, change: Floats | None) -> Floats:
        return merge_limits(self._each(BlockGroup.limits, None if change is None else self._entries(change)))

    def _refine(self, progress: Progress) -> Floats | None:
        """Moves the groups' direction until it meets the dual constraints. Gives the change in Δy, if any."""
        allowed, total, entries = progress.allowed_residual(), None, None
        for round_ in range(REFINEMENTS + 1):
            residual = self._reduce(self._each(BlockGroup.move, entries)) - progress.objective
            residual[0] = 0
            wanting = round_ < REFINEMENTS and np.linalg.norm(residual) > allowed
            if not wanting or (change := self._conjugate_gradients(residual, allowed)) is None:
                break
            total, entries = change if total is None else total + change, self._entries(change)
        return total

    def _conjugate_gradients(self, residual: Floats, allowed: float) -> Floats | None:
        """M⁻¹·residual on the exact operator, with the factored M as preconditioner. None if it does not help."""
        best, least = None, 0.5 * np.linalg.norm(residual)
        total, search, previous = np.zeros_like(residual), np.zeros_like(residual), 1.0
        for _ in range(CONJUGATE_STEPS):
            preconditioned = self._system.solve(residual)
            current = float(residual @ preconditioned)
            if not current > 0:
                break
            search, previous = preconditioned + current / previous * search, current
            image = self._reduce(self._each(BlockGroup.multiply, self._entries(search)))
            image[0] = 0
            curvature = search @ image
            if not curvature > 0:
                break
            total, residual = total + current / curvature * search, residual - current / curvature * image
            if np.linalg.norm(residual) < least:
                best, least = total, np.linalg.norm(residual)
                if least < allowed:
                    break
        return best

    def _entries(self, vector: Floats) -> Floats:
        return vector if self._sdp.links is None else np.concatenate((vector, self._sdp.links @ vector))

    def _reduce(self, parts: Sequence[Floats]) -> Floats:
        """The sum of the groups' vectors, with the links' share handed to the variables."""
        total, head = add_up(parts), len(self._norms)
        return total if self._transposed_links is None else total[:head] + self._transposed_links @ total[head:]

    def _each(
        self,
        method: Callable[Concatenate[BlockGroup, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> list[Result]:
        return self._groups.run([call(method, *args, **kwargs)] * self._used_groups)

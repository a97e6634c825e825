"""One relaxation in one scaling: its bound, and the points that it shows."""

import time
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from raystudy.arrays import Floats
from raystudy.errors import InputError
from raystudy.library.capacity import relax_within_memory
from raystudy.library.degenerate import solve_degenerate
from raystudy.library.duals import sublevel_reach
from raystudy.library.incumbent import Incumbent
from raystudy.library.model import Model
from raystudy.library.options import Options
from raystudy.library.points import ROUGHLY, Points
from raystudy.library.propagation import Box, least_reach
from raystudy.library.scaling import Scaled, Scaling, scale_problem
from raystudy.relaxation.flatness import flat_point_sets
from raystudy.relaxation.hierarchy import Relaxation
from raystudy.sdp.backends import solve_sdp
from raystudy.sdp.problem import Sdp
from raystudy.sdp.solution import DualWatcher, Solution

# In scaled variables: polishing may move an extracted point this far, and points closer than SAME are one.
NEAR, SAME = 2e-2, 1e-3
# A gap within this many times the solver's error is the fault of the scale, not of the order.
NOISY = 1e3


@dataclass(frozen=True)
class Listing:
    """The confirmed points of flat moments. Others within `blur` of one, in each variable, would not show."""

    points: list[Floats]
    blur: Floats


@dataclass(frozen=True)
class Attempt:
    """In the user's units. `bound` is safe if the scaling's box is finite. `value` is the relaxation's, to within
    `noise`. `flat` says that a rank test passed, whether or not its points were confirmed."""

    scaling: Scaling
    scaled: Scaled
    relaxation: Relaxation
    solution: Solution
    bound: float = -np.inf
    value: float = np.nan
    noise: float = np.inf
    flat: bool = False
    listing: Listing | None = None
    duals: list[list[Floats]] = field(default_factory=list)

    @property
    def converged(self) -> bool:
        return self.solution.status in ("optimal", "inaccurate")

    def lacks_digits(self, value: float) -> bool:
        """Whether a better scale, rather than a higher order, is what the bound needs to reach `value`."""
        return not self.converged or self.flat or value - self.bound <= NOISY * self.noise

    def moments(self, power: int) -> Floats:
        """L(s_i^power) for each free variable."""
        words = [(i,) * power for i in range(len(self.scaling.free))]
        return np.nan_to_num(self.relaxation.sdp.entries(self.solution.y)[self.relaxation.entries_of(words)])

    def sublevel_box(self, model: Model, level: float) -> Box:
        """The part of the scaling's finite box that holds its feasible points of at most this value."""
        scaling, scaled = self.scaling, self.scaled
        if not self.duals:
            return scaling.box
        level = (level + scaled.round_off - scaled.offset) / scaled.scale
        centre, reach = sublevel_reach(self.relaxation, self.duals, level, len(scaling.free))
        middle = scaling.middle + scaling.stretched(centre)
        return scaling.within(middle, np.maximum(scaling.stretched(reach), least_reach(model, middle)))


class SolverLost(Exception):
    """The machine stopped the solver, as when a licence is lost."""


class Relaxer:
    """Builds and solves the relaxations of one problem, and hands every feasible point to its `incumbent`."""

    def __init__(self, points: Points, options: Options, deadline: float | None) -> None:
        self.points, self.options, self._deadline = points, options, deadline
        self.incumbent = Incumbent(points, options.solver.tolerance)
        self._latest: tuple[tuple[object, ...], tuple[Scaled, Relaxation]] | None = None

    @property
    def expired(self) -> bool:
        return self._deadline is not None and time.monotonic() > self._deadline

    def scale(self, scaling: Scaling, confine: bool = False, model: Model | None = None) -> Scaled:
        return scale_problem(model or self.points.model, scaling, self.options.decomposition != "none", confine)

    def relax(self, scaling: Scaling, order: int, confine: bool = False) -> tuple[Scaled, Relaxation]:
        key = (order, confine, np.array([*scaling.box, scaling.middle, scaling.radius]).tobytes())
        if self._latest is None or self._latest[0] != key:
            scaled = self.scale(scaling, confine)
            self._latest = key, (scaled, relax_within_memory(scaled.problem, order, self.options))
        return self._latest[1]

    def solve(self, sdp: Sdp, watch: DualWatcher | None = None, tolerance: float = 0.0) -> Solution:
        """`tolerance` counts where it is rougher than the user's."""
        settings = replace(self.options.solver, tolerance=max(tolerance, self.options.solver.tolerance))
        try:
            solution = solve_degenerate(sdp) or solve_sdp(sdp, settings, deadline=self._deadline, watch=watch)
        except MemoryError as error:
            raise InputError(f"the relaxation is too large for memory. {error}") from None
        if solution.machine_fault:
            raise SolverLost(solution.reason)
        return solution

    def attempt(self, scaling: Scaling, order: int, confine: bool = False) -> Attempt:
        scaled, relaxation = self.relax(scaling, order, confine)
        sdp, boxed = relaxation.sdp, scaling.box.finite
        if boxed and relaxation.contradictory:
            reason, nothing = "the equalities contradict each other", np.zeros(sdp.variables)
            solution = Solution("infeasible", reason, nothing, np.inf, np.inf, np.inf, 0, 0.0)
            return Attempt(scaling, scaled, relaxation, solution, np.inf)
        duals: deque[list[Floats]] = deque(maxlen=4)
        solution = self.solve(sdp, duals.append if boxed and order else None)
        attempt = Attempt(scaling, scaled, relaxation, solution, duals=list(duals))
        if boxed:
            # X = 0 gives a safe bound too, and a better one when the relaxation is unbounded.
            bound = max(solution.bound, sdp.objective[0] - np.abs(sdp.objective[1:]).sum())
        else:
            bound = min(solution.objective, solution.dual_objective) if attempt.converged else -np.inf
        attempt = replace(attempt, bound=float(scaled.scale * bound + scaled.offset - scaled.round_off))
        if attempt.converged:
            error = abs(solution.objective - bound) + self.options.solver.tolerance * (1 + abs(bound))
            value = scaled.scale * solution.objective + scaled.offset
            attempt = replace(attempt, value=value, noise=scaled.scale * error + scaled.round_off)
        if boxed and (attempt.bound > self.incumbent.level or attempt.bound == np.inf):
            return attempt
        if boxed or attempt.converged:
            attempt = self._with_points(attempt)
        if attempt.listing is None and not self.incumbent.value - attempt.bound <= self.incumbent.aim:
            mean = attempt.moments(1) if boxed or attempt.converged else np.zeros(len(scaling.free))
            if confine and self.incumbent.point is not None:
                self.incumbent.search(scaling.point(mean), scaling.radius, rounds=2)
            else:
                self.incumbent.search_around(scaling.point(mean), scaling.radius)
        return attempt

    def _with_points(self, attempt: Attempt) -> Attempt:
        scaling, relaxation, y = attempt.scaling, attempt.relaxation, attempt.solution.y
        if attempt.solution.status in ("unbounded", "infeasible") or not np.isfinite(y).all():
            return attempt
        sets = (
            flat_point_sets(relaxation, y, len(scaling.free)) if relaxation.order else [(attempt.moments(1)[None], 0)]
        )
        tried: list[Floats] = []
        for atoms, blur in sets:
            if any(atoms.shape == other.shape and np.allclose(atoms, other, atol=SAME / 10) for other in tried):
                continue
            tried.append(atoms)
            found: list[Floats] = []
            places = np.zeros((0, len(scaling.free)))
            for atom in atoms:
                point = self._confirmed(attempt, atom)
                if point is None:
                    break
                place = scaling.scaled(point)
                blur = max(blur, float(np.abs(place - atom).max()) * bool(relaxation.order))
                if (np.abs(places - place).max(axis=1) > SAME).all():
                    found, places = [*found, point], np.vstack((places, place))
            else:
                best = min(found, key=self.points.value)
                within_noise = attempt.converged and self.points.value(best) - attempt.bound <= NOISY * attempt.noise
                if within_noise or self.points.attains(best, attempt.bound):
                    return replace(attempt, flat=True, listing=Listing(found, blur * scaling.radius))
        return replace(attempt, flat=bool(tried))

    def _confirmed(self, attempt: Attempt, atom: Floats) -> Floats | None:
        """The extracted point, polished if that works, provided that it is feasible."""
        scaling, incumbent = attempt.scaling, self.incumbent
        raw = np.clip(scaling.middle + scaling.stretched(atom), *self.points.scaling.box)

        def near(point: Floats | None) -> bool:
            limit = NEAR * max(1.0, np.abs(atom).max())
            return point is not None and bool(np.abs(scaling.scaled(point) - atom).max() <= limit)

        polished = incumbent.search(raw, NEAR * scaling.radius) if self.points.can_descend else None
        if polished is not None and near(polished) and self.points.value(polished) <= attempt.value + attempt.noise:
            return polished
        close = [point for point in (polished, incumbent.offer(raw, ROUGHLY)) if point is not None and near(point)]
        return min(close, key=self.points.value, default=None)

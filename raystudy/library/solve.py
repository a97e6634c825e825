"""`minimize`: scale the problem, climb the hierarchy, and judge what the solver found."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from raystudy.errors import InputError
from raystudy.library.assumption import check_assumption
from raystudy.library.box import implied_box
from raystudy.library.capacity import TooLarge, relax_within_memory
from raystudy.library.degenerate import solve_degenerate
from raystudy.library.model import Model, read_model
from raystudy.library.newton import reduced_relaxation
from raystudy.library.options import Options, read_options
from raystudy.library.points import FEASIBLE, Points
from raystudy.library.result import Result
from raystudy.library.scaling import Scaled, first_scaling, scale_problem
from raystudy.library.verdict import ADD_BOUNDS, judge
from raystudy.polynomial.problem import Problem
from raystudy.relaxation.hierarchy import Relaxation
from raystudy.sdp.backends import solve_sdp
from raystudy.sdp.problem import Sdp
from raystudy.sdp.solution import Solution

# Without `order`, the climb ends this far above the lowest order, or above the first whose bound is attained, or
# before a Newton system or a block of this size.
MOST_STEPS, STEPS_PAST_ATTAINED = 6, 3
CLIMB_NEWTON_ORDER, CLIMB_BLOCK = 5000, 1000


def minimize(
    objective: Any,
    constraints: Any = (),
    order: int | None = None,
    *,
    basis: str = "standard",
    decomposition: str = "posterior",
    interface: str = "hankel",
    solver: str = "builtin",
    bounds: Any = None,
    tolerance: float = 1e-8,
    time_limit: float | None = None,
) -> Result:
    """Bounds the global minimum of a polynomial from below, and lists its minimisers when the moments are flat.

    `constraints` holds p >= q, p <= q, p == q, `psd()` and `arrow()`. Without `order` the relaxations climb until they
    are flat. A linear problem is solved directly. `bounds` is one pair (low, high), a list of them in the order of
    declaration, or a dict from variables to pairs. With a finite box the lower bound is safe.
    """
    started = time.monotonic()
    options = read_options(order, basis, decomposition, interface, solver, tolerance, time_limit)
    model = read_model(objective, constraints, bounds)
    result = _solve(model, options, None if options.time_limit is None else started + options.time_limit)
    if result.assumption == "assumed":
        result = replace(result, safe=False, message=f"{result.message} (assuming each A_k >= 0 where feasible)")
    return replace(result, seconds=time.monotonic() - started)


def _solve(model: Model, options: Options, deadline: float | None) -> Result:
    blank = Result("failed", "", model.names, np.zeros((0, len(model.names))))
    box = implied_box(model)
    points = None if box is None else Points(model, first_scaling(model, *box))
    if points is None or not _constants_hold(points):
        return _infeasible(blank)
    if not len(points.scaling.free):
        point, value = points.scaling.middle, points.value(points.scaling.middle)
        return Result(
            "optimal", "only one point is feasible", model.names, point[None], value, True, value, point, None
        )
    if model.arrows and options.decomposition != "none":
        blank = replace(blank, assumption=check_assumption(points))
    return _Climb(points, options, deadline, blank).run()


class _Climb:
    def __init__(self, points: Points, options: Options, deadline: float | None, blank: Result) -> None:
        self.options, self.deadline, self.blank = options, deadline, blank
        self.points, self.scaled = points, self._scaled(points)

    def run(self) -> Result:
        problem = self.scaled.problem
        first = 0 if problem.degree <= 1 else self.options.order or problem.lowest_order
        relaxation = relax_within_memory(problem, first, self.options)
        if first and self._has_no_certificate(problem):
            message = f"the relaxation is unbounded at every order, which the problem need not be. {ADD_BOUNDS}"
            return replace(self._sized(relaxation), status="unbounded", message=message)
        result = best = self._settle(relaxation)
        order, last = first, first + (MOST_STEPS if first and self.options.order is None else 0)
        while order < last and result.status not in ("optimal", "infeasible") and not self._expired():
            if result.point is not None and self.points.attains(result.point, result.lower_bound):
                last = min(last, order + STEPS_PAST_ATTAINED)
            order += 1
            try:
                relaxation = relax_within_memory(self.scaled.problem, order, self.options)
            except TooLarge:
                break
            if relaxation.sizes.newton_order > CLIMB_NEWTON_ORDER or relaxation.sizes.largest_block > CLIMB_BLOCK:
                break
            result = self._settle(relaxation)
            best = _better(best, result)
        return best

    def _settle(self, relaxation: Relaxation) -> Result:
        """One order. Variables without a box have a guessed scale, so a poor answer is tried again around the best
        point: in that scale, then in the user's own units. The next order keeps a scale that did better."""
        result = self._attempt(relaxation, self.points, self.scaled)
        tried = self.points.scaling
        for radius in (tried.radius, np.ones_like(tried.radius), np.ones_like(tried.radius)):
            if result.status not in ("bound only", "failed") or result.point is None or self._expired():
                break
            scaling = tried.moved(result.point, radius)
            if (scaling.radius == tried.radius).all() and np.abs(tried.scaled(scaling.middle)).max() < 0.1:
                continue
            points, tried = Points(self.points.model, scaling), scaling
            scaled = self._scaled(points)
            again = self._attempt(relax_within_memory(scaled.problem, relaxation.order, self.options), points, scaled)
            if again.lower_bound > result.lower_bound:
                self.points, self.scaled = points, scaled
            result = _better(result, again)
        return result

    def _attempt(self, relaxation: Relaxation, points: Points, scaled: Scaled) -> Result:
        if relaxation.contradictory:
            return _infeasible(self._sized(relaxation))
        return judge(self._sized(relaxation), points, scaled, relaxation, self._solve_sdp(relaxation.sdp))

    def _has_no_certificate(self, problem: Problem) -> bool:
        """Whether the problem has no constraint, and its objective plus no constant is a sum of squares."""
        if problem.inequalities or problem.arrows or problem.equalities or problem.boxed.any():
            return False
        sdp = reduced_relaxation(problem.objective)
        return sdp is None or self._solve_sdp(sdp).status == "unbounded"

    def _solve_sdp(self, sdp: Sdp) -> Solution:
        try:
            return solve_degenerate(sdp) or solve_sdp(sdp, self.options.solver, deadline=self.deadline)
        except MemoryError as error:
            raise InputError(f"the relaxation is too large for memory. {error}") from None

    def _scaled(self, points: Points) -> Scaled:
        return scale_problem(points.model, points.scaling, self.options.decomposition != "none")

    def _sized(self, relaxation: Relaxation) -> Result:
        sizes = relaxation.sizes
        return replace(
            self.blank,
            flat=False if relaxation.order else None,
            order=relaxation.order,
            sdp_variables=sizes.sdp_variables,
            blocks=sizes.blocks,
            interface_variables=sizes.interface_variables,
        )

    def _expired(self) -> bool:
        return self.deadline is not None and time.monotonic() > self.deadline


def _constants_hold(points: Points) -> bool:
    """Checks the constraints in which every variable is fixed."""
    model, scaling = points.model, points.scaling
    both_ways = [*model.equalities, *(equality.times((), -1.0) for equality in model.equalities)]
    return all(
        points.least_eigenvalue(matrix, scaling.middle) >= -FEASIBLE
        for matrix in (*model.matrices, *both_ways)
        if not any(scaling.radius[letter] for word in matrix.words for letter in word)
    )


def _infeasible(blank: Result) -> Result:
    message = "the constraints contradict each other"
    return replace(blank, status="infeasible", message=message, lower_bound=np.inf, safe=True)


def _better(earlier: Result, later: Result) -> Result:
    """The result with the higher bound, and the best feasible point of both, which overrules a bound above it."""
    best = min(earlier, later, key=lambda result: result.upper_bound)
    if later.status == "optimal" and later.lower_bound - best.upper_bound <= 1e-6 * max(1.0, abs(later.lower_bound)):
        return later
    for result in sorted((later, earlier), key=lambda result: (-result.lower_bound, result.status == "failed")):
        if result.lower_bound <= best.upper_bound:
            return replace(result, point=best.point, upper_bound=best.upper_bound)
    return best

"""Problems for which no box is known. The scale is a guess, and the relaxation's value a bound only once tested."""

from dataclasses import replace

import numpy as np

from raystudy.library.attempt import Attempt, Relaxer
from raystudy.library.conclusion import ADD_BOUNDS, CONTRADICTION, TESTED, conclude, infeasible
from raystudy.library.equations import contradictory
from raystudy.library.faces import reduce_to_face
from raystudy.library.result import Result
from raystudy.library.scaling import Scaling
from raystudy.library.scrutiny import Scrutiny
from raystudy.library.sublevel import least_value

# Larger SDPs are not reduced to a face.
FACE_VARIABLES = 2500
# The radii to try about the best point, in the user's units. The closer ones only refine a listed minimiser.
OWN_UNITS, CLOSER = (1.0, 1.0), (0.03, 1e-3)


class Unboxed:
    """After `settle`, `hopeless` says that no higher order will do better, and `lacks_digits` that the solver's error
    is what keeps the gap open."""

    def __init__(self, relaxer: Relaxer, scaling: Scaling) -> None:
        self._relaxer, self._points, self._incumbent = relaxer, relaxer.points, relaxer.incumbent
        self._scaling, self._scrutiny = scaling, Scrutiny(relaxer, scaling)
        self._floor = least_value(self._points.model, self._points.scaling.box)
        self.hopeless = self.lacks_digits = False

    def settle(self, blank: Result) -> Result:
        """Solves at the order that `blank` gives."""
        relaxer, incumbent, scrutiny, order = self._relaxer, self._incumbent, self._scrutiny, blank.order
        relaxation = relaxer.relax(self._scaling, order)[1]
        proved = relaxation.contradictory and contradictory(self._points.model, max(1, 2 * order))
        if proved:
            return infeasible(blank, CONTRADICTION)
        if incumbent.point is not None and self._floor == -np.inf and self._is_unbounded(blank):
            scrutiny.search_far()
            return self._without_bound(blank, [])
        first = relaxer.attempt(self._scaling, order)
        if not self._floor_is_attained():
            scrutiny.search_far()
        # The equalities that arrows imply are known in floats only.
        suspect = relaxation.contradictory and (proved is None or bool(self._points.model.arrows))
        if incumbent.point is None and (suspect or self._finds_no_point(first)):
            scrutiny.solve_in_boxes(blank)
            if incumbent.point is None and not relaxer.expired:
                return infeasible(blank, f"the solver finds no feasible point. That is {TESTED}", safe=False)
        attempt = self._rescaled(first, order)
        self.lacks_digits = attempt.converged and incumbent.point is not None and attempt.lacks_digits(incumbent.value)
        if self._floor_is_attained():
            return self._conclude(blank, self._floor, attempt)
        if scrutiny.upholds(attempt, blank) and attempt.bound > self._floor:
            # A value above a feasible point's is off by at least as much.
            return self._conclude(blank, min(attempt.bound, 2 * incumbent.value - attempt.bound), attempt)
        result = self._without_bound(blank, [attempt, first])
        if self._floor == -np.inf:
            return result
        message = f"the objective's terms give the bound, and {result.message}"
        return replace(result, status="bound only", message=message, lower_bound=self._floor, safe=True)

    def _floor_is_attained(self) -> bool:
        return self._incumbent.value - self._floor <= self._incumbent.aim

    def _conclude(self, blank: Result, bound: float, attempt: Attempt) -> Result:
        self._scaling, safe = attempt.scaling, bound <= self._floor
        listings = [attempt.listing] if attempt.listing and self._scrutiny.lists_all(attempt) else None
        result = conclude(blank, self._relaxer, bound, listings, attempt)
        if not safe:
            return replace(result, message=f"{result.message}. The bound is {TESTED}")
        unproved = f". That there are no others is {TESTED}" * (result.status == "optimal" and blank.order > 0)
        return replace(result, message=result.message + unproved, safe=True)

    def _without_bound(self, blank: Result, attempts: list[Attempt]) -> Result:
        """No attempts are needed where the relaxation is plainly unbounded."""
        subject = "relaxation" if blank.order else "problem"
        estimate = min((own.value for own in attempts if own.converged), default=None)
        if self._floor == -np.inf and self._scrutiny.falls_for_ever():
            self.hopeless, result = True, replace(blank, status="unbounded")
            message = f"the {subject} is unbounded, it seems: the objective keeps falling far away, as at `point`"
        elif not attempts or any(own.solution.status == "unbounded" for own in attempts):
            result = replace(blank, status="unbounded")
            message = f"the solver finds that the {subject} is unbounded" + " at every order" * self.hopeless
            message += ", which the problem need not be" * (blank.order > 0)
        elif estimate is None:
            result = blank
            message = f"the solver found no bound ({attempts[0].solution.reason}), and the {subject} may have none"
        else:
            result = replace(blank, estimate=estimate)
            message = f"the {subject}'s value was not confirmed at other scales, so it is only an `estimate`"
        return replace(result, message=f"{message}. {ADD_BOUNDS}")

    def _is_unbounded(self, blank: Result) -> bool:
        if blank.sdp_variables > FACE_VARIABLES:
            return False
        relaxation = self._relaxer.relax(self._scaling, blank.order)[1]
        problem, face = relaxation.problem, reduce_to_face(relaxation.sdp, relaxation.sdp.objective)
        if problem.inequalities or problem.arrows or problem.equalities or problem.boxed.any():
            return face.descends
        # Without constraints every order has the same face.
        unbounded = face.descends or (face.smaller and self._relaxer.solve(face.sdp).status == "unbounded")
        self.hopeless = unbounded and blank.order > 0
        return unbounded

    def _finds_no_point(self, attempt: Attempt) -> bool:
        """An objective that could fall for ever may hide from the solver that nothing is feasible."""
        sdp = attempt.relaxation.sdp
        if attempt.converged or attempt.solution.status == "infeasible":
            return not attempt.converged
        return self._relaxer.solve(replace(sdp, objective=np.zeros_like(sdp.objective))).status == "infeasible"

    def _rescaled(self, first: Attempt, order: int) -> Attempt:
        """A poor answer is tried again about the best point: in the same scale, and then in others."""
        incumbent, best, tried = self._incumbent, first, [first.scaling]
        for size in (None, *OWN_UNITS, *CLOSER):
            point, listing = incumbent.point, best.listing if self._scrutiny.is_unrefuted(best) else None
            if point is None or self._relaxer.expired or not best.lacks_digits(incumbent.value):
                break
            bound = max(best.bound, self._floor)
            closed = abs(incumbent.value - bound) <= incumbent.aim
            if listing and (closed or (len(listing.points) > 1 and self._points.attains(point, bound))):
                break
            if size in CLOSER and not listing:
                break
            scaling = first.scaling.moved(point, first.scaling.radius if size is None else np.full(len(point), size))
            if not any((own.radius == scaling.radius).all() and np.abs(own.scaled(point)).max() < 0.1 for own in tried):
                tried.append(scaling)
                best = max(best, self._relaxer.attempt(scaling, order), key=self._merit)
        return best

    def _merit(self, attempt: Attempt) -> tuple[bool, bool, float]:
        holds, point, bound = (
            self._scrutiny.is_unrefuted(attempt),
            self._incumbent.point,
            max(attempt.bound, self._floor),
        )
        solved = holds and bool(attempt.listing) and point is not None and self._points.attains(point, bound)
        return holds, solved, -abs(self._incumbent.value - attempt.bound)

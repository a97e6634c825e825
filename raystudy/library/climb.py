"""Up the hierarchy: in a box wherever one can be had, and without one otherwise."""

from dataclasses import replace

import numpy as np

from raystudy.library.attempt import Relaxer
from raystudy.library.capacity import TooLarge
from raystudy.library.conclusion import CONTRADICTION, infeasible
from raystudy.library.cover import Cover
from raystudy.library.growth import derived_box
from raystudy.library.propagation import Box
from raystudy.library.result import Result
from raystudy.library.scaling import Scaling, first_scaling
from raystudy.library.unboxed import Unboxed
from raystudy.relaxation.hierarchy import Relaxation

# Without `order`, the climb ends this far above the lowest order, or above the first whose bound is attained, or
# before a Newton system or a block of this size, or an elimination among this many moments.
MOST_STEPS, STEPS_PAST_ATTAINED = 6, 3
CLIMB_NEWTON_ORDER, CLIMB_BLOCK, CLIMB_MOMENTS = 5000, 1000, 8000
# It also ends when the solver's error is what keeps the gap open, and this many orders have not halved it.
PATIENCE = 2
# A side of a box is far when it is this many times a variable's size from the best point.
FAR = 30.0


class Climb:
    def __init__(self, relaxer: Relaxer, blank: Result) -> None:
        self._relaxer, self._points, self._incumbent = relaxer, relaxer.points, relaxer.incumbent
        self._blank, self._scaling = blank, relaxer.points.scaling
        self._cover = Cover(relaxer, self._scaling.box) if self._scaling.box.finite else None
        self._unboxed: Unboxed | None = None
        self._levels_tried: list[float] = []

    def run(self) -> Result:
        relaxer, incumbent, scaling = self._relaxer, self._incumbent, self._scaling
        problem = relaxer.scale(scaling).problem
        order = 0 if problem.degree <= 1 else relaxer.options.order or problem.lowest_order
        last = order + (MOST_STEPS if order and relaxer.options.order is None else 0)
        relaxation = relaxer.relax(scaling, order)[1]
        sized = self._sized(relaxation)
        if any(not any(equality.words) for equality in relaxation.problem.equalities):
            return infeasible(sized, CONTRADICTION)
        # Deriving a box takes a feasible point.
        if self._cover is None and order and self._points.can_descend:
            incumbent.search_around(scaling.middle, scaling.radius)
        elif self._cover is None:
            relaxer.attempt(scaling, order)
        results = self._settle(sized)
        gaps = [self._gap(results)]
        while order < last and not self._is_final(results[-1]):
            if incumbent.point is not None and self._points.attains(incumbent.point, self._best(results).lower_bound):
                last = min(last, order + STEPS_PAST_ATTAINED)
            order += 1
            try:
                relaxation = relaxer.relax(scaling, order)[1]
                if not _is_affordable(relaxation):
                    break
                results += self._settle(self._sized(relaxation))
            except TooLarge:
                break
            gaps.append(self._gap(results))
            search = self._cover or self._unboxed
            if search and search.lacks_digits and len(gaps) > PATIENCE and not gaps[-1] < 0.5 * gaps[-1 - PATIENCE]:
                break
        return self._best(results)

    def _gap(self, results: list[Result]) -> float:
        return self._incumbent.value - self._best(results).lower_bound

    def _is_final(self, result: Result) -> bool:
        hopeless = self._cover is None and self._unboxed is not None and self._unboxed.hopeless
        return result.status in ("optimal", "infeasible") or hopeless or self._relaxer.expired

    def _settle(self, blank: Result) -> list[Result]:
        """One order's results, of which the last says whether to go on."""
        if not self._find_box():
            return [infeasible(blank, "no point is feasible")]
        if self._cover is None:
            result = self._without_box(blank, self._scaling)
            # It may have found the first feasible point.
            if not self._find_box():
                return [infeasible(blank, "no point is feasible")]
            return [result] if self._cover is None else [result, self._cover.settle(blank)]
        result = self._cover.settle(blank)
        if self._is_final(result) or not self._cover.lacks_digits or (opened := self._opened()) is None:
            return [result]
        # A box must not make the answer worse than none.
        unproved = self._without_box(blank, opened)
        if unproved.status != "optimal":
            return [result]
        note = f". The box is too wide for more than the safe bound {result.lower_bound:.8g}" * (not unproved.safe)
        return [result, replace(unproved, message=unproved.message + note)]

    def _without_box(self, blank: Result, scaling: Scaling) -> Result:
        self._unboxed = self._unboxed or Unboxed(self._relaxer, scaling)
        return self._unboxed.settle(blank)

    def _find_box(self) -> bool:
        """Tries once without an incumbent, and once with the first. False when no point is feasible."""
        point, value, tried = self._incumbent.point, self._incumbent.value, self._levels_tried
        if self._cover is not None or (tried and (point is None or min(tried) < np.inf)):
            return True
        # Well above the incumbent, so that the box has a natural size.
        level = np.inf if point is None else value + self._incumbent.aim + self._points.total_variation(point)
        tried.append(level)
        box = derived_box(self._relaxer, level)
        if box is not None and box.finite:
            self._cover = Cover(self._relaxer, box, level, confined=self._relaxer.options.order is None)
        return box is not None or point is not None

    def _opened(self) -> Scaling | None:
        """The scaling that the problem would have without the far sides of its box. None if it has none."""
        point, model, (lower, upper) = self._incumbent.point, self._points.model, self._scaling.box
        if not self._scaling.box.finite:
            return self._scaling
        if point is None:
            return None
        reach = FAR * np.maximum(np.abs(point), 1.0)
        box = Box(np.where(point - lower > reach, -np.inf, lower), np.where(upper - point > reach, np.inf, upper))
        return None if box.finite else first_scaling(model, *box)

    def _best(self, results: list[Result]) -> Result:
        """The last if it is conclusive, or else the highest bound that no point has refuted since. Without any, the
        lowest order is the best conditioned."""
        incumbent, best = self._incumbent, results[-1]
        if best.status == "infeasible":
            return best
        if best.status != "optimal":
            standing = [own for own in results if own.safe or own.lower_bound <= incumbent.level]
            bounds = [own for own in reversed(standing) if own.status == "bound only"]
            others = [own for own in results if own.status == "unbounded" or own.estimate is not None]
            fallback = best if self._is_final(best) or not others else others[0]
            best = max(bounds, key=lambda own: own.lower_bound, default=fallback)
        lower_bound = min(best.lower_bound, incumbent.value)
        return replace(best, lower_bound=lower_bound, point=incumbent.point, upper_bound=incumbent.value)

    def _sized(self, relaxation: Relaxation) -> Result:
        sizes = relaxation.sizes
        return replace(
            self._blank,
            flat=False if relaxation.order else None,
            order=relaxation.order,
            sdp_variables=sizes.sdp_variables,
            blocks=sizes.blocks,
            interface_variables=sizes.interface_variables,
        )


def _is_affordable(relaxation: Relaxation) -> bool:
    if relaxation.newton_order > CLIMB_MOMENTS or relaxation.sizes.largest_block > CLIMB_BLOCK:
        return False
    return relaxation.newton_order - relaxation.fixed_moments <= CLIMB_NEWTON_ORDER

"""Certification by branch and bound, on the Lagrangian at the incumbent's prices as far as that goes.

The price bound goes first, if the redundant forces are few, and then the searches on the areas. A better incumbent gets
prices of its own. Where prices leave a duality gap, or the study asks for it, the moment relaxations bound the problem
itself. Every bound holds, and the best counts.
"""

import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from math import inf
from typing import Any

import numpy as np

from raystudy.certify.cost import price_cost, redundant_form_cost, secant_search_seconds, seconds_for_prices
from raystudy.certify.incumbent import FrameIncumbent
from raystudy.certify.moment_relaxation import MomentRelaxation, moment_relaxations
from raystudy.certify.priced_search import PricedSearch
from raystudy.certify.prices import PricedIncumbent
from raystudy.certify.state import CaseState
from raystudy.certify.task import Outcome, Paused, Resources
from raystudy.errors import DoesNotFit
from raystudy.frame.mode_form import redundancy
from raystudy.frame.partitions import split
from raystudy.frame.structure import Structure
from raystudy.search.step import Stop
from raystudy.search.tree import Search

# The price bound may use this share of the time that is left.
PRICE_TIME = 0.5
# Its predicted number of boxes is often this many times too high, and rarely so many times too low.
PRICE_DOUBT, PRICE_OVERRUN = 20.0, 3.0
# It is tried again whenever the other searches' work has grown by this factor, with as much work as theirs.
PRICE_RETRY = 4.0
MOST_PRICINGS = 6
# A checkpoint is kept so often, or more rarely if that would take over a hundredth of the time.
CHECKPOINT_SECONDS = 5.0

ADVICE = {
    Stop.OUT_OF_TIME: "the time limit of {seconds:g} s was reached. Raise relaxation.time_limit, or the gap",
    Stop.OUT_OF_ITERATIONS: "solves of {iterations} iterations prove no more. Raise solver.max_iterations",
    Stop.TOO_NARROW: "the box cannot be narrowed further in floating point. Ask for a larger relaxation.gap",
}
_NO_MEMORY = "no tighter relaxation fits in memory. Use fewer divisions, or groups"
_NO_TIME = "the time limit of {seconds:g} s allows no relaxation of this frame. Raise it"


def moment_search(state: CaseState, memory: float, lower: float = 0.0) -> Search | None:
    """None if the time allows no relaxation. Raises DoesNotFit. Its strategy judges gains from the bound `lower`."""
    best = FrameIncumbent(state)
    relaxations = moment_relaxations(best, memory)
    if not relaxations:
        return None
    box = best.areas
    if _affords_forces(state, memory):
        with suppress(np.linalg.LinAlgError):
            box = best.areas_by_statics()
    return Search(relaxations, best, box, lower / best.objective_unit)


def _affords_forces(state: CaseState, memory: float) -> bool:
    seconds, needed = redundant_form_cost(state.structure)
    return seconds <= PRICE_TIME * state.seconds_left and needed <= memory


def details_without_sdp(structure: Structure) -> dict[str, Any]:
    """The bounds in the forces take each group apart, and tie the groups by the redundant forces."""
    groups = split(structure, "groups")
    ties = {"partition": groups, "subdomains": len(groups), "interface_variables": redundancy(structure)}
    return ties | dict.fromkeys(("relaxation_order", "sdp_variables", "largest_block"), 0)


class FrameSearch:
    """For a state that has a design. Between two steps it can be pickled. `work` is in modelled seconds."""

    def __init__(self, state: CaseState, cores: int = 1) -> None:
        self.state, self._memory, self._first_lower = state, state.memory / cores, state.lower
        self._priced: PricedSearch | None = None
        self.moments: Search | None = None
        self._advice: str | None = None
        self._pricings_left, self._priced_at = MOST_PRICINGS if state.task.may_use_prices else 0, inf
        self.work, self._price_work, self._first_price_seconds = 0.0, 0.0, seconds_for_prices(state.structure)
        self._price_again_at, self._keep_at = inf, CHECKPOINT_SECONDS

    def run(self, resources: Resources) -> Outcome:
        """Raises Paused when `resources.pause` asks for it. Another call then goes on."""
        state = self.state
        while not (state.settled or state.expired):
            if self._needs_prices():
                with suppress(np.linalg.LinAlgError):  # the moment relaxations need no redundant forces
                    self._price()
            elif self._priced:
                self._priced_turn(self._priced, resources)
            elif self._advice is None:
                self._moment_turn(resources)
            else:
                break
        advice = self._advice if self._advice and not state.expired else ADVICE[Stop.OUT_OF_TIME]
        why = advice.format(seconds=state.time_limit, iterations=state.task.solver.max_iterations)
        return state.outcome(state.out_of_time(why) if advice == _NO_TIME else why)

    def _needs_prices(self) -> bool:
        return self._priced is None and self._pricings_left > 0 and self.state.upper < self._priced_at * (1 - 1e-7)

    def _price(self) -> None:
        """Tries the price bound at the incumbent's prices, and then sets up the searches on the areas."""
        state = self.state
        self._pricings_left, self._priced_at = self._pricings_left - 1, state.upper
        if not _affords_forces(state, self._memory) or not (best := PricedIncumbent(state)).loadings:
            return
        state.details = state.details or details_without_sdp(state.structure)
        self._bound_by_forces(best)
        if state.settled or state.upper < best.priced_at * (1 - best.margin):
            return
        if best.prices.weights.all() and not best.has_duality_gap:
            self._priced = PricedSearch(best, self._memory)

    def _bound_by_forces(self, best: PricedIncumbent) -> None:
        seconds, before = max(self._first_price_seconds, self.work - self._price_work), self.work
        finished = self._try_price_bound(best, seconds)
        # With too many redundants under all priced loadings together, one alone often gives a close bound.
        if not finished and best.loadings > 1 and self.state.task.goal.aggregate == "worst":
            self._try_price_bound(best, seconds / 4, only=int(best.prices.loadings.argmax()))
        self._price_work += self.work - before
        self._price_again_at = inf if finished else self._price_work + PRICE_RETRY * seconds

    def _try_price_bound(self, best: PricedIncumbent, allowed: float, only: int | None = None) -> bool:
        """Only if it may close in the modelled seconds `allowed`. Says whether it did."""
        structure = self.state.structure
        boxes, seconds = price_cost(structure, best.loadings if only is None else 1)
        # It proves little until it ends, so the favourite is not cut short.
        if boxes * seconds <= secant_search_seconds(structure, best.loadings):
            allowed = max(allowed, PRICE_OVERRUN * boxes * seconds)
        allowed = min(allowed, PRICE_TIME * best.seconds_left)
        if boxes * seconds > PRICE_DOUBT * allowed:
            return False
        search = Search([best.price_relaxation(int(allowed / seconds) + 1, seconds, only)], best, best.areas)
        self._advance(search, Resources(), lambda _: True)
        return search.latest is None or not search.latest[1].exhausted

    def _priced_turn(self, priced: PricedSearch, resources: Resources) -> None:
        search = priced.due()

        def is_over(work: float) -> bool:
            return priced.is_spent or priced.due() is not search or work >= self._price_again_at

        if self._advance(search, resources, is_over) is not Stop.PAUSED or priced.is_spent:
            self._priced = None
        elif self.work >= self._price_again_at:
            self._price_again_at = inf
            with suppress(np.linalg.LinAlgError):
                self._bound_by_forces(priced.incumbent)

    def _moment_turn(self, resources: Resources) -> None:
        if self.moments is None:
            try:
                self.moments = moment_search(self.state, self._memory, self._first_lower)
            except DoesNotFit:
                if self.state.lower <= self._first_lower:
                    raise
                self._advice = _NO_MEMORY
                return
        if self.moments is None:
            self._advice = _NO_TIME
        else:
            self._advice = ADVICE.get(self._advance(self.moments, resources, lambda _: self._needs_prices()))

    def _advance(self, search: Search, resources: Resources, turn_is_over: Callable[[float], bool]) -> Stop:
        """`turn_is_over` is told the case's work so far."""
        before, moving = search.effort, False

        def pause(work: float) -> bool:
            nonlocal moving
            if resources.keep and self.state.seconds > self._keep_at:
                self._keep(resources.keep)
            moving = resources.pause(self.work + work - before.work)
            return moving or turn_is_over(self.work + search.effort.work - before.work)

        try:
            stop = search.run(resources.crew, pause)
        finally:  # a failed case describes its work too
            if search.latest and isinstance(latest := search.relaxations[search.latest[0]], MomentRelaxation):
                self.state.details = latest.level.details(search.latest[1].sizes)
            self.work += search.effort.work - before.work
            self.state.solve_seconds += search.effort.seconds - before.seconds
            self.state.iterations += search.effort.iterations - before.iterations
        if moving:
            raise Paused(self)
        return stop

    def _keep(self, keep: Callable[[bytes], None]) -> None:
        started = time.monotonic()
        keep(pickle.dumps(self))
        self._keep_at = self.state.seconds + max(CHECKPOINT_SECONDS, 100 * (time.monotonic() - started))

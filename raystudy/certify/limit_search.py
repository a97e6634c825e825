"""Certification under limits, and from catalogues: a local search for designs, and branch and bound for the proof."""

import pickle
from contextlib import suppress
from math import inf

import numpy as np

from raystudy.arrays import Floats
from raystudy.certify.limit_relaxation import ENDLESS, LimitRelaxation
from raystudy.certify.search import ADVICE, CHECKPOINT_SECONDS, details_without_sdp
from raystudy.certify.state import CaseState
from raystudy.certify.task import Outcome, Paused, Resources
from raystudy.frame.limits.design import LocalSearch
from raystudy.frame.limits.problem import Assessment, LimitedSizing
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.compatible.rows import MET, joined
from raystudy.search.node import Node
from raystudy.search.step import Stop
from raystudy.search.strategy import ITERATIONS_PER_BOUND
from raystudy.search.tree import Search

MARGIN = 1e-8
MOST_LISTED = 12
# A member that weighs less than this share of the best design counts as vanished.
VANISHED = 1e-9
# The local search may have this share of the proof's work, and one of its turns counts as so many bounds.
LOCAL_SHARE, LOCAL_COST = 0.15, 8
# Without a design, and so without a box, the local search has so many more starts.
BLIND_STARTS = 40
# The statics are dense. These are their modelled seconds and bytes, for the cube and the square of the modes.
STATICS_SECONDS, STATICS_BYTES = 1e-9, 200


class LimitSearch:
    """It is its search's `Incumbent`. Between two steps it can be pickled."""

    margin = MARGIN

    def __init__(self, state: CaseState) -> None:
        self.state, self.sizing = state, LimitedSizing(state.task.frame, state.task.goal)
        self.relaxation: LimitRelaxation | None = None
        self.search: Search | None = None
        modes = self.sizing.form.shape[1]
        self._why = (
            "the frame has too many elements for a proof under limits in this time and memory. Use fewer divisions"
        )
        if state.has_time_for(10 * STATICS_SECONDS * modes**3) and STATICS_BYTES * modes**2 < state.memory:
            with suppress(np.linalg.LinAlgError):
                self._why = "the frame is too near a mechanism for a proof under limits. Use fewer divisions"
                self.relaxation = LimitRelaxation(self.sizing, state.task.solver.max_iterations)
        self.local = LocalSearch(self.sizing, self.relaxation.reanalysis if self.relaxation else None)
        self._turns, self._keep_at, self._ceiling = 0, CHECKPOINT_SECONDS, inf
        self._tried: set[bytes] = set()

    def run(self, resources: Resources) -> Outcome:
        """Raises Paused when `resources.pause` asks for it. Another call then goes on."""
        state = self.state
        if self.search is None:
            self.begin()
        if self.search is None or state.settled:
            return self._outcome(self._why)
        search, before, moving = self.search, self.search.effort, False

        def pause(work: float) -> bool:
            nonlocal moving
            if resources.keep and state.seconds > self._keep_at:
                self._keep_at = inf
                resources.keep(pickle.dumps(self))
                self._keep_at = state.seconds + CHECKPOINT_SECONDS * (1 + len(search.nodes) / 1000)
            moving = resources.pause(work)
            return moving

        try:
            while (stop := search.run(resources.crew, pause)) is Stop.TOO_NARROW and self._improves_from(
                search.nodes[0]
            ):
                pass
        finally:
            state.solve_seconds += search.effort.seconds - before.seconds
            state.iterations += search.effort.solves - before.solves
        if moving and stop is Stop.PAUSED:
            raise Paused(self)
        advice = ADVICE.get(stop, "").format(seconds=state.time_limit, iterations=state.task.solver.max_iterations)
        if (self.sizing.structure.min_area == 0).any():
            advice += ". A limit on stress, or a min_area on every member, makes the proof easier"
        return self._outcome(advice)

    def _improves_from(self, node: Node) -> bool:
        """A box that has shrunk to a point may hold a design that the local search had no turn for."""
        before = self.state.upper
        self.local.polish(node.variables.middle, self.state.deadline)
        self._offer()
        return self.state.upper < before * (1 - 1e-9)

    def begin(self) -> None:
        """Finds a first design, and sets up the search if there can be one."""
        state, sizing, form = self.state, self.sizing, self.sizing.form
        box = sizing.box
        if (box.lower == box.upper).all():
            self._offer()
            state.prove(state.upper)
            return
        if form.least_weight:
            state.prove(sizing.structure.weight(sizing.structure.min_area))
        self._offer()
        self.local.first(state.deadline)
        self._offer()
        heaviest = sizing.structure.weight(sizing.structure.max_area)
        self._ceiling = heaviest if form.least_weight else inf
        for start in range(BLIND_STARTS if form.least_weight and heaviest == inf else 0):
            if state.design is None and not state.expired:
                (self.local.restart if start % 2 else self.local.explore)(state.deadline)
                self._offer()
        weight = min(state.upper, heaviest) if form.least_weight else min(form.bound, heaviest)
        if weight == inf:
            self._why = "give every free member a max_area, which allows a proof"
        if weight == inf or self.relaxation is None:
            return
        state.details = details_without_sdp(sizing.structure)
        relaxation, per_unit = self.relaxation, form.weights[form.areas]
        relaxation.unit = (state.upper if state.design else weight if form.least_weight else 0.0) or 1.0
        relaxation.floor = np.where(
            sizing.discrete | (box.lower > 0), 0.0, np.minimum(VANISHED * weight / per_unit, box.upper / 2)
        )
        self._learn_rows()
        upper = np.where(sizing.discrete, box.upper, np.minimum(box.upper, weight * (1 + 2 * MARGIN) / per_unit))
        lower = np.where(sizing.may_vanish, 0.0, np.maximum(box.lower, relaxation.floor))
        self.search = Search([relaxation], self, Bounds(lower, upper), state.lower / relaxation.unit)

    def _offer(self) -> None:
        if self.local.best.is_feasible and self.local.best.design.objective < self.state.upper:
            self.state.offer(self.local.best.design)
            if self.search:
                self._learn_rows()

    def _learn_rows(self) -> None:
        assert self.relaxation is not None
        self.relaxation.rows = joined([self.sizing.rows, self.sizing.rows_at(self.local.best)])

    @property
    def _unit(self) -> float:
        return self.relaxation.unit if self.relaxation else 1.0

    @property
    def point(self) -> Floats:
        return self.local.best.point

    @property
    def cutoff(self) -> float:
        """Among choices alone, only a better design is looked for."""
        if self.state.design is None:
            return min(self._ceiling * (1 + MARGIN) / self._unit, ENDLESS)
        return self.state.upper * (1 - 1e-11 if self.sizing.discrete.all() else 1 + MARGIN) / self._unit

    @property
    def sufficient(self) -> float:
        if self.state.design is None or self.sizing.discrete.all():
            return self.cutoff
        return self.state.upper / (1 + self.state.task.relaxation.gap) * (1 + 1e-12) / self._unit

    @property
    def seconds_left(self) -> float:
        return self.state.seconds_left

    def prove(self, lower: float) -> bool:
        state = self.state
        if lower >= self.cutoff:
            state.prove(state.upper)
        elif lower < ENDLESS:
            state.prove(lower * self._unit)
        return state.lower == inf or (state.design is not None and state.settled)

    def improve_from(self, point: Floats, gap: float) -> None:
        """A choice is always analysed. The local search keeps to its share of the work, in turn from such points and
        from random ones."""
        assert self.search is not None and self.relaxation is not None
        sizing, deadline = self.sizing, self.state.deadline
        if sizing.discrete.all() and (point == np.round(point)).all() and point.tobytes() not in self._tried:
            self._tried.add(point.tobytes())
            self.local.take(sizing.assess(point))
        bound_seconds = self.relaxation.iteration_seconds * ITERATIONS_PER_BOUND
        if (
            self._turns * LOCAL_COST * bound_seconds < LOCAL_SHARE * self.search.effort.work - 2 * bound_seconds
            and gap > 2 * self.state.task.relaxation.gap
        ):
            self._turns += 1
            if self._turns % 3:
                self.local.polish(point, deadline)
            else:
                self.local.restart(deadline)
        self._offer()

    def _outcome(self, why: str) -> Outcome:
        state = self.state
        if state.design is None:
            nearest = nearest_design(self.sizing, self.local.best)
            why = f"no design meets the limits: {nearest}" if state.lower == inf else f"{why}. So far {nearest}"
        return state.outcome(why)


def nearest_design(sizing: LimitedSizing, nearest: Assessment) -> str:
    """What keeps the design that comes nearest from being feasible."""
    frame, goal, design, broken = sizing.frame, sizing.goal, nearest.design, []
    for limit, found in sorted(zip(goal.limits, nearest.utilisations, strict=True), key=lambda pair: -pair[1].value):
        if found.value > MET:
            place = f" in '{found.where}'" * bool(found.where)
            under = (
                f" under '{frame.loadings[found.loading].name}'"
                if found.loading is not None and frame.loadings[1:]
                else ""
            )
            broken.append(f"the limit '{limit.name}' with a utilisation of {found.value:.4g}{place}{under}")
    if nearest.bounded > MET:
        key = "compliance_bound" if goal.minimize == "weight" else "weight_bound"
        broken.append(
            f"{key} by a factor of {nearest.bounded:.4g}" if nearest.bounded < inf else "down under its loads"
        )
    sizes = [
        f"{own.label} = {name or format(area, '.4g')}"
        for own, name, area in zip(frame.variables, design.profiles, design.areas, strict=True)
    ]
    listed = ", ".join(sizes[:MOST_LISTED]) + ", …" * (len(sizes) > MOST_LISTED)
    return f"the {f'nearest, with {listed},' if sizes else 'frame'} breaks {', and '.join(broken[:3])}"

"""Certification on local bases: bound, tighten and branch until the gap is met."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, inf

import numpy as np

from raystudy.arrays import Floats
from raystudy.certify import moves
from raystudy.certify.levels import Level, search_levels
from raystudy.certify.local_order import budget_of, describe
from raystudy.certify.regions import Region, candidate_splits
from raystudy.certify.state import CaseState
from raystudy.certify.task import Outcome, Resources
from raystudy.certify.tightening import Answer, Question, Side, answer, open_sides
from raystudy.frame.design import polish
from raystudy.frame.design_box import design_box
from raystudy.frame.statement import equal_area
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.local.model import Budget

# The incumbent's margin, as a share of the target gap. It keeps the incumbent strictly inside the relaxation.
MARGIN_SHARE = 0.01
LEAST_MARGIN, MOST_MARGIN = 3e-7, 1e-4
# Sides that share one SDP and its centre. With more, each would see less of what the others have gained.
BATCH = 10
# So many splits in a row may end at the limit on iterations with no gain.
FUTILE_SPLITS = 5


def certify(state: CaseState, resources: Resources) -> Outcome:
    return state.outcome(Search(state, resources).run())


class Search:
    """Every design at least as good as the state's lies in one of the `regions`.

    Areas are in units of `area_unit`, and the objective in `objective_unit`, the first cut-off.
    """

    def __init__(self, state: CaseState, resources: Resources) -> None:
        self._state, self._resources = state, resources
        task, structure = state.task, state.structure
        self._margin = float(np.clip(MARGIN_SHARE * task.relaxation.gap, LEAST_MARGIN, MOST_MARGIN))
        box = design_box(structure, task.goal, state.design, self._margin)
        assert box is not None  # there is an incumbent
        self.area_unit, self._budget = equal_area(structure, box), budget_of(structure, task.goal, box)
        self.objective_unit = box.objective_bound(state.task.goal)
        levels = search_levels(state, self.area_unit, box.compliance_bound, state.memory / resources.cores)
        self._levels, self._sweeps, self._split_seconds = levels, moves.sweeps_of(levels), 0.0
        self._solver = replace(task.solver, tolerance=max(task.solver.tolerance, self._margin / 10))
        self._polished: list[Floats] = []
        self._futile_splits = 0
        areas = Bounds(box.lower / self.area_unit, box.upper / self.area_unit)
        self.regions = [Region(areas, moves.first_hopes(self._sweeps), state.lower / self.objective_unit)]

    def run(self) -> str:
        """Gives the reason for stopping short of the gap."""
        state = self._state
        if not self._levels:
            return f"the time limit of {state.time_limit:g} s allows no relaxation of this frame. Raise it"
        self._bound(self.regions[0], min(self._levels, key=lambda level: level.iteration_seconds))
        while not (self._settled() or state.expired):
            if self._futile_splits >= FUTILE_SPLITS:
                return f"solves of {self._solver.max_iterations} iterations prove no more. Raise solver.max_iterations"
            region = min(self.regions, key=lambda region: region.lower)
            seconds_left = (state.time_limit - state.seconds) * self._resources.cores
            chosen = moves.choose(self._sweeps, region.hopes, self._split_seconds, seconds_left)
            if chosen is not None:
                self._sweep(region, chosen)
            elif not self._split(region):
                return "the box cannot be narrowed further in floating point. Ask for a larger relaxation.gap"
        return f"the time limit of {state.time_limit:g} s was reached. Raise relaxation.time_limit, or the gap"

    def _settled(self) -> bool:
        # A region without any good design has none below the cut-off.
        self._state.prove(min(self._cutoff, *(region.lower for region in self.regions)) * self.objective_unit)
        return self._state.settled

    @property
    def _cutoff(self) -> float:
        return self._state.upper * (1 + self._margin) / self.objective_unit

    def _gap(self, region: Region) -> float:
        """On a scale that is finite from a lower bound of 0 to an empty region."""
        return max(1 - region.lower / self._cutoff, self._margin)

    def _closed(self, region: Region) -> bool:
        return region.lower * self.objective_unit * (1 + self._state.task.relaxation.gap) >= self._state.upper

    def _sweep(self, region: Region, chosen: int) -> None:
        """Tightens in rounds of one batch for each core. Each round starts from what the last has found."""
        sweep, cores = self._sweeps[chosen], self._resources.cores
        level, gap = sweep.level, self._gap(region)
        before = bounds = region.bounds(level.model, self._current_budget().limit)
        region.narrow(level.model, bounds)
        sides = open_sides(bounds, sweep.quantities)
        rounds = ceil(len(sides) / (BATCH * cores))
        for first in range(rounds):
            if self._closed(region) or self._state.expired:
                break
            batches = [sides[first::rounds][core::cores] for core in range(cores)]
            for found in self._ask([self._question(level, bounds, batch) for batch in batches if batch]):
                bounds, region.lower = bounds.meet(found.bounds), max(region.lower, found.lower)
            region.narrow(level.model, bounds)
        self._bound(region, level)
        span = slice(sweep.quantities.start, sweep.quantities.stop)
        gain = moves.gain_of(gap, self._gap(region), before.radius[span], np.maximum(bounds.radius[span], 0))
        region.hopes = moves.after_sweep(self._sweeps, region.hopes, chosen, gain)
        self._split_seconds += sweep.seconds * (len(self.regions) > 1)

    def _bound(self, region: Region, level: Level) -> None:
        if self._closed(region) or self._state.expired:
            return
        bounds = region.bounds(level.model, self._current_budget().limit)
        region.narrow(level.model, bounds)
        if not bounds.empty:
            self._learn(region, level, self._ask([self._question(level, bounds)])[0])

    def _learn(self, region: Region, level: Level, found: Answer) -> None:
        """Takes a bound on the objective, and tries the design that the relaxation suggests."""
        state = self._state
        if region.latest is None or found.lower >= region.lower or region.latest[0] is level:
            region.latest = level, found
            state.details = describe(found.sizes, level)
        region.lower = max(region.lower, found.lower)
        areas = found.means[: level.model.variables]
        if self._closed(region) or not np.isfinite(areas).all():
            return
        shares = self._budget.weights * areas
        known = [self._budget.weights * self._guess(), *self._polished]
        if min(np.abs(shares - other).sum() for other in known) > min(0.05, self._gap(region) ** 0.5 / 2):
            self._polished.append(shares)
            state.offer(polish(state.structure, state.task.goal, areas * self.area_unit, state.deadline))

    def _split(self, region: Region) -> bool:
        """Tries a few splits, and keeps the one that raises both halves' bounds most. False if there is none."""
        assert region.latest is not None  # every open region has been bounded
        level, latest = region.latest
        bounds = region.bounds(level.model, self._current_budget().limit)
        if bounds.empty:
            region.lower = inf
            return True
        splits = candidate_splits(level.model, bounds, latest, self._budget.weights)
        if not splits:
            return False
        found = self._ask([self._question(level, half) for halves in splits for half in halves])
        self._split_seconds += len(found) * moves.ITERATIONS_PER_BOUND * level.iteration_seconds
        rises = np.clip([half.lower for half in found], region.lower, self._cutoff) - region.lower
        futile = not rises.any() and all(half.iterations >= self._solver.max_iterations for half in found)
        self._futile_splits = self._futile_splits + 1 if futile else 0
        best = int((rises + 0.02 * self._gap(region)).reshape(-1, 2).prod(axis=1).argmax())
        self.regions = [other for other in self.regions if other is not region]
        for half in found[2 * best : 2 * best + 2]:
            self.regions.append(region.child(level.model, half.bounds, moves.after_split(region.hopes)))
            self._learn(self.regions[-1], level, half)
        return True

    def _current_budget(self) -> Budget:
        if self._budget.least_weight:
            return replace(self._budget, capacity=self._cutoff)
        return replace(self._budget, limit=self._cutoff)

    def _guess(self) -> Floats:
        assert self._state.design is not None
        return self._state.design.areas / self.area_unit

    def _question(self, level: Level, bounds: Bounds, sides: Sequence[Side] = ()) -> Question:
        seconds = self._state.time_limit - self._state.seconds
        return Question(
            level.model, level.order, bounds, self._current_budget(), self._guess(), self._solver, seconds, sides
        )

    def _ask(self, questions: Sequence[Question]) -> list[Answer]:
        state, started = self._state, self._state.seconds
        # Each starts its own clock when its turn comes, perhaps on another machine.
        turns = ceil(len(questions) / self._resources.cores)
        questions = [replace(question, seconds=question.seconds / turns) for question in questions]
        answers = self._resources.map(answer, questions) if len(questions) > 1 else [answer(questions[0])]
        state.solve_seconds += state.seconds - started
        state.iterations += sum(found.iterations for found in answers)
        return answers

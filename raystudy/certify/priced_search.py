"""Two searches for the least Lagrangian at one set of prices, and whose turn it is.

The first has the secant relaxation alone, and splits early. If it takes long, the second starts from the box around its
nodes, with the moment relaxations too. Which of them closes a frame is hard to predict, so they share the work.
"""

from bisect import bisect_right
from contextlib import suppress
from copy import copy
from math import inf

from raystudy.certify.cost import setup_cost
from raystudy.certify.moment_relaxation import MomentRelaxation, moment_relaxations
from raystudy.certify.prices import PricedIncumbent
from raystudy.certify.window_relaxation import in_windows
from raystudy.errors import DoesNotFit
from raystudy.frame.partitions import split
from raystudy.search.strategy import pass_seconds
from raystudy.search.tree import Search

# An incumbent that is better by this share needs prices of its own.
STALE = 3e-3
# The secant search progresses if the last half of its work has brought its gap down to this share.
PROGRESS = 0.85
# That is first judged after so many steps.
FIRST_STEPS = 12
# A search's work for each unit of the other's, when it is behind and the secant search's progress is against it too.
LESSER_SHARE = 0.15
# A turn goes on until its search has had this share more than is due, as a change of turn leaves cores idle.
OVERTIME = 0.25
# The moment relaxations are built after this many times what one takes to build, and begin after so many of their
# cheapest pass.
BUILDINGS, PASSES = 20.0, 10.0


class PricedSearch:
    def __init__(self, incumbent: PricedIncumbent, memory: float) -> None:
        self._incumbents, self._memory, relaxation = [incumbent], memory, incumbent.secant_relaxation()
        cheaper = [windowed] if (windowed := in_windows(relaxation)) else []
        self.secant = Search([*cheaper, relaxation], incumbent, relaxation.first_box, auxiliary=len(cheaper))
        self.mixed: Search | None = None
        self._moments: list[MomentRelaxation] | None = None
        structure = incumbent.state.structure
        self._build_after = BUILDINGS * setup_cost(structure, split(structure, "groups"))[0]
        self._head_start = 0.0
        self._gaps: list[tuple[float, float]] = []
        self._turn = self.secant

    @property
    def incumbent(self) -> PricedIncumbent:
        return self._incumbents[0]

    @property
    def is_spent(self) -> bool:
        """Whether the incumbent has outgrown the prices, or the bound is near all that they can give."""
        best = min(self._incumbents, key=lambda each: each.attainable)
        improved = 1 - best.state.upper / best.priced_at
        near = min(self.secant.gap, self.mixed.gap if self.mixed else 1.0) <= 1.5 * (1 - best.attainable / best.cutoff)
        return improved > STALE or (best.has_duality_gap and (near or improved > best.margin))

    def due(self) -> Search:
        """The search that has had less than its share. Ask before each step."""
        work = self.secant.effort.work
        if not self._gaps or self._gaps[-1][0] < work:
            self._gaps.append((work, self.secant.gap))
        if self.mixed is None and not self._begin_mixed():
            return self.secant
        assert self.mixed is not None
        ahead, progresses = self.secant.gap < self.mixed.gap, self._progresses()
        share = 1.0 if ahead != progresses else 1 / LESSER_SHARE if ahead else LESSER_SHARE
        share *= 1 + OVERTIME if self._turn is self.secant else 1 / (1 + OVERTIME)
        self._turn = self.mixed if self.mixed.effort.work * share <= work - self._head_start else self.secant
        return self._turn

    def _progresses(self) -> bool:
        half = bisect_right(self._gaps, (self.secant.effort.work / 2, inf))
        return len(self._gaps) < FIRST_STEPS or not half or self.secant.gap <= PROGRESS * self._gaps[half - 1][1]

    def _begin_mixed(self) -> bool:
        work, stalled = self.secant.effort.work, not self._progresses()
        if self._moments is None and work > self._build_after / (BUILDINGS if stalled else 1):
            self._moments = []
            with suppress(DoesNotFit):
                self._moments = moment_relaxations(self.incumbent, self._memory)
        if not self._moments or self.secant.gap == 0:
            return False
        cheapest = min(pass_seconds(each.iteration_seconds, each.tightened[0]) for each in self._moments)
        if work > cheapest * (0.5 if stalled else PASSES):
            best = copy(self.incumbent)
            best.search_from_the_next_points()
            self._incumbents.append(best)
            cheaper, self._head_start = self.secant.relaxations, work
            self.mixed = Search([*cheaper, *self._moments], best, self.secant.hull(), auxiliary=len(cheaper))
        return self.mixed is not None

"""The search on a problem that is no frame: two wells, bounded by interval arithmetic."""

import copy
import pickle
import time
from concurrent.futures import Future
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.optimize import minimize

from raystudy.relaxation.bounds import Bounds
from raystudy.search.branching import branch, splits_by_spread
from raystudy.search.interface import BoundResult
from raystudy.search.outing import StandIn
from raystudy.search.step import Context, Stop
from raystudy.search.tightening import tighten
from raystudy.search.tree import Search
from tests.crews import Pretended

# f = min over the wells of depth + ‖x − centre‖². Its minimum is 1, at (3, −1).
CENTRES, DEPTHS = np.array([[-2.0, 2.0], [3.0, -1.0]]), np.array([1.5, 1.0])
BOX = Bounds(np.full(2, -5.0), np.full(2, 5.0))


def objective(point):
    return float((DEPTHS + ((point - CENTRES) ** 2).sum(axis=1)).min())


@dataclass(frozen=True)
class Intervals:
    """Its bound falls short by a share of the box's size, so only a narrow box proves much."""

    family, order, decomposed, iteration_seconds, tightened = 0, 1, False, 1e-3, (range(2),)
    iterations_per_side, batch = 1, 10

    def enclose(self, variables, cutoff):
        return variables

    def solve(self, job):
        box = job.bounds
        nearest = np.clip(CENTRES, box.lower, box.upper)
        least = DEPTHS + ((nearest - CENTRES) ** 2).sum(axis=1)
        if least.min() > job.cutoff:
            return BoundResult(box, np.inf, iterations=1)
        if not job.sides:
            return BoundResult(box, least.min() - box.radius.sum() / 10, box.middle, box.radius, iterations=1)
        reach = np.sqrt(job.cutoff - DEPTHS[least <= job.cutoff])[:, None]
        centres = CENTRES[least <= job.cutoff]
        return BoundResult(box.meet(Bounds((centres - reach).min(0), (centres + reach).max(0))), iterations=1)

    def splits(self, bounds, latest):
        return splits_by_spread(bounds, latest, np.ones(2), [])


class Best:
    """It starts in the shallower well."""

    margin, seconds_left = 1e-8, np.inf

    def __init__(self):
        self.point, self.lower = CENTRES[0], 0.0

    @property
    def cutoff(self):
        return objective(self.point) * (1 + self.margin)

    @property
    def sufficient(self):
        return objective(self.point) / (1 + 1e-4)

    def prove(self, lower):
        self.lower = lower
        return lower >= self.sufficient

    def improve_from(self, point, gap):
        self.point = min(self.point, minimize(objective, point).x, key=objective)


def test_it_finds_and_proves_the_deeper_well():
    best = Best()
    assert Search([Intervals()], best, BOX).run() is Stop.GAP_MET
    assert best.point == pytest.approx([3, -1], abs=1e-4)
    assert 1 / (1 + 1e-4) <= best.lower <= 1


class Untightened(Intervals):
    """Only splits narrow its boxes, so they become many."""

    tightened = ()


class Unsplittable(Untightened):
    def splits(self, bounds, latest):
        return super().splits(bounds, latest) if bounds.radius.max() > 0.3 else []


@pytest.mark.parametrize("cores", [2, 7])
def test_outings_find_and_prove_it_too(cores):
    best, crew = Best(), Pretended(cores)
    search = Search([Untightened()], best, BOX)
    assert search.run(crew) is Stop.GAP_MET
    assert crew.errands >= 4 and 1 / (1 + 1e-4) <= best.lower <= 1
    assert any(
        (node.variables.lower <= [3, -1]).all() and (node.variables.upper >= [3, -1]).all() for node in search.nodes
    )


def test_outings_that_cannot_go_on_end_the_search_at_the_bound_that_one_core_reaches():
    alone, helped = Best(), Best()
    assert Search([Unsplittable()], alone, BOX).run() is Stop.TOO_NARROW
    assert Search([Unsplittable()], helped, BOX).run(Pretended(3)) is Stop.TOO_NARROW
    assert helped.lower == pytest.approx(alone.lower, abs=0.03) and 0.9 < helped.lower < 1


def test_what_comes_back_after_a_pause_is_proved_too():
    class Late(Pretended):
        """The first outing, which has the lowest node, comes back last."""

        def submit(self, function, item):
            done = super().submit(function, item)
            if self.errands > 1:
                return done
            held.append((Future(), done.result()))
            return held[0][0]

    def pause(_):
        if crew.errands >= 2:
            held[0][0].set_result(held[0][1])
        return crew.errands >= 2

    best, crew, held = Best(), Late(2), []
    search = Search([Untightened()], best, BOX)
    search.run(pause=lambda _: True)
    search.nodes = [replace(search.nodes[0], lower=lower) for lower in (0.1, 0.2)]
    assert search.run(crew, pause) is Stop.PAUSED
    assert best.lower == search.lower > 0.2


def test_an_outing_that_is_sent_again_has_only_the_time_that_is_left(monkeypatch):
    best = Best()
    best.seconds_left = 10.0
    stand_in, monotonic = StandIn(best), time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() + 7)
    sent = pickle.dumps(stand_in)
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() - 1000)
    assert 0 < pickle.loads(sent).seconds_left <= 3


@pytest.mark.parametrize("step", [lambda context, node: tighten(context, node, 0, range(2)), branch])
def test_a_step_changes_nothing_and_gives_the_same_from_a_copy(step):
    best = Best()
    search = Search([Intervals()], best, BOX)
    assert search.run(pause=lambda work: True) is Stop.PAUSED
    given = Context([Intervals()], best.point, best.cutoff, best.margin, best.sufficient, np.inf), search.nodes[0]
    before = pickle.dumps(given)
    here, elsewhere = step(*given), step(*copy.deepcopy(given))
    assert pickle.dumps(given) == before
    assert repr(here.nodes) == repr(elsewhere.nodes)
    assert all(node.variables.radius.sum() < BOX.radius.sum() for node in here.nodes)

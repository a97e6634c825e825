"""The two jobs of the search, each over one box: bound the objective, and move some sides inwards.

The relaxation holds only designs at least as good as the incumbent. So a safe bound on a quantity's first moment
holds for that quantity in every such design. Jobs are independent and picklable, so that they can run anywhere.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.local.chart import Chart, chart_of
from raystudy.relaxation.local.model import Budget, LocalModel, LocalRelaxation
from raystudy.relaxation.sizes import Sizes
from raystudy.sdp.backends import solve_sdp
from raystudy.sdp.interior import Solver
from raystudy.sdp.problem import Sdp
from raystudy.sdp.progress import Progress
from raystudy.sdp.solution import Solution, SolverSettings
from raystudy.sdp.threads import single_thread_blas

# A quantity, and +1 to raise its lower bound or −1 to lower its upper one.
Side = tuple[int, int]

# On a side scaled to [−1, 1]: a feasible point this near to it shows that it cannot move far.
TOUCHING = 0.04
# A solve may stop when it can add no more than this share to what it has gained, or to the width that is left.
SLACK = 0.1
FEASIBLE = 1e-4
# Added to every bound on a side, in the scaled units, for the rounding of the coefficients.
ROUNDING = 1e-6
# A side that is narrower, relative to its size, is not worth a solve.
NARROW = 2e-6


@dataclass(frozen=True)
class Question:
    """A relaxation over a box. `guess` is a good design in it, and `seconds` the time that is left."""

    model: LocalModel
    order: int
    bounds: Bounds
    budget: Budget
    guess: Floats
    solver: SolverSettings
    seconds: float
    sides: Sequence[Side] = ()


@dataclass
class Answer:
    """`lower` bounds the scaled objective in the box, and is infinite if the box holds no good design. `means` and
    `spreads` describe each quantity at the relaxation's optimum."""

    bounds: Bounds
    lower: float = -np.inf
    means: Floats = field(default_factory=lambda: np.empty(0))
    spreads: Floats = field(default_factory=lambda: np.empty(0))
    sizes: Sizes | None = None
    iterations: int = 0
    seconds: float = 0.0


def answer(question: Question) -> Answer:
    """Tightens the question's sides, or bounds the objective if it has none."""
    started = time.monotonic()
    with single_thread_blas():
        chart = chart_of(question.bounds, question.model.variables, question.guess)
        relaxation = LocalRelaxation(question.model, question.order, chart.rational)
        session = _Session(relaxation.sdp(chart, question.budget), question.solver, started + question.seconds)
        result = (_tighten if question.sides else _bound)(question, relaxation, chart, session)
    result.iterations, result.seconds = session.iterations, time.monotonic() - started
    return result


class _Session:
    """Solves over one feasible set. Only the built-in solver can share work between them, or stop early."""

    def __init__(self, sdp: Sdp, settings: SolverSettings, deadline: float) -> None:
        self.sdp, self.deadline, self.iterations = sdp, deadline, 0
        self._settings = replace(settings, threads=1)
        self._solver = Solver(sdp, self._settings, deadline=deadline) if settings.name == "builtin" else None

    def proves_empty(self) -> bool:
        """Finds the centre, if there is one."""
        return self._solver is not None and self._counted(self._solver.find_centre()).bound == np.inf

    def solve(self, objective: Floats, enough: Callable[[Progress], bool]) -> Solution:
        if self._solver is None:
            solution = solve_sdp(replace(self.sdp, objective=objective), self._settings, deadline=self.deadline)
            return self._counted(solution.unless_machine_fault())
        return self._counted(self._solver.solve(objective, enough))

    def _counted(self, solution: Solution) -> Solution:
        self.iterations += solution.iterations
        return solution


def _bound(question: Question, relaxation: LocalRelaxation, chart: Chart, session: _Session) -> Answer:
    budget = question.budget
    cutoff = budget.capacity if budget.least_weight else budget.limit

    def gap_is_known(progress: Progress) -> bool:
        return progress.infeasibility < 1e-7 and progress.value - progress.bound < 0.01 * (cutoff - progress.value)

    solution = session.solve(session.sdp.objective, gap_is_known)
    entries = session.sdp.entries(solution.y)
    means = np.clip(
        chart.origin + chart.unit * entries[relaxation.entries], question.bounds.lower, question.bounds.upper
    )
    return Answer(question.bounds, solution.bound, means, chart.unit * relaxation.spreads(entries), relaxation.sizes())


def _tighten(question: Question, relaxation: LocalRelaxation, chart: Chart, session: _Session) -> Answer:
    lower, upper = question.bounds.lower.copy(), question.bounds.upper.copy()
    if session.proves_empty():
        return Answer(question.bounds, np.inf)
    centre, half = (chart.low + chart.high) / 2, (chart.high - chart.low) / 2
    # The least value of ±(each scaled quantity) at any feasible iterate so far.
    reached = {1: np.ones(len(half)), -1: np.ones(len(half))}

    def enough(progress: Progress) -> bool:
        if progress.infeasibility > FEASIBLE:
            return False
        scaled = (session.sdp.entries(progress.point[1:])[relaxation.entries] - centre) / half
        for sign, least in reached.items():
            np.minimum(least, sign * scaled, out=least)
        worth = SLACK * min(progress.bound + 1, 1 - progress.value) + TOUCHING / 8
        return progress.value < TOUCHING - 1 or progress.value - progress.bound < worth

    for quantity, sign in question.sides:
        if time.monotonic() > session.deadline:
            break
        if reached[sign][quantity] < TOUCHING - 1:
            continue
        objective = relaxation.first_moment(session.sdp, quantity)
        objective[0] -= centre[quantity]
        bound = session.solve(objective * (sign / half[quantity]), enough).bound - ROUNDING
        if bound > 1:
            return Answer(question.bounds, np.inf)
        if bound > -1:
            value = chart.origin[quantity] + chart.unit[quantity] * (centre[quantity] + sign * half[quantity] * bound)
            (lower if sign > 0 else upper)[quantity] = value
    return Answer(Bounds(lower, upper).meet(question.bounds))


def open_sides(bounds: Bounds, quantities: range) -> list[Side]:
    wide = 2 * bounds.radius > NARROW * (1e-2 + np.abs(bounds.middle))
    return [(quantity, sign) for sign in (-1, 1) for quantity in quantities if wide[quantity]]

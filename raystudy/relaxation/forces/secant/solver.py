"""The kernel's arrays, and the two things that it is asked. The numbers here steer only its speed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.modes import ModeForm, Prices
from raystudy.relaxation.forces.secant.iterates import point_for
from raystudy.relaxation.forces.secant.kernel import Accuracy, Problems, solve_problems
from raystudy.relaxation.forces.secant.newton import system_for
from raystudy.relaxation.forces.secant.program import Conditions, Program, boxes_for, program_of, rows_for
from raystudy.sdp.kernels.lanes import WIDTH

# Only a bound below the cut-off matters, but a feasible program converges better than an infeasible one.
ROOM = 0.25
# The first fields of Accuracy. A further digit would cost more than the next pass gains by it.
SIDE_ACCURACY = 0.1, 0.02, 1e-2


@dataclass(frozen=True)
class Solution:
    """`bound` is safe. The rest is of the last iterate: `squares` of each mode's forces, and `secants` by term. The
    groups' `shares`, less `load_work`, are a safe bound by the `multipliers` too."""

    bound: float
    areas: Floats
    squares: Floats
    secants: Floats
    multipliers: Floats
    shares: Floats
    load_work: float
    iterations: int


class SecantSolver:
    def __init__(self, program: Program, given: Conditions, most_iterations: int) -> None:
        self._pattern, self._elimination, self._given = program.pattern, program.elimination, given
        pattern = program.pattern
        self._point, self._rows, self._most_iterations = point_for(pattern), rows_for(pattern), most_iterations
        self._work = boxes_for(pattern), self._rows, self._point, point_for(pattern)
        self._system = system_for(pattern, program.elimination)

    def bound(self, box: Bounds, guess: Floats) -> Solution:
        """On `weights`·x + Σz, up to the cut-off."""
        given, point, energy = self._given, self._point, self._given.most_energy
        accuracy = Accuracy(0.01, 1e-9 * energy, 1e-4, self._most_iterations)
        problems = self._problems(box, guess, (), None, price=0.1, first_gap=10 * energy)
        bound, iterations = self._solve(given._replace(cutoff=given.cutoff + ROOM * energy), problems, accuracy)
        areas = box.lower + (box.upper - box.lower) * point.position[:-1, 0]
        squares = (point.force[:, 0] ** 2).reshape(-1, self._pattern.loadings).sum(axis=1)
        scale = 1 + point.y[-1, 0]
        y, shares = point.y[:, 0] / scale, self._rows.shares[:, 0] / scale
        return Solution(bound, areas, squares, point.secant[:, 0], y, shares, 2 * self._pattern.loads @ y, iterations)

    def tighten(
        self, box: Bounds, sides: Sequence[tuple[int, int]], guess: Floats, slack: float, multipliers: Floats
    ) -> tuple[Bounds, int]:
        """`guess` and `multipliers` are best those of a bound that lies `slack` below the cut-off."""
        price = 1 / min(max(slack, 1e-9), 1.0)
        problems = self._problems(box, guess, sides, multipliers, price, first_gap=10 * price**0.75)
        _, iterations = self._solve(self._given, problems, Accuracy(*SIDE_ACCURACY, self._most_iterations))
        return Bounds(problems.lower[:-1], problems.upper[:-1]), iterations

    def _problems(
        self,
        box: Bounds,
        guess: Floats,
        sides: Sequence[tuple[int, int]],
        multipliers: Floats | None,
        price: float,
        first_gap: float,
    ) -> Problems:
        lower, upper, guess = (np.append(values, 1.0) for values in (box.lower, box.upper, guess))
        areas, signs = np.array(sides, np.intp).reshape(-1, 2).T.copy()
        first_y = np.zeros(self._pattern.unknowns) if multipliers is None else multipliers
        start = guess, first_y, float(price), float(first_gap)
        return Problems(lower, upper, len(sides), areas, signs, np.full(WIDTH, -1), self._given.cutoff, *start)

    def _solve(self, given: Conditions, problems: Problems, accuracy: Accuracy) -> tuple[float, int]:
        return solve_problems(self._pattern, self._elimination, given, problems, accuracy, *self._work, self._system)


def reach_the_secant_kernel() -> None:
    """With one bar of one area."""
    one, two, first = np.ones(1), np.ones(2), np.zeros(1, np.intp)
    bar = ModeForm(sparse.csr_array([[1.0]]), np.ones((1, 1)), np.zeros((1, 1, 0)), first, np.eye(1, 3), first)
    given = Conditions(0 * one, 0 * one, two, 9.0, 9.0, two, two, two, two, 0 * two)
    SecantSolver(program_of(bar, Prices(one, one, 0.0)), given, 1).bound(Bounds(one, one), one)

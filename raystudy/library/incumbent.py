"""The feasible points that have been found."""

import numpy as np

from raystudy.arrays import Floats
from raystudy.library.descent import descend
from raystudy.library.points import FEASIBLE, STRICTLY, Points
from raystudy.library.restoration import restore

POLISH_ROUNDS = 6


class Incumbent:
    """`point` is the best one, if any, and `value` its value. `aim` is the gap at which refining stops."""

    def __init__(self, points: Points, tolerance: float) -> None:
        self._points, self._tolerance = points, tolerance
        self._floor = -np.inf
        self.found: list[tuple[float, Floats]] = []
        self._choose()

    @property
    def level(self) -> float:
        """A point with a higher value is no minimiser."""
        return self.value + self.aim

    def offer(self, point: Floats, tolerance: float = FEASIBLE) -> Floats | None:
        """Keeps the point, or a feasible one beside it, and gives that back."""
        points = self._points
        feasible = point if points.is_feasible(point) else restore(points, point, points.scaling.box, tolerance)
        if feasible is None or not self._is_credible(value := points.value(feasible), feasible):
            return None
        self.found.append((value, feasible))
        if value < self.value:
            self._choose()
        return feasible

    def search(self, start: Floats, steps: Floats, rounds: int = POLISH_ROUNDS) -> Floats | None:
        """Offers the local minimum."""
        return self.offer(descend(self._points, start, steps, rounds))

    def search_around(self, middle: Floats, radius: Floats) -> None:
        """The mean of symmetric minimisers is a stationary point, so some starts lie beside it."""
        for shift in (0.0, *np.random.default_rng(0).normal(0.0, 0.3, (2 * self._points.can_descend, len(middle)))):
            self.search(middle + shift * radius, radius)

    def rule_out_below(self, bound: float) -> None:
        """Forgets the points below a safe bound: they are only nearly feasible."""
        self._floor = max(self._floor, bound)
        if self.value < bound:
            self.found = [pair for pair in self.found if self._is_credible(*pair)]
            self._choose()

    def _is_credible(self, value: float, point: Floats) -> bool:
        return value >= self._floor or self._points.is_feasible(point, STRICTLY)

    def _choose(self) -> None:
        self.point: Floats | None
        self.value, self.point = min(self.found, key=lambda pair: pair[0], default=(np.inf, None))
        self.aim = 0.0 if self.point is None else self._points.aim(self.point, self._tolerance)

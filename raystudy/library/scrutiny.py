"""Tests of a relaxation that has no box. A solver sees one scale only, and takes a deeper well, a far component or a
gentle slope for rounding errors. So its claim must survive relaxations on ever larger boxes, and far searches."""

import numpy as np

from raystudy.arrays import Floats
from raystudy.library.attempt import NEAR, Attempt, Relaxer
from raystudy.library.far_search import rises_beyond, search_far
from raystudy.library.result import Result
from raystudy.library.scaling import Scaling, first_scaling

# All in radii of the guessed scale. A solver sees little beyond VISIBLE.
VISIBLE, BOXES = 30.0, (100.0, 4.0, 1e4)
# Larger SDPs get the first of the boxes only.
CHEAP_VARIABLES = 500
MOST_CENTRES, MOST_RIVALS = 2, 3


class Scrutiny:
    def __init__(self, relaxer: Relaxer, guess: Scaling) -> None:
        self._relaxer, self._points, self._incumbent = relaxer, relaxer.points, relaxer.incumbent
        self._guess = guess
        self._centres: list[Floats] = []

    def upholds(self, attempt: Attempt, blank: Result) -> bool:
        """Whether the attempt's bound passes every test."""
        if not self.is_unrefuted(attempt):
            return False
        self.search_far()
        values = [own.value + 10 * own.noise for own in self.solve_in_boxes(blank) if own.converged]
        lower_elsewhere = min(values, default=np.inf) < attempt.bound - attempt.noise
        if lower_elsewhere or self._relaxer.expired or not self.is_unrefuted(attempt):
            return False
        best = self._incumbent.point
        attained = best is not None and self._points.attains(best, attempt.bound)
        if best is None or (attained and _shows(attempt, best)):
            return True
        return (attained or not attempt.lacks_digits(self._incumbent.value)) and self._sees_every_slope(attempt, best)

    def is_unrefuted(self, attempt: Attempt) -> bool:
        """Whether no known point lies below the value. One that the moments show may, by a little."""
        shown = self._incumbent.point is not None and _shows(attempt, self._incumbent.point)
        return attempt.converged and attempt.bound - self._incumbent.value <= attempt.noise * (100 if shown else 1)

    def lists_all(self, attempt: Attempt) -> bool:
        """Whether the moments show every point that is as good as the best. A linear problem need list only one."""
        if not attempt.relaxation.order:
            return True
        self.search_far()
        best, level = self._incumbent.point, self._incumbent.level
        rivals = [point for value, point in self._incumbent.found if value <= level and not _shows(attempt, point)]
        return best is not None and all(self._points.beats(best, point) for point in rivals)

    def falls_for_ever(self) -> bool:
        """Whether the best point is far away, going further has gained more and more, and no end is in sight."""
        if self._incumbent.point is None:
            return False
        distances = np.array([_distance(self._guess, point, self._guess.middle) for _, point in self._incumbent.found])
        values = np.array([value for value, _ in self._incumbent.found])
        far = distances[values.argmin()]
        near, nearer = (values[distances <= max(far / ratio, distances.min())].min() for ratio in (1e2, 1e4))
        falling = bool(far > 1e3 * VISIBLE and near - values.min() > 2 * (nearer - near))
        return falling and not rises_beyond(self._relaxer, self._guess, self._incumbent.point)

    def search_far(self) -> None:
        """About the first incumbent, and about one that turns up elsewhere."""
        incumbent, guess = self._incumbent, self._guess
        centre = guess.middle if incumbent.point is None else incumbent.point
        if len(self._centres) < MOST_CENTRES and all(_distance(guess, centre, own) > 1 for own in self._centres):
            self._centres.append(centre)
            search_far(self._relaxer, guess, centre)
            if incumbent.point is not None:
                incumbent.search(incumbent.point, NEAR * self._points.sizes(incumbent.point))

    def solve_in_boxes(self, blank: Result) -> list[Attempt]:
        guess, attempts = self._guess, []
        middle = guess.middle if self._incumbent.point is None else self._incumbent.point
        for size in BOXES if blank.sdp_variables <= CHEAP_VARIABLES else BOXES[:1]:
            if not self._relaxer.expired:
                radius = np.maximum(guess.radius, 1.0) if size == max(BOXES) else guess.radius
                reach = np.maximum(size * radius, 1e-8 * np.abs(middle))  # far out, a narrower box is one point
                box = self._points.scaling.box.within(middle, np.where(guess.bounded, np.inf, reach))
                attempts.append(self._relaxer.attempt(first_scaling(self._points.model, *box), blank.order, True))
        return attempts

    def _sees_every_slope(self, attempt: Attempt, best: Floats) -> bool:
        """A valley may slope too gently for the solver. Then a point out of its sight is better than any in sight, or
        points that it cannot tell apart are not equally good."""
        found, guess, scaling = sorted(self._incumbent.found, key=lambda pair: pair[0]), self._guess, attempt.scaling
        seen = next((point for _, point in found if _distance(guess, point, guess.middle) <= VISIBLE), None)
        alike = (point for value, point in reversed(found) if value <= attempt.bound + 10 * attempt.noise)
        rivals = [point for point in alike if 0.5 < _distance(scaling, point, best) <= VISIBLE][:MOST_RIVALS]
        return seen is not None and all(self._ties(point, best, scaling) for point in (seen, *rivals))

    def _ties(self, point: Floats, best: Floats, scaling: Scaling) -> bool:
        """Whether the point is as good as the best, once it is polished where it stands."""
        if not self._points.beats(best, point):
            return True
        end = self._incumbent.search(point, NEAR * scaling.radius)
        return end is not None and _distance(scaling, end, point) < 0.25 and not self._points.beats(best, end)


def _shows(attempt: Attempt, point: Floats) -> bool:
    listed = attempt.listing.points if attempt.listing else []
    return any(_distance(attempt.scaling, point, own) <= 2 * NEAR for own in listed)


def _distance(scaling: Scaling, point: Floats, other: Floats) -> float:
    return float(np.abs(scaling.scaled(point) - scaling.scaled(other)).max())

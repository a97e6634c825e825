"""Good designs under limits, by local search. They are the upper bounds."""

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.descent import expired
from raystudy.frame.limits.descent import FLOOR, descend, scaled
from raystudy.frame.limits.exchange import Evaluate, exchange
from raystudy.frame.limits.problem import Assessment, LimitedSizing
from raystudy.frame.limits.responses import Responses
from raystudy.relaxation.compatible.reanalysis import Reanalysis
from raystudy.relaxation.compatible.rows import joined

# A member is tried as vanished below this share of the largest area.
FADED = 1e-3
# A choice that only the rows allow is tried again so many times, with more rows.
RETRIES = 6


class LocalSearch:
    """`best` is the best design so far, or the nearest to the limits. `rows` has grown by the worst sites of such."""

    def __init__(self, sizing: LimitedSizing, reanalysis: Reanalysis | None) -> None:
        self.sizing, self._reanalysis, self.rows = sizing, reanalysis, sizing.rows
        self._rng = np.random.default_rng(0)
        self.best = sizing.assess(scaled(sizing, sizing.properties.reference))

    def first(self, deadline: float | None) -> None:
        """From equal proportions."""
        self.polish(
            scaled(self.sizing, scaled(self.sizing, self.best.point, resizing=True, steps=6)), deadline, first_stage=0
        )

    def restart(self, deadline: float | None) -> None:
        """From a seeded random change of the best design."""
        sizing, point, rng = self.sizing, self.best.point, self._rng
        moved = (
            point * np.exp(rng.normal(size=len(point)) * rng.choice((0.5, 1.5)))
            + 0.02 * rng.random(len(point)) * point.max()
        )
        steps = np.round(
            rng.normal(size=len(point))
            * (1 + np.where(sizing.discrete, sizing.box.upper, 0) / 8)
            * (rng.random(len(point)) < 0.6)
        )
        point = np.clip(np.where(sizing.discrete, point + steps, moved), sizing.box.lower, sizing.box.upper)
        self.polish(scaled(sizing, point), deadline, first_stage=int(rng.integers(3)))

    def explore(self, deadline: float | None) -> None:
        """From seeded random sizes and choices. The choices stay, as exchanges lead back to the best so far."""
        sizing, reference = self.sizing, self.sizing.properties.reference
        choices = self._rng.integers(np.where(sizing.discrete, sizing.box.upper, 0).astype(int) + 1)
        point = np.where(sizing.discrete, choices, reference * np.exp(1.5 * self._rng.normal(size=len(reference))))
        self._settle(scaled(sizing, np.clip(point, sizing.box.lower, sizing.box.upper)), deadline)

    def take(self, found: Assessment) -> None:
        self.best = min(self.best, found, key=lambda own: own.rank)

    def polish(self, point: Floats, deadline: float | None, first_stage: int = 2) -> None:
        """From any point, such as a relaxation's."""
        sizing = self.sizing
        point = np.clip(np.where(sizing.discrete, np.round(point), point), sizing.box.lower, sizing.box.upper)
        if sizing.discrete.any():
            self._choose(self._whole(point), deadline, first_stage)
            return
        stands = (point > 0).all() or sizing.assess(point).bounded < np.inf
        self._settle(point if stands else self._whole(point), deadline)

    def _whole(self, point: Floats) -> Floats:
        sizing = self.sizing
        least = 10 * FLOOR * (sizing.areas(point).max() or sizing.properties.units.max()) / sizing.properties.units
        return np.where(sizing.discrete | (point > 0), point, np.minimum(least, sizing.box.upper))

    def _settle(self, point: Floats, deadline: float | None) -> Assessment:
        """Descends, and again without the members that have faded."""
        sizing = self.sizing
        best = found = descend(sizing, point, deadline)
        for _ in range(3):
            areas = found.design.areas
            faded = sizing.may_vanish & (areas > 0) & (areas < FADED * areas.max(initial=0.0))
            rest = np.where(faded, 0.0, found.point)
            if not faded.any() or expired(deadline) or sizing.assess(rest).bounded == np.inf:
                break
            found = descend(sizing, rest, deadline)
            best = min(found, best, key=lambda own: own.rank)
        self.take(best)
        return best

    def _choose(self, point: Floats, deadline: float | None, first_stage: int) -> None:
        sizing, previous = self.sizing, None
        if sizing.vibration:
            self.rows = joined([self.rows, sizing.frequency_rows_at(point)])
        for _ in range(RETRIES):
            point = exchange(sizing, self._evaluator(), point, first_stage, deadline)
            if previous is not None and (point == previous.point)[sizing.discrete].all():
                break
            previous = found = self._settle(point, deadline)
            if expired(deadline) or (sizing.discrete.all() and (found.is_feasible or sizing.is_exact)):
                break
            self.rows = joined([self.rows, sizing.rows_at(found, 0.99)])
            point, first_stage = self._whole(found.point), 2

    def _evaluator(self) -> Evaluate:
        reanalysis, rows = self._reanalysis, self.rows
        if reanalysis is None:
            responses = Responses(self.sizing, rows)

            def one_by_one(points: Floats) -> tuple[Floats, Floats]:
                found = [responses(point, slopes=False) for point in points]
                return np.array([own.objectives.max() for own in found]), np.column_stack([own.values for own in found])

            return one_by_one
        matrices = reanalysis.matrices(rows)

        def in_batches(points: Floats) -> tuple[Floats, Floats]:
            objectives, values = [], []
            for first in range(0, len(points), reanalysis.batch):
                features, forces, objective, bounded = reanalysis.respond(points[first : first + reanalysis.batch])
                objectives.append(objective)
                values.append(np.vstack((matrices.utilisations(features, forces), bounded)))
            return np.concatenate(objectives), np.hstack(values)

        return in_batches

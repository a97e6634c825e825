"""Points in the user's units: checking them against the problem as it was stated, and comparing their values.

No tolerance here grows with a variable or a coefficient that has no part in the question.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from raystudy.arrays import Floats
from raystudy.library.entries import CANCELLED, Entries
from raystudy.library.model import Model
from raystudy.library.scaling import Scaling

# A matrix may be negative by this share of its variation. A relaxation's own points need only be roughly feasible,
# since the bound holds their values up: several eigenvalues that vanish at once defeat the local optimiser, and
# redundant equalities agree only as far as their data do. Scalars then get this many times their slack.
FEASIBLE, ROUGHLY, ROUGH_SLACK = 1e-12, 1e-6, 1e3
STRICTLY = -FEASIBLE
# Beyond this many radii the last digits of a variable outweigh the constants of a constraint, so nothing is forgiven.
HORIZON = 1e9
ATTAINED = 1e-6
# The local optimiser is dense, so it is for small problems only.
LOCAL_WORK = 2e7


@dataclass(frozen=True)
class Points:
    """`scaling` is the first one, of the whole feasible set."""

    model: Model
    scaling: Scaling

    def value(self, point: Floats) -> float:
        return float(self.model.objective.precisely(point)[0, 0])

    def sizes(self, point: Floats) -> Floats:
        """A natural step for each variable: its own size, or 1 when near 0, but never beyond its radius."""
        radius = np.where(self.scaling.bounded, self.scaling.radius, np.maximum(self.scaling.radius, np.abs(point)))
        return np.minimum(radius, np.maximum(np.abs(point), 1.0))

    def variation(self, entries: Entries, point: Floats) -> Entries:
        """The sizes of the terms of the expansion about the point."""
        expansion = entries.substituted(point, self.sizes(point))
        round_off = replace(entries, values=1e-8 * entries.contributions(point), digits=None)
        both = Entries.total(entries.shape, [expansion, round_off])
        return replace(both, values=np.abs(both.values))

    def least_eigenvalue(self, matrix: Entries, point: Floats) -> float:
        """Relative to the matrix's variation."""
        unit = self.variation(matrix, point).balance()
        value = matrix.precisely(point) / np.outer(unit, unit)
        return float(linalg.eigvalsh(value, subset_by_index=(0, 0))[0]) if np.isfinite(value).all() else np.nan

    def violations(self, point: Floats) -> Floats:
        """For each of the model's `scalars`."""
        values = self.model.scalars.precisely(point)[:, 0]
        return np.where(np.arange(len(values)) < len(self.model.equalities), np.abs(values), -values)

    def is_feasible(self, point: Floats, tolerance: float = FEASIBLE) -> bool:
        """Scalar constraints must hold to the last digits of the variables, or exactly if the `tolerance` for
        matrices is negative."""
        if not (np.isfinite(point).all() and np.isfinite(self.value(point))):
            return False
        violations = self.violations(point)
        if not self.scaling.box.finite and np.abs(self.scaling.scaled(point)).max(initial=0.0) > HORIZON:
            tolerance = STRICTLY
        times = 0.0 if tolerance < 0 else ROUGH_SLACK if tolerance > FEASIBLE else 1.0
        scalars_hold = (violations <= 0).all() or (violations <= times * self.model.scalars.slack(point)).all()
        return bool(scalars_hold) and all(self.least_eigenvalue(own, point) >= -tolerance for own in self.model.blocks)

    def unit(self, point: Floats) -> float:
        """How much the objective varies around the point in the variable that matters least."""
        return self._least_variation(point, np.minimum(self.sizes(point), 1.0))

    def change(self, point: Floats, steps: Floats) -> float:
        """The most that such steps from the point can change the objective."""
        expansion = self.model.objective.substituted(point, steps)
        return float(np.abs(expansion.values[[bool(expansion.words[term]) for term in expansion.terms]]).sum())

    def total_variation(self, point: Floats) -> float:
        return self.change(point, self.sizes(point))

    def aim(self, point: Floats, tolerance: float) -> float:
        """The gap that is worth refining for, with the SDP solver's `tolerance`."""
        share = max(ATTAINED, 100 * tolerance)
        return share * min(self.unit(point), max(abs(self.value(point)), 1.0)) + self._rounding(point)

    def attains(self, point: Floats, bound: float) -> bool:
        """Whether the gap is a millionth of the value, or of how the objective varies in every one of its variables."""
        value = self.value(point)
        size = max(self.unit(point), min(self.total_variation(point), max(abs(value), 1.0)))
        return bool(value - bound <= ATTAINED * size + self._rounding(point))

    def beats(self, point: Floats, other: Floats) -> bool:
        """Whether `point` is better by more than the errors in two polished points explain. Only the variables in
        which they differ count."""
        error = 1e-11 if self.can_descend and not self.model.blocks else 1e-7
        sizes = self.sizes(other)
        differs = np.abs(point - other) > 100 * error * sizes
        other = np.where(differs, other, point)
        tie = self.change(other, error * sizes * differs)
        tie += max(1e-13, error**2 * 1e7) * self._least_variation(other, np.minimum(sizes, 1.0) * differs)
        return bool(self.model.below(self.value(point)).precisely(other)[0, 0] < self._remainder(point) - tie)

    @cached_property
    def can_descend(self) -> bool:
        count = len(self.scaling.free)
        work = sum(matrix.shape[0] ** 3 + 1e4 for matrix in self.model.blocks) + count * self.model.scalars.shape[0]
        return count * work + count**3 <= LOCAL_WORK

    def _remainder(self, point: Floats) -> float:
        """What rounding took from the value."""
        return float(self.model.below(self.value(point)).precisely(point)[0, 0])

    def _rounding(self, point: Floats) -> float:
        return 16 * CANCELLED * abs(self.value(point)) + self.change(point, 1e-13 * np.abs(point))

    def _least_variation(self, point: Floats, steps: Floats) -> float:
        slopes, variables = self.model.objective.substituted(point, steps).slopes
        variations = np.bincount(variables, np.abs(slopes.values))
        return float(variations[variations > 0].min()) if variations.any() else 0.0

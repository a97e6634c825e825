"""Points in the user's units: checking them against the problem as it was stated, and improving them locally."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import linalg, optimize

from raystudy.arrays import Floats
from raystudy.library.entries import Entries
from raystudy.library.model import Model
from raystudy.library.scaling import Scaling

# A constraint may be violated by this share of its variation.
FEASIBLE = 1e-6
# The local optimiser works with dense differences, so it is for small problems only.
LOCAL_WORK = 2e7


@dataclass(frozen=True)
class Points:
    model: Model
    scaling: Scaling

    def value(self, point: Floats) -> float:
        return float(self.model.objective(point)[0, 0])

    def variation(self, entries: Entries, point: Floats) -> Entries:
        """The sizes of the terms of the expansion about the point, which tolerances are relative to. Each variable
        steps by its own size, or by 1 when near 0, but never beyond its radius."""
        steps = np.minimum(self.scaling.radius, np.maximum(np.abs(point), 1.0))
        expansion = entries.substituted(point, steps)
        round_off = replace(entries, values=1e-8 * entries.contributions(point))
        both = Entries.total(entries.shape, [expansion, round_off])
        return replace(both, values=np.abs(both.values))

    def least_eigenvalue(self, matrix: Entries, point: Floats) -> float:
        """Relative to the matrix's variation."""
        return _least_eigenvalue(matrix, self.variation(matrix, point).balance(), point)

    def is_feasible(self, point: Floats, tolerance: float = FEASIBLE) -> bool:
        return (
            bool(np.isfinite(point).all())
            and all(abs(self.least_eigenvalue(equality, point)) <= tolerance for equality in self.model.equalities)
            and all(self.least_eigenvalue(matrix, point) >= -tolerance for matrix in self.model.matrices)
        )

    def attains(self, point: Floats, bound: float) -> bool:
        """Whether the objective is at the bound, to 1e-6 of its variation."""
        value = self.value(point)
        size = self.variation(self.model.objective, point).values.sum() - abs(value)
        return bool(abs(value - bound) <= 1e-6 * size + 1e-14 * abs(value))

    @property
    def can_descend(self) -> bool:
        count = len(self.scaling.free)
        work = sum(matrix.shape[0] ** 3 + 1e4 for matrix in (*self.model.matrices, *self.model.equalities))
        return count * work + count**3 <= LOCAL_WORK

    def descend(self, start: Floats, matrix: Entries) -> Floats:
        """A local minimum of the least eigenvalue of `matrix` on the feasible set, if all goes well. Check it."""
        if not self.can_descend:
            return start
        scaling = self.scaling

        def measure(entries: Entries) -> Callable[[Floats], float]:
            least = partial(_least_eigenvalue, entries, self.variation(entries, start).balance())
            return lambda scaled: least(scaling.point(scaled))

        constraints = [{"type": "ineq", "fun": measure(own)} for own in self.model.matrices]
        constraints += [{"type": "eq", "fun": measure(own)} for own in self.model.equalities]
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            found = optimize.minimize(
                measure(matrix),
                scaling.scaled(start),
                method="SLSQP",
                jac="3-point",
                bounds=optimize.Bounds(scaling.scaled(scaling.lower), scaling.scaled(scaling.upper)),
                constraints=constraints,
                options={"maxiter": 50, "ftol": 1e-14},
            )
        return scaling.point(found.x) if np.abs(found.x).max() < 1e8 else start


def _least_eigenvalue(matrix: Entries, unit: Floats, point: Floats) -> float:
    value = matrix(point) / np.outer(unit, unit)
    if len(value) == 1:
        return float(value[0, 0])
    return float(linalg.eigvalsh(value, subset_by_index=(0, 0))[0]) if np.isfinite(value).all() else np.nan

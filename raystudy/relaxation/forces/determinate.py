"""The forces that statics fixes, whatever the redundants are: a storey's shear, or a beam's free bending moment.

If n·s ≥ ℓ ≥ 0 for a term's forces s and a unit vector n, then ‖s‖² = ‖s − ℓ·n‖² + ℓ² + 2ℓ·(n·s − ℓ). The energy ℓ²/k of
the second part is convex in the area, and needs no relaxation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.redundants import RedundantForm

# A self-stress with a smaller share of its forces in a term is taken not to reach it. What it may add is allowed for.
RANK_TOLERANCE = 1e-9
# A fixed force with less energy in the reference design is not worth its rounding.
LEAST_ENERGY = 1e-10
BISECTIONS = 40


@dataclass(frozen=True)
class FixedForces:
    """Over one box: ℓ·n by mode and loading, and ℓ² by term. The energy of the third part is at least `slopes`·x +
    `constant` in all, and its share of that is at most `hidden` in each group."""

    forces: Floats
    squares: Floats
    slopes: Floats
    constant: float
    hidden: Floats


class Determinate:
    """With `prices` on the loadings: for points whose priced energy is at most `energy`, and whose areas are at most
    `largest`, as those of `form` are."""

    def __init__(self, form: RedundantForm, prices: Floats, largest: Floats, energy: float) -> None:
        self._modes, priced = form.modes, np.flatnonzero(prices)
        roots, reach = np.sqrt(prices[priced]), form.reach(largest, energy)
        by_area = form.by_area[priced] * roots[:, None, None]
        constant = form.constant[priced] * roots[:, None]
        typical = constant + by_area @ form.reference[: by_area.shape[2]]
        rounding = form.rounding[priced] * np.maximum(roots, np.sqrt(energy))[:, None]
        terms, stiffnesses = len(form.modes.laws), form.modes.stiffnesses(form.reference)
        self._directions, self._by_area = np.zeros_like(typical), np.zeros((terms, len(largest)))
        self._constant, self._error = np.zeros((2, terms))
        starts = np.searchsorted(form.modes.term, np.arange(terms + 1))
        for term in np.flatnonzero(form.modes.variable < len(largest)):
            own = slice(starts[term], starts[term + 1])
            fixed = _out_of_reach(
                typical[:, own], form.self_stresses[own], form.stress_norms * stiffnesses[term] ** 0.5
            )
            if (size := np.linalg.norm(fixed)) ** 2 > LEAST_ENERGY * stiffnesses[term]:
                self._directions[:, own] = direction = fixed / size
                self._constant[term] = (direction * constant[:, own]).sum()
                self._by_area[term, : by_area.shape[2]] = np.tensordot(direction, by_area[:, own])
                by_redundants = np.abs(direction @ form.self_stresses[own]).sum(axis=0) @ reach
                self._error[term] = by_redundants + (np.abs(direction) * rounding[:, own]).sum()

    def over(self, box: Bounds) -> FixedForces:
        modes, at_zero = self._modes, self._constant - self._error
        middle, radius = at_zero + self._by_area @ box.middle, np.abs(self._by_area) @ box.radius
        least = np.maximum(middle - radius, 0.0)
        rates = 2 * least / np.maximum(modes.stiffnesses(box.upper), 1e-100) * (radius > 0)
        hidden = np.bincount(modes.variable, rates * 2 * radius, len(box.lower) + 1)
        forces = (self._directions * least[modes.term]).T.ravel()
        return FixedForces(forces, least**2, rates @ self._by_area, float(rates @ (at_zero - least)), hidden)

    def least_by_stationarity(self, box: Bounds, weights: Floats) -> Floats:
        """Below these areas, the fixed forces alone make more area worth its weight."""
        modes, squares = self._modes, self.over(box).squares
        return self._rise_while(box, lambda x: squares * modes.slopes(x) / modes.stiffnesses(x) ** 2, weights)

    def least_by_energy(self, box: Bounds, energy: float) -> Floats:
        """Below these areas, the fixed forces hold more than `energy`, even with all other areas at their largest."""
        modes, squares = self._modes, self.over(box).squares
        least = self._by_group(squares / np.maximum(modes.stiffnesses(box.upper), 1e-100))
        return self._rise_while(box, lambda x: squares / modes.stiffnesses(x), energy - least.sum() + least)

    def _rise_while(self, box: Bounds, falling: Callable[[Floats], Floats], limits: Floats) -> Floats:
        """Bisects each area for where a sum over its terms comes down to its limit."""
        low, high = box.lower, box.upper
        for _ in range(BISECTIONS):
            middle = np.maximum((low + high) / 2, 1e-30)
            above = self._by_group(falling(middle)) > limits
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        return np.maximum(box.lower, np.minimum(low, box.upper) * (1 - 1e-6))

    def _by_group(self, of_terms: Floats) -> Floats:
        return np.bincount(self._modes.variable, of_terms, self._by_area.shape[1] + 1)[:-1]


def _out_of_reach(forces: Floats, self_stresses: Floats, sizes: Floats) -> Floats:
    """The part of each row of `forces` that is orthogonal to the self-stresses, whose own sizes are `sizes`."""
    if not self_stresses.size:
        return forces
    vectors, values, _ = np.linalg.svd(self_stresses / sizes, full_matrices=False)
    reached = vectors[:, values > RANK_TOLERANCE]
    return forces - forces @ reached @ reached.T

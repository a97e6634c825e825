"""What the Lagrangian's minimiser must meet, as linear inequalities between a group's area x and its energies z_t.

Between its limits an area is stationary: w′·x = Σ_t d_t·z_t, with d = x·k′/k. At its least the right side may be
smaller, and at its most larger. The weight w′ = w + 2Gᵀe is shifted by the work of the group's own weight.
"""

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.modes import Prices
from raystudy.relaxation.forces.redundants import RedundantForm

SWEEPS = 3


class WeightShifts:
    """Encloses 2Gᵀe, for the forces G of the self-weight in a reference design, and the minimiser's strains e = s/k.

    It is at most 2Σ_t ‖G_t‖·‖e_t‖. It also differs from 2Gᵀs/k̂, which is affine in x as G/k̂ is compatible, by at most
    2Σ_t ‖G_t‖·|1 − k/k̂|·‖e_t‖. Stationarity bounds the strains: k′·‖e_t‖² ≤ w′.
    """

    def __init__(self, form: RedundantForm, prices: Prices) -> None:
        self._modes, self._weights = form.modes, prices.weights
        self._reference = form.modes.stiffnesses(form.reference)
        priced = prices.loadings[:, None, None] * form.by_area
        squares = np.zeros((len(self._reference), len(prices.weights)))
        np.add.at(squares, form.modes.term, (priced * form.by_area).sum(axis=0))
        self._norms = 2 * np.sqrt(squares.T)
        strains = 2 * priced / self._reference[form.modes.term, None]
        self._constant = np.einsum("lig,li->g", strains, form.constant)
        self._by_area = np.tensordot(strains, form.by_area, axes=((0, 1), (0, 1)))

    def shifted_weights(self, box: Bounds, below_most: Floats, energy: float) -> Bounds:
        """`below_most` marks the areas that cannot be at their upper limit. No term holds more than `energy`."""
        modes, weights, ends = self._modes, self._weights, (box.lower, box.upper)
        if not (box.lower > 0).all():
            return Bounds(np.full(len(weights), -np.inf), np.full(len(weights), np.inf))
        stiffnesses, slopes = (np.array([law(end) for end in ends]) for law in (modes.stiffnesses, modes.slopes))
        stationary, errors = modes.by_term(below_most, 0.0) > 0, np.abs(1 - stiffnesses / self._reference)
        middle, radius = self._constant + self._by_area @ box.middle, np.abs(self._by_area) @ box.radius
        by_energy = np.sqrt(energy / stiffnesses)
        # With ρ the largest w′/w, ρ ≤ 1 + a + b·√ρ.
        per_root = np.sqrt(modes.by_term(weights) / slopes[0])
        a, b = ((self._norms @ part / weights).max() for part in (by_energy[0] * ~stationary, per_root * stationary))
        most = weights * (b / 2 + np.sqrt(b * b / 4 + 1 + a)) ** 2
        for _ in range(SWEEPS):
            by_pull = np.where(stationary, np.sqrt(modes.by_term(np.maximum(most, 0.0)) / slopes), np.inf)
            # Each of these products is largest at an end of the area's range.
            size = self._norms @ np.minimum(by_energy[0], by_pull[0])
            with np.errstate(invalid="ignore"):
                error = self._norms @ np.fmin((errors * by_energy).max(axis=0), (errors * by_pull).max(axis=0))
            most = np.minimum(most, weights + np.minimum(size, middle + radius + error))
        return Bounds(weights + np.maximum(-size, middle - radius - error), most)

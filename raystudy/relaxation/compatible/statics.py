"""Equilibrium and compatibility, solved for a determinate basis of the modes."""

import numpy as np
from scipy.linalg import inv, qr

from raystudy.arrays import Floats, Ints
from raystudy.relaxation.compatible.form import LimitForm

# For modes scaled to length 1: less than the first is no new direction, and less than the second is an exact zero.
INDEPENDENT, ZERO = 1e-7, 1e-13
LEAST_ROUNDING = 1e-11


class Statics:
    """The forces in equilibrium are `forces` + `by_area`·A + `self_stresses`·δ, where δ are the forces of the
    `redundant` modes. Strains are compatible if they do no work on the self-stresses. `unit_forces` (modes, dofs)
    carry a unit load. All of these hold to the relative `rounding`.

    The basis takes as many modes of a low rank as it can, so what those carry alone needs no other. Raises LinAlgError.
    """

    def __init__(self, form: LimitForm, ranks: Ints) -> None:
        (loadings, count), size = form.shape, form.strains.shape[1]
        matrix = form.strains.T.toarray()
        rows = 1 / np.abs(matrix).max(axis=1, initial=0.0)[:, None]
        lengths = np.linalg.norm(matrix * rows, axis=0)
        matrix = matrix * rows / lengths
        self.basis = basis = _basis(matrix, ranks)
        self.redundant = np.setdiff1d(np.arange(count), basis)
        inverse = inv(matrix[:, basis], check_finite=False) if size else np.zeros((0, 0))
        growth = float(np.abs(inverse).sum(axis=1).max(initial=1.0))
        self.rounding = max(LEAST_ROUNDING, 1e-14 * growth)

        def carrying(loads: Floats) -> Floats:
            forces, solved = np.zeros((count, loads.shape[1])), inverse @ loads
            forces[basis] = np.where(np.abs(solved) > ZERO * np.abs(solved).max(axis=0, initial=0.0), solved, 0.0)
            return forces / lengths[:, None]

        self.self_stresses = -carrying(matrix[:, self.redundant]) * lengths[self.redundant]
        self.self_stresses[self.redundant, np.arange(len(self.redundant))] = 1.0
        self.determinate = ~np.any(self.self_stresses, axis=1)
        self.unit_forces = carrying(np.diagflat(rows))
        self.forces = carrying(form.loads.T * rows).T
        by_area = form.loads_by_area.toarray().reshape(loadings, size, len(form.areas))
        self.by_area = np.array([carrying(own * rows) for own in by_area]) if by_area.any() else None

    def ranges(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The middle and the radius of the forces at δ = 0, between these features of the areas."""
        if self.by_area is None:
            return self.forces, np.zeros_like(self.forces)
        return self.forces + self.by_area @ (lower + upper) / 2, np.abs(self.by_area) @ (upper - lower) / 2


def _basis(matrix: Floats, ranks: Ints) -> Ints:
    chosen, span = np.zeros(0, int), np.zeros((len(matrix), 0))
    for rank in np.unique(ranks):
        own = np.flatnonzero(ranks == rank)
        if len(chosen) < len(matrix):
            q, r, order = qr(matrix[:, own] - span @ (span.T @ matrix[:, own]), mode="economic", pivoting=True)
            count = min(int((np.abs(np.diag(r)) > INDEPENDENT).sum()), len(matrix) - len(chosen))
            chosen, span = np.append(chosen, own[order[:count]]), np.hstack((span, q[:, :count]))
    if len(chosen) < len(matrix):
        raise np.linalg.LinAlgError("the equilibrium equations are too close to singular")
    return chosen

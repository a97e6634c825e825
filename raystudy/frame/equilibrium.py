"""Solves K·u = f where K may be singular, because members have vanished, or badly conditioned."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpbtrf, dpbtrs
from scipy.sparse.csgraph import reverse_cuthill_mckee

from raystudy.arrays import Floats, Ints
from raystudy.frame.structure import Structure

# All relative to K's diagonal or to the compliance, and so free of units.
SHIFT = 1e-13
NO_STIFFNESS = 1e-20
CONVERGED = 1e-20
BALANCED = 1e-11
MAX_REFINEMENTS = 100
# Up to this many degrees of freedom, sparse matrices cost more than they save.
DENSE_SIZE = 80


@dataclass(frozen=True)
class Response:
    """One row for each load. Where it is not `carried`, f lies outside the range of K: `compliance` is then finite and
    wrong, and the displacements follow the mechanism."""

    displacements: Floats
    strains: Floats
    compliance: Floats
    carried: Floats


class Equilibrium:
    """K = Bᵀ·diag(k)·B, where B holds the elements' deformation modes and k their (A, I, I).

    A banded Cholesky factor of the slightly shifted K preconditions conjugate gradients. Products go through the
    strains B·u, which keeps the digits that an assembled K loses on a finely divided member.
    """

    def __init__(self, structure: Structure) -> None:
        self.size = size = structure.size
        modes, dofs = structure.modes, structure.dofs
        columns = np.broadcast_to(dofs[:, None], modes.shape).reshape(-1, 6)
        rows, slots = np.nonzero(columns >= 0)
        values = modes.reshape(-1, 6)[rows, slots]
        if size <= DENSE_SIZE:
            self._strain = np.zeros((len(columns), size))
            self._strain[rows, columns[rows, slots]] = values
        else:
            self._strain = sparse.csr_array((values, (rows, columns[rows, slots])), (len(columns), size))
        self._force = self._strain.T

        self._order = _banded_order(dofs, size)
        self._position = np.argsort(self._order)
        placed = np.append(self._position, -1)[dofs]
        elements, i, j = np.nonzero((placed[:, :, None] >= placed[:, None, :]) & (placed[:, None, :] >= 0))
        below = placed[elements, i] - placed[elements, j]
        self._band_rows = int(below.max(initial=0)) + 1
        self._band_slots = placed[elements, j] * self._band_rows + below
        self._band_elements, self._band_values = elements, modes[elements, :, i] * modes[elements, :, j]

        # x and y share one scale, so that turning the frame changes nothing.
        self._diagonals = modes**2
        self._diagonals[:, :, [0, 1, 3, 4]] = (self._diagonals[:, :, 0] + self._diagonals[:, :, 1])[:, :, None]
        self._dof_slots = dofs.ravel() + 1

    def solve(self, stiffnesses: Floats, loads: Floats) -> Response:
        """`stiffnesses` is k, (elements, 3), and `loads` is (count, size)."""
        count = len(loads)
        if self.size == 0:
            return Response(loads, np.zeros((count, *stiffnesses.shape)), np.zeros(count), np.ones(count, dtype=bool))
        diagonal = (stiffnesses[:, None] @ self._diagonals).ravel()
        diagonal = np.bincount(self._dof_slots, diagonal, self.size + 1)[1:]
        loose = diagonal == 0
        factor = self._factor(stiffnesses, np.where(loose, 1.0, diagonal))
        k = stiffnesses.ravel()
        solved = [self._refine(factor, k, diagonal, f) for f in loads * ~loose]
        u, strains, compliance, carried = map(np.array, zip(*solved, strict=True))
        return Response(u, strains.reshape(count, -1, 3), compliance, carried & ~loads[:, loose].any(axis=1))

    def _factor(self, stiffnesses: Floats, diagonal: Floats) -> Floats:
        values = np.einsum("ij,ij->i", stiffnesses[self._band_elements], self._band_values)
        band = np.bincount(self._band_slots, values, self.size * self._band_rows).astype(float, copy=False)
        band = band.reshape(self.size, self._band_rows).T
        for growth in (1.0, 1e2, 1e4, 1e8):
            band[0] += growth * SHIFT * diagonal[self._order]
            factor, failed = dpbtrf(band, lower=1)
            if not failed:
                return factor
        raise FloatingPointError("the stiffness matrix overflows: choose units that keep the numbers moderate")

    def _precondition(self, factor: Floats, residual: Floats) -> Floats:
        return dpbtrs(factor, residual[self._order], lower=1)[0][self._position]

    def _refine(self, factor: Floats, k: Floats, diagonal: Floats, f: Floats) -> tuple[Floats, Floats, float, bool]:
        u = self._precondition(factor, f)
        strains = self._strain @ u
        residual = f - self._force @ (k * strains)
        direction = self._precondition(factor, residual)
        error = residual @ direction
        if error > CONVERGED * (f @ u):
            for _ in range(MAX_REFINEMENTS):
                change = self._strain @ direction
                curvature = k @ change**2
                if not curvature > NO_STIFFNESS * (diagonal @ direction**2):
                    break
                u += error / curvature * direction
                residual -= error / curvature * (self._force @ (k * change))
                corrected = self._precondition(factor, residual)
                previous, error = error, residual @ corrected
                if error <= CONVERGED * (f @ u):
                    break
                direction = corrected + error / previous * direction
            strains = self._strain @ u
            residual = f - self._force @ (k * strains)
            error = residual @ self._precondition(factor, residual)
        # 2fᵀu − uᵀKu is stationary at the solution, so its error is of second order.
        compliance = max(2 * (f @ u) - k @ strains**2, 0.0)
        return u, strains, compliance, bool(error <= BALANCED * compliance)


def _banded_order(dofs: Ints, size: int) -> Ints:
    if size <= DENSE_SIZE:
        return np.arange(size)
    elements, slots = np.nonzero(dofs >= 0)
    incidence = sparse.csr_array((np.ones(len(elements)), (elements, dofs[elements, slots])), (len(dofs), size))
    return reverse_cuthill_mckee((incidence.T @ incidence).tocsr(), symmetric_mode=True)

"""Solves K·u = f where K may be singular, because members have vanished, or badly conditioned."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpbtrf, dpbtrs
from scipy.sparse.csgraph import reverse_cuthill_mckee

from raystudy.arrays import Floats, Ints
from raystudy.frame.modes import Modes
from raystudy.frame.numbering import Numbering
from raystudy.frame.skeleton import KEPT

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
    """K = Bᵀ·diag(k)·B, where B holds the structure's modes and k their stiffnesses.

    A banded Cholesky factor of the slightly shifted K preconditions conjugate gradients. Products go through the
    strains B·u, which keeps the digits that an assembled K loses on a finely divided member.
    """

    def __init__(self, numbering: Numbering) -> None:
        self.size = size = numbering.size
        modes, dofs = numbering.modes, numbering.modes.dofs
        self._strain = strain_matrix(modes, size, dense=size <= DENSE_SIZE)
        self._force = self._strain.T

        self._order = np.arange(size) if size <= DENSE_SIZE else _banded_order(self._strain)
        self._position = np.argsort(self._order)
        placed = np.where(modes.rows != 0, np.append(self._position, -1)[dofs], -1)
        mode, i, j = np.nonzero((placed[:, :, None] >= placed[:, None, :]) & (placed[:, None, :] >= 0))
        below = placed[mode, i] - placed[mode, j]
        self._band_rows = int(below.max(initial=0)) + 1
        self._band_slots = placed[mode, j] * self._band_rows + below
        self._band_modes, self._band_values = mode, modes.rows[mode, i] * modes.rows[mode, j]

        # A node's translations share one scale, and so do its rotations, so that turning the frame changes nothing.
        rotation = numbering.skeleton.geometry.type.is_rotation
        scales = (modes.rows.reshape(-1, len(rotation)) ** 2 @ (rotation[:, None] == rotation)).reshape(dofs.shape)
        self._scale_modes, slots = np.nonzero((dofs >= 0) & (scales > 0))
        self._scale_dofs, self._scales = dofs[self._scale_modes, slots], scales[self._scale_modes, slots]

    def solve(self, k: Floats, loads: Floats) -> Response:
        """`loads` is (count, size)."""
        count = len(loads)
        if self.size == 0:
            return Response(loads, np.zeros((count, len(k))), np.zeros(count), np.ones(count, dtype=bool))
        diagonal = np.bincount(self._scale_dofs, k[self._scale_modes] * self._scales, self.size)
        loose = diagonal == 0
        factor = self._factor(k, np.where(loose, 1.0, diagonal))
        solved = [self._refine(factor, k, diagonal, f) for f in loads * ~loose]
        u, strains, compliance, carried = map(np.array, zip(*solved, strict=True))
        return Response(u, strains, compliance, carried & ~loads[:, loose].any(axis=1))

    def _factor(self, k: Floats, diagonal: Floats) -> Floats:
        values = k[self._band_modes] * self._band_values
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


equilibrium_of = lru_cache(maxsize=KEPT)(Equilibrium)


def strain_matrix(modes: Modes, size: int, dense: bool = False) -> Any:
    """B, with a row for each mode."""
    mode, slot = np.nonzero((modes.dofs >= 0) & (modes.rows != 0))
    values, places = modes.rows[mode, slot], (mode, modes.dofs[mode, slot])
    if not dense:
        return sparse.csr_array((values, places), (len(modes), size))
    matrix = np.zeros((len(modes), size))
    matrix[places] = values
    return matrix


def _banded_order(strains: sparse.csr_array) -> Ints:
    pattern = abs(strains)
    return reverse_cuthill_mckee((pattern.T @ pattern).tocsr(), symmetric_mode=True)

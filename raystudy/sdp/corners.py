"""Condensing the corners C_k of an arrow out of the Newton system, which leaves the iterates as they are.

In block k let c be the corner's rows, Y = W[:, c]·W[c, c]⁻¹, V = Y·W[c, c]·Yᵀ and U = W − V. With F_k the block less
its C terms, and B_kᵀy the linear part of Y_kᵀF_k(y)Y_k, the other variables see

    M_ij = Σ_k ⟨F_ki, U·F_kj·(U + 2V)⟩ + (B·H⁻¹·Bᵀ)_ij,      H = Σ_k H_k,      H_k(Λ) = W[c, c]⁻¹·Λ·W[c, c]⁻¹.

For right-hand sides r of y and g_k of C_k (g = 0 in the last block) and h = ΣH_k(g_k),

    M·Δy = r − ΣB_k·g_k + B·H⁻¹·h,      ΔC_k = H_k(H⁻¹(BᵀΔy − h) + g_k) − B_kᵀΔy.

H alone would lose definiteness in the last iterations. So all of this is done in a basis G of the corner with
Gᵀ(ΣW[c, c]⁻¹)G = I, which takes the square root of its condition number.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import lapack

from raystudy.arrays import Floats, Ints
from raystudy.sdp import cholesky
from raystudy.sdp.kernels.newton import substitute


@cache
def coordinates(n: int) -> tuple[Ints, Ints, Ints]:
    """Symmetric matrices have the basis E_ij + E_ji (i < j) and E_ii. Gives each member's i and j, and their table."""
    rows, columns = np.triu_indices(n)
    table = np.empty((n, n), np.int64)
    table[rows, columns] = table[columns, rows] = np.arange(len(rows))
    return rows, columns, table


def _triangular_inverse(upper: Floats) -> Floats:
    return lapack.dtrtri(upper)[0]


@dataclass(frozen=True)
class SplitScaling:
    """One block's U, (U + 2V)/2, Y, and Z with W[c, c]⁻¹ = ZZᵀ."""

    outside: Floats
    mixed: Floats
    carrier: Floats
    root: Floats


def split_scaling(scaling: Floats, width: int) -> SplitScaling:
    """From T, where W = TᵀT. U comes from a projection of T, since the subtraction W − V loses all accuracy."""
    orthogonal, upper = np.linalg.qr(scaling[:, -width:])
    inside = orthogonal.T @ scaling
    rest = scaling - orthogonal @ inside
    rest[:, -width:] = 0
    outside, root = rest.T @ rest, _triangular_inverse(upper)
    carrier = inside.T @ root.T
    carrier[-width:] = np.eye(width)
    return SplitScaling(outside, outside / 2 + inside.T @ inside, carrier, root)


class CondensedArrow:
    """The coordinator's side of one arrow. `shares` holds each block's matrix of variables, or None for the last."""

    def __init__(self, shares: Sequence[Ints | None], width: int) -> None:
        self._rows, self._columns, self._table = coordinates(width)
        self._free = [k for k, share in enumerate(shares) if share is not None]
        self.variables = np.array([share for share in shares if share is not None])
        self._multiplicity = 2 - np.eye(width)
        self._count = len(shares)

    def rescale(self, roots: Sequence[Floats]) -> Floats:
        """Takes each block's Z, and gives the basis G."""
        self._inverse_basis = np.asarray(np.linalg.qr(np.vstack([root.T for root in roots]), mode="r"))
        basis = _triangular_inverse(self._inverse_basis)
        scaled = basis.T @ np.array(roots)
        self._weights = scaled @ scaled.transpose(0, 2, 1)
        return basis

    def add_to(self, matrix: Floats, n: int, coupling: Floats, shift: float, threads: int) -> None:
        """Adds B·H⁻¹·Bᵀ, given Bᵀ, which is kept."""
        width, rows, columns = len(self._table), self._rows, self._columns
        # H[ij, kl] = Σ(A_ik·A_jl + A_il·A_jk), for one i at a time so that nothing of size L⁴ is held.
        hessian, weights = np.empty((len(rows), len(rows))), self._weights
        for i in range(width):
            pairs = np.matmul(weights[:, i].T, weights[:, i:].transpose(1, 0, 2))
            hessian[self._table[i, i:]] = pairs[:, rows, columns] + pairs[:, columns, rows]
        halves = self._multiplicity[rows, columns] / np.sqrt(2)
        hessian *= halves[:, None] * halves
        cholesky.factor(hessian, len(rows), shift, threads)
        cholesky.add_inverse_form(matrix, n, hessian, coupling, threads)
        self._factor, self._panel = hessian, coupling

    def split_right_side(self, right_side: Floats) -> tuple[Floats, Floats, Floats]:
        """Each g_k, U⁻ᵀh where H = UᵀU, and B·H⁻¹·h."""
        loads = np.zeros((self._count, *self._table.shape))
        loads[self._free] = (
            self._inverse_basis @ (right_side[self.variables] / self._multiplicity) @ self._inverse_basis.T
        )
        total = (self._weights @ loads @ self._weights).sum(axis=0) * self._multiplicity
        reduced = total[self._rows, self._columns]
        substitute(self._factor, reduced, True)
        return loads, reduced, reduced @ self._panel

    def corner_steps(self, loads: Floats, reduced: Floats, step: Floats, carried: Floats) -> Floats:
        """ΔC_k, in the shape of `variables`, from `split_right_side`, Δy and each B_kᵀΔy."""
        multiplier = self._panel @ step - reduced
        substitute(self._factor, multiplier, False)
        scaled = self._weights @ (multiplier[self._table] + loads) @ self._weights - carried
        steps = self._inverse_basis.T @ scaled[self._free] @ self._inverse_basis
        return (steps + steps.transpose(0, 2, 1)) / 2

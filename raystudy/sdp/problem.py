"""The SDP in Kronecker form.

    primal:  min c₀ + cᵀy            s.t.  F_b(y) = F_b0 + Σ y_i F_bi ⪰ 0  for each block b
    dual:    max c₀ − Σ ⟨F_b0, X_b⟩  s.t.  Σ_b ⟨F_bi, X_b⟩ = c_i,  X_b ⪰ 0

Blocks address the *entries* z = (1, y, links·(1, y)): entry 0 is the constant, entries 1…m are the variables, and any
further ones are affine forms of them. A link lets a block use a dense form of many variables at the cost of one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints


@dataclass(frozen=True)
class Corner:
    """Says that a block's last `rows` coefficient rows are one share C_k of an arrow's corner Γ(y) = ΣC_k.

    `variables` is the symmetric (rows·L)² matrix of C_k's entries. It is None for the arrow's last block, which holds
    Γ(y) − ΣC_k. The block's terms state all this too: the note only lets the solver condense the C_k, which may occur
    nowhere else, not even in the objective or a link.
    """

    arrow: int
    rows: int
    variables: Ints | None


@dataclass(frozen=True)
class Block:
    """The matrix sym(Σ_t G_t ⊗ z[J_t]), where sym(Z) = (Z + Zᵀ)/2.

    `coefficients` holds the G_t: a dense (T, s, s) array, or a sparse (T, s²) one with each G_t flattened by rows.
    `indices` holds the J_t, (T, L, L). Neither need be symmetric.
    """

    coefficients: Floats | sparse.sparray
    indices: Ints
    corner: Corner | None = None

    @property
    def rows(self) -> int:
        """s, the order of each G_t."""
        shape = self.coefficients.shape
        return int(shape[1]) if len(shape) == 3 else round(shape[1] ** 0.5)

    @property
    def basis_size(self) -> int:
        """L, the order of each J_t."""
        return int(self.indices.shape[1])

    @property
    def size(self) -> int:
        return self.rows * self.basis_size

    def nonzeros(self) -> tuple[Ints, Ints, Ints, Floats]:
        """The term, row, column and value of each non-zero in the G_t, ordered by term."""
        if isinstance(self.coefficients, np.ndarray):
            terms, rows, columns = np.nonzero(self.coefficients)
            return terms, rows, columns, self.coefficients[terms, rows, columns]
        flat = sparse.csr_array(self.coefficients).tocoo()
        rows, columns = np.divmod(flat.col.astype(np.int64), self.rows)
        return flat.row.astype(np.int64), rows, columns, flat.data

    def value(self, entries: Floats) -> Floats:
        """The dense matrix at the entries z."""
        flat = self.coefficients.reshape((len(self.indices), -1))
        product = flat.T @ entries[self.indices].reshape(len(self.indices), -1)
        s, n = self.rows, self.basis_size
        matrix = product.reshape(s, s, n, n).transpose(0, 2, 1, 3).reshape(self.size, self.size)
        return (matrix + matrix.T) / 2


def block_cost(rows: int, basis_size: int) -> float:
    """A block's relative work in an iteration: its own algebra, and its part of the Newton matrix."""
    size = float(rows * basis_size)
    return size**2 * (size + basis_size**2)


class Subdomain(Protocol):
    """A small, picklable recipe for some blocks. Whoever owns the subdomain builds them, and they never travel."""

    @property
    def cost(self) -> float:
        """The sum of `block_cost`, for balancing subdomains over block groups."""

    def blocks(self) -> Sequence[Block]: ...


@dataclass(frozen=True)
class GivenBlocks:
    """A subdomain whose blocks already exist."""

    given: Sequence[Block]

    @property
    def cost(self) -> float:
        return sum(block_cost(block.rows, block.basis_size) for block in self.given)

    def blocks(self) -> Sequence[Block]:
        return self.given


@dataclass(frozen=True)
class Sdp:
    """`objective` is (c₀, c). `magnitudes` is β, with |y_i| ≤ β_i at every point that the bound must hold for
    (infinite where unknown). `links` has 1 + m columns.

    Variables that only one subdomain uses are eliminated there when that pays, so keep subdomains fine-grained.
    """

    objective: Floats
    subdomains: Sequence[Subdomain]
    magnitudes: Floats
    links: sparse.csr_array | None = None

    @property
    def variables(self) -> int:
        return len(self.objective) - 1

    def entries(self, y: Floats) -> Floats:
        """z for the variables y."""
        head = np.concatenate(([1.0], y))
        return head if self.links is None else np.concatenate((head, self.links @ head))

    def blocks(self) -> list[Block]:
        """Builds every block in this process."""
        return [block for subdomain in self.subdomains for block in subdomain.blocks()]

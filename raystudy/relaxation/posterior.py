"""Arrow decomposition posterior to the hierarchy: the new variables and the blocks of one arrow."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.decomposition.arrow import Decomposition, ReducedPiece
from raystudy.polynomial.matrix import PolynomialMatrix
from raystudy.polynomial.monomials import Basis, padded
from raystudy.relaxation.blocks import ArrowBlock, Interface, interface_pattern, piece_words, triangle_pattern
from raystudy.relaxation.moments import Moments
from raystudy.relaxation.sizes import BlockShape

# With this many redundant forces and a basis of 1, a piece addresses its few forms of δ through links, not every δ_j.
MANY_FORCES = 64


@dataclass(frozen=True)
class PosteriorArrow:
    """An arrow localised by the basis of degree `depth`, which has `basis_size` members. Each D_j has `width`
    variables. All D_j come first, then the C_k."""

    decomposition: Decomposition
    interface: Interface
    depth: int
    basis_size: int
    width: int

    @property
    def columns(self) -> int:
        return self.decomposition.corner.rows

    @property
    def force_variables(self) -> int:
        return self.decomposition.interface_variables * self.width

    @property
    def share_size(self) -> int:
        order = self.columns * self.basis_size
        return order * (order + 1) // 2

    @property
    def shares(self) -> int:
        return max(len(self.decomposition.block_pieces) - 1, 0)

    @property
    def variables(self) -> int:
        return self.force_variables + self.shares * self.share_size

    def pieces(self) -> list[tuple[ReducedPiece, PolynomialMatrix | None]]:
        """Each piece that has a block, and the corner for the last."""
        pieces = enumerate(self.decomposition.block_pieces)
        return [(piece, self.decomposition.corner if k == self.shares else None) for k, piece in pieces]

    def shapes(self) -> list[BlockShape]:
        shapes = []
        for piece, corner in self.pieces():
            forces = int(piece.forces.any(axis=0).sum())
            forces = min(forces, piece.rank) if self._linked else forces
            shares = (1 if corner is None else self.shares) * self.columns * (self.columns + 1) // 2
            terms = len(piece_words(piece, corner)) + forces * self.columns + shares
            shapes.append(BlockShape(piece.rank + self.columns, self.basis_size, terms))
        return shapes

    def magnitudes(self, basis: Basis, extent: Floats) -> Floats:
        """β of the new variables. At a true point they are δ_j and the entries of c_k, times those of b·bᵀ."""
        sizes = np.append(extent, 1.0)[padded(basis)].prod(axis=1)
        products = np.outer(sizes, sizes)
        pattern, force = interface_pattern(basis, self.interface), np.empty(self.width)
        force[pattern] = products
        forces = self.decomposition.form_bounds(np.eye(self.decomposition.redundant), -extent, extent)
        share = np.empty(self.share_size)
        with np.errstate(invalid="ignore"):
            shares = np.kron(self.decomposition.share_bounds(-extent, extent), products)
            share[triangle_pattern(len(shares))] = shares
            bounds = np.concatenate((np.outer(forces, force).ravel(), np.tile(share, self.shares)))
        return np.where(np.isnan(bounds), 0.0, bounds)  # 0·∞

    def build(
        self, number: int, moments: Moments, basis: Basis, first: int, first_link: int, entries: int
    ) -> tuple[list[ArrowBlock], list[sparse.csr_array]]:
        """The recipes of arrow `number`, whose variables start at the entry `first`, and the links that they need.
        These start at the entry `first_link`, and have a column for each of the constant and the variables."""
        starts = self._starts(first, self.decomposition.redundant)
        shares = [first + self.force_variables + k * self.share_size for k in range(self.shares)]
        recipes, links = [], []
        for k, (piece, corner) in enumerate(self.pieces()):
            if self._linked:
                left, values, forms = np.linalg.svd(piece.forces, full_matrices=False)
                rank = int(np.sum(values > 1e-14))
                forces, own = left[:, :rank] * values[:rank], self._starts(first_link, rank)
                rows = sparse.csr_array(np.kron(forms[:rank], np.eye(self.columns)))
                links.append(sparse.csr_array((rows.data, rows.indices + first, rows.indptr), (own.size, entries)))
                first_link += own.size
            else:
                used = piece.forces.any(axis=0)
                forces, own = piece.forces[:, used], starts[used]
            own_shares = tuple(shares[k : k + 1] if corner is None else shares)
            piece = replace(piece, forces=forces)
            recipes.append(ArrowBlock(moments, basis, self.interface, piece, own, own_shares, corner, number))
        return recipes, links

    @property
    def _linked(self) -> bool:
        return self.basis_size == 1 and self.decomposition.redundant >= MANY_FORCES

    def _starts(self, first: int, forces: int) -> Ints:
        return first + self.width * np.arange(forces * self.columns).reshape(forces, self.columns)

"""Recipes for the blocks of a relaxation. They are small, and whoever owns one builds its blocks."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.decomposition.arrow import ReducedPiece
from raystudy.polynomial.matrix import PolynomialMatrix
from raystudy.polynomial.monomials import Basis, Word, outer_product
from raystudy.relaxation.moments import Moments
from raystudy.sdp.problem import Block, Corner, block_cost

Interface = Literal["hankel", "symmetric", "full"]


@dataclass(frozen=True)
class Localised:
    """L(G ⊗ b·bᵀ) for each of some constraints G, given by their words and coefficients, with their bases b."""

    moments: Moments
    constraints: tuple[tuple[tuple[Word, ...], Floats | sparse.csr_array, Basis], ...]
    cost: float

    def blocks(self) -> list[Block]:
        return [Block(values, self.moments.localise(words, basis)) for words, values, basis in self.constraints]


@dataclass(frozen=True)
class ArrowBlock:
    """L([a v; vᵀ c] ⊗ b·bᵀ) for one piece, with matrices of new variables in place of δ_j·b·bᵀ and c·b·bᵀ.

    The one for column j of the piece's forces and column i of the corner starts at the entry `forces[j, i]`. `shares`
    holds the first entry of this piece's C_k. The arrow's last piece has the `corner` instead, and `shares` lists the
    C_k to subtract from it.
    """

    moments: Moments
    basis: Basis
    interface: Interface
    piece: ReducedPiece
    forces: Ints
    shares: tuple[int, ...]
    corner: PolynomialMatrix | None
    arrow: int

    @property
    def cost(self) -> float:
        return block_cost(self.piece.rank + self.forces.shape[1], len(self.basis))

    def blocks(self) -> list[Block]:
        parts = (self._moment_terms(), self._force_terms(), self._share_terms())
        coefficients, indices = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        columns, note = self.forces.shape[1], None
        if self.shares and columns:
            own = None if self.corner is not None else self.shares[0] + triangle_pattern(columns * len(self.basis))
            note = Corner(self.arrow, columns, own)
        return [Block(coefficients, indices, note)]

    def _empty(self, terms: int) -> Floats:
        size = self.piece.rank + self.forces.shape[1]
        return np.zeros((terms, size, size))

    def _moment_terms(self) -> tuple[Floats, Ints]:
        # v stands above the diagonal only, doubled: the block is symmetrised anyway, and the rank stays lower.
        rank, words = self.piece.rank, piece_words(self.piece, self.corner)
        place = {word: term for term, word in enumerate(words)}
        coefficients, a, b = self._empty(len(words)), self.piece.gram.expanded(), self.piece.b
        coefficients[[place[word] for word in a.words], :rank, :rank] = a.coefficients
        coefficients[[place[word] for word in b.words], :rank, rank:] = 2 * b.coefficients
        if self.corner is not None:
            coefficients[[place[word] for word in self.corner.words], rank:, rank:] = self.corner.coefficients
        return coefficients, self.moments.localise(words, self.basis)

    def _force_terms(self) -> tuple[Floats, Ints]:
        rank = self.piece.rank
        forces, columns = np.indices(self.forces.shape).reshape(2, -1)
        coefficients = self._empty(len(forces))
        coefficients[np.arange(len(forces)), :rank, rank + columns] = 2 * self.piece.forces.T[forces]
        return coefficients, self.forces.reshape(-1, 1, 1) + interface_pattern(self.basis, self.interface)

    def _share_terms(self) -> tuple[Floats, Ints]:
        rank, columns, size = self.piece.rank, self.forces.shape[1], len(self.basis)
        row, column = np.triu_indices(columns)
        one = self._empty(len(row))
        one[np.arange(len(row)), rank + row, rank + column] = np.where(row == column, 1.0, 2.0)
        tiles = triangle_pattern(columns * size).reshape(columns, size, columns, size)[row, :, column]
        indices = np.array(self.shares, int).reshape(-1, 1, 1, 1) + tiles
        sign = 1.0 if self.corner is None else -1.0
        return np.tile(sign * one, (len(self.shares), 1, 1)), indices.reshape(-1, size, size)


def piece_words(piece: ReducedPiece, corner: PolynomialMatrix | None) -> tuple[Word, ...]:
    return tuple(sorted({*piece.gram.weights.words, *piece.b.words, *(() if corner is None else corner.words)}))


def interface_pattern(basis: Basis, interface: Interface) -> Ints:
    """Which of D_j's variables each of its entries is."""
    if interface == "hankel":
        return outer_product(basis)[1]
    size = len(basis)
    return triangle_pattern(size) if interface == "symmetric" else np.arange(size**2).reshape(size, size)


@lru_cache(maxsize=32)
def triangle_pattern(size: int) -> Ints:
    """Numbers the entries of a symmetric matrix."""
    pattern = np.zeros((size, size), int)
    row, column = np.triu_indices(size)
    pattern[row, column] = pattern[column, row] = np.arange(len(row))
    return pattern

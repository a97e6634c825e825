"""One subdomain's hierarchy in its own variables.

Besides those, a piece's block holds its share c of the corner and a few *forms* u: the part of v that comes from the
interface forces and from foreign variables, v = b(own) + U·u. Neither is in the basis b. Each such quantity has the
moments L(t·b·bᵀ) of its coordinate t, and its bounds are imposed on them.

A monomial here is a tuple of exponents, which may be negative: the basis holds powers of 1/t for a variable whose
chart is rational.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.linalg import lapack
from scipy.special import comb

from raystudy.arrays import Floats, Ints
from raystudy.polynomial.monomials import Word, exponents_of, monomial_basis
from raystudy.relaxation.local.chart import Chart
from raystudy.relaxation.sizes import BlockShape
from raystudy.sdp.problem import Block, block_cost

Monomial = tuple[tuple[int, int], ...]

# Keeps the whitening finite when the box holds a stiffness at zero.
WHITENING_FLOOR = 1e-7
# Where an area is zero, any load that rounding leaves on its rows would exclude the design. So each piece gets this
# much more stiffness, before and after whitening. That only weakens bounds: a load of 1e-15 then costs 1e-10.
GHOST_STIFFNESS, WHITENED_GHOST_STIFFNESS = 1e-20, 1e-14
_SIDES = np.array([[1.0, 1.0], [1.0, -1.0]]).reshape(2, 2, 1, 1)


@dataclass(frozen=True)
class LocalPiece:
    """[Fᵀdiag(w(x))F, v; vᵀ, c] ⪰ 0. `weights` and `loads` hold the coefficients of w and b for each of the
    subdomain's words. `forms` and `share` are the places of u and c among the quantities."""

    factors: Floats
    weights: Floats
    loads: Floats
    directions: Floats
    forms: Ints
    share: int


def divisors(words: Sequence[Word]) -> list[Word]:
    """Every monomial that divides one of the words: those that a shift of the variables can bring in."""
    found = {
        tuple(letter for letter, kept in zip(word, keep, strict=True) if kept)
        for word in words
        for keep in product((False, True), repeat=len(word))
    }
    return sorted(found | {()}, key=lambda word: (len(word), word))


@lru_cache(maxsize=256)
def _patterns(
    signs: tuple[int, ...], depth: int, half_degree: int, words: tuple[tuple[int, ...], ...]
) -> tuple[Ints, ...]:
    """The monomials that occur, and as places among them: the moment matrix, (1, t_i, t_i²) times the products of the
    basis for the box, and each word times b·bᵀ. `signs` is −1 for a rational variable."""
    count = len(signs)

    def powers(degree: int) -> Ints:
        return exponents_of(monomial_basis(count, degree, "standard"), count).astype(int)

    def products(members: Ints) -> Ints:
        return members[:, None] + members

    def widened_basis(degree: int) -> Ints:
        members = (powers(degree)[:, None] + basis).reshape(len(powers(degree)) * len(basis), count)
        return np.array(list(dict.fromkeys(map(tuple, members.tolist()))), int)

    basis = powers(depth) * np.array(signs, int)
    box_words = np.arange(3)[:, None] * np.eye(count, dtype=int)[:, None]
    matrices = (
        products(widened_basis(half_degree)),
        box_words[:, :, None, None] + products(widened_basis(half_degree - 1)),
        np.array(words, int)[:, None, None] + products(basis),
    )
    places: dict[tuple[int, ...], int] = {}
    numbered = [
        np.reshape([places.setdefault(tuple(row), len(places)) for row in flat.tolist()], matrix.shape[:-1])
        for matrix in matrices
        for flat in [matrix.reshape(int(np.prod(matrix.shape[:-1])), count)]
    ]
    return (np.array(list(places), int), *(matrix.astype(int) for matrix in numbered))


class LocalHierarchy:
    """The index matrices of a subdomain, which depend only on which variables are `rational`.

    `moment` gives the SDP entry of a monomial as (variable, exponent) pairs, `first_moment` has that of each quantity,
    and `fresh` makes new entries.
    """

    def __init__(
        self,
        own: Sequence[int],
        words: Sequence[Word],
        pieces: Sequence[LocalPiece],
        rational: Ints,
        depth: int,
        half_degree: int,
        moment: Callable[[Monomial], int],
        first_moment: Ints,
        fresh: Callable[[int], Ints],
    ) -> None:
        self.own, self.pieces = np.array(own, int), pieces
        self._exponents = exponents_of(words, max(own, default=-1) + 1)[:, self.own].astype(int)
        self._binomials = comb(self._exponents[None], self._exponents[:, None]).prod(axis=2)
        signs = tuple(-1 if rational[i] else 1 for i in own)
        key = tuple(map(tuple, self._exponents.tolist()))
        self._monomials, moments, sides, localised = _patterns(signs, depth, half_degree, key)
        self._entries = np.array(
            [moment(tuple((i, e) for i, e in zip(own, row, strict=True) if e)) for row in self._monomials.tolist()]
        )
        self._sides, word_indices = self._entries[sides], self._entries[localised]
        self.fixed = [Block(np.ones((1, 1, 1)), self._entries[moments][None])] if own else []
        self._products, pattern = np.unique(localised[0], return_inverse=True)
        self.indices, self._further = [], []
        for piece in pieces:
            quantities = [*piece.forms, piece.share]
            further = fresh(len(quantities) * (len(self._products) - 1)).reshape(len(quantities), -1)
            times_basis = np.column_stack((first_moment[quantities], further))[:, pattern]
            self._further.append(further)
            self.indices.append(np.concatenate((word_indices, times_basis)))
            self.fixed += [Block(side, np.array([word_indices[0], t])) for t in times_basis for side in _SIDES]

    def shapes(self) -> list[BlockShape]:
        arrows = zip(self.pieces, self.indices, strict=True)
        scalar = (*self._sides, *(block.indices for block in self.fixed))
        return [
            *(BlockShape(piece.factors.shape[1] + 1, indices.shape[1], len(indices)) for piece, indices in arrows),
            *(BlockShape(1, indices.shape[1], len(indices)) for indices in scalar),
        ]

    def write_magnitudes(self, chart: Chart, out: Floats) -> None:
        """Bounds on the moments of any point in the box. Entry 0 is the constant."""
        if chart.rational[self.own].any():
            ends = np.where(self._monomials < 0, chart.low[self.own], chart.high[self.own])
            largest = np.prod(ends**self._monomials, axis=1)
            out[self._entries] = largest
            for further in self._further:
                out[further] = largest[self._products[1:]]

    def blocks(self, chart: Chart) -> list[Block]:
        low, high = chart.low[self.own], chart.high[self.own]
        sides = np.column_stack((-low * high, low + high, -np.ones(len(low)))) / np.maximum(high, 1)[:, None]
        boxes = [Block(side.reshape(3, 1, 1), indices) for side, indices in zip(sides, self._sides, strict=True)]
        return [*self._arrow_blocks(chart.origin, chart.unit), *boxes, *self.fixed]

    def _arrow_blocks(self, origin: Floats, unit: Floats) -> list[Block]:
        """The pieces' blocks in the coordinates t, each whitened at t = 1."""
        exponents, own = self._exponents, self.own
        powers = np.maximum(exponents[None] - exponents[:, None], 0)
        shift = (
            self._binomials * np.prod(origin[own] ** powers, axis=2) * np.prod(unit[own] ** exponents, axis=1)[:, None]
        )
        reference, words, blocks = np.prod((origin + unit)[own] ** exponents, axis=1), len(shift), []
        for piece, indices in zip(self.pieces, self.indices, strict=True):
            s = piece.factors.shape[1]
            roots = np.vstack(
                (np.sqrt(reference @ piece.weights)[:, None] * piece.factors, WHITENING_FLOOR * np.eye(s))
            )
            whitening = lapack.dtrtri(np.triu(lapack.dgeqrf(roots)[0][:s]))[0]
            factors, share = piece.factors @ whitening, origin[piece.share] + unit[piece.share]
            column = whitening * (2 / np.sqrt(share))
            directions = piece.directions.T @ column
            terms = np.zeros((len(indices), s + 1, s + 1))
            terms[:words, :s, :s] = (factors.T * (shift @ piece.weights)[:, None]) @ factors
            terms[0, :s, :s] += GHOST_STIFFNESS * whitening.T @ whitening + WHITENED_GHOST_STIFFNESS * np.eye(s)
            terms[:words, :s, s] = shift @ piece.loads @ column
            terms[0, :s, s] += origin[piece.forms] @ directions
            terms[words:-1, :s, s] = unit[piece.forms, None] * directions
            terms[0, s, s], terms[-1, s, s] = origin[piece.share] / share, unit[piece.share] / share
            blocks.append(Block(terms, indices))
        return blocks


@dataclass(frozen=True)
class LocalSubdomain:
    hierarchy: LocalHierarchy
    chart: Chart

    @property
    def cost(self) -> float:
        return sum(block_cost(shape.rows, shape.basis_size) for shape in self.hierarchy.shapes())

    def blocks(self) -> list[Block]:
        return self.hierarchy.blocks(self.chart)

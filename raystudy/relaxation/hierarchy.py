"""The moment relaxations of a polynomial problem.

    min L(objective)   s.t.   L(b_r·b_rᵀ) ⪰ 0,   L(G ⊗ b·bᵀ) ⪰ 0 with b = b_(r − ⌈deg G / 2⌉) for each constraint G

L replaces a monomial by its moment. Order 0 is the problem itself, when that is linear.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import comb
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.decomposition.arrow import Decomposition, decompose
from raystudy.decomposition.prior import prior_problem
from raystudy.errors import InputError
from raystudy.polynomial.matrix import degree_of
from raystudy.polynomial.monomials import Basis, BasisName, Word, basis_size, monomial_basis, outer_product, padded
from raystudy.polynomial.problem import Problem, half_degree
from raystudy.relaxation.blocks import Interface, Localised, piece_words
from raystudy.relaxation.equalities import (
    Elimination,
    Equation,
    eliminate,
    independent_basis,
    merge_squares,
    scalar_equations,
    standard_multipliers,
)
from raystudy.relaxation.moments import Moments, Support, count_moments, count_products, number_moments
from raystudy.relaxation.posterior import PosteriorArrow
from raystudy.relaxation.sizes import BlockShape, Sizes
from raystudy.sdp.problem import Sdp, Subdomain, block_cost

DecompositionName = Literal["posterior", "prior"]


def relax(
    problem: Problem,
    order: int,
    basis: BasisName = "nmt",
    interface: Interface = "hankel",
    decomposition: DecompositionName = "posterior",
) -> "Relaxation":
    """Decomposes the arrows, and no more: the result's `sizes` are only counted, and its `sdp` is built on demand."""
    if order < problem.lowest_order and not (order == 0 and problem.degree <= 1):
        raise InputError(
            f"order {order} is too low for a problem of degree {problem.degree}: "
            f"use order {problem.lowest_order} or more"
        )
    parts = tuple(decompose(arrow, problem.reference) for arrow in problem.arrows)
    implied = tuple(equality for part in parts for equality in part.equalities)
    problem = replace(problem, equalities=problem.equalities + implied)
    if decomposition == "prior":
        problem = prior_problem(problem, parts)
    return Relaxation(problem, order, basis, interface, parts)


class _Constraint(NamedTuple):
    words: tuple[Word, ...]
    coefficients: Floats | sparse.csr_array
    rows: int
    depth: int


class Relaxation:
    """The SDP's variables are the free moments, then each arrow's own. `decompositions` belong to the problem's
    arrows. If it has none, they were applied beforehand and only count in the sizes."""

    def __init__(
        self,
        problem: Problem,
        order: int,
        basis: BasisName,
        interface: Interface,
        decompositions: tuple[Decomposition, ...],
    ) -> None:
        self.problem, self.order, self.interface, self.decompositions = problem, order, interface, decompositions
        self.basis: BasisName = basis if order else "standard"
        self._degree = max(1, 2 * order)
        equations = scalar_equations(problem.equalities)
        self._reduced = bool(equations) and self.basis == "standard"
        signs = [equation.sign if self._reduced else None for equation in equations]
        self._signs = np.unique([sign for sign in signs if sign is not None]).astype(int)
        self._equations = [equation for equation, sign in zip(equations, signs, strict=True) if sign is None]
        self._bases: dict[int, Basis] = {}

    @cached_property
    def sizes(self) -> Sizes:
        """Moments that equalities fix are counted too."""
        moments = count_moments(self.problem.variables, self._degree, self.basis, self._support)
        shapes = [BlockShape(c.rows, self._basis_size(c.depth), len(c.words)) for c in self._constraints]
        shapes += [shape for arrow in self._arrows for shape in arrow.shapes()]
        return Sizes(
            moments + sum(arrow.variables for arrow in self._arrows),
            tuple(shapes),
            moments + sum(arrow.force_variables for arrow in self._arrows),
            max((len(part.block_pieces) for part in self.decompositions), default=1),
            sum(part.interface_variables for part in self.decompositions),
        )

    @cached_property
    def sdp(self) -> Sdp:
        moments, elimination = self._moments, self._elimination
        free = len(elimination.free)
        entries = free + sum(arrow.variables for arrow in self._arrows)
        magnitudes = [np.append(self.problem.extent, 1.0)[self._numbering[1][elimination.free[1:]]].prod(axis=1)]
        links = []
        if len(elimination.dependent):
            links.append(sparse.csr_array(elimination.forms))
            links[0].resize((len(elimination.dependent), entries))
        subdomains: list[Subdomain] = []
        first = free
        for number, arrow in enumerate(self._arrows):
            basis, first_link = self._basis(arrow.depth), entries + sum(rows.shape[0] for rows in links)
            recipes, own_links = arrow.build(number, moments, basis, first, first_link, entries)
            subdomains += recipes
            links += own_links
            magnitudes.append(arrow.magnitudes(basis, self.problem.extent))
            first += arrow.variables
        subdomains += self._localised()

        stacked = sparse.vstack(links, format="csr") if links else None
        objective = np.zeros(entries + (0 if stacked is None else stacked.shape[0]))
        goal = self.problem.objective
        np.add.at(objective, moments.index(padded(goal.words)), goal.coefficients[:, 0, 0])
        if stacked is not None:
            objective = objective[:entries] + stacked.T @ objective[entries:]
        return Sdp(objective, subdomains, np.concatenate(magnitudes), stacked)

    @property
    def contradictory(self) -> bool:
        """Whether the equalities have no solution with each |x_i| ≤ 1. They may have one further out."""
        return self._elimination.contradiction

    @property
    def has_signs(self) -> bool:
        return bool(len(self._signs))

    @property
    def newton_order(self) -> int:
        """As in `sizes`, but moments that are equal count once."""
        return self.distinct_moments + sum(arrow.force_variables for arrow in self._arrows)

    @property
    def fixed_moments(self) -> int:
        """How many of the distinct moments the other equalities fix. This eliminates them."""
        return len(self._elimination.dependent) if self._equations else 0

    @property
    def distinct_moments(self) -> int:
        """The moments besides the constant that x_i² = 1 does not make equal, without listing them."""
        count, signs = self.problem.variables, len(self._signs)
        if not signs:
            return count_moments(count, self._degree, self.basis, self._support)
        others = (basis_size(count - signs, self._degree - k, "standard") for k in range(self._degree + 1))
        return sum(comb(signs, k) * size for k, size in enumerate(others)) - 1

    @property
    def moment_block(self) -> tuple[int, Basis]:
        """The position of L(b·bᵀ) in `sdp.blocks()`, counted from the end, and b."""
        return -sum(constraint.rows == 1 for constraint in self._constraints), self._basis(self.order)

    def entries_of(self, words: Sequence[Word]) -> Ints:
        """The SDP's entry for the moment of each word."""
        return self._moments.index(padded(words))

    def first_moments(self, y: Floats) -> Floats:
        """L(x_i) for each variable, at the SDP's point y."""
        return self.sdp.entries(y)[self._moments.index(np.arange(self.problem.variables)[:, None])]

    def moment_matrix(self, y: Floats, basis: Basis) -> Floats:
        """L(b·bᵀ) at the SDP's point y, for a part b of the relaxation's basis."""
        return self.sdp.entries(y)[self._moments.localise(((),), basis)[0]]

    def _depth(self, degree: int) -> int:
        """The degree of the basis that localises a constraint. A constant needs no localising."""
        return self.order - half_degree(degree) if self.order and degree else 0

    def _basis(self, depth: int) -> Basis:
        if not self._reduced:
            return monomial_basis(self.problem.variables, depth, self.basis)
        if depth not in self._bases:
            self._bases[depth] = independent_basis(self._equations, self._signs, self.problem.variables, depth)
        return self._bases[depth]

    def _basis_size(self, depth: int) -> int:
        return len(self._basis(depth)) if self._reduced else basis_size(self.problem.variables, depth, self.basis)

    @cached_property
    def _constraints(self) -> list[_Constraint]:
        """The moment matrix, the box and the plain inequalities."""
        boxed, plus, minus = (
            np.flatnonzero(self.problem.boxed).tolist(),
            np.ones((2, 1, 1)),
            np.array([[[1.0]], [[-1.0]]]),
        )
        if self.order:
            constraints = [_Constraint(((),), plus[:1], 1, self.order)]
            constraints += [_Constraint(((), (i, i)), minus, 1, self.order - 1) for i in boxed]
        else:
            constraints = [_Constraint(((), (i,)), side, 1, 0) for i in boxed for side in (plus, minus)]
        for matrix in self.problem.inequalities:
            if matrix.words:
                depth = self._depth(degree_of(matrix))
                constraints.append(_Constraint(matrix.words, matrix.coefficients, matrix.rows, depth))
        return constraints

    @cached_property
    def _arrows(self) -> list[PosteriorArrow]:
        arrows = []
        for arrow, part in zip(self.problem.arrows, self.decompositions, strict=False):
            depth = self._depth(arrow.degree)
            size = self._basis_size(depth)
            if self.interface != "hankel":
                width = size**2 if self.interface == "full" else size * (size + 1) // 2
            elif self._reduced:
                width = len(outer_product(self._basis(depth))[0])
            else:
                width = count_products(self.problem.variables, depth, self.basis)
            arrows.append(PosteriorArrow(part, self.interface, depth, size, width))
        return arrows

    @cached_property
    def _support(self) -> Support:
        if self.basis == "standard":
            return frozenset()
        pairs = [(constraint.depth, constraint.words) for constraint in self._constraints]
        pairs += [(arrow.depth, piece_words(*piece)) for arrow in self._arrows for piece in arrow.pieces()]
        pairs += [(self._depth(equation.degree), equation.words) for equation in self._equations]
        pairs.append((0, self.problem.objective.words))
        return frozenset((depth, word) for depth, words in pairs for word in words)

    @cached_property
    def _numbering(self) -> tuple[Moments, Ints]:
        numbering = number_moments(self.problem.variables, self._degree, self.basis, self._support)
        return merge_squares(*numbering, self._signs)

    @cached_property
    def _elimination(self) -> Elimination:
        moments, words = self._numbering
        if not self._equations:
            return Elimination(np.arange(len(words)), np.zeros(0, int), np.zeros((0, len(words))), False)
        if self.basis == "standard":
            multipliers = standard_multipliers(moments.variables, self._degree, self._signs)
            return eliminate(self._equations, multipliers, moments, words)
        return eliminate(self._equations, self._products, moments, words)

    def _products(self, equation: Equation) -> Ints:
        return outer_product(self._basis(self._depth(equation.degree)))[0]

    @cached_property
    def _moments(self) -> Moments:
        """Moments that equalities fix are links, and so follow all the variables."""
        (moments, words), free, dependent = self._numbering, self._elimination.free, self._elimination.dependent
        if not len(dependent):
            return moments
        entries = np.empty(len(words), int)
        entries[free] = np.arange(len(free))
        entries[dependent] = len(free) + sum(arrow.variables for arrow in self._arrows) + np.arange(len(dependent))
        return replace(moments, entries=entries if moments.entries is None else entries[moments.entries])

    def _localised(self) -> list[Localised]:
        """A subdomain for each matrix inequality, and one for all the scalar ones."""
        scalars = [constraint for constraint in self._constraints if constraint.rows == 1]
        groups = [[constraint] for constraint in self._constraints if constraint.rows > 1] + [scalars] * bool(scalars)
        return [
            Localised(
                self._moments,
                tuple((c.words, c.coefficients, self._basis(c.depth)) for c in group),
                sum(block_cost(c.rows, self._basis_size(c.depth)) for c in group),
            )
            for group in groups
        ]

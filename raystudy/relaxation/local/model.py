"""The local basis: one hierarchy for each subdomain, so that the SDP grows linearly with their number.

    min wᵀx or γ    s.t.   wᵀx ≤ capacity,   Σ_k c_k ≤ γ ≤ limit  for each arrow,   every piece's block ⪰ 0

The arrows have a corner of one row, their A_k grow with x ≥ 0, and their loads are affine. A box bounds the
*quantities*: the variables x, then all forms u, then all shares c. Subdomains have in common the first moments of
the redundant forces and of the shares, and the moments of the variables that they both own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.decomposition.arrow import Decomposition, ReducedPiece
from raystudy.polynomial.matrix import PolynomialMatrix
from raystudy.polynomial.monomials import Word, basis_size
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.knapsack import knapsack
from raystudy.relaxation.local.blocks import LocalHierarchy, LocalPiece, LocalSubdomain, Monomial, divisors
from raystudy.relaxation.local.chart import Chart
from raystudy.relaxation.sizes import BlockShape, Sizes
from raystudy.sdp.problem import Block, GivenBlocks, Sdp, Subdomain

RANK_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Budget:
    """wᵀx + `fixed` ≤ `capacity` and Σc ≤ `limit`. The objective is the left side of the first if `least_weight`.

    When `priced`, Σc counts in that left side too, which makes it a Lagrangian.
    """

    weights: Floats
    fixed: float
    capacity: float
    limit: float
    least_weight: bool
    priced: bool = False

    def at(self, cutoff: float) -> "Budget":
        """With the objective at most `cutoff`."""
        if self.priced:
            return replace(self, capacity=cutoff, limit=cutoff - self.fixed)
        return replace(self, capacity=cutoff) if self.least_weight else replace(self, limit=cutoff)

    def spare(self, lower: Floats) -> float:
        """The weight that is left beyond these areas."""
        return float(self.capacity - self.fixed - self.weights @ lower)

    def affordable(self, lower: Floats) -> Floats:
        """How far each area alone can rise above them, with a trace more for rounding."""
        return (max(self.spare(lower), 0.0) + 1e-10 * (1 + abs(self.fixed))) / self.weights


class LocalModel:
    """Piece k of each decomposition belongs to subdomain k. Nothing here depends on the order.

    When `summed`, the arrows share one corner.
    """

    def __init__(self, decompositions: Sequence[Decomposition], subdomains: int, variables: int, summed: bool) -> None:
        self.variables, self.subdomains = variables, subdomains
        first_forces = np.cumsum([variables, *(own.redundant for own in decompositions)])
        self.redundant = int(first_forces[-1]) - variables
        listed = [
            (arrow, k, piece)
            for arrow, own in enumerate(decompositions)
            for k, piece in enumerate(own.pieces)
            if piece.rank
        ]
        self.words: list[list[Word]] = [[] for _ in range(subdomains)]
        for _, k, piece in listed:
            self.words[k] += piece.gram.weights.words
        self.words = [divisors(words) for words in self.words]
        self.own = [[word[0] for word in words if len(word) == 1] for words in self.words]
        degree = max(len(words[-1]) for words in self.words)
        self.linear, self.half_degree = degree <= 1, max(1, (degree + 1) // 2)

        outside = []
        for arrow, k, piece in listed:
            # What v takes from foreign variables and from δ, as a matrix on (x, δ).
            matrix = np.zeros((piece.rank, variables + self.redundant))
            matrix[:, first_forces[arrow] : first_forces[arrow + 1]] = piece.forces
            for word, column in zip(piece.b.words, piece.b.coefficients, strict=True):
                if word and word[0] not in self.own[k]:
                    matrix[:, word[0]] = column[:, 0]
            outside.append((matrix, _range(matrix, variables)))
        first_forms = np.cumsum([variables, *(directions.shape[1] for _, directions in outside)])
        self.first_share, self.quantities = int(first_forms[-1]), int(first_forms[-1]) + len(listed)
        self.arrow_of_share = np.array([0 if summed else arrow for arrow, _, _ in listed], int)
        arrows = len(set(self.arrow_of_share))
        self.ties = 2 if arrows == 1 else 2 + arrows
        self.pieces: list[list[LocalPiece]] = [[] for _ in range(subdomains)]
        for place, ((_, k, piece), (_, directions)) in enumerate(zip(listed, outside, strict=True)):
            forms = np.arange(first_forms[place], first_forms[place + 1])
            self.pieces[k].append(_local_piece(piece, self.words[k], directions, forms, self.first_share + place))
        # u = forms·(x, δ). The stacked Q has orthonormal columns, so δ comes back as a linear map of (x, u).
        empty = np.zeros((0, variables + self.redundant))
        self.forms = np.vstack([empty, *(directions.T @ matrix for matrix, directions in outside)])
        from_forms = self.forms[:, variables:].T
        self._forces = np.hstack((-from_forms @ self.forms[:, :variables], from_forms))
        self._decompositions, self._first_forces = decompositions, first_forces
        for own in decompositions:
            _ = own.corner.words  # cached now, as `enclose` may run while another thread pickles this

    def enclose(self, lower: Floats, upper: Floats, limit: float, affordable: Floats | None = None) -> Bounds:
        """Bounds on all quantities that follow from those on the variables.

        With `affordable`, only for points with Σ (x − lower)/affordable ≤ 1: not all areas can be large at once.
        """
        variables = Bounds(lower, upper)
        on_variables = self.forms[:, : self.variables]
        middle, radius = on_variables @ variables.middle, np.abs(on_variables) @ variables.radius
        if affordable is not None and on_variables.any():
            down, up = (knapsack(sign * on_variables, np.maximum(upper - lower, 0.0), affordable) for sign in (-1, 1))
            middle, radius = on_variables @ lower + (up - down) / 2, (up + down) / 2
        for arrow, decomposition in enumerate(self._decompositions):
            on_forces = self.forms[:, self._first_forces[arrow] : self._first_forces[arrow + 1]]
            radius += np.sqrt(limit) * decomposition.form_bounds(on_forces, lower, upper)[:, 0]
        shares = np.ones(self.quantities - self.first_share)
        return Bounds(
            np.concatenate((lower, middle - radius, 0 * shares)),
            np.concatenate((upper, middle + radius, limit * shares)),
        )

    def forces(self, bounds: Bounds) -> tuple[Floats, Floats]:
        """The middle and radius of a box that holds δ."""
        head = slice(self.first_share)
        return self._forces @ bounds.middle[head], np.abs(self._forces) @ bounds.radius[head]

    def sizes(self, order: int) -> Sizes:
        """On polynomial bases, without building anything. A moment that subdomains share is counted for each."""
        shapes, depth = [BlockShape(1, 1, self.variables)] * self.ties, order - self.half_degree
        count = self.redundant + (self.ties > 2)
        for own, words, pieces in zip(self.own, self.words, self.pieces, strict=True):
            full, inner, basis = (basis_size(len(own), degree, "standard") for degree in (order, order - 1, depth))
            count += basis_size(len(own), 2 * order, "standard") - 1
            shapes += [BlockShape(1, full, 1)] * bool(own) + [BlockShape(1, inner, 2)] * len(own)
            for piece in pieces:
                quantities = len(piece.forms) + 1
                count += quantities * (basis_size(len(own), 2 * depth, "standard") - 1) + 1
                shapes += [BlockShape(piece.factors.shape[1] + 1, basis, len(words) + quantities)]
                shapes += [BlockShape(1, basis, 2)] * (2 * quantities)
        return Sizes(count, tuple(shapes), count, self.subdomains, self.redundant)


class LocalRelaxation:
    """The numbering of the SDP at one order, for any chart with these `rational` variables."""

    def __init__(self, model: LocalModel, order: int, rational: Ints) -> None:
        self.model, self.order = model, order
        n, shares = model.variables, model.quantities - model.first_share
        # The constant, x, δ, the shares, γ and the other moments. The forms' links follow, once those are counted.
        self._worst = 1 + n + model.redundant + shares if model.ties > 2 else None
        self._count = 1 + n + model.redundant + shares + (self._worst is not None)
        self._moments: dict[Monomial, int] = {(): 0} | {((i, 1),): 1 + i for i in range(n)}
        links = -1 - np.arange(len(model.forms))
        self.entries = np.concatenate((1 + np.arange(n), links, 1 + n + model.redundant + np.arange(shares)))
        depth = order - model.half_degree
        self.hierarchies = [
            LocalHierarchy(
                own, words, pieces, rational, depth, model.half_degree, self._moment, self.entries, self._fresh
            )
            for own, words, pieces in zip(model.own, model.words, model.pieces, strict=True)
            if pieces
        ]
        for hierarchy in self.hierarchies:
            for indices in (*hierarchy.indices, *(block.indices for block in hierarchy.fixed)):
                indices[indices < 0] = self._count - 1 - indices[indices < 0]
        self.entries[n : model.first_share] = self._count - 1 - links
        self._unowned = np.setdiff1d(np.arange(n), [i for own in model.own for i in own])
        self._squares = np.array([self._moments.get(((i, 2),), -1) for i in range(n)], int)

    def sizes(self) -> Sizes:
        ties = [BlockShape(1, 1, self.model.variables)] * (self.model.ties + 2 * len(self._unowned))
        shapes = (*ties, *(shape for hierarchy in self.hierarchies for shape in hierarchy.shapes()))
        return Sizes(self._count - 1, shapes, self._count - 1, self.model.subdomains, self.model.redundant)

    def _fresh(self, count: int) -> Ints:
        self._count += count
        return np.arange(self._count - count, self._count)

    def _moment(self, word: Monomial) -> int:
        if word not in self._moments:
            self._moments[word] = int(self._fresh(1)[0])
        return self._moments[word]

    def sdp(self, chart: Chart, budget: Budget) -> Sdp:
        model, middle, radius, n = self.model, chart.origin, chart.unit, self.model.variables
        bounds = Bounds(middle + radius * chart.low, middle + radius * chart.high)
        links = None
        if len(model.forms):
            force_middle, force_radius = model.forces(bounds)
            span = slice(n, model.first_share)
            constant = model.forms @ np.append(middle[:n], force_middle) - middle[span]
            dense = np.column_stack((constant, model.forms * np.append(radius[:n], force_radius))) / radius[span, None]
            links = sparse.csr_array(dense)
            links.resize((len(dense), self._count))
        weight = np.zeros(self._count)
        weight[0], weight[1 : 1 + n] = budget.fixed + budget.weights @ middle[:n], budget.weights * radius[:n]
        one, totals = np.append(1.0, np.zeros(self._count - 1)), []
        for arrow in np.unique(model.arrow_of_share):
            shares = model.first_share + np.flatnonzero(model.arrow_of_share == arrow)
            totals.append(middle[shares].sum() * one)
            totals[-1][self.entries[shares]] = radius[shares]
        if budget.priced:
            weight += totals[0]
        rows, worst = [budget.capacity * one - weight], totals[0]
        if self._worst is not None:
            worst = np.zeros(self._count)
            worst[self._worst] = budget.limit
            rows += [worst - total for total in totals]
        rows.append(budget.limit * one - worst)
        ties = [_inequality(row) for row in rows]
        ties += [
            Block(np.reshape(side, (2, 1, 1)), np.reshape([0, 1 + i], (2, 1, 1)))
            for i in self._unowned
            for side in ((-chart.low[i], 1.0), (chart.high[i], -1.0))
        ]
        magnitudes = np.ones(self._count)
        magnitudes[1 : 1 + n] = chart.high[:n]
        for hierarchy in self.hierarchies:
            hierarchy.write_magnitudes(chart, magnitudes)
        subdomains: list[Subdomain] = [*(LocalSubdomain(own, chart) for own in self.hierarchies), GivenBlocks(ties)]
        return Sdp(weight if budget.least_weight else worst, subdomains, magnitudes[1:], links)

    def first_moment(self, sdp: Sdp, quantity: int) -> Floats:
        """The objective that is a quantity's first moment, scaled to [−1, 1]."""
        entry, objective = self.entries[quantity], np.zeros(self._count)
        if sdp.links is not None and entry >= self._count:
            span = slice(*sdp.links.indptr[entry - self._count : entry - self._count + 2])
            objective[sdp.links.indices[span]] = sdp.links.data[span]
        else:
            objective[entry] = 1.0
        return objective

    def spreads(self, entries: Floats) -> Floats:
        """How far each scaled quantity is from a single value: the standard deviation of a variable, and for any
        other quantity that of its regression on the basis."""
        out, n = np.zeros(self.model.quantities), self.model.variables
        out[:n] = np.where(self._squares > 0, entries[self._squares] - entries[1 : 1 + n] ** 2, 0.0)
        for hierarchy in self.hierarchies:
            for piece, indices in zip(hierarchy.pieces, hierarchy.indices, strict=True):
                products = entries[indices[-len(piece.forms) - 1 :, 0]]
                gram = entries[indices[0]] + 1e-6 * np.eye(indices.shape[1])
                explained = np.sum(products.T * np.linalg.solve(gram, products.T), axis=0)
                out[[*piece.forms, piece.share]] = explained - products[:, 0] ** 2
        return np.sqrt(np.maximum(out, 0.0))


def _inequality(row: Floats) -> Block:
    used = np.union1d(np.flatnonzero(row), [0])
    return Block(row[used, None, None], used[:, None, None])


def _range(matrix: Floats, variables: int) -> Floats:
    """An orthonormal basis of the columns, by falling importance. The forces' columns have unit length over all
    pieces, so their rounding is absolute. Those of the variables are judged against their own size."""
    loads, forces = matrix[:, :variables], matrix[:, variables:]
    size = np.linalg.norm(loads)
    vectors, values, _ = np.linalg.svd(np.hstack((loads * (0.01 / size if size else 0.0), forces)), full_matrices=False)
    return vectors[:, values > RANK_TOLERANCE]


def _local_piece(piece: ReducedPiece, words: list[Word], directions: Floats, forms: Ints, share: int) -> LocalPiece:
    def by_word(matrix: PolynomialMatrix) -> Floats:
        out = np.zeros((len(words), matrix.rows))
        for word, column in zip(matrix.words, matrix.coefficients, strict=True):
            if word in words:
                out[words.index(word)] = column[:, 0]
        return out

    return LocalPiece(piece.gram.factors, by_word(piece.gram.weights), by_word(piece.b), directions, forms, share)

"""Units in which an SDP's data are near 1, and which are the same whatever units it was stated in.

With a factor d_p for each row of a block and v_i for each matrix, the entry F_i[p, q] becomes d_p·d_q·v_i·F_i[p, q].
With a factor s for the cost, c_i becomes s·v_i·c_i. The new variables are y_i·v₀/v_i, and the objective is s·v₀·cᵀy.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from raystudy.arrays import Floats, Ints
from raystudy.sdp.packing import joined, offsets
from raystudy.sdp.problem import Block, GivenBlocks, Sdp

SWEEPS, MOST_STEPS = 10, 2000


@dataclass(frozen=True)
class ScaledSdp:
    """The non-zeros F_matrix[row, column] of both triangles, ordered by block, with rows counted through all blocks.

    `starts` has each block's first row, and `cost` is (0, c). The original variables are `variable_units` times these,
    and the original objective is `objective_unit` times this one. `least_term` is the least constant times the least
    cost, once they are equilibrated, in the original objective's units.
    """

    starts: Ints
    matrices: Ints
    rows: Ints
    columns: Ints
    values: Floats
    cost: Floats
    variable_units: Floats
    objective_unit: float = 1.0
    least_term: float = 0.0

    @classmethod
    def of(cls, sdp: Sdp) -> "ScaledSdp":
        """For an SDP as an SDPA file gives it: symmetric terms with L = 1, no links and no constant in the cost."""
        blocks = sdp.blocks()
        starts, found = offsets([block.size for block in blocks]), [block.nonzeros() for block in blocks]
        first_rows = np.repeat(starts[:-1], [len(terms) for terms, *_ in found])
        matrices = joined([block.indices.ravel()[terms] for block, (terms, *_) in zip(blocks, found, strict=True)])
        rows, columns = (joined([own[part] for own in found]) + first_rows for part in (1, 2))
        values = joined([own[3] for own in found], np.float64)
        return cls(starts, matrices, rows, columns, values, sdp.objective, np.ones(sdp.variables))

    @property
    def order(self) -> int:
        return int(self.starts[-1])

    @property
    def intact(self) -> bool:
        """Whether no factor has left the range of floating point."""
        numbers = np.concatenate((self.values, self.variable_units, [self.objective_unit]))
        return bool(np.isfinite(numbers).all() and numbers.all() and np.isfinite(self.cost).all())

    @cached_property
    def spans(self) -> list[slice]:
        """The non-zeros of each block."""
        blocks = np.searchsorted(self.starts, self.rows, side="right") - 1
        return [slice(*ends) for ends in pairwise(np.searchsorted(blocks, np.arange(len(self.starts))))]

    def sdp(self) -> Sdp:
        subdomains = []
        for span, (first, last) in zip(self.spans, pairwise(self.starts), strict=True):
            used, counts = np.unique(self.matrices[span], return_counts=True)
            if last - first == 1:  # there may be very many, and a sparse array is slow to make
                subdomains.append(GivenBlocks([Block(self.values[span].reshape(-1, 1, 1), used.reshape(-1, 1, 1))]))
                continue
            positions = (self.rows[span] - first) * (last - first) + self.columns[span] - first
            shape = len(used), (last - first) ** 2
            terms = sparse.csr_array((self.values[span], positions, offsets(counts)), shape=shape)
            subdomains.append(GivenBlocks([Block(terms, used.reshape(-1, 1, 1))]))
        return Sdp(self.cost, subdomains, np.full(len(self.variable_units), np.inf))

    def times(self, rows: Floats, matrices: Floats, cost: float) -> "ScaledSdp":
        """With the factors d, v and s."""
        return replace(
            self,
            values=self.values * matrices[self.matrices] * rows[self.rows] * rows[self.columns],
            cost=self.cost * matrices * cost,
            variable_units=self.variable_units * matrices[1:] / matrices[0],
            objective_unit=self.objective_unit / cost / matrices[0],
        )

    def shrunk(self, constants: float, cost: float) -> "ScaledSdp":
        return self.times(np.ones(self.order), np.append(constants, np.ones(len(self.variable_units))), cost)

    def row_sizes(self, point: Floats) -> Floats:
        """The terms of each row of F(y), added without their signs. `point` is (1, y)."""
        return np.bincount(self.rows, np.abs(self.values * point[self.matrices]), self.order)

    def dual_sizes(self, diagonal: Floats) -> Floats:
        """The most that the terms of each ⟨F_i, X⟩ can add up to, for an X ⪰ 0 with this diagonal."""
        roots = np.sqrt(diagonal)
        return np.bincount(self.matrices, np.abs(self.values) * roots[self.rows] * roots[self.columns], len(self.cost))

    def norms(self) -> Floats:
        return np.sqrt(np.bincount(self.matrices, self.values**2, len(self.cost)))


def equilibrate(given: ScaledSdp) -> ScaledSdp:
    """Geometric means first, which undo any change of units exactly. Then norms, which tiny entries do not sway."""
    scaled = _with_unit_norms(_by_geometric_means(given))
    for _ in range(SWEEPS):
        squares = np.bincount(scaled.rows, scaled.values**2, scaled.order)
        scaled = _with_unit_norms(scaled.times(_inverse(squares) ** 0.25, np.ones(len(scaled.cost)), 1.0))
    scaled = scaled if scaled.intact else given
    constants, costs = np.abs(scaled.values[scaled.matrices == 0]), np.abs(scaled.cost[scaled.cost != 0])
    return replace(scaled, least_term=constants.min(initial=1.0) * costs.min(initial=1.0) * scaled.objective_unit)


def about_iterate(scaled: ScaledSdp, row_sizes: Floats, dual_diagonal: Floats) -> ScaledSdp:
    """Units in which the rows of F(y) have size 1 at an iterate, and its X has entries of at most 1."""
    scaled = scaled.times(row_sizes**-0.5, np.ones(len(scaled.cost)), 1 / (row_sizes * dual_diagonal).max())
    return scaled.times(np.ones(scaled.order), np.append(1.0, _inverse(scaled.norms()[1:])), 1.0)


def _by_geometric_means(scaled: ScaledSdp) -> ScaledSdp:
    """Curtis and Reid's scaling: the least sum of squares of the entries' logarithms, with the cost as one more row."""
    upper, costly, order = scaled.rows <= scaled.columns, np.flatnonzero(scaled.cost), scaled.order
    cost_row = np.full(len(costly), order)
    parts = ((scaled.rows, cost_row), (scaled.columns, cost_row), (scaled.matrices + order + 1, costly + order + 1))
    unknowns = np.column_stack([np.concatenate((entries[upper], costs)) for entries, costs in parts])
    logarithms = np.log(np.abs(np.concatenate((scaled.values[upper], scaled.cost[costly]))))
    shape = len(unknowns), order + 1 + len(scaled.cost)
    sums = sparse.csr_array((np.ones(unknowns.size), unknowns.ravel(), 3 * np.arange(len(unknowns) + 1)), shape=shape)
    normal = sums.T @ sums
    # The matrix is singular, but all solutions give the same entries.
    jacobi = sparse.diags_array(_inverse(normal.diagonal()))
    factors = np.exp(cg(normal, -(sums.T @ logarithms), rtol=1e-12, atol=1e-10, maxiter=MOST_STEPS, M=jacobi)[0])
    return scaled.times(factors[:order], factors[order + 1 :], factors[order] ** 2)


def _with_unit_norms(scaled: ScaledSdp) -> ScaledSdp:
    matrices = _inverse(scaled.norms())
    return scaled.times(np.ones(scaled.order), matrices, 1 / (np.abs(scaled.cost * matrices).max() or 1.0))


def _inverse(sizes: Floats) -> Floats:
    """What is empty keeps its unit."""
    return 1 / np.where(sizes > 0, sizes, 1.0)

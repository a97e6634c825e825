"""Interface forces, and their elimination by the equilibrium of each piece."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints

# Both tolerances err towards a weaker relaxation: a nearly free force is free, and an equation that a force might
# still balance is not imposed on x.
FREE = 1e-9
UNREACHABLE = 1e-13


@dataclass(frozen=True)
class Equilibrium:
    """The solutions of Wᵀ(f + Πd) = 0 are f + Πd = `loads` + `redundant`·δ, provided that `unbalanced` is zero.
    `loads` and `unbalanced` have a column for each given f."""

    loads: Floats
    redundant: Floats
    unbalanced: Floats


def pair_count(rows: Sequence[Ints]) -> int:
    """The paper's interface unknowns for one column: one for each row that a pair of pieces shares."""
    sharing = np.bincount(np.concatenate(rows))
    return int(np.sum(sharing * (sharing - 1) // 2))


def incidence(rows: Sequence[Ints]) -> sparse.csr_array:
    """The Π_k, stacked. A force acts with + on a piece and with − on the next that has the row. Forces between the
    other pairs would add no direction."""
    stacked = np.concatenate(rows)
    order = np.argsort(stacked, kind="stable")
    shared = np.flatnonzero(np.diff(stacked[order]) == 0)
    places = np.concatenate((order[shared], order[shared + 1])), np.tile(np.arange(len(shared)), 2)
    return sparse.csr_array((np.repeat([1.0, -1.0], len(shared)), places), shape=(len(stacked), len(shared)))


def solve_equilibrium(rows: Sequence[Ints], nulls: Sequence[Floats], loads: Floats) -> Equilibrium:
    """`nulls` holds each piece's orthonormal W_k, and `loads` the pieces' f_k, stacked."""
    forces = incidence(rows)
    spans = stacked_spans([len(own) for own in rows])
    equations = np.vstack([(forces[span].T @ null).T for span, null in zip(spans, nulls, strict=True)])
    imbalance = np.vstack([null.T @ loads[span] for span, null in zip(spans, nulls, strict=True)])
    left, values, right = np.linalg.svd(equations)
    rank = int(np.sum(values > FREE))
    particular = right[:rank].T @ (left[:, :rank].T @ imbalance / values[:rank, None])
    unreachable = left[:, np.sum(values > UNREACHABLE) :]
    return Equilibrium(loads - forces @ particular, forces @ right[rank:].T, unreachable.T @ imbalance)


def stacked_spans(sizes: Sequence[int]) -> list[slice]:
    ends = np.cumsum(sizes).tolist()
    return [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]

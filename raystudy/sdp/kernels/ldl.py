"""Sparse LDLᵀ without pivoting, for a quasi-definite matrix in each lane."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from raystudy.arrays import Floats, Ints
from raystudy.sdp.kernels.lanes import Row, where
from raystudy.sdp.kernels.native import inner

# A pivot that cancels to this share of its entry is rounding alone, and its unknown is held still.
LEAST_PIVOT = 1e-15


class Elimination(NamedTuple):
    """Column j of the factor has the entries from `starts[j]`, the diagonal first, in the `rows`. Those of row j come
    in runs, from `first_run[j]`: `lengths` neighbouring `columns` that have the same `depths` rows from j down.
    `signs` are those of the pivots."""

    size: int
    starts: Ints
    rows: Ints
    first_run: Ints
    columns: Ints
    lengths: Ints
    depths: Ints
    signs: Floats


def fill_reducing_ranks(size: int, rows: Ints, columns: Ints) -> Ints:
    """When each unknown of a symmetric pattern is to be eliminated. The last, which may be dense, stays last."""
    kept = (rows < size - 1) & (columns < size - 1)
    half = sparse.csc_array((np.ones(kept.sum()), (rows[kept], columns[kept])), shape=(size - 1, size - 1))
    dominant = sparse.csc_matrix(half + half.T + 4.0 * len(rows) * sparse.eye_array(size - 1))
    factors = splu(dominant, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return np.append(factors.perm_c, size - 1).astype(np.intp)


def analyse(rows: Ints, columns: Ints, signs: Floats) -> tuple[Elimination, Ints]:
    """Also gives the place of each entry in the factor."""
    size, lower, upper = len(signs), np.maximum(rows, columns), np.minimum(rows, columns)
    patterns = [{column} for column in range(size)]
    for row, column in zip(lower.tolist(), upper.tolist(), strict=True):
        patterns[column].add(row)
    listed = []
    for pattern in patterns:
        listed.append(sorted(pattern))
        if below := listed[-1][1:]:
            patterns[below[0]].update(below)
    counts, filled = np.array([len(column) for column in listed]), np.concatenate(listed)
    owners = np.repeat(np.arange(size), counts)
    places = np.flatnonzero(filled != owners)
    places = places[np.argsort(filled[places], kind="stable")]
    starts, row, column = np.append(0, np.cumsum(counts)), filled[places], owners[places]
    depths = starts[column + 1] - places
    # A column holds all that lies below it in one whose first entry is in its row. So equal depths mean equal rows.
    follows = (np.diff(row) == 0) & (np.diff(depths) == 0) & (np.diff(column) == 1)
    follows &= filled[starts[column[:-1]] + 1] == column[1:]
    runs = np.flatnonzero(np.append(True, ~follows))
    first_run, lengths = np.searchsorted(row[runs], np.arange(size + 1)), np.diff(runs, append=len(row))
    found = Elimination(size, starts, filled, first_run, column[runs], lengths, depths[runs], signs)
    return found, np.searchsorted(owners * size + filled, upper * size + lower)


@inner
def factor(pattern: Elimination, matrix: Row, column: Row) -> None:
    """In place: L·D below the diagonal, and 1/D on it. `column` is scratch."""
    starts, rows = pattern.starts, pattern.rows
    for j in range(pattern.size):
        for p in range(starts[j], starts[j + 1]):
            column[rows[p]] = matrix[p]
        for run in range(pattern.first_run[j], pattern.first_run[j + 1]):
            k, depth, end = pattern.columns[run], pattern.depths[run], pattern.columns[run] + pattern.lengths[run]
            while k + 3 <= end:
                a, b, c = starts[k + 1] - depth, starts[k + 2] - depth, starts[k + 3] - depth
                of_a, of_b = matrix[a] * matrix[starts[k]], matrix[b] * matrix[starts[k + 1]]
                of_c = matrix[c] * matrix[starts[k + 2]]
                for p in range(depth):
                    column[rows[a + p]] -= of_a * matrix[a + p] + of_b * matrix[b + p] + of_c * matrix[c + p]
                k += 3
            for single in range(k, end):
                multiple = matrix[starts[single + 1] - depth] * matrix[starts[single]]
                for p in range(starts[single + 1] - depth, starts[single + 1]):
                    column[rows[p]] -= multiple * matrix[p]
        pivot = column[j]
        matrix[starts[j]] = where(pattern.signs[j] * pivot > LEAST_PIVOT * abs(matrix[starts[j]]), 1.0 / pivot, 0.0)
        for p in range(starts[j] + 1, starts[j + 1]):
            matrix[p] = column[rows[p]]


@inner
def substitute(pattern: Elimination, matrix: Row, vector: Row) -> None:
    starts, rows = pattern.starts, pattern.rows
    for j in range(pattern.size):
        multiple = vector[j] * matrix[starts[j]]
        for p in range(starts[j] + 1, starts[j + 1]):
            vector[rows[p]] -= multiple * matrix[p]
    for j in range(pattern.size - 1, -1, -1):
        total = vector[j]
        for p in range(starts[j + 1] - 1, starts[j], -1):
            total -= matrix[p] * vector[rows[p]]
        vector[j] = total * matrix[starts[j]]

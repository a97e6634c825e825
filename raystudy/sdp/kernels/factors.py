"""Low-rank factors G_t = Σ_r a_r·b_rᵀ of the coefficient matrices."""

from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.sdp.kernels.dense import clear
from raystudy.sdp.kernels.native import Pointer, at, inner, kernel
from raystudy.sdp.kernels.operators import NONZEROS, ROWS, Packed

# Columns of `Factors.members`. A member is one block's term. Its factors come in four runs, which end at the last
# four columns: a_r in the corner, neither in it, b_r in it, and both in it. Condensation lets products skip runs.
BLOCK, TERM, FORM, VECTORS, ROW_END, PLAIN_END, COLUMN_END, RANK = range(8)
# A term with an unsymmetric J is two members: G/2 and its transpose. One with a symmetric J is sym(G).
SYMMETRISED, HALF, TRANSPOSED_HALF = range(3)
# Columns of `Factors.units`. A unit is an index matrix, and its members are the terms that use it, in block order.
PLACES, MEMBERS, SYMMETRIC = range(3)

RANK_TOLERANCE = 1e-14


class Factors(NamedTuple):
    """`places` holds the units' index matrices, as rows of the Newton matrix. `corner_rows` is 0 unless condensed."""

    units: Ints
    members: Ints
    places: Ints
    left: Floats
    right: Floats
    corner_rows: Ints


@inner
def _coefficient(packed: Packed, term: int, form: int, s: int, out: Pointer) -> None:
    clear(s * s, out)
    for nonzero in range(packed.terms[term, NONZEROS], packed.terms[term + 1, NONZEROS]):
        row, column = divmod(packed.positions[nonzero], s)
        if form != TRANSPOSED_HALF:
            out[row * s + column] += packed.values[nonzero] / 2
        if form != HALF:
            out[column * s + row] += packed.values[nonzero] / 2


@inner
def _take_line(line: Pointer, stride: int, first: int, last: int, corner: int, unit: Pointer, vector: Pointer) -> int:
    """Makes part of a corner row or column one factor, unless it is zero. Gives the number of factors made."""
    made = 0
    for i in range(first, last):
        if line[i * stride] != 0:
            vector[i], unit[corner], made = line[i * stride], 1.0, 1
    return made


@inner
def _eliminate(s: int, top: int, matrix: Pointer, left: Pointer, right: Pointer, room: int) -> int:
    """Gaussian elimination of the leading top × top part, with complete pivoting. Gives its rank."""
    threshold = 0.0
    for rank in range(min(top, room)):
        largest, row, column = 0.0, 0, 0
        for i in range(top):
            for j in range(top):
                if abs(matrix[i * s + j]) > largest:
                    largest, row, column = abs(matrix[i * s + j]), i, j
        if largest <= threshold:
            return rank
        threshold = max(threshold, RANK_TOLERANCE * largest)
        a, b = at(left, rank * s), at(right, rank * s)
        for i in range(top):
            a[i], b[i] = matrix[i * s + column] / matrix[row * s + column], matrix[row * s + i]
        for i in range(top):
            for j in range(top):
                matrix[i * s + j] -= a[i] * b[j]
            matrix[i * s + column] = 0.0
    return min(top, room)


@kernel
def find_factors(packed: Packed, factors: Factors, room: Ints, space: Floats) -> None:
    """Fills the zeroed vectors and the ends of the runs. `room` bounds each rank, and `space` holds one G."""
    for member in range(len(factors.members)):
        record = at(factors.members, member * (RANK + 1))
        s, matrix = packed.blocks[record[BLOCK], ROWS], at(space, 0)
        top = s - factors.corner_rows[record[BLOCK]]
        left, right = at(factors.left, record[VECTORS]), at(factors.right, record[VECTORS])
        _coefficient(packed, record[TERM], record[FORM], s, matrix)
        rank = 0
        for c in range(top, s):
            rank += _take_line(at(matrix, c * s), 1, 0, top, c, at(left, rank * s), at(right, rank * s))
        record[ROW_END] = rank
        rank += _eliminate(s, top, matrix, at(left, rank * s), at(right, rank * s), room[member] - 3 * (s - top))
        record[PLAIN_END] = rank
        for c in range(top, s):
            rank += _take_line(at(matrix, c), s, 0, top, c, at(right, rank * s), at(left, rank * s))
        record[COLUMN_END] = rank
        for c in range(top, s):
            rank += _take_line(at(matrix, c * s), 1, top, s, c, at(left, rank * s), at(right, rank * s))
        record[RANK] = rank


def rank_room(rows: Ints, nonzeros: Ints, corner_rows: Ints) -> Ints:
    """An upper bound on the number of a member's factors."""
    return np.minimum(rows, 2 * nonzeros) + 3 * corner_rows

"""Rows of an SDP that no certificate can use.

A variable without a cost that stands only on diagonals, and with one sign, can be made as large as one likes, so the
rows that it stands in constrain nothing. Without constraints, dropping them again and again leaves half the Newton
polytope. With them an unbounded relaxation has no ray of descent, and solvers report a finite value.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.sdp.expand import expand
from raystudy.sdp.problem import Block, GivenBlocks, Sdp


@dataclass(frozen=True)
class Face:
    """`sdp` has the `kept` columns of the given one, the constant first, and is `smaller` if it lost a row. `descends`
    says that the objective can fall for ever.

    Column i of `matrices` lists the entries of F_i, so that its norm is the Frobenius norm. `trace` has each tr F_i.
    """

    sdp: Sdp
    kept: Ints
    smaller: bool
    descends: bool
    matrices: sparse.csc_array
    trace: Floats


def reduce_to_face(sdp: Sdp, costs: Floats) -> Face:
    """`costs` takes the place of the objective."""
    count = len(costs)
    if sdp.subdomains:
        expanded = expand(sdp)
        entries, sizes = expanded.matrices.tocoo(), expanded.sizes
        (blocks, rows, columns), variables, values = expanded.locate(entries.row), entries.col, entries.data
    else:
        blocks = rows = columns = variables = sizes = np.zeros(0, int)
        values = np.zeros(0)
    starts = np.cumsum([0, *sizes])
    rows, columns = starts[blocks] + rows, starts[blocks] + columns
    if sdp.links is not None:
        costs = np.where(np.abs(costs) < 1e-14 * np.abs(costs).max(), 0.0, costs)

    def occurs(where: Ints) -> Ints:
        return np.bincount(variables[where], minlength=count) > 0

    used = np.ones(starts[-1], bool)
    while True:
        live = used[rows] & used[columns]
        may_rise, may_fall = (~occurs(live & ((rows != columns) | (sign * values < 0))) for sign in (1, -1))
        may_rise[0] = may_fall[0] = False
        idle = live & ((may_rise | may_fall) & (costs == 0))[variables]
        if not idle.any():
            break
        used[rows[idle]] = False

    kept = np.union1d([0], variables[live])
    blocks, values, variables = blocks[live], values[live], np.searchsorted(kept, variables[live])
    before = np.cumsum([0, *used])
    rows, columns = (before[places[live]] - before[starts[blocks]] for places in (rows, columns))
    doubled = np.where(rows == columns, 1.0, 2.0)
    parts = []
    for block in np.unique(blocks):
        own, size = blocks == block, before[starts[block + 1]] - before[starts[block]]
        indices, terms = np.unique(variables[own], return_inverse=True)
        flat = (rows * size + columns)[own]
        coefficients = sparse.csr_array(((doubled * values)[own], (terms, flat)), shape=(len(indices), size**2))
        parts.append(Block(coefficients, indices.reshape(-1, 1, 1)))
    places = np.unique(np.stack((blocks, rows, columns)), axis=1, return_inverse=True)[1].ravel()
    return Face(
        Sdp(costs[kept], [GivenBlocks(parts)] * bool(parts), np.full(len(kept) - 1, np.inf)),
        kept,
        not used.all(),
        bool(((may_rise & (costs < 0)) | (may_fall & (costs > 0))).any()),
        sparse.csc_array((np.sqrt(doubled) * values, (places, variables)), (places.max(initial=-1) + 1, len(kept))),
        np.bincount(variables, values * (rows == columns), len(kept)),
    )

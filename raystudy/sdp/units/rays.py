"""Tests of a ray that no choice of units can pass: its terms must cancel, and not merely be small.

A loose bound such as y ≤ 1e12 looks like no bound at all in a norm, but its one term in y cancels with nothing.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from raystudy.arrays import Floats
from raystudy.sdp.packing import joined
from raystudy.sdp.units.equilibration import ScaledSdp

CANCELLATION = 1e-12
# What the ray gains must be this much clearer than what it violates.
CLEAR = 100 * CANCELLATION


def shows_infeasibility(scaled: ScaledSdp, duals: Sequence[Floats], contested: bool) -> bool:
    """Whether some rows of X ⪰ 0 have ⟨F_i, X⟩ = 0 > ⟨F₀, X⟩. It is `contested` if some y has seemed feasible."""
    diagonal = joined([dual.diagonal() for dual in duals], np.float64)
    places = zip(duals, scaled.spans, scaled.starts, strict=False)
    entries = [dual[scaled.rows[span] - first, scaled.columns[span] - first] for dual, span, first in places]
    terms = scaled.values * joined(entries, np.float64)
    for kept in _growing_parts(diagonal):
        inner = np.bincount(scaled.matrices, terms * kept[scaled.rows] * kept[scaled.columns], len(scaled.cost))
        sizes = scaled.dual_sizes(diagonal * kept)
        constants = scaled.values[(scaled.matrices == 0) & kept[scaled.rows] & kept[scaled.columns]]
        gain = CLEAR * np.abs(constants).max(initial=0) * diagonal.max()
        # Rows that cancel among themselves, as the two sides of an equality do, must not dwarf what is left over.
        allowed = np.clip(CLEAR * -inner[0] / sizes[0], 1e-15, CANCELLATION) if contested else CANCELLATION
        if -inner[0] > gain and (np.abs(inner[1:]) <= allowed * sizes[1:]).all():
            return True
    return False


def shows_unboundedness(scaled: ScaledSdp, y: Floats) -> bool:
    """Whether some of the variables have ΣF_i·y_i ⪰ 0 > cᵀy."""
    for kept in _growing_parts(np.abs(y)):
        ray = np.append(0.0, y * kept)
        gain = CLEAR * np.abs(scaled.cost[1:][kept]).max() * np.abs(y).max()
        if -scaled.cost @ ray > gain and _is_semidefinite(scaled, ray):
            return True
    return False


def _growing_parts(sizes: Floats) -> Iterator[NDArray[np.bool_]]:
    """Ever more of the largest entries. Those that have stayed behind are no part of the ray."""
    count = 0
    for share in 0.01 ** np.arange(1, 11):
        kept = sizes >= share * sizes.max()
        if kept.sum() > count:
            count = kept.sum()
            yield kept


def _is_semidefinite(scaled: ScaledSdp, ray: Floats) -> bool:
    """Once each entry is changed by as little as its terms cancel."""
    terms, places = scaled.values * ray[scaled.matrices], (scaled.rows, scaled.columns)
    matrix, sizes = (sparse.csr_array((part, places), shape=(scaled.order,) * 2) for part in (terms, np.abs(terms)))
    matrix = matrix.multiply(abs(matrix) > CANCELLATION * sizes)
    matrix = sparse.csr_array(matrix + sparse.diags_array(CANCELLATION * sizes.diagonal() + np.finfo(float).tiny))
    if (matrix.diagonal() < 0).any():
        return False
    try:
        for first, last in pairwise(scaled.starts):
            if last - first > 1:
                np.linalg.cholesky(matrix[first:last, first:last].toarray())
    except np.linalg.LinAlgError:
        return False
    return True

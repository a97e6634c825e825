"""What a dual iterate X proves beyond the bound."""

from collections.abc import Sequence

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.hierarchy import Relaxation
from raystudy.sdp.problem import Block, Sdp
from raystudy.sdp.solution import safe_bound


def semidefinite(dual: Sequence[Floats]) -> list[Floats]:
    """X without its negative eigenvalues. Zero if it has overflowed."""
    spectra = (np.linalg.eigh(matrix if np.isfinite(matrix).all() else np.zeros_like(matrix)) for matrix in dual)
    return [(vectors * np.maximum(values, 0.0)) @ vectors.T for values, vectors in spectra]


def inner_products(sdp: Sdp, blocks: Sequence[Block], dual: Sequence[Floats]) -> Floats:
    """⟨F_i, X⟩ for the constant and each variable."""
    head = len(sdp.objective)
    totals = np.zeros(head + (0 if sdp.links is None else sdp.links.shape[0]))
    for block, matrix in zip(blocks, dual, strict=True):
        s, n = block.rows, block.basis_size
        tiles = matrix.reshape(s, n, s, n).transpose(0, 2, 1, 3).reshape(s * s, n * n)
        weights = block.coefficients.reshape((len(block.indices), -1)) @ tiles
        totals += np.bincount(block.indices.ravel(), weights.ravel(), len(totals))
    return totals if sdp.links is None else totals[:head] + sdp.links.T @ totals[head:]


def sublevel_reach(
    relaxation: Relaxation, duals: Sequence[Sequence[Floats]], level: float, count: int
) -> tuple[Floats, Floats]:
    """A middle and a reach for each of the first `count` variables, which hold every feasible point of the unit box
    whose objective is at most `level`.

    With the safe bound λ of X, and the moment matrix's part Q of X, such a point has bᵀQb ≤ level − λ.
    Also bᵀb ≤ len(b). The sum of the two is an ellipsoid in b.
    """
    sdp, middle, reach = relaxation.sdp, np.zeros(count), np.ones(count)
    blocks, (position, basis) = sdp.blocks(), relaxation.moment_block
    clipped = [semidefinite(dual) for dual in duals]
    bounds = [safe_bound(sdp.objective, inner_products(sdp, blocks, dual), sdp.magnitudes) for dual in clipped]
    if not -np.inf < max(bounds, default=-np.inf) < level < np.inf:
        return middle, reach
    dual = clipped[int(np.argmax(bounds))]
    spare = level - max(bounds) + 1e-12 * (1 + sum(np.abs(matrix).sum() for matrix in dual))
    inverse = np.linalg.inv(dual[position] / spare + np.eye(len(basis)) / len(basis))
    for place, word in enumerate(basis):
        if len(word) == 1 and word[0] < count:
            middle[word[0]] = centre = inverse[0, place] / inverse[0, 0]
            reach[word[0]] = 1.01 * np.sqrt(2 * max(inverse[place, place] - centre * inverse[0, place], 0.0)) + 1e-6
    return middle, reach

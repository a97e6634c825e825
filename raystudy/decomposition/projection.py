"""Splitting a piece's rows into the null space of A_k and a whitened rest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.polynomial.gram import Gram
from raystudy.polynomial.matrix import PolynomialMatrix

# Calling a soft direction null would cut off feasible points, so only round-off counts as zero. This is a singular
# value of equilibrated factors, and so an eigenvalue of 1e-24.
NULL = 1e-12


@dataclass(frozen=True)
class Projection:
    """`null` is W, with orthonormal columns once its rows are multiplied by the row scale. `range` is P, and `a` is
    PᵀA(x)P, the identity at the reference point."""

    null: Floats
    range: Floats
    a: Gram


def weighted_factors(a: Gram, reference: Floats | None) -> Floats:
    """F with FᵀF = A(reference). A weight that vanishes there, or any without a reference, counts with the size of its
    coefficients, so that F has the null space that all A(x) share."""
    return a.factors * np.sqrt(_typical_weights(a.weights, reference))


def _typical_weights(weights: PolynomialMatrix, reference: Floats | None) -> Floats:
    sizes = np.abs(weights.coefficients).sum(axis=0)
    if reference is None:
        return sizes
    values = np.abs(weights(reference))
    return np.where(values > 1e-14 * sizes, values, sizes)


def row_scale(factors: Sequence[Floats], rows: Sequence[Ints], size: int) -> Floats:
    """The unit of each of the arrow's rows. It starts as the root of the diagonal, which removes the user's units, and
    is then balanced, so that a soft piece counts as much as a stiff one."""
    stacked = np.concatenate(rows)
    scale = np.ones(size)
    for sweep in range(3):
        scaled = [part / scale[own] for part, own in zip(factors, rows, strict=True)]
        squares = [np.square(_unit_rows(part) if sweep else part).sum(axis=0) for part in scaled]
        norms = np.sqrt(np.bincount(stacked, np.concatenate(squares), size))
        scale *= np.where(norms > 0, norms, 1.0)
    return scale


def project(a: Gram, factors: Floats, scale: Floats) -> Projection:
    """`factors` are the weighted factors of `a`, and `scale` is the unit of each row."""
    scaled = factors / scale
    _, values, directions = np.linalg.svd(_unit_rows(scaled), full_matrices=len(scaled) < len(scale))
    rank = int(np.sum(values > NULL * values.max(initial=0.0)))
    _, stretch, turn = np.linalg.svd(scaled @ directions[:rank].T, full_matrices=False)
    whitening = (turn @ directions[:rank]).T / stretch / scale[:, None]
    return Projection(directions[rank:].T / scale[:, None], whitening, Gram(a.factors @ whitening, a.weights))


def _unit_rows(matrix: Floats) -> Floats:
    norms = np.sqrt(np.square(matrix).sum(axis=1, keepdims=True))
    return matrix / np.where(norms > 0, norms, 1.0)

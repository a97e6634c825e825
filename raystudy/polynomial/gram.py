"""Symmetric polynomial matrices as weighted sums of squares of constant vectors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats
from raystudy.polynomial.matrix import PolynomialMatrix
from raystudy.polynomial.monomials import Word

# An eigenvalue of an equilibrated coefficient below this is the round-off of its entries.
ROUND_OFF = 1e-13


@dataclass(frozen=True)
class Gram:
    """Σ_j w_j(x)·f_j·f_jᵀ, where f_j is row j of `factors` and w is the column `weights`, of either sign.

    For a stiffness the f_j are strains. Their condition number is the square root of the matrix's, so ranks and
    projections found from them keep twice the digits.
    """

    factors: Floats
    weights: PolynomialMatrix

    @classmethod
    def from_terms(cls, words: Sequence[Word], coefficients: Iterable[Floats], size: int, variables: int) -> "Gram":
        """Factors Σ_t coefficients[t]·words[t]. Each weight is ± one of the words."""
        parts = [signed_factors(coefficient) for coefficient in coefficients]
        terms = np.repeat(np.arange(len(parts)), [len(signs) for _, signs in parts])
        weights = np.zeros((len(parts), len(terms), 1))
        weights[terms, np.arange(len(terms)), 0] = np.concatenate([np.zeros(0), *(signs for _, signs in parts)])
        factors = np.vstack([np.zeros((0, size)), *(factors for factors, _ in parts)])
        return cls(factors, PolynomialMatrix.from_terms(words, weights, variables))

    def __call__(self, point: Floats) -> Floats:
        return self.factors.T @ (self.weights(point) * self.factors)

    def expanded(self) -> PolynomialMatrix:
        size = self.factors.shape[1]
        coefficients = np.empty((len(self.weights.coefficients), size, size))
        for term, weights in enumerate(self.weights.coefficients):
            used = np.flatnonzero(weights)
            coefficients[term] = self.factors[used].T @ (weights[used] * self.factors[used])
        return PolynomialMatrix(self.weights.exponents, coefficients)


def signed_factors(matrix: Floats) -> tuple[Floats, Floats]:
    """F and the signs σ of a symmetric matrix Fᵀ·diag(σ)·F, with as many rows in F as the matrix has rank."""
    used = np.flatnonzero(matrix.any(axis=0))
    part = matrix[np.ix_(used, used)]
    scale = np.ones(len(used))
    for _ in range(8):
        scale *= np.sqrt(np.abs(part / np.outer(scale, scale)).max(axis=0, initial=0.0))
    values, vectors = np.linalg.eigh(part / np.outer(scale, scale))
    kept = np.abs(values) > ROUND_OFF * np.abs(values).max(initial=0.0)
    factors = np.zeros((kept.sum(), len(matrix)))
    factors[:, used] = (vectors[:, kept] * np.sqrt(np.abs(values[kept]))).T * scale
    return factors, np.sign(values[kept])

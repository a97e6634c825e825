"""Matrices of polynomials."""

from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats, Ints


@dataclass(frozen=True)
class PolynomialMatrix:
    """Σ_t coefficients[t]·x^exponents[t], with exponents (T, variables) distinct and coefficients (T, rows, columns)."""

    exponents: Ints
    coefficients: Floats

    def __call__(self, point: Floats) -> Floats:
        return np.tensordot(np.prod(point**self.exponents, axis=1), self.coefficients, 1)

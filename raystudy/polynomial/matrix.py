"""Matrices of polynomials."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import comb, prod

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.polynomial.monomials import Word, exponents_of, words_of


@dataclass(frozen=True)
class PolynomialMatrix:
    """Σ_t coefficients[t]·x^exponents[t]. The exponents (T, variables) are distinct. Each coefficient is a matrix."""

    exponents: Ints
    coefficients: Floats

    @classmethod
    def from_terms(cls, words: Sequence[Word], coefficients: Floats, variables: int) -> "PolynomialMatrix":
        """Adds up the terms of equal words, and leaves out those that are zero."""
        places: dict[Word, int] = {}
        where = [places.setdefault(word, len(places)) for word in words]
        sums = coefficients
        if len(places) < len(words):
            sums = np.zeros((len(places), *coefficients.shape[1:]))
            np.add.at(sums, where, coefficients)
        used = sums.any(axis=(1, 2))
        return cls(exponents_of(list(places), variables)[used], sums[used])

    @classmethod
    def affine(cls, constant: float, gradient: Floats) -> "PolynomialMatrix":
        """The 1 × 1 matrix constant + gradientᵀx."""
        words = [(), *((variable,) for variable in range(len(gradient)))]
        return cls.from_terms(words, np.append(constant, gradient).reshape(-1, 1, 1), len(gradient))

    def __call__(self, point: Floats) -> Floats:
        return np.tensordot(np.prod(point**self.exponents, axis=1), self.coefficients, 1)

    @cached_property
    def words(self) -> tuple[Word, ...]:
        return words_of(self.exponents)

    @property
    def variables(self) -> int:
        return int(self.exponents.shape[1])

    @property
    def rows(self) -> int:
        return int(self.coefficients.shape[1])

    def substituted(self, middle: Floats, radius: Floats) -> "PolynomialMatrix":
        """The same matrix in s, where x = middle + radius·s. Further entries of `middle` are new, unused variables."""
        words, sources, factors = expand_affine(self.words, middle, radius)
        return self.from_terms(words, factors[:, None, None] * self.coefficients[sources], len(middle))

    def enclosure(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Bounds on each entry over a box, whose sides may be infinite. They are attained when the entry is affine,
        or when the box and the coefficients are non-negative."""
        ends = np.array([monomial_range(word, lower, upper) for word in self.words]).reshape(-1, 2).T
        with np.errstate(invalid="ignore"):
            values = np.where(self.coefficients == 0, 0.0, ends[:, :, None, None] * self.coefficients)
        return values.min(axis=0).sum(axis=0), values.max(axis=0).sum(axis=0)


@dataclass(frozen=True)
class SparseMatrix:
    """A large square matrix Σ_t G_t·words[t]. Row t of `coefficients` is G_t, flattened by rows."""

    words: tuple[Word, ...]
    coefficients: sparse.csr_array

    @property
    def rows(self) -> int:
        return round(self.coefficients.shape[1] ** 0.5)


def degree_of(*matrices: PolynomialMatrix | SparseMatrix) -> int:
    return max((len(word) for matrix in matrices for word in matrix.words), default=0)


def expand_affine(words: Sequence[Word], middle: Floats, radius: Floats) -> tuple[list[Word], Ints, Floats]:
    """Multiplies out x = middle + radius·s: each word in s, the given word that it comes from, and its factor."""
    expanded, sources, factors = [], [], []
    for source, word in enumerate(words):
        choices = [
            [
                ((variable,) * k, comb(power, k) * radius[variable] ** k * middle[variable] ** (power - k))
                for k in range(power + 1)
            ]
            for variable, power in _powers(word)
        ]
        for choice in product(*choices):
            if factor := prod(part for _, part in choice):
                expanded.append(tuple(letter for letters, _ in choice for letter in letters))
                sources.append(source)
                factors.append(factor)
    return expanded, np.array(sources, int), np.array(factors, float)


def _powers(word: Word) -> list[tuple[int, int]]:
    return [(variable, word.count(variable)) for variable in dict.fromkeys(word)]


def monomial_range(word: Word, lower: Floats, upper: Floats) -> tuple[float, float]:
    low = high = 1.0
    for variable, power in _powers(word):
        ends = [lower[variable] ** power, upper[variable] ** power]
        if lower[variable] < 0 < upper[variable]:
            ends.append(0.0)
        corners = [a * b if a and b else 0.0 for a in (low, high) for b in ends]
        low, high = min(corners), max(corners)
    return low, high

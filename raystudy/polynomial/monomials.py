"""Monomials as words, and the bases made of them.

A word lists a monomial's variables in rising order, with repeats: x₀²x₃ is (0, 0, 3) and the constant is ().
Its size does not grow with the number of variables, and a product is a sorted concatenation.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from math import comb
from typing import Literal

import numpy as np

from raystudy.arrays import Ints

Word = tuple[int, ...]
Basis = tuple[Word, ...]
BasisName = Literal["standard", "nmt"]
EXPONENT = np.int16


def words_of(exponents: Ints) -> tuple[Word, ...]:
    words: list[Word] = [()] * len(exponents)
    terms, variables = np.nonzero(exponents)
    for term, variable, power in zip(
        terms.tolist(), variables.tolist(), exponents[terms, variables].tolist(), strict=True
    ):
        words[term] += (variable,) * power
    return tuple(words)


def exponents_of(words: Sequence[Word], variables: int) -> Ints:
    exponents = np.zeros((len(words), variables), EXPONENT)
    for term, word in enumerate(words):
        for variable in word:
            exponents[term, variable] += 1
    return exponents


def basis_size(variables: int, degree: int, name: BasisName) -> int:
    return comb(variables + degree, degree) if name == "standard" else 1 + variables * degree


@lru_cache(maxsize=64)
def monomial_basis(variables: int, degree: int, name: BasisName) -> Basis:
    """By rising degree. `standard` has every monomial, and `nmt` (non-mixed terms) has 1 and the pure powers."""
    if name == "nmt":
        return ((), *((variable,) * power for power in range(1, degree + 1) for variable in range(variables)))
    return tuple(word for d in range(degree + 1) for word in combinations_with_replacement(range(variables), d))


def padded(words: Sequence[Word]) -> Ints:
    """One row for each word, filled up in front with −1."""
    width = max(map(len, words), default=0)
    return np.array([(-1,) * (width - len(word)) + word for word in words], np.int32).reshape(len(words), width)


def multiply(left: Ints, right: Ints) -> Ints:
    """The products of all pairs of padded words, as an array (left, right, letters)."""
    products = np.empty((len(left), len(right), left.shape[1] + right.shape[1]), np.int32)
    products[:, :, : left.shape[1]] = left[:, None]
    products[:, :, left.shape[1] :] = right[None]
    products.sort()
    return products


def ranks(words: Ints, variables: int, degree: int) -> Ints:
    """The place of each padded word among all monomials up to `degree`. The constant has place 0."""
    width = words.shape[-1]
    return _binomials(variables, degree)[np.arange(degree - width, degree), words + 1].sum(axis=-1)


@lru_cache(maxsize=64)
def _binomials(variables: int, degree: int) -> Ints:
    # The combinatorial number system: exact, where a hash could give two monomials the same moment.
    rows = [[comb(letter + place, place + 1) for letter in range(variables + 1)] for place in range(degree)]
    return np.array(rows, np.int64).reshape(degree, variables + 1)


@lru_cache(maxsize=32)
def outer_product(basis: Basis) -> tuple[Ints, Ints]:
    """The distinct monomials of b·bᵀ as padded words, and for each entry of b·bᵀ which of them it is."""
    words = padded(basis)
    products = multiply(words, words).reshape(len(basis) ** 2, 2 * words.shape[1])
    places = ranks(products, int(words.max(initial=0)) + 1, products.shape[1])
    _, first, pattern = np.unique(places, return_index=True, return_inverse=True)
    return products[first], pattern.reshape(len(basis), len(basis))

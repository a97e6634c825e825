"""The moments of a relaxation: which monomials occur, and the SDP entry of each."""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from math import comb, prod

import numpy as np

from raystudy.arrays import Ints
from raystudy.polynomial.monomials import (
    Basis,
    BasisName,
    Word,
    monomial_basis,
    multiply,
    outer_product,
    padded,
    ranks,
)

# Pairs (d, g): the monomials g·b_d·b_dᵀ occur.
Support = frozenset[tuple[int, Word]]


@dataclass(frozen=True)
class Moments:
    """`places` are the sorted ranks of the monomials, and `entries` their SDP entries. None stands for 0, 1, 2, …"""

    variables: int
    degree: int
    places: Ints | None = None
    entries: Ints | None = None

    def index(self, words: Ints) -> Ints:
        """The entries of padded words, which must occur."""
        found = ranks(words, self.variables, self.degree)
        if self.places is not None:
            found = np.searchsorted(self.places, found)
        return found if self.entries is None else self.entries[found]

    def localise(self, words: tuple[Word, ...], basis: Basis) -> Ints:
        """The index matrix of L(word·b·bᵀ) for each word."""
        distinct, pattern = outer_product(basis)
        return self.index(multiply(padded(words), distinct))[:, pattern]


@lru_cache(maxsize=16)
def number_moments(variables: int, degree: int, name: BasisName, support: Support) -> tuple[Moments, Ints]:
    """The numbering, and the padded word of each moment in its order. The standard basis needs no `support`."""
    if name == "standard":
        words = padded(monomial_basis(variables, degree, name))
        return Moments(variables, degree), words[np.argsort(ranks(words, variables, degree))]
    places, words = _enumerate(variables, degree, support)
    return Moments(variables, degree, places), words


@lru_cache(maxsize=256)
def count_moments(variables: int, degree: int, name: BasisName, support: Support) -> int:
    """How many moments there are besides the constant, without listing them.

    In the NMT basis, variables that occur only in pure powers, and in the same ones, are interchangeable. No monomial
    holds more than three of them, so three stand for the whole class.
    """
    if name == "standard":
        return comb(variables + degree, degree) - 1
    roles: list[set[tuple[int, int]]] = [set() for _ in range(variables)]
    for depth, word in support:
        for variable in word:
            roles[variable].add((depth, len(word)) if len(set(word)) == 1 else (-1, variable))
    classes: dict[frozenset[tuple[int, int]], list[int]] = {}
    for variable, role in enumerate(roles):
        classes.setdefault(frozenset(role), []).append(variable)
    members = list(classes.values())
    kind = dict(sorted((variable, k) for k, group in enumerate(members) for variable in group[:3]))
    number = {variable: place for place, variable in enumerate(kind)}
    sample = frozenset((d, tuple(number[v] for v in word)) for d, word in support if all(v in number for v in word))
    kinds = list(kind.values())
    # Each monomial of the sample is one of several that differ only in which of a class's three they use.
    patterns = Counter(
        tuple(sorted(kinds[letter] for letter in set(word) if letter >= 0))
        for word in _enumerate(len(number), degree, sample)[1].tolist()
    )
    total = 0
    for pattern, count in patterns.items():
        used = [(len(members[k]), times) for k, times in Counter(pattern).items()]
        total += count * prod(comb(n, t) for n, t in used) // prod(comb(min(n, 3), t) for n, t in used)
    return total - 1


def count_products(variables: int, depth: int, name: BasisName) -> int:
    """The distinct monomials of b·bᵀ."""
    if name == "standard":
        return comb(variables + 2 * depth, variables)
    return 1 + 2 * depth * variables + comb(variables, 2) * depth**2


def _enumerate(variables: int, degree: int, support: Support) -> tuple[Ints, Ints]:
    parts = []
    for depth in {depth for depth, _ in support}:
        distinct, _ = outer_product(monomial_basis(variables, depth, "nmt"))
        products = multiply(padded([word for d, word in support if d == depth]), distinct)
        count, width = products.shape[0] * products.shape[1], products.shape[2]
        parts.append(np.hstack((np.full((count, degree - width), -1, np.int32), products.reshape(count, width))))
    words = np.vstack(parts)
    places, first = np.unique(ranks(words, variables, degree), return_index=True)
    return places, words[first]

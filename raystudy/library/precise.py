"""Polynomials with coefficients of 120 digits. Multiplied out in floats, (x − 10⁴)⁴ is off by about 1 near its root."""

from collections.abc import Mapping, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from itertools import groupby
from math import comb, prod
from typing import Any

from raystudy.arrays import Floats

# Nothing traps, so that NaN and infinity reach the check that names their place.
DIGITS = Context(prec=120, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])
# What is this small beside the terms that it came from is zero.
EXACT = Decimal("1e-100")
ZERO = Decimal(0)

# A word whose letters are symbols while the user builds, and numbers once the problem's variables are known.
AnyWord = tuple[Any, ...]
Terms = dict[AnyWord, Decimal]


def added(left: Terms, right: Terms) -> Terms:
    total = dict(left)
    for word, value in right.items():
        total[word] = DIGITS.add(total.get(word, ZERO), value)
    return total


def negated(terms: Terms) -> Terms:
    return {word: value.copy_negate() for word, value in terms.items()}


def multiplied(left: Terms, right: Terms) -> Terms:
    product: Terms = {}
    for other, factor in right.items():
        for own, value in left.items():
            word = tuple(sorted(own + other)) if other else own
            product[word] = DIGITS.fma(value, factor, product.get(word, ZERO))
    return product


def monomials(words: Sequence[AnyWord], point: Floats) -> list[Decimal]:
    with localcontext(DIGITS):
        values = [Decimal(value) for value in point.tolist()]
        return [prod((values[letter] for letter in word), start=Decimal(1)) for word in words]


def expansions(words: Sequence[AnyWord], middle: Floats, radius: Floats) -> list[Mapping[AnyWord, Decimal]]:
    """Each word in s, where x = middle + radius·s."""
    powers: dict[tuple[int, int], list[tuple[AnyWord, Decimal]]] = {}
    expanded: list[Mapping[AnyWord, Decimal]] = []
    with localcontext(DIGITS):
        for word in words:
            terms: Terms = {(): Decimal(1)}
            for letter, run in groupby(word):
                power = len(list(run))
                if (letter, power) not in powers:
                    powers[letter, power] = _binomial(letter, power, Decimal(middle[letter]), Decimal(radius[letter]))
                terms = {own + more: a * b for own, a in terms.items() for more, b in powers[letter, power]}
            expanded.append(terms)
    return expanded


def _binomial(letter: int, power: int, middle: Decimal, radius: Decimal) -> list[tuple[AnyWord, Decimal]]:
    factors = (comb(power, k) * prod([radius] * k + [middle] * (power - k), start=Decimal(1)) for k in range(power + 1))
    return [((letter,) * k, factor) for k, factor in enumerate(factors) if factor]

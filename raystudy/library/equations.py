"""Combining constraints without rounding: nearly dependent ones lose all their digits in floats."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal, localcontext
from itertools import combinations

import numpy as np

from raystudy.library.entries import Entries
from raystudy.library.model import Model
from raystudy.library.precise import DIGITS, EXACT, ZERO, AnyWord, Terms, added, multiplied, negated
from raystudy.polynomial.monomials import basis_size, monomial_basis

# Rows² · monomials, which is a few seconds' work.
MOST_WORK = 2e7
# When this share is all that elimination leaves of an equation, it nearly follows from the others. Below NOISE it is
# meant to, as 0.3x + 0.6y = 3 from 0.1x + 0.2y = 1.
NEARLY, NOISE = Decimal("1e-3"), Decimal("1e-14")


def conditioned(model: Model) -> Model:
    """The same problem, with each equality that nearly follows from earlier ones replaced by what is new in it."""
    count, rows = len(model.equalities), model.scalars.selected(model.scalars.rows < len(model.equalities))
    if count < 2 or count**2 * len(rows.words) > MOST_WORK:
        return model
    equalities, largest = list(model.equalities), np.zeros(len(rows.words))
    np.maximum.at(largest, rows.terms, np.abs(rows.values))
    given = dict(zip(rows.words, largest.tolist(), strict=True))
    for number, (terms, sizes) in enumerate(_eliminated(map(_terms, model.equalities), NOISE)):
        shares = {word: abs(value) / sizes[word] for word, value in terms.items()}
        nearly = any(terms) and all(share < NEARLY for word, share in shares.items() if word)
        # After a tiny pivot, real terms would pass for noise.
        stable = all(size <= 1e4 * given[word] for word, size in sizes.items())
        if nearly and stable and max(shares.values()) > 10**4 * NOISE:
            equalities[number] = Entries.listed((1, 1), [(0, 0, terms)])
    unchanged = all(new is old for new, old in zip(equalities, model.equalities, strict=True))
    return model if unchanged else replace(model, equalities=tuple(equalities))


def combined(model: Model) -> list[Entries]:
    """The sums of two inequalities that nearly oppose each other, or of one and an equality, scaled so that the leading
    term cancels. Where they are nearly parallel, that is all that says where they meet."""
    equalities = list(map(_terms, model.equalities))
    inequalities = [_terms(matrix) for matrix in model.inequalities if matrix.shape[0] == 1]
    by_leading_term: dict[AnyWord, list[Terms]] = {}
    for terms in (*inequalities, *equalities, *map(negated, equalities)):
        if sum(map(bool, terms)) > 1:
            by_leading_term.setdefault(max(terms, key=lambda word: (len(word), word)), []).append(terms)
    if sum(len(group) * sum(map(len, group)) for group in by_leading_term.values()) > MOST_WORK / 100:
        return []
    sums = []
    for leading, group in by_leading_term.items():
        for first, second in combinations(group, 2):
            if first[leading].is_signed() != second[leading].is_signed():
                with localcontext(DIGITS):
                    total = added(first, multiplied(second, {(): -first[leading] / second[leading]}))
                    shares = {word: abs(total[word] / value) for word, value in first.items()}
                terms = {word: value for word, value in total.items() if shares.get(word, 1) > NOISE}
                if terms and sum(share < NEARLY for word, share in shares.items() if word) > 1:
                    sums.append(Entries.listed((1, 1), [(0, 0, terms)]))
    return sums


def contradictory(model: Model, degree: int) -> bool | None:
    """Whether the equalities times polynomials, up to `degree`, add up to 1. None if that is too much work."""
    count = len(model.names)
    fixed = np.flatnonzero(model.lower == model.upper).tolist()
    equations = [*map(_terms, model.equalities), *({(): -Decimal(model.lower[i]), (i,): Decimal(1)} for i in fixed)]
    spare = [degree - max(map(len, terms), default=0) for terms in equations]
    rows = sum(basis_size(count, own, "standard") for own in spare if own >= 0)
    if rows**2 * basis_size(count, degree, "standard") > MOST_WORK:
        return None
    products = (
        multiplied(terms, {word: Decimal(1)})
        for terms, own in zip(equations, spare, strict=True)
        for word in (monomial_basis(count, own, "standard") if own >= 0 else ())
    )
    return any(
        list(terms) == [()] and abs(terms[()]) > 100 * NOISE * sizes[()]
        for terms, sizes in _eliminated(products, 10**20 * EXACT)
    )


def _terms(equality: Entries) -> Terms:
    return equality.polynomials().get((0, 0), {})


def _eliminated(equations: Iterable[Terms], noise: Decimal) -> Iterator[tuple[Terms, Terms]]:
    """Each equation less its part in those before it, and the sizes of what was added up in each coefficient."""
    pivots: list[tuple[AnyWord, Terms, Terms]] = []
    for equation in equations:
        with localcontext(DIGITS):
            terms, sizes = dict(equation), {word: abs(value) for word, value in equation.items()}
            for pivot, row, row_sizes in pivots:
                if abs(terms.get(pivot, ZERO)) > noise * sizes.get(pivot, ZERO):
                    factor = terms[pivot] / row[pivot]
                    for word, value in row.items():
                        terms[word] = terms.get(word, ZERO) - factor * value
                        sizes[word] = max(sizes.get(word, ZERO), abs(factor) * row_sizes[word])
            terms = {word: value for word, value in terms.items() if abs(value) > noise * sizes[word]}
        if any(terms):
            pivots.append((max(terms, key=lambda word: (len(word), abs(terms[word]))), terms, sizes))
        yield terms, sizes

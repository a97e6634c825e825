"""A polynomial matrix as a list of its non-zero coefficients: the form that every constraint is stored in."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.library.precise import DIGITS, EXACT, ZERO, AnyWord, Terms, added, expansions, monomials
from raystudy.polynomial.matrix import PolynomialMatrix, SparseMatrix, expand_affine
from raystudy.polynomial.monomials import padded

CANCELLED = 4 * np.finfo(float).eps
LAST_DIGITS, HALF_THE_DIGITS = 1e-14, 3e-8
# Matrices with more coefficients than this are expanded and evaluated in floats.
MOST_PRECISE, MOST_PRECISE_LINEAR = 50_000, 500
_ONE = np.ones(1)


@dataclass(frozen=True)
class Entries:
    """Σ_i values[i]·words[terms[i]] at the place (rows[i], columns[i]). Words and places may repeat until `merged`.

    `digits`, if any, holds the values before they were rounded to floats."""

    shape: tuple[int, int]
    words: tuple[AnyWord, ...]
    terms: Ints
    rows: Ints
    columns: Ints
    values: Floats
    digits: Floats | None = None

    @classmethod
    def constant(cls, matrix: Any) -> "Entries":
        found = sparse.coo_array(matrix)
        rows, columns = (axis.astype(np.int64) for axis in found.coords)
        return cls(found.shape, ((),), np.zeros(found.nnz, int), rows, columns, found.data.astype(float))

    @classmethod
    def listed(cls, shape: tuple[int, int], items: Sequence[tuple[int, int, Mapping[AnyWord, Any]]]) -> "Entries":
        """From the row, column and terms of each entry."""
        words: dict[AnyWord, int] = {}
        places = [(words.setdefault(word, len(words)), row, column) for row, column, terms in items for word in terms]
        terms, rows, columns = np.array(places, int).reshape(-1, 3).T
        values = [value for _, _, own in items for value in own.values()]
        digits = _decimals(values) if any(isinstance(value, Decimal) for value in values) else None
        return cls(shape, tuple(words), terms, rows, columns, np.array(values, float), digits)

    @classmethod
    def total(cls, shape: tuple[int, int], parts: Sequence["Entries"]) -> "Entries":
        starts = np.cumsum([0, *(len(part.words) for part in parts)])
        return cls(
            shape,
            tuple(word for part in parts for word in part.words),
            np.concatenate([part.terms + start for part, start in zip(parts, starts, strict=False)]),
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.values for part in parts]),
            None
            if all(part.digits is None for part in parts)
            else np.concatenate([part.exact_values for part in parts]),
        )

    def times(self, word: AnyWord, factor: float | Floats) -> "Entries":
        words = tuple(tuple(sorted(own + word)) for own in self.words) if word else self.words
        with localcontext(DIGITS):
            digits = None if self.digits is None or np.ndim(factor) else self.digits * Decimal(float(factor))
        return replace(self, words=words, values=factor * self.values, digits=digits)

    def plus(self, constant: float) -> "Entries":
        """For a merged scalar. Nothing is rounded."""
        terms = added(self.polynomials().get((0, 0), {}), {(): Decimal(constant)})
        return Entries.listed((1, 1), [(0, 0, terms)]).merged()

    def selected(self, which: Ints) -> "Entries":
        """Some of the values, and only their words."""
        used, terms = np.unique(self.terms[which], return_inverse=True)
        words, digits = tuple(self.words[t] for t in used), None if self.digits is None else self.digits[which]
        return Entries(self.shape, words, terms, self.rows[which], self.columns[which], self.values[which], digits)

    def transposed(self) -> "Entries":
        return replace(self, shape=self.shape[::-1], rows=self.columns, columns=self.rows)

    def moved(self, down: int, right: int) -> "Entries":
        return replace(self, rows=self.rows + down, columns=self.columns + right)

    def renamed(self, letter: Callable[[Any], int]) -> "Entries":
        """`letter` must keep the order of the letters."""
        return replace(self, words=tuple(tuple(map(letter, word)) for word in self.words))

    def times_matrix(self, matrix: Any) -> "Entries":
        """The product with a constant matrix on the right."""
        lines, line = np.unique(self.terms * self.shape[0] + self.rows, return_inverse=True)
        stacked = sparse.csr_array((self.values, (line, self.columns)), shape=(len(lines), self.shape[1]))
        found = (stacked @ sparse.csr_array(matrix)).tocoo()
        terms, rows = np.divmod(lines[found.row], self.shape[0])
        return Entries((self.shape[0], found.shape[1]), self.words, terms, rows, found.col.astype(np.int64), found.data)

    def merged(self) -> "Entries":
        """With one value for each word and place, and none that is zero or only what cancellation left."""
        numbers: dict[AnyWord, int] = {}
        terms = np.array([numbers.setdefault(word, len(numbers)) for word in self.words], int)[self.terms]
        keys = (terms * self.shape[0] + self.rows) * self.shape[1] + self.columns
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        digits = None if self.digits is None else _sums(group, self.digits, len(first))
        values = np.bincount(group, self.values) if digits is None else digits.astype(float)
        kept = ~(np.abs(values) < CANCELLED * np.bincount(group, np.abs(self.values))) & (values != 0)
        sums = Entries(self.shape, tuple(numbers), terms[first], self.rows[first], self.columns[first], values, digits)
        return sums.selected(kept)

    def substituted(self, middle: Floats, radius: Floats) -> "Entries":
        """A merged matrix in s, where x = middle + radius·s. Each coefficient is right to its last digit."""
        if self._can_cancel and middle.any():
            return self._substituted_precisely(middle, radius)
        words, sources, factors = expand_affine(self.words, middle, radius)
        terms, own = self._values_of(sources)
        values = self.values[own] * factors[terms]
        return Entries(self.shape, tuple(words), terms, self.rows[own], self.columns[own], values).merged()

    def on_rows(self, rows: Ints, symmetric: bool) -> "Entries":
        """Compact on the sorted `rows`, which hold all entries, and on the same columns if `symmetric`."""
        compact = replace(self, shape=(len(rows), self.shape[1]), rows=np.searchsorted(rows, self.rows))
        if symmetric:
            return replace(compact, shape=(len(rows), len(rows)), columns=np.searchsorted(rows, self.columns))
        return compact

    def balance(self) -> Floats:
        """For a symmetric matrix: d such that the largest value in each row is about d_i·d_j."""
        sizes = np.abs(self.values)
        diagonal = self.rows == self.columns
        scale = np.sqrt(np.bincount(self.rows[diagonal], sizes[diagonal], self.shape[0]))
        scale[scale == 0] = 1.0
        for _ in range(6):
            largest = np.zeros(self.shape[0])
            np.maximum.at(largest, self.rows, sizes / (scale[self.rows] * scale[self.columns]))
            scale *= np.sqrt(np.where(largest > 0, largest, 1.0))
        return scale

    def dense(self, variables: int) -> PolynomialMatrix:
        coefficients = np.zeros((len(self.words), *self.shape))
        coefficients[self.terms, self.rows, self.columns] = self.values
        return PolynomialMatrix.from_terms(self.words, coefficients, variables)

    def flattened(self) -> SparseMatrix:
        places, shape = (self.terms, self.rows * self.shape[1] + self.columns), (len(self.words), self.shape[0] ** 2)
        return SparseMatrix(self.words, sparse.csr_array((self.values, places), shape=shape))

    def contributions(self, point: Floats) -> Floats:
        """Each value times its monomial."""
        return self.values * np.multiply.reduce(np.concatenate((point, _ONE))[self._letters], axis=1)[self.terms]

    def __call__(self, point: Floats) -> Floats:
        flat = np.bincount(self._places, self.contributions(point), self.shape[0] * self.shape[1])
        return flat.reshape(self.shape).astype(float, copy=False)

    def precisely(self, point: Floats) -> Floats:
        """The value at a point, right to its last digit."""
        if not (self._can_cancel or len(self.values) <= MOST_PRECISE_LINEAR):
            return self(point)
        with localcontext(DIGITS):
            contributions = self.exact_values * np.array(monomials(self.words, point), object)[self.terms]
        places, group = np.unique(self._places, return_inverse=True)
        matrix = np.zeros(self.shape)
        matrix.flat[places] = _sums(group, contributions, len(places)).astype(float)
        return matrix

    def slack(self, point: Floats) -> Floats:
        """For a column: how far below 0 each entry may be at a point that meets it. That is what the last digits of
        each variable could change, or half of them at a double root, and so has nothing to do with other terms."""
        expansion = self.substituted(point, np.abs(point))
        degrees = np.array([len(word) for word in expansion.words], int)[expansion.terms]
        shares = np.where(degrees > 1, HALF_THE_DIGITS**degrees, LAST_DIGITS * degrees)
        return np.bincount(expansion.rows, shares * np.abs(expansion.values), self.shape[0])

    def rounding(self, middle: Floats, radius: Floats, doubt: Floats) -> float:
        """For a scalar: how far `substituted` can be off on the box, when each x_i may also be off by `doubt`."""
        reach = np.abs(middle) + radius
        wide = self.substituted(middle, radius + doubt + CANCELLED * reach)
        size = np.abs(wide.values).sum()
        if not self._can_cancel:
            size = np.abs(self.contributions(reach)).sum()
        shares = np.divide(radius, radius + doubt + CANCELLED * reach, out=np.ones_like(reach), where=reach + doubt > 0)
        return float(4 * CANCELLED * size + (np.abs(wide.values) - np.abs(wide.contributions(shares))).sum())

    def polynomials(self) -> dict[tuple[int, int], Terms]:
        """The terms at each place of a merged matrix."""
        places: dict[tuple[int, int], Terms] = {}
        listed = (array.tolist() for array in (self.rows, self.columns, self.terms, self.exact_values))
        for row, column, term, value in zip(*listed, strict=True):
            places.setdefault((row, column), {})[self.words[term]] = value
        return places

    def jacobian(self, variables: int) -> "Entries":
        """Of a column."""
        slopes, letters = self.slopes
        return replace(slopes, shape=(self.shape[0], variables), columns=letters)

    def form_gradient(self, point: Floats, left: Floats, right: Floats, variables: int) -> Floats:
        """The gradient of leftᵀ·G·right."""
        slopes, letters = self.slopes
        return np.bincount(letters, slopes.contributions(point) * left[slopes.rows] * right[slopes.columns], variables)

    @cached_property
    def slopes(self) -> tuple["Entries", Ints]:
        """The terms of all partial derivatives, and the variable that each value belongs to."""
        sources, places = np.nonzero(self._letters >= 0)
        starts = self._letters.shape[1] - np.array([len(word) for word in self.words], int)
        cuts = zip((self.words[t] for t in sources), (places - starts[sources]).tolist(), strict=True)
        words = tuple(word[:k] + word[k + 1 :] for word, k in cuts)
        terms, own = self._values_of(sources)
        digits = None if self.digits is None else self.digits[own]
        slopes = Entries(self.shape, words, terms, self.rows[own], self.columns[own], self.values[own], digits)
        return slopes, self._letters[sources, places][terms].astype(np.int64)

    @property
    def degree(self) -> int:
        return int(self._letters.shape[1])

    @property
    def _can_cancel(self) -> bool:
        """Whether floats could lose more than the last digits of the variables do."""
        return self.degree > 1 and len(self.values) <= MOST_PRECISE

    def _values_of(self, sources: Ints) -> tuple[Ints, Ints]:
        """Pairs of a place in `sources`, which holds numbers of words, and a value that has that word."""
        counts = np.bincount(self.terms, minlength=len(self.words))
        places = np.repeat(np.arange(len(sources)), counts[sources])
        ends = np.cumsum(counts)[sources] - np.cumsum(counts[sources])
        return places, np.argsort(self.terms, kind="stable")[ends[places] + np.arange(len(places))]

    def _substituted_precisely(self, middle: Floats, radius: Floats) -> "Entries":
        # A fixed variable is known to its last digits. What those could change is zero: 3x − 1 is, at x = 1/3.
        expanded = expansions(self.words, middle, np.where(radius == 0, CANCELLED * np.abs(middle), radius))
        fixed, items = set(np.flatnonzero(radius == 0).tolist()), []
        numbers = {word: term for term, word in enumerate(self.words)}
        with localcontext(DIGITS):
            for (row, column), terms in self.polynomials().items():
                sums: Terms = {}
                noise: Terms = {}
                for word, value in terms.items():
                    for new, factor in expanded[numbers[word]].items():
                        term = value * factor
                        sums[new], noise[new] = sums.get(new, ZERO) + term, noise.get(new) or EXACT * abs(term)
                for word in [word for word in sums if not fixed.isdisjoint(word)]:
                    rest = tuple(letter for letter in word if letter not in fixed)
                    noise[rest] += abs(sums.pop(word))
                items.append((row, column, {w: float(value) for w, value in sums.items() if abs(value) > noise[w]}))
        return Entries.listed(self.shape, items)

    @cached_property
    def exact_values(self) -> Floats:
        return _decimals(self.values.tolist()) if self.digits is None else self.digits

    @cached_property
    def _places(self) -> Ints:
        return self.rows * self.shape[1] + self.columns

    @cached_property
    def _letters(self) -> Ints:
        return padded(self.words)


def _decimals(values: Sequence[Any]) -> Floats:
    return np.array([Decimal(value) for value in values], object)


def _sums(groups: Ints, values: Floats, count: int) -> Floats:
    sums = np.full(count, ZERO, object)
    with localcontext(DIGITS):
        np.add.at(sums, groups, values)
    return sums

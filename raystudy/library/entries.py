"""A polynomial matrix as a list of its non-zero coefficients: the form that every constraint is stored in."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.polynomial.matrix import PolynomialMatrix, SparseMatrix, expand_affine
from raystudy.polynomial.monomials import padded

# A word whose letters are symbols while the user builds, and numbers once the problem's variables are known.
AnyWord = tuple[Any, ...]
CANCELLED = 4 * np.finfo(float).eps


@dataclass(frozen=True)
class Entries:
    """Σ_i values[i]·words[terms[i]] at the place (rows[i], columns[i]). Words and places may repeat until `merged`."""

    shape: tuple[int, int]
    words: tuple[AnyWord, ...]
    terms: Ints
    rows: Ints
    columns: Ints
    values: Floats

    @classmethod
    def constant(cls, matrix: Any) -> "Entries":
        found = sparse.coo_array(matrix)
        rows, columns = (axis.astype(np.int64) for axis in found.coords)
        return cls(found.shape, ((),), np.zeros(found.nnz, int), rows, columns, found.data.astype(float))

    @classmethod
    def listed(cls, shape: tuple[int, int], items: Sequence[tuple[int, int, Mapping[AnyWord, float]]]) -> "Entries":
        """From the row, column and terms of each entry."""
        words: dict[AnyWord, int] = {}
        places = [(words.setdefault(word, len(words)), row, column) for row, column, terms in items for word in terms]
        terms, rows, columns = np.array(places, int).reshape(-1, 3).T
        values = np.array([value for _, _, own in items for value in own.values()], float)
        return cls(shape, tuple(words), terms, rows, columns, values)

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
        )

    def times(self, word: AnyWord, factor: float | Floats) -> "Entries":
        words = tuple(tuple(sorted(own + word)) for own in self.words) if word else self.words
        return replace(self, words=words, values=factor * self.values)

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
        values = np.bincount(group, self.values)
        kept = ~(np.abs(values) < CANCELLED * np.bincount(group, np.abs(self.values))) & (values != 0)
        first, words = first[kept], list(numbers)
        used, terms = np.unique(terms[first], return_inverse=True)
        return Entries(
            self.shape, tuple(words[t] for t in used), terms, self.rows[first], self.columns[first], values[kept]
        )

    def substituted(self, middle: Floats, radius: Floats) -> "Entries":
        """In s, where x = middle + radius·s."""
        words, sources, factors = expand_affine(self.words, middle, radius)
        shape = len(self.words), len(self.values)
        members = sparse.csr_array((self.values, (self.terms, np.arange(shape[1]))), shape=shape)[sources].tocoo()
        terms, values = members.row.astype(np.int64), members.data * factors[members.row]
        return Entries(
            self.shape, tuple(words), terms, self.rows[members.col], self.columns[members.col], values
        ).merged()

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
        return self.values * np.append(point, 1.0)[self._letters].prod(axis=1)[self.terms]

    def __call__(self, point: Floats) -> Floats:
        flat = np.bincount(self.rows * self.shape[1] + self.columns, self.contributions(point), np.prod(self.shape))
        return flat.reshape(self.shape).astype(float)

    @cached_property
    def _letters(self) -> Ints:
        return padded(self.words)

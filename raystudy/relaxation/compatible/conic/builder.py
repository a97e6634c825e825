"""Builds a program from arrays of columns and rows."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.compatible.conic.program import Program
from raystudy.relaxation.compatible.intervals import finite, size

# No row is scaled up so far that its own rounding is more than this.
NOISE = 1e-8
# An inequality of so many entries is condensed.
SHORT = 4


class Builder:
    """A row is left out if it has a number that is not finite, or a column without finite bounds."""

    def __init__(self) -> None:
        self._bounds: list[Bounds] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._sides: list[tuple[Floats, bool]] = []
        self._curves = [(np.zeros((0, 3), int), np.zeros((0, 2)))]
        self._columns = self._rows = 0

    def columns(self, bounds: Bounds) -> Ints:
        """Their numbers, in the shape of the bounds."""
        self._bounds.append(Bounds(bounds.lower.ravel(), bounds.upper.ravel()))
        self._columns += bounds.lower.size
        return np.arange(self._columns - bounds.lower.size, self._columns).reshape(bounds.lower.shape)

    def sparse_rows(
        self, entries: Sequence[tuple[Ints | int, Ints, Floats | float]], most: Floats, equal: bool = False
    ) -> None:
        """Σ value·column ≤ `most`, from entries (row, column, value) whose three parts broadcast."""
        for entry in entries:
            row, column, value = (own.ravel() for own in np.broadcast_arrays(*entry))
            self._entries.append((row + self._rows, column, value))
        self._sides.append((most.ravel(), equal))
        self._rows += most.size

    def rows(self, terms: Sequence[tuple[Ints, Floats | float]], most: Floats | float = 0.0) -> None:
        """One row for each place in the arrays of the terms (column, value)."""
        most = np.broadcast_to(
            most, np.broadcast_shapes(*(np.shape(own) for term in terms for own in term), np.shape(most))
        )
        numbers = np.arange(most.size).reshape(most.shape)
        self.sparse_rows([(numbers, column, value) for column, value in terms], most)

    def product(self, result: Ints, first: Ints, of_first: Bounds, second: Ints, of_second: Bounds) -> None:
        """McCormick's four inequalities for result = first·second."""
        shape = (4, *np.shape(result))
        signs = np.reshape([1.0, 1.0, -1.0, -1.0], (4,) + (1,) * np.ndim(result))
        a = np.array([np.broadcast_to(own, shape[1:]) for own in (of_first.lower, of_first.upper) * 2])
        b = np.array(
            [
                np.broadcast_to(own, shape[1:])
                for own in (of_second.lower, of_second.upper, of_second.upper, of_second.lower)
            ]
        )
        self.rows([(second, signs * a), (first, signs * b), (result, -signs)], signs * a * b)

    def curves(self, values: Ints, scales: Ints, results: Ints, ratios: Bounds) -> None:
        """value²/scale ≤ result, where the scale is not negative and value/scale lies within `ratios`."""
        columns = np.stack(np.broadcast_arrays(values, scales, results), axis=-1).reshape(-1, 3)
        self._curves.append((columns, np.column_stack((ratios.lower.ravel(), ratios.upper.ravel()))))

    def program(self, rounding: float) -> Program:
        """Each row may be off by the relative `rounding` of its terms."""
        bounds = Bounds(*(np.concatenate([getattr(own, side) for own in self._bounds]) for side in ("lower", "upper")))
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        most = np.concatenate([side for side, _ in self._sides])
        equal = np.repeat([equal for _, equal in self._sides], [len(side) for side, _ in self._sides])
        known = finite(bounds)
        bounds = Bounds(np.where(known, bounds.lower, 0.0), np.where(known, bounds.upper, 0.0))
        kept = np.isfinite(most)
        kept[row[~np.isfinite(value) | (~known[column] & (value != 0))]] = False
        row, column, value = row[kept[row]], column[kept[row]], value[kept[row]]

        def sums(terms: Floats) -> Floats:
            return np.bincount(row, terms, len(most))

        most = np.where(kept, most, 0.0)
        slack = rounding * (sums(np.abs(value) * size(bounds)[column]) + np.abs(most))
        most, value = most - sums(value * bounds.middle[column]), value * bounds.radius[column]
        scales = np.maximum(np.maximum(sums(np.abs(value)), slack / NOISE), 1e-300)
        # A row that the box alone keeps is brought near, where it does not upset the solver's scaling.
        most = np.where(equal, most, np.minimum(most, 1.5 * scales)) / scales
        kinds = np.where(kept, np.where(equal, 2, sums(1 + 0 * value) > SHORT), 3)
        order, counts = np.argsort(kinds, kind="stable")[: kept.sum()], np.cumsum(np.bincount(kinds, minlength=3))
        places = np.zeros(len(most), int)
        places[order] = np.arange(len(order))
        linear = sparse.csr_array((value / scales[row], (places[row], column)), (len(order), len(known)))

        columns, curves, of_curves = self._curve_numbers(bounds, known, rounding)
        starts = np.append(3 * np.arange(len(columns)), columns.size + linear.indptr)
        entries = np.append(np.zeros(columns.size), linear.data), np.append(columns, linear.indices), starts
        matrix, count = sparse.csr_array(entries, (len(starts) - 1, len(known))), len(columns)
        sides, slacks = np.append(np.zeros(count), most[order]), np.append(of_curves, (slack / scales)[order]) + 1e-14
        return Program(
            matrix, sides, slacks, curves, (count, count + int(counts[0]), count + int(counts[1])), bounds, known
        )

    def _curve_numbers(self, bounds: Bounds, known: Floats, rounding: float) -> tuple[Ints, Floats, Floats]:
        """The columns of the curves that can be used, the kernel's numbers for them, and their slack."""
        columns, ratios = map(np.concatenate, zip(*self._curves, strict=True))
        kept = np.all(known[columns], axis=1) & (bounds.upper[columns[:, 1]] > 0)
        columns, sizes = columns[kept], size(bounds)[columns[kept]]
        # Any tangent holds, so an endless ratio is cut where its tangent passes the greatest result.
        steepest = 1e3 * np.sqrt(sizes[:, 2:] / sizes[:, 1:2])
        ratios = np.where(np.isfinite(ratios[kept]), ratios[kept], np.sign(ratios[kept]) * steepest)
        ratio, radii = np.abs(ratios).max(axis=1), bounds.radius[columns]
        slack = rounding * (2 * ratio * sizes[:, 0] + ratio**2 * sizes[:, 1] + sizes[:, 2])
        scales = 1 / np.maximum(np.maximum(2 * radii[:, 2], slack / NOISE), 1e-300)
        return columns, np.column_stack((bounds.middle[columns], radii, ratios, scales)), slack * scales


def reach_the_conic_kernel() -> None:
    builder = Builder()
    builder.sparse_rows([(0, builder.columns(Bounds(np.zeros(2), np.ones(2))), 1.0)], np.ones(1))
    builder.program(0.0).minimise(0, 1)

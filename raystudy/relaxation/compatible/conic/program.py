"""The kernel's arrays, and the two things that it is asked. The numbers here steer only its speed."""

import time
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.compatible.conic.kernel import Accuracy, Numbers, Pattern, Point, Work, minimise
from raystudy.sdp.kernels.lanes import WIDTH
from raystudy.sdp.kernels.ldl import Elimination, analyse, fill_reducing_ranks

BOUND_ACCURACY = Accuracy(2e-3, 1e-7, 1e-6, 0.0, 50)
CENTRE_ACCURACY = Accuracy(0.0, np.inf, 1e-4, 0.3, 30)
SIDE_ACCURACY = Accuracy(0.1, 0.02, 1e-2, 0.0, 25)
# The duality gaps to start from.
FIRST_GAP, SIDE_GAP = 10.0, 10.0


@dataclass(frozen=True)
class Minimum:
    """`bound` is safe, and infinite if the program has no solution. Every solution's objective is at least that plus
    |`costs`| times each column's distance from its bound: its lower one where the cost is positive."""

    bound: float
    point: Floats
    costs: Floats


class Program:
    """Its columns run from −1 to 1 over the `bounds`, as far as those are `known`. The matrix has the kernel's order
    of rows, which `counts` gives. `work` counts the kernel's steps over all solves."""

    def __init__(
        self,
        matrix: sparse.csr_array,
        most: Floats,
        slack: Floats,
        curves: Floats,
        counts: tuple[int, int, int],
        bounds: Bounds,
        known: Floats,
    ) -> None:
        self.known, self._middle, self._radius = known, bounds.middle, bounds.radius
        starts, indices = (own.astype(np.intp).tobytes() for own in (matrix.indptr, matrix.indices))
        self._pattern, self._elimination = _analysed(len(known), counts, starts, indices)
        columns, rows, size = len(known), len(most), self._elimination.size
        self._given = Numbers(
            _in_lanes(matrix.data), _in_lanes(most), slack, curves.ravel(), np.zeros((columns, WIDTH))
        )
        self._at, self._step = (
            Point(*(np.zeros((count, WIDTH)) for count in (columns, rows, rows, columns, columns))) for _ in range(2)
        )
        lengths = len(self._elimination.rows), size, size, rows, columns, rows, 1, columns
        self._work = Work(*(np.zeros((count, WIDTH)) for count in lengths))
        self._step_work = float(
            (np.diff(self._elimination.starts) ** 2).sum() / 4
            + 2 * len(self._elimination.rows)
            + 5 * matrix.nnz
            + 20 * (rows + columns)
        )
        self.work = 0.0

    def bounds(self, columns: Ints, lower: Floats | float = -1.0, upper: Floats | float = 1.0) -> Bounds:
        middle, radius, known = self._middle[columns], self._radius[columns], self.known[columns]
        margin = 4e-16 * (np.abs(middle) + radius)
        return Bounds(
            np.where(known, middle + radius * lower - margin, -np.inf),
            np.where(known, middle + radius * upper + margin, np.inf),
        )

    def minimise(self, column: int, most_iterations: int) -> Minimum:
        self._start()
        least = self._solve(np.array([column]), np.ones(1), BOUND_ACCURACY, most_iterations)[0]
        radius, reduced = self._radius[column], self._work.reduced[:, 0]
        costs = np.divide(radius * reduced, self._radius, out=0 * reduced, where=self._radius > 0)
        bound = np.inf if least > 1 else self._middle[column] + radius * least
        return Minimum(bound, self._middle + self._radius * self._at.z[:, 0], costs)

    def tighten(self, columns: Ints, signs: Ints, most_iterations: int, deadline: float) -> Floats | None:
        """The least of each column times its sign, from −1 to 1. None if the program has no solution.

        All start from one point well inside."""
        self._start()
        if self._solve(np.zeros(1, int), np.zeros(1), CENTRE_ACCURACY, most_iterations)[0] > 1e-9:
            return None
        z, r, *multipliers = (own.copy() for own in self._at)
        scale = SIDE_GAP / (
            (r * multipliers[0]).sum(axis=0) + ((1 + z) * multipliers[1] + (1 - z) * multipliers[2]).sum(axis=0)
        )
        centre, least = (z, r, *(own * scale for own in multipliers)), -np.ones(len(columns))
        for first in range(0, len(columns), WIDTH):
            if time.monotonic() > deadline:
                break
            for own, values in zip(self._at, centre, strict=True):
                own[:] = values
            taken = slice(first, first + WIDTH)
            least[taken] = self._solve(columns[taken], signs[taken], SIDE_ACCURACY, most_iterations)
            if (least[taken] > 1).any():
                return None
        return np.maximum(least, -1.0)

    def _start(self) -> None:
        pattern, at = self._pattern, self._at
        product, unequal = FIRST_GAP / (pattern.inequalities + 2 * pattern.columns), slice(pattern.inequalities)
        at.z[:], at.r[:], at.y[:], at.below[:], at.above[:] = 0.0, 0.0, 0.0, product, product
        at.r[unequal] = np.maximum(self._given.most[unequal], 0.5)
        at.y[unequal] = product / at.r[unequal]

    def _solve(self, columns: Ints, signs: Floats, accuracy: Accuracy, most_iterations: int) -> Floats:
        """Spare lanes repeat the first problems."""
        lanes = np.arange(WIDTH)
        self._given.cost[:], self._work.bound[:], self._work.reduced[:] = 0.0, -np.inf, 0.0
        self._given.cost[columns[lanes % len(columns)], lanes] = signs[lanes % len(columns)]
        accuracy = accuracy._replace(most_iterations=min(accuracy.most_iterations, most_iterations))
        iterations = minimise(self._pattern, self._elimination, self._given, self._at, self._step, self._work, accuracy)
        self.work += (iterations + 0.2) * self._step_work
        return self._work.bound[0, : len(columns)].copy()


def _in_lanes(values: Floats) -> Floats:
    return np.repeat(values[:, None], WIDTH, axis=1)


@lru_cache(maxsize=16)
def _analysed(
    columns: int, counts: tuple[int, int, int], start_bytes: bytes, index_bytes: bytes
) -> tuple[Pattern, Elimination]:
    """Boxes of one search mostly share their pattern."""
    starts, indices = (np.frombuffer(own, np.intp).copy() for own in (start_bytes, index_bytes))
    short, rows = counts[1], len(starts) - 1
    row, split, size = np.repeat(np.arange(rows), np.diff(starts)), starts[short], columns + rows - short
    # Each entry of a short row is paired with those up to itself.
    repeats = np.arange(split) - starts[row[:split]] + 1
    earlier = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats - starts[row[:split]], repeats)
    first = np.append(np.repeat(indices[:split], repeats), columns + row[split:] - short)
    second = np.append(indices[earlier], indices[split:])
    ranks, signs = fill_reducing_ranks(size + 1, first, second)[:-1], np.ones(size)
    signs[ranks[columns:]] = -1.0
    elimination, places = analyse(np.append(ranks[first], ranks), np.append(ranks[second], ranks), signs)
    of_pairs, of_entries, _ = np.split(places, [len(earlier), len(first)])
    return Pattern(columns, rows, *counts, starts, indices, ranks, of_pairs, of_entries), elimination

"""The functions of a single design variable that a problem is linear in, such as A, I, 1/I and W."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.relaxation.bounds import Bounds

# A continuous variable's range is cut into so many cells.
CELLS = 12
# If the range starts at 0, its first cell ends at this share of it.
FIRST_CELL = 1e-3


@dataclass(frozen=True)
class Features:
    """None is negative. Feature f is of the variable `variable[f]`, and the first is the constant 1, whose variable is
    the one past the last.

    A variable with `choices` is the number of one, and the feature is `tables[f]` there. The others are continuous,
    and the feature is x^`powers[f]`·law(x)^`exponents[f]`, with the coefficients of x, x² and x³ in `laws[f]`.
    """

    variable: Ints
    choices: Ints
    tables: Floats
    powers: Floats
    laws: Floats
    exponents: Floats

    def __len__(self) -> int:
        return len(self.variable)

    @cached_property
    def discrete(self) -> Floats:
        """For each variable, without the constant's."""
        return self.choices[:-1] > 0

    @cached_property
    def _tabled(self) -> Floats:
        return self.choices[self.variable] > 0

    def at(self, points: Floats) -> Floats:
        """From designs (count, variables) to (features, count). Those of a variable that has vanished are 0."""
        x = np.vstack((points.T, np.zeros(len(points))))[self.variable]
        if self._tabled.all():
            return np.take_along_axis(self.tables, x.astype(int), axis=1)
        return np.where(self._tabled[:, None] | (x > 0), self.values(x), 0.0)

    def log_slopes(self, point: Floats) -> Floats:
        """d ln φ / d ln x at one design. 0 for a choice."""
        x, (k1, k2, k3) = np.append(point, 0.0)[self.variable], self.laws.T
        of_law = np.divide(k1 + x * (2 * k2 + 3 * x * k3), law := k1 + x * (k2 + x * k3), out=0 * x, where=law > 0)
        return (self.powers + self.exponents * of_law) * ~self._tabled

    def values(self, x: Floats) -> Floats:
        """Each feature at its own row of values of its variable. At 0 it is its limit there, or NaN."""
        power, law = self._factors(x)
        with np.errstate(invalid="ignore"):
            return power * law

    def ranges(self, left: Floats, right: Floats) -> Bounds:
        """Over intervals, laid out as for `values`. Both factors are monotone."""
        (power, law), (other_power, other_law) = self._factors(left), self._factors(right)
        with np.errstate(invalid="ignore"):
            lower = np.minimum(power, other_power) * np.minimum(law, other_law)
            return Bounds(lower, np.maximum(power, other_power) * np.maximum(law, other_law))

    def chord_errors(self, nodes: Floats) -> tuple[Floats, Floats]:
        """How far each feature can be below and above its chords, between rising `nodes` laid out as for `values`.

        A power, a law and its inverse are convex or concave, so that is at most twice the distance in the middle.
        """
        left, right, values = nodes[:, :-1], nodes[:, 1:], self.values(nodes)
        with np.errstate(invalid="ignore"):
            sag = values[:, :-1] + values[:, 1:] - 2 * self.values((left + right) / 2)
            mixed = ((self.powers != 0) & (self.exponents != 0))[:, None]
            width = 2 * self.ranges(left, right).radius if mixed.any() else 0.0
        return np.where(mixed, width, np.maximum(sag, 0.0)), np.where(mixed, width, np.maximum(-sag, 0.0))

    def _factors(self, x: Floats) -> tuple[Floats, Floats]:
        tabled = self._tabled[:, None]
        looked_up = np.take_along_axis(self.tables, (x * tabled).astype(int), axis=1)
        k1, k2, k3 = self.laws.T[:, :, None]
        with np.errstate(divide="ignore", over="ignore"):
            return np.where(tabled, looked_up, x ** self.powers[:, None]), (
                x * (k1 + x * (k2 + x * k3))
            ) ** self.exponents[:, None]


@dataclass(frozen=True)
class Cells:
    """Each variable's range in pieces (variables + 1, cells), of which those that are `alive` may hold a good design.
    A choice is a cell of no width."""

    features: Features
    left: Floats
    right: Floats
    alive: Floats

    @classmethod
    def of(cls, features: Features, box: Bounds) -> "Cells":
        discrete = features.choices[:, None] > 0
        lower, upper = (np.append(side, 0.0)[:, None] for side in (box.lower, box.upper))
        count = max(features.tables.shape[1], CELLS * (not discrete.all()))
        numbers = np.minimum(np.arange(count), features.choices[:, None] - 1)
        edges = grid(lower, upper)[:, np.minimum(np.arange(count + 1), CELLS)]
        alive = np.where(discrete, (lower <= np.arange(count)) & (np.arange(count) <= upper), np.arange(count) < CELLS)
        return cls(
            features, np.where(discrete, numbers, edges[:, :-1]), np.where(discrete, numbers, edges[:, 1:]), alive
        )

    @cached_property
    def box(self) -> Bounds:
        lower, upper = np.where(self.alive, self.left, np.inf), np.where(self.alive, self.right, -np.inf)
        return Bounds(lower.min(axis=1)[:-1], upper.max(axis=1)[:-1])

    @cached_property
    def values(self) -> Bounds:
        """Of each feature on each cell of its variable."""
        found = self.features.ranges(self.left[self.features.variable], self.right[self.features.variable])
        return Bounds(np.nan_to_num(found.lower, posinf=0.0), np.where(np.isnan(found.upper), np.inf, found.upper))

    @cached_property
    def ranges(self) -> Bounds:
        """Of each feature."""
        alive = self.alive[self.features.variable]
        return Bounds(
            np.where(alive, self.values.lower, np.inf).min(axis=1), np.where(alive, self.values.upper, 0.0).max(axis=1)
        )

    def keeping(self, alive: Floats) -> "Cells":
        """The continuous variables get new cells over what is left."""
        kept = replace(self, alive=alive)
        if self.features.discrete.all():
            return kept
        fresh = Cells.of(self.features, kept.box)
        return replace(fresh, alive=np.where(self.features.choices[:, None] > 0, alive, fresh.alive))


def grid(lower: Floats, upper: Floats) -> Floats:
    """The edges of the cells between columns of bounds, in equal ratios."""
    start = np.where(lower > 0, lower, FIRST_CELL * upper)
    edges = start * np.divide(upper, start, out=np.ones_like(start), where=start > 0) ** np.linspace(0, 1, CELLS + 1)
    edges[:, :1], edges[:, -1:] = lower, upper
    return np.clip(edges, lower, upper)

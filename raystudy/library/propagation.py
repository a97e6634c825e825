"""The box that the constraints imply, by interval propagation. A finite box is what makes a bound safe."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats
from raystudy.library.entries import Entries
from raystudy.library.equations import combined
from raystudy.library.model import Model, stacked
from raystudy.library.precise import ZERO
from raystudy.library.univariate import Interval, non_negative_hull, peak, quadratic_hull
from raystudy.polynomial.matrix import monomial_range
from raystudy.polynomial.monomials import Word

# Large problems get the fewest sweeps: their number is WORK over the number of terms.
FEWEST_SWEEPS, MOST_SWEEPS, WORK = 4, 30, 1e5
# A side found from other variables' sides keeps this margin. Else round-off could cut the box, or leave a sliver in
# which the rounding of the data decides what is feasible.
MARGIN = 1e-6
ROUND_OFF = 1e-9
# No point further out is looked at.
FURTHEST = 1e30
# The least width, as a share of the distance from 0, of a variable that is in a constraint and of any other.
NARROWEST_CONSTRAINED, NARROWEST = 1e-8, 1e-12


class Box(NamedTuple):
    """Sides may be infinite."""

    lower: Floats
    upper: Floats

    @property
    def widths(self) -> Floats:
        return self.upper - self.lower

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.widths).all())

    def holds(self, point: Floats) -> bool:
        return bool(((self.lower <= point) & (point <= self.upper)).all())

    def within(self, middle: Floats, reach: Floats) -> "Box":
        """The part that is within reach of a point."""
        return Box(np.clip(middle - reach, self.lower, self.upper), np.clip(middle + reach, self.lower, self.upper))


def implied_box(model: Model) -> Box | None:
    """From boxes, linear constraints, balls and other separable quadratics, also on the diagonal of a matrix. Other
    constraints are left to the relaxation, whose value at a given order they would change here. None when the problem
    is infeasible."""
    rows = stacked([*model.inequalities, *_both_ways(model)])
    simple = np.array([len(word) <= 2 and len(set(word)) <= 1 for word in rows.words], bool)[rows.terms]
    # A side on which the polynomials overflow is left open.
    far = max(FURTHEST, 1e200 ** (1 / max(1, *(own.degree for own in (model.objective, *model.matrices, rows)))))
    given = Box(np.where(model.lower < -far, -inf, model.lower), np.where(model.upper > far, inf, model.upper))
    return _propagate(model, rows.selected(~np.isin(rows.rows, rows.rows[~simple])), given)


def narrowed(model: Model, box: Box, further: list[Entries]) -> Box | None:
    """By all the constraints, and by `further` ones that are at least 0. None when no point of the box meets them."""
    return _propagate(model, stacked([*model.matrices, *_both_ways(model), *combined(model), *further]), box)


def top(scalar: Entries, box: Box) -> float:
    """A bound from above on a polynomial in the box."""
    with np.errstate(all="ignore"):
        for inequality in _inequalities(scalar):
            pure, mixed = inequality.peaks(*box)
            total, size, unknown = _sums([inequality.constant, *pure.values(), *mixed])
            return inf if unknown else total + 1e-15 * size * (len(pure) + len(mixed) + 1)
    return 0.0


def least_reach(model: Model, middle: Floats) -> Floats:
    return np.where(model.constrained, NARROWEST_CONSTRAINED, NARROWEST) * np.abs(middle)


def _both_ways(model: Model) -> list[Entries]:
    return [*model.equalities, *(equality.times((), -1.0) for equality in model.equalities)]


def _propagate(model: Model, rows: Entries, box: Box) -> Box | None:
    """Each entry of the column `rows` is at least 0."""
    used: dict[int, set[int]] = {}
    for row, term in zip(rows.rows.tolist(), rows.terms.tolist(), strict=True):
        used.setdefault(row, set()).update(rows.words[term])
    degrees = np.zeros(rows.shape[0], int)
    np.maximum.at(degrees, rows.rows, np.array([len(word) for word in rows.words], int)[rows.terms])
    solvable = np.isin(rows.rows, [row for row, own in used.items() if len(own) == 1 and degrees[row] <= 2])
    quadratics = [(min(used[row]), terms) for (row, _), terms in rows.selected(solvable).polynomials().items()]
    linear, curved = list(_inequalities(rows.selected(degrees[rows.rows] <= 1))), rows.selected(degrees[rows.rows] > 1)

    lower, upper = box.lower.copy(), box.upper.copy()
    with np.errstate(all="ignore"):
        for _ in range(int(np.clip(WORK / (1 + len(rows.values)), FEWEST_SWEEPS, MOST_SWEEPS))):
            before = Box(lower.copy(), upper.copy())
            for i, terms in quadratics:
                c, b, a = (terms.get((i,) * power, ZERO) for power in range(3))
                lower[i], upper[i] = quadratic_hull(c, b, a, lower[i], upper[i])
            if not all(inequality.narrow(lower, upper) for inequality in linear):
                return None
            # Far from the origin the terms of a polynomial cancel, which intervals cannot see.
            centre = np.where(upper - lower < np.abs(lower + upper), (lower + upper) / 2, np.clip(0.0, lower, upper))
            low, high = lower - centre, upper - centre
            local = _inequalities(curved.substituted(centre, np.ones_like(centre)), curved.slack(centre))
            if not all(inequality.narrow(low, high) for inequality in local):
                return None
            spare = least_reach(model, centre)
            lower, upper = np.maximum(lower, centre + low - spare), np.minimum(upper, centre + high + spare)
            finite = np.isfinite([lower, upper]).sum() > np.isfinite(before).sum()
            if not (finite or (upper - lower < 0.9 * before.widths).any()):
                break
    return Box(lower, upper)


@dataclass(frozen=True)
class _Inequality:
    """constant + Σ_i (a polynomial in x_i, from its `pure` coefficients) + Σ `mixed` terms ≥ 0."""

    constant: float
    pure: dict[int, list[float]]
    mixed: list[tuple[Word, float]]

    @cached_property
    def _mixed_with(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {i: [] for i in self.pure}
        for place, (word, _) in enumerate(self.mixed):
            for i in set(word):
                found.setdefault(i, []).append(place)
        return found

    def peaks(self, lower: Floats, upper: Floats) -> tuple[dict[int, float], list[float]]:
        pure = {i: peak(own, float(lower[i]), float(upper[i])) for i, own in self.pure.items()}
        return pure, [_term_peak(word, value, lower, upper) for word, value in self.mixed]

    def narrow(self, lower: Floats, upper: Floats) -> bool:
        """Moves the sides in. False when no point between them meets the inequality."""
        pure, mixed = self.peaks(lower, upper)
        total, size, unknown = _sums([self.constant, *pure.values(), *mixed])
        if not unknown and total < -ROUND_OFF * size:
            return False
        # One variable of degree 1 or 2 has been solved for exactly.
        if not self.mixed and len(self.pure) == 1 and max(map(len, self.pure.values())) <= 3:
            return True
        for i, places in self._mixed_with.items():
            own_total, own_size, own_unknown = _sums([pure.get(i, 0.0), *(mixed[place] for place in places)])
            if unknown == own_unknown:
                rest = total - own_total + MARGIN * (size - own_size) + 1e-14 * size
                hull = self._hull(i, rest, lower, upper)
                if hull is None:
                    return False
                lower[i], upper[i] = hull
        return True

    def _hull(self, i: int, rest: float, lower: Floats, upper: Floats) -> Interval | None:
        pure, mixed = self.pure.get(i, [0.0]), [self.mixed[place] for place in self._mixed_with[i]]
        low, high = float(lower[i]), float(upper[i])
        if len(pure) == 2 and not mixed:
            side = min(max(-rest / pure[1], low), high)
            return (side, high) if pure[1] > 0 else (low, side)
        ends = []
        # On each side of 0 the powers of x_i have known signs, so each coefficient has a known worst case.
        for sign, near, far in ((1, max(low, 0.0), high), (-1, max(-high, 0.0), -low)):
            coefficients = [rest, *(sign**power * value for power, value in enumerate(pure) if power)]
            for word, value in mixed:
                power, others = word.count(i), tuple(letter for letter in word if letter != i)
                coefficients += [0.0] * (power + 1 - len(coefficients))
                term = _term_peak(others, sign**power * value, lower, upper)
                coefficients[power] += term + 1e-14 * abs(term)
            if near <= far:
                ends += [sign * end for end in non_negative_hull(coefficients, near, far) or ()]
        return (min(ends), max(ends)) if ends else None


def _inequalities(rows: Entries, slack: Floats | None = None) -> Iterator[_Inequality]:
    """The shortest come first."""
    by_row: dict[int, list[tuple[Word, float]]] = {}
    for row, term, value in zip(rows.rows.tolist(), rows.terms.tolist(), rows.values.tolist(), strict=True):
        by_row.setdefault(row, []).append((rows.words[term], value))
    for row, terms in sorted(by_row.items(), key=lambda item: len(item[1])):
        constant, mixed = 0.0 if slack is None else float(slack[row]), []
        pure: dict[int, list[float]] = {}
        for word, value in terms:
            if not word:
                constant += value
            elif word[0] == word[-1]:
                own = pure.setdefault(word[0], [])
                own += [0.0] * (len(word) + 1 - len(own))
                own[len(word)] = value
            else:
                mixed.append((word, value))
        if np.isfinite([value for _, value in terms]).all():
            yield _Inequality(constant, pure, mixed)


def _term_peak(word: Word, value: float, lower: Floats, upper: Floats) -> float:
    return float(value * monomial_range(word, lower, upper)[value > 0])


def _sums(peaks: list[float]) -> tuple[float, float, int]:
    """The sum of the finite ones and of their sizes, and how many others there are."""
    finite = [value for value in peaks if abs(value) < inf]
    return sum(finite), sum(map(abs, finite)), len(peaks) - len(finite)

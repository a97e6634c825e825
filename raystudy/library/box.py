"""The box that the constraints imply. A finite box is what makes a bound safe."""

from math import inf, sqrt

import numpy as np

from raystudy.arrays import Floats
from raystudy.library.entries import Entries
from raystudy.library.model import Model

# For each variable (a, b), and c, in Σ (a·x_i² + b·x_i) + c ≥ 0.
Separable = tuple[dict[int, list[float]], float]
SWEEPS = 4
# A side found from other variables' sides keeps this margin. Else round-off could cut the box, or leave a sliver in
# which the scaled constraints are all noise.
MARGIN = 1e-6
ROUND_OFF = 1e-9


def implied_box(model: Model) -> tuple[Floats, Floats] | None:
    """Propagates bounds through the separable quadratics among the equalities and the diagonal entries of the
    inequalities: boxes, linear constraints, balls. None when that proves the problem infeasible."""
    sources = [*model.inequalities, *model.equalities, *(equality.times((), -1.0) for equality in model.equalities)]
    constraints = sorted((own for entries in sources for own in _separable(entries)), key=lambda own: len(own[0]))
    lower, upper = model.lower.tolist(), model.upper.tolist()
    for _ in range(SWEEPS):
        for parts, constant in constraints:
            peaks = {i: _peak(a, b, lower[i], upper[i]) for i, (a, b) in parts.items()}
            finite = [constant, *(peak for peak in peaks.values() if peak < inf)]
            total, unknown, size = sum(finite), len(peaks) + 1 - len(finite), sum(map(abs, finite))
            if not unknown and total < -ROUND_OFF * size:
                return None
            for i, (a, b) in parts.items():
                if unknown == (peaks[i] == inf):
                    rest = constant if len(parts) == 1 else total - (0.0 if unknown else peaks[i]) + MARGIN * size
                    low, high = _where_non_negative(a, b, rest)
                    lower[i] = min(max(low, lower[i]), upper[i])
                    upper[i] = max(min(high, upper[i]), lower[i])
    return np.array(lower), np.array(upper)


def _separable(entries: Entries) -> list[Separable]:
    diagonal = np.flatnonzero(entries.rows == entries.columns)
    by_row: dict[int, list[tuple[tuple[int, ...], float]]] = {}
    for row, term, value in zip(
        *(a[diagonal].tolist() for a in (entries.rows, entries.terms, entries.values)), strict=True
    ):
        by_row.setdefault(row, []).append((entries.words[term], value))
    found = []
    for terms in by_row.values():
        if all(len(word) <= 2 and len(set(word)) <= 1 for word, _ in terms):
            parts: dict[int, list[float]] = {}
            for word, value in terms:
                if word:
                    parts.setdefault(word[0], [0.0, 0.0])[2 - len(word)] = value
            found.append((parts, sum(value for word, value in terms if not word)))
    return found


def _peak(a: float, b: float, low: float, high: float) -> float:
    """The largest a·x² + b·x for low ≤ x ≤ high."""
    if a == 0:
        return b * (high if b > 0 else low)
    places = [min(max(-b / (2 * a), low), high)] if a < 0 else [low, high]
    return max(x * (a * x + b) for x in places)


def _where_non_negative(a: float, b: float, c: float) -> tuple[float, float]:
    """An interval that holds every x with a·x² + b·x + c ≥ 0."""
    if a > 0:
        return -inf, inf
    if a == 0:
        return (-c / b, inf) if b > 0 else (-inf, -c / b)
    half_sum = -(b + np.copysign(sqrt(max(b * b - 4 * a * c, 0.0)), b)) / 2
    roots = (half_sum / a, c / half_sum if b * b > 4 * a * c else half_sum / a)
    return min(roots), max(roots)

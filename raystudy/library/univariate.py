"""Polynomials in one variable, as coefficients by rising power. Rounding errs on the side of larger values."""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from itertools import pairwise
from math import copysign, inf, isfinite

import numpy as np
from scipy import optimize

from raystudy.library.precise import DIGITS

Interval = tuple[float, float]
ROUND_OFF = 1e-13


def peak(coefficients: Sequence[float], low: float, high: float) -> float:
    """The largest value between `low` and `high`, which may be infinite."""
    if len(coefficients) == 2:
        return coefficients[0] + coefficients[1] * (high if coefficients[1] > 0 else low)
    return max(_value(coefficients, place) for place in _turning_points(coefficients, low, high))


def non_negative_hull(coefficients: Sequence[float], low: float, high: float) -> Interval | None:
    """An interval that holds every t from `low` ≥ 0 to `high` at which the value is not negative. None if none is."""
    coefficients = list(coefficients)
    while len(coefficients) > 1 and not coefficients[-1]:
        coefficients.pop()
    if not all(map(isfinite, coefficients)):
        return low, high
    # No root lies beyond Fujiwara's bound.
    ratios = (abs(value / coefficients[-1]) ** (1 / k) for k, value in enumerate(coefficients[-2::-1], 1))
    end = min(high, max(low, 4 * max(ratios, default=0.0)) or 1.0)
    places = _turning_points(coefficients, low, end)
    values = [_value(coefficients, place) for place in places]
    if not all(map(isfinite, values)):
        return low, high
    if max(values) < 0:
        return None
    # Between turning points the polynomial is monotone.
    crossings = [
        span for span, ends in zip(pairwise(places), pairwise(values), strict=True) if min(ends) < 0 <= max(ends)
    ]
    return (
        low if values[0] >= 0 else max(low, _root(coefficients, crossings[0], -1)),
        high if values[-1] >= 0 else min(high, _root(coefficients, crossings[-1], 1)),
    )


def quadratic_hull(c: Decimal, b: Decimal, a: Decimal, low: float, high: float) -> Interval:
    """The same for a·t² + b·t + c on any interval, to the last digit, so that t² = 1 leaves exactly [−1, 1]. Where no
    value is high enough, this is the one place that comes closest."""
    with localcontext(DIGITS):
        if a:
            middle, spread = -b / (2 * a), max(b * b - 4 * a * c, Decimal(0)).sqrt() / abs(2 * a)
            left, right = float(middle - spread), float(middle + spread)
        else:
            left, right = (float(-c / b), inf) if b > 0 else (-inf, float(-c / b))
    if a > 0:
        # A side that is a root but for its last digits stays.
        slack = ROUND_OFF * max(abs(left), abs(right))
        left, right = (right if low > left + slack else low), (left if high < right - slack else high)
    start = min(max(left, low), high)
    return start, max(min(right, high), start)


def _turning_points(coefficients: Sequence[float], low: float, high: float) -> list[float]:
    """In rising order, with both ends and perhaps other places."""
    slopes = [power * value for power, value in enumerate(coefficients)][1:]
    if len(slopes) < 3:
        roots = [-slopes[0] / slopes[1]] if len(slopes) == 2 else []
    else:
        try:
            # Eigenvalues are accurate beside the largest one, so the small roots come from the reversed polynomial.
            roots = [*np.roots(slopes[::-1]).real.tolist(), *(1 / np.roots(slopes)).real.tolist()]
        except np.linalg.LinAlgError:
            return [np.nan]
    return [low, *sorted(root for root in roots if low < root < high), high]


def _value(coefficients: Sequence[float], t: float) -> float:
    if abs(t) == inf:
        return copysign(inf, coefficients[-1] * copysign(1.0, t) ** (len(coefficients) - 1))
    value = size = 0.0
    for coefficient in reversed(coefficients):
        value, size = value * t + coefficient, size * abs(t) + abs(coefficient)
    return value + ROUND_OFF * size if isfinite(size) else inf


def _root(coefficients: Sequence[float], span: Interval, outwards: int) -> float:
    root, search = optimize.brentq(
        lambda t: _value(coefficients, t), *span, xtol=1e-300, rtol=1e-12, maxiter=500, full_output=True, disp=False
    )
    return float(root * (1 + outwards * 1e-11)) if search.converged else span[outwards > 0]

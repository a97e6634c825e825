"""Interval arithmetic on arrays, in which a side may be infinite."""

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.bounds import Bounds


def about(middle: Floats | float, radius: Floats) -> Bounds:
    return Bounds(middle - radius, middle + radius)


def size(values: Bounds) -> Floats:
    return np.maximum(-values.lower, values.upper)


def finite(values: Bounds) -> Floats:
    return np.isfinite(values.lower) & np.isfinite(values.upper)


def part(values: Bounds, index: object) -> Bounds:
    return Bounds(values.lower[index], values.upper[index])  # type: ignore[call-overload]


def product(first: Bounds, second: Bounds) -> Bounds:
    """0 times an infinite side is 0, since the values themselves are finite."""
    with np.errstate(invalid="ignore", over="ignore"):
        corners = np.array([a * b for a in (first.lower, first.upper) for b in (second.lower, second.upper)])
    corners[np.isnan(corners)] = 0.0
    return Bounds(corners.min(axis=0), corners.max(axis=0))


def combination(values: Bounds, matrix: Floats, rounding: float) -> Bounds:
    """values·matrix, widened by the relative `rounding` of its terms."""
    known = finite(values)
    lower, upper, sizes = np.where(known, values.lower, 0.0), np.where(known, values.upper, 0.0), np.abs(matrix)
    radius = ((upper - lower) / 2 + rounding * np.maximum(-lower, upper)) @ sizes
    if not known.all():
        radius[~known @ sizes > 0] = np.inf
    return about((lower + upper) / 2 @ matrix, radius)

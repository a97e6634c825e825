"""Elements cut where a load starts, ends or acts, so that every force and displacement is a polynomial on each piece.

A polynomial is an array (..., segments, coefficients), by rising powers of the fraction ξ of its segment.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from raystudy.arrays import Floats, Ints

_SAMPLES = 13
_REFINEMENTS = 4


class Segments:
    """`start` and `width` are fractions of a segment's `element`, whose first segment is `first`."""

    def __init__(self, lengths: Floats, elements: Ints, cuts: Floats) -> None:
        """Each of the `elements` is cut at its fraction in `cuts`. A cut at 1 leaves a last segment of no width."""
        # Complex numbers sort by their real part first.
        self._keys = np.unique(np.append(np.arange(len(lengths)), elements + 1j * cuts))
        self.element, self.start = self._keys.real.astype(int), self._keys.imag
        self.first = np.flatnonzero(self.start == 0)
        following = np.append(self.start[1:], 0.0)
        self.width = np.where(following == 0, 1.0, following) - self.start
        self.lengths = self.width * lengths[self.element]

    def find(self, elements: Ints, fractions: Floats) -> Ints:
        """The segments that start at these places, or else the next."""
        return np.searchsorted(self._keys, elements + 1j * fractions)

    @cached_property
    def _later(self) -> list[Ints]:
        """The second segments of all elements, then the third, and so on."""
        ranks = np.arange(len(self.start)) - self.first[self.element]
        return np.split(np.argsort(ranks, kind="stable"), np.cumsum(np.bincount(ranks)))[1:-1]

    def integral(self, rates: Floats, initial: Floats, jumps: Floats | float = 0.0) -> Floats:
        """Over the length, from each element's `initial` value, with `jumps` at the starts of the segments."""
        count = rates.shape[-1]
        total = np.empty((*rates.shape[:-1], count + 1))
        total[..., 0], total[..., 1:] = jumps, rates * (self.lengths[:, None] / np.arange(1, count + 1))
        total[..., self.first, 0] += initial
        for later in self._later:
            total[..., later, 0] += total[..., later - 1, :].sum(axis=-1)
        return total

    def largest(self, values: Floats) -> Floats:
        """From (..., segments) to (..., elements)."""
        return np.maximum.reduceat(values, self.first, axis=-1)


def evaluate(polynomials: Floats, places: Floats) -> Floats:
    """At `places`, which broadcast against (..., segments, count)."""
    values = polynomials[..., -1:] * np.ones_like(places)
    for power in range(polynomials.shape[-1] - 2, -1, -1):
        values *= places
        values += polynomials[..., power, None]
    return values


def cubic_peak(cubics: Floats) -> tuple[Floats, Floats]:
    """The largest value on each segment, and its place."""
    slope, bend, twist = cubics[..., 1], cubics[..., 2], cubics[..., 3]
    root = np.sqrt(np.maximum(bend * bend - 3 * slope * twist, 0.0))
    # Two forms of the maximum's place, each of which is free of cancellation for one sign.
    above, below = np.where(bend <= 0, slope, -bend - root), np.where(bend <= 0, root - bend, 3 * twist)
    top = np.clip(np.divide(above, below, out=np.zeros_like(above), where=below != 0), 0, 1)
    places = np.stack((0 * top, 0 * top + 1, top), axis=-1)
    values = evaluate(cubics, places)
    return values.max(axis=-1), np.take_along_axis(places, values.argmax(axis=-1)[..., None], axis=-1)[..., 0]


def peak(function: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """The largest value on each segment of a function of ξ that is smooth at its maxima, and its place.

    It is sampled, and its two highest humps are followed by ever narrower parabolas.
    """
    grid = np.linspace(0, 1, _SAMPLES)
    values = function(grid)
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(1, 1)], constant_values=-np.inf)
    humps = np.where((values >= padded[..., :-2]) & (values >= padded[..., 2:]), values, -np.inf)
    highest = np.argsort(-humps, axis=-1, kind="stable")[..., :2]
    best, place, step = np.take_along_axis(values, highest, axis=-1), grid[highest], grid[1]
    for _ in range(_REFINEMENTS):
        middle = np.clip(place, step, 1 - step)
        left, centre, right = (function(middle + side * step) for side in (-1, 0, 1))
        bend = 2 * centre - left - right
        shift = np.divide(right - left, 2 * bend, out=np.zeros_like(bend), where=bend > 0)
        trial = np.clip(middle + step * np.clip(shift, -2, 2), 0, 1)
        found = function(trial)
        best, place, step = np.maximum(best, found), np.where(found > best, trial, place), step / 8
    second = best[..., 1] > best[..., 0] * (1 + 1e-12)
    return best.max(axis=-1), np.where(second, place[..., 1], place[..., 0])

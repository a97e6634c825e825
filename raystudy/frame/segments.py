"""Elements cut where a load starts, ends or acts, so that every force and displacement is a polynomial on each piece.

A polynomial is an array (..., segments, coefficients), by rising powers of the fraction ξ of its segment.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from raystudy.arrays import Floats, Ints

_SAMPLES = 13
_REFINEMENTS = 4
# A sample just inside each end tells whether a function rises there.
_GRID = np.sort(np.append(np.linspace(0, 1, _SAMPLES), (1e-7, 1 - 1e-7)))
_SIDES = np.array([[-1.0], [0.0], [1.0]])
# The samples of so many segments stay in the processor's cache.
_BATCH = 2000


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
    start, slope, bend, twist = (cubics[..., power] for power in range(4))
    root = np.sqrt(np.maximum(bend * bend - 3 * slope * twist, 0.0))
    # Two forms of the maximum's place, each of which is free of cancellation for one sign.
    concave = bend <= 0
    above, below = np.where(concave, slope, -bend - root), np.where(concave, root - bend, 3 * twist)
    top = np.minimum(np.maximum(np.divide(above, below, out=np.zeros(above.shape), where=below != 0), 0.0), 1.0)
    end, inside = twist + bend + slope + start, ((twist * top + bend) * top + slope) * top + start
    ends = np.maximum(start, end)
    return np.maximum(ends, inside), np.where(inside > ends, top, end > start)


def peak(polynomials: Floats, function: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """On each segment, the largest value of a function of some polynomials (count, ..., coefficients), and its place.
    `function` gets their values as (count, places, segments), and must be smooth at its maxima."""
    flat = polynomials.reshape(len(polynomials), -1, polynomials.shape[-1])
    found = [_peak(flat[:, start : start + _BATCH], function) for start in range(0, flat.shape[1], _BATCH)]
    values, places = np.concatenate(found, axis=1).reshape(2, *polynomials.shape[1:-1])
    return values, places


def _peak(polynomials: Floats, function: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """It is sampled, and its two highest humps are followed by ever narrower parabolas."""
    by_power = np.ascontiguousarray(polynomials.transpose(2, 0, 1))

    def at(places: Floats, coefficients: Floats) -> Floats:
        values = coefficients[-1, :, None] * places
        for own in coefficients[-2:0:-1, :, None]:
            values += own
            values *= places
        return function(values + coefficients[0, :, None])

    values = function(_GRID[:, None] ** np.arange(len(by_power)) @ by_power.swapaxes(0, 1))
    segments = np.arange(values.shape[1])
    humps = values.copy()
    humps[1:][values[1:] <= values[:-1]] = humps[:-1][values[:-1] < values[1:]] = -np.inf
    highest = humps.argmax(axis=0)
    humps[highest, segments] = -np.inf
    twice = np.flatnonzero(humps.max(axis=0) > -np.inf)
    sample, segment = np.append(highest, humps[:, twice].argmax(axis=0)), np.append(segments, twice)
    bests, places = values[sample, segment], _GRID[sample]
    active, step, by_power = np.arange(len(sample)), 1 / (_SAMPLES - 1), by_power[..., segment]
    for _ in range(_REFINEMENTS):
        middle = np.minimum(np.maximum(places[active], step), 1 - step)
        left, centre, right = at(middle + step * _SIDES, by_power)
        bend = 2 * centre - left - right
        shift = np.divide(right - left, 2 * bend, out=np.zeros(len(bend)), where=bend > 0)
        trial = np.minimum(np.maximum(middle + step * np.minimum(np.maximum(shift, -2), 2), 0), 1)
        (found,) = at(trial[None], by_power)
        better = found > bests[active]
        bests[active[better]], places[active[better]] = found[better], trial[better]
        # A hump that is still at an end stays there, since the function rises towards it.
        inner = (places[active] > 0) & (places[active] < 1)
        active, step, by_power = active[inner], step / 8, by_power[..., inner]
    count = len(segments)
    best, second, place, other = bests[:count], bests[count:], places[:count], places[count:]
    place[twice] = np.where(second > best[twice] * (1 + 1e-12), other, place[twice])
    best[twice] = np.maximum(best[twice], second)
    return best, place

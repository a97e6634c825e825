"""Local searches from far away.

One variable is held at ever greater distances while the others are optimised. That follows the floor of a curved
valley, where a local optimiser would crawl. From each such point a free search looks for a well or another component.
"""

from itertools import pairwise, product

import numpy as np
from scipy import optimize

from raystudy.arrays import Floats
from raystudy.library.attempt import Relaxer
from raystudy.library.descent import descend
from raystudy.library.propagation import Box
from raystudy.library.scaling import Scaling

# In the variable's guessed radius or in its own units, whichever reaches nearer and further. A curved valley
# takes one variable much further than another.
NEAREST, RATIO, FURTHEST = 2.0, 8.0, 1e9
MOST_RAYS = 12
# The floor is sampled more finely where its height is off a power law by this share, down to this ratio of distances.
BEND, FINEST, MOST_SAMPLES = 0.1, 1.2, 16


def search_far(relaxer: Relaxer, scaling: Scaling, centre: Floats) -> None:
    """In the variables that `scaling` leaves without a box. The incumbent gets whatever is found."""
    rays = list(product(np.flatnonzero(~scaling.bounded).tolist(), (1.0, -1.0))) if relaxer.points.can_descend else []
    for place in np.random.default_rng(0).permutation(len(rays))[:MOST_RAYS]:
        floor = _Floor(relaxer, centre, *rays[place])
        floor.walk(scaling.radius)
        floor.sample_bends()
        floor.settle_in_dip()


def rises_beyond(relaxer: Relaxer, scaling: Scaling, point: Floats) -> bool:
    """Whether the floor is higher a little further out than at this far point, by more than rounding."""
    points, away = relaxer.points, point - scaling.middle
    i = int(scaling.free[np.argmax(np.abs(scaling.scaled(point)))])
    floor = _Floor(relaxer, scaling.middle, i, float(np.sign(away[i])))
    further = scaling.middle + FINEST * away
    # So far out a valley is narrow, and only ever shorter steps reach its floor.
    for share in 1e-4 ** np.arange(4):
        further = floor.hold(FINEST * abs(away[i]), further, share * (np.abs(away) + scaling.radius))
        if points.value(further) - points.value(point) <= 100 * points.change(further, 1e-15 * np.abs(further)):
            return False
    return points.is_feasible(further)


class _Floor:
    """The least value found with variable `i` held at each distance from the centre, on one side."""

    def __init__(self, relaxer: Relaxer, centre: Floats, i: int, sign: float) -> None:
        self._relaxer, self._points, self._incumbent = relaxer, relaxer.points, relaxer.incumbent
        self._centre, self._i, self._sign = centre, i, sign
        self._samples: dict[float, tuple[float, Floats]] = {}

    def walk(self, radius: Floats) -> None:
        i, point, box = self._i, self._centre, self._points.scaling.box
        distance = NEAREST * min(radius[i], 1.0)
        while distance < RATIO * FURTHEST * max(radius[i], 1.0) and not self._relaxer.expired:
            steps = np.minimum(np.maximum(radius * distance / radius[i], np.abs(point - self._centre)), box.widths)
            point = self.hold(distance, point, steps)
            self._incumbent.search(point, steps / RATIO, rounds=2)
            if point[i] in (box.lower[i], box.upper[i]):
                break
            distance *= RATIO

    def sample_bends(self) -> None:
        """Far from every feature a polynomial grows like a power of the distance."""
        distances = sorted(self._samples)
        triples = zip(distances, distances[1:], distances[2:], strict=False)
        bends: dict[tuple[float, float], float] = {}
        for triple in triples:
            bends |= {span: max(self._bend(*triple), bends.get(span, 0.0)) for span in pairwise(triple)}
        for _ in range(MOST_SAMPLES):
            if max(bends.values(), default=0.0) < BEND or self._relaxer.expired:
                break
            near, far = max(bends, key=bends.__getitem__)
            del bends[near, far]
            middle = float(np.sqrt(near * far))
            self._value_at(middle)
            if far / middle > FINEST:
                bends |= dict.fromkeys(((near, middle), (middle, far)), self._bend(near, middle, far))

    def settle_in_dip(self) -> None:
        distances = sorted(self._samples)
        values = [self._samples[distance][0] for distance in distances]
        dips = [k for k in range(1, len(values) - 1) if values[k] < min(values[k - 1 : k + 2 : 2]) < np.inf]
        if dips and not self._relaxer.expired:
            k = min(dips, key=values.__getitem__)
            bracket, options = tuple(distances[k - 1 : k + 2]), {"maxiter": 2 * MOST_SAMPLES, "xtol": 1e-11}
            point = self._samples[optimize.minimize_scalar(self._value_at, bracket, options=options).x][1]
            self._incumbent.search(point, 1e-3 * self._points.sizes(point))

    def hold(self, distance: float, start: Floats, steps: Floats) -> Floats:
        i, (lower, upper) = self._i, self._points.scaling.box
        held = Box(lower.copy(), upper.copy())
        held.lower[i] = held.upper[i] = np.clip(self._centre[i] + self._sign * distance, lower[i], upper[i])
        point = descend(self._points, start, steps, box=held)
        feasible = self._points.is_feasible(point)
        self._samples[distance] = self._points.value(point) if feasible else np.inf, point
        if feasible:
            self._incumbent.offer(point)
        return point

    def _bend(self, *distances: float) -> float:
        """0 where the heights are not known, or are what rounding the point makes of them."""
        values, places = zip(*(self._samples[distance] for distance in distances), strict=True)
        heights = np.array(values) - self._incumbent.value
        if not (np.isfinite(heights).all() and heights.min() > 0):
            return 0.0
        if heights[-1] < self._points.change(places[-1], 1e-15 * np.abs(places[-1])):
            return 0.0
        return float(abs(np.log(heights) @ [0.5, -1.0, 0.5]))

    def _value_at(self, distance: float) -> float:
        """Between earlier samples."""
        if distance not in self._samples:
            known = sorted(self._samples)
            k = int(np.clip(np.searchsorted(known, distance), 1, len(known) - 1))
            near, far = (self._samples[own][1] for own in known[k - 1 : k + 1])
            start = near + (far - near) * (distance - known[k - 1]) / (known[k] - known[k - 1])
            self.hold(distance, start, np.abs(far - near) + 1e-6 * self._points.sizes(start))
        return self._samples[distance][0]

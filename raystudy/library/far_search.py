"""Local searches from far away.

One variable is held at ever greater distances while the others are optimised. That follows the floor of a curved
valley, where a local optimiser would crawl. From each such point a free search looks for a well or another component.
"""

from itertools import pairwise, product

import numpy as np
from scipy import optimize

from raystudy.arrays import Floats
from raystudy.library.attempt import Relaxer
from raystudy.library.box import Box
from raystudy.library.descent import descend
from raystudy.library.scaling import Scaling

# In the variable's guessed radius or in its own units, whichever reaches nearer and further.
NEAREST, RATIO, FURTHEST = 2.0, 8.0, 1e6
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
            point = self._hold(distance, point, steps)
            self._incumbent.search(point, steps / RATIO, rounds=2)
            if point[i] in (box.lower[i], box.upper[i]):
                break
            distance *= RATIO

    def sample_bends(self) -> None:
        """Far from every feature a polynomial grows like a power of the distance."""
        distances = sorted(self._samples)
        triples = zip(distances, distances[1:], distances[2:], strict=False)
        spans = sorted({span for triple in triples if self._is_bent(*triple) for span in pairwise(triple)})
        for _ in range(MOST_SAMPLES):
            if not spans or self._relaxer.expired:
                break
            # The nearest first: at the greatest distances it is rounding that bends the floor.
            near, far = spans.pop(0)
            middle = float(np.sqrt(near * far))
            self._value_at(middle)
            if far / middle > FINEST and self._is_bent(near, middle, far):
                spans = [(near, middle), (middle, far), *spans]

    def settle_in_dip(self) -> None:
        distances = sorted(self._samples)
        values = [self._samples[distance][0] for distance in distances]
        dips = [k for k in range(1, len(values) - 1) if values[k] < min(values[k - 1 : k + 2 : 2]) < np.inf]
        if dips and not self._relaxer.expired:
            k = min(dips, key=values.__getitem__)
            bracket, options = tuple(distances[k - 1 : k + 2]), {"maxiter": 2 * MOST_SAMPLES, "xtol": 1e-11}
            point = self._samples[optimize.minimize_scalar(self._value_at, bracket, options=options).x][1]
            self._incumbent.search(point, 1e-3 * self._points.sizes(point))

    def _is_bent(self, *distances: float) -> bool:
        heights = np.array([self._samples[distance][0] for distance in distances]) - self._incumbent.value
        if not (np.isfinite(heights).all() and (heights > self._incumbent.aim * 1e-6).all()):
            return False
        return bool(abs(np.log(heights) @ [0.5, -1.0, 0.5]) > BEND)

    def _value_at(self, distance: float) -> float:
        """Between earlier samples."""
        if distance not in self._samples:
            known = sorted(self._samples)
            k = int(np.clip(np.searchsorted(known, distance), 1, len(known) - 1))
            near, far = (self._samples[own][1] for own in known[k - 1 : k + 1])
            start = near + (far - near) * (distance - known[k - 1]) / (known[k] - known[k - 1])
            self._hold(distance, start, np.abs(far - near) + 1e-6 * self._points.sizes(start))
        return self._samples[distance][0]

    def _hold(self, distance: float, start: Floats, steps: Floats) -> Floats:
        i, (lower, upper) = self._i, self._points.scaling.box
        held = Box(lower.copy(), upper.copy())
        held.lower[i] = held.upper[i] = np.clip(self._centre[i] + self._sign * distance, lower[i], upper[i])
        point = descend(self._points, start, steps, box=held)
        feasible = self._points.is_feasible(point)
        self._samples[distance] = self._points.value(point) if feasible else np.inf, point
        if feasible:
            self._incumbent.offer(point)
        return point

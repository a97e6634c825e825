"""The coordinates in which a box is relaxed."""

from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.relaxation.bounds import Bounds

# No form or share is given a narrower range, relative to its size, so that rounding stays far below the width.
LEAST_WIDTH = 1e-7
# A chart is rational when 1/t varies by more than this factor.
RATIONAL_RATIO = 1.5
# A guess at the lower end is moved in by this share of the width, which keeps 1/t moderate.
LEAST_GUESS = 0.02


@dataclass(frozen=True)
class Chart:
    """quantity = origin + unit·t, with low ≤ t ≤ high. That range is [−1, 1], or positive where `rational`."""

    origin: Floats
    unit: Floats
    low: Floats
    high: Floats
    rational: Ints


def chart_of(bounds: Bounds, variables: int, guess: Floats | None = None) -> Chart:
    """With a `guess` at the optimal variables, those with a wide range get a rational chart.

    The basis has to approximate displacements, which fall like 1/x and 1/x². Polynomials do that badly over a wide
    range, and powers of 1/(x + guess) do it well. Over a narrow range those are too nearly dependent.
    """
    origin, unit = bounds.middle, bounds.radius
    unit[variables:] = np.maximum(unit, LEAST_WIDTH * (1e-3 + np.abs(origin)))[variables:]
    low, high, rational = -np.ones(len(unit)), np.ones(len(unit)), np.zeros(variables, bool)
    if guess is not None:
        lower, upper = bounds.lower[:variables], bounds.upper[:variables]
        centre = np.clip(guess, lower + LEAST_GUESS * (upper - lower), upper)
        rational = upper + centre > RATIONAL_RATIO * (lower + centre)
        chosen = np.flatnonzero(rational)
        origin[chosen], unit[chosen] = -centre[chosen], 2 * centre[chosen]
        low[chosen], high[chosen] = ((ends + centre)[chosen] / unit[chosen] for ends in (lower, upper))
    return Chart(origin, unit, low, high, rational)

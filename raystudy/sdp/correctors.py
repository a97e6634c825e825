"""Gondzio's centrality correctors: how many one factorisation of M should serve, and when one has helped."""

import numpy as np

from raystudy.arrays import Floats, Ints

MOST_CORRECTORS = 5
REACH = 0.35  # how much longer a step each corrector tries for


def corrector_count(sizes: Ints, basis_sizes: Ints, newton_orders: Ints) -> int:
    """One more for each doubling of what a new M costs against a corrector.

    The costs are modelled nanoseconds on one core, so the iterates depend neither on the clock nor on the cores.
    """
    squares, orders = sizes.astype(float) ** 2, newton_orders.astype(float)
    newton = 0.0085 * (orders**3).sum() + 1.4 * squares @ basis_sizes.astype(float) ** 2
    corrector = squares @ (sizes + 60.0) + 0.4 * orders @ orders + 3e5
    return int(min(np.log2(max(newton / (1.75 * corrector), 1)), MOST_CORRECTORS))


def step_lengths(limits: Floats) -> Floats:
    """The steps in X and S. Short limits show a badly centred iterate, which then keeps well off the boundary."""
    return np.minimum((0.7 + 0.29 * min(1.0, *limits[:2])) * limits[:2], 1.0)


def merit(limits: Floats) -> float:
    """How far a direction gets. The shorter of its two steps counts three times."""
    lengths = step_lengths(limits)
    return float(lengths.min() + lengths.mean())

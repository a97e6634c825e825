"""The least value of a Lagrangian over a box of areas, from below."""

import time
from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.price.kernel import ABANDONED, BEST, explore
from raystudy.relaxation.forces.price.lagrangian import Lagrangian
from raystudy.relaxation.knapsack import knapsack

DEEPEST = 400  # boxes on the stack
# The kernel returns after about this many multiplications, for the clock and for Ctrl-C.
CHUNK = 2e7


@dataclass(frozen=True)
class Minimum:
    """`lower` is safe. `areas` has the least Lagrangian that was met, or is NaN if none was below the given value.
    `finished` says that no box is left."""

    lower: float
    areas: Floats
    boxes: int
    finished: bool


def bound_minimum(
    problem: Lagrangian,
    areas: Bounds,
    spare_weight: Floats,
    reach: Floats,
    known: float,
    allowance: float,
    budget: int,
    deadline: float,
) -> Minimum:
    """Over the `areas`, and |δ| ≤ `reach`, until the bound is within `allowance` of the least value, or of `known`.

    Only points with Σ (x_g − least_g)/`spare_weight[g]` ≤ 1 count. It bounds at most `budget` boxes.
    """
    by_area, drifts = problem.by_area, []
    if by_area.size:
        at_least, width = by_area @ areas.lower, areas.upper - areas.lower
        drifts = [at_least - knapsack(-by_area, width, spare_weight), at_least + knapsack(by_area, width, spare_weight)]
    root = np.concatenate((0 * reach, reach, areas.lower, [1.0], areas.upper, [1.0], *drifts, [-np.inf]))
    stack = np.empty((DEEPEST, len(root)))
    stack[0], size, boxes = root, 1, 0
    levels, best = np.array([known, np.inf]), np.full(len(problem.weights), np.nan)
    chunk = 1 + int(CHUNK / (3 * problem.self_stresses.size + 5 * by_area.size + 100 * len(problem.laws)))
    while size and boxes < budget and (not boxes or time.monotonic() < deadline):
        size, spent = explore(problem, stack, size, levels, best, allowance, min(chunk, budget - boxes))
        boxes += spent
    lower = min(levels[BEST] - allowance, levels[ABANDONED], stack[:size, -1].min(initial=np.inf))
    return Minimum(float(lower), best[:-1], boxes, not size)


def reach_the_price_kernel() -> None:
    """With one bar of one area."""
    one, two, matrix, steps = np.ones(1), np.ones(2), np.ones((1, 1)), np.array([0, 1, 1])
    problem = Lagrangian(two, np.eye(1, 3), steps, steps[:2], steps[:1], one, matrix, np.zeros((1, 0)), 0 * one, matrix)
    bound_minimum(problem, Bounds(one, one), one, one, 3.0, 0.1, 1, np.inf)

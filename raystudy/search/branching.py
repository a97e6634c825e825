"""Strong branching: try a few splits of a node, and keep the one that raises both halves' bounds most."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.bounds import Bounds
from raystudy.search.interface import BoundResult
from raystudy.search.node import Node, open_sides
from raystudy.search.step import Context, Jobs, Step

CANDIDATES = 2  # of each kind of quantity
# The share of the gap that is added to each half's rise, so that a product with a zero still ranks.
LEAST_RISE = 0.02


def branch(context: Context, node: Node) -> Step | None:
    """None if the box is too narrow to be split. The node must have been bounded."""
    assert node.latest is not None
    position, latest = node.latest
    jobs = Jobs(context, position)
    bounds = node.bounds(jobs.relaxation, context.cutoff)
    if bounds.empty:
        return Step([replace(node, lower=inf)], [None], jobs.effort)
    splits = jobs.relaxation.splits(bounds, latest)
    if not splits:
        return None
    found = jobs.solve([(half, ()) for halves in splits for half in halves])
    rises = np.clip([half.lower for half in found], node.lower, context.cutoff) - node.lower
    best = int((rises + LEAST_RISE * context.gap(node)).reshape(-1, 2).prod(axis=1).argmax())
    halves, parent = found[2 * best : 2 * best + 2], replace(node, latest=None)
    children = [parent.narrowed(jobs.relaxation, half.bounds).bounded(position, half) for half in halves]
    return Step(children, halves, jobs.effort, futile=not rises.any() and all(half.exhausted for half in found))


def splits_by_spread(
    bounds: Bounds, latest: BoundResult, weights: Floats, further: Sequence[range]
) -> list[tuple[Bounds, Bounds]]:
    """Across the quantities whose spread at the relaxation's optimum is largest: there it mixes the most different
    points. The variables' spreads count by their `weights`. `further` holds other kinds of quantity to split."""
    count, splits = len(weights), []
    # Where the relaxation tells nothing, the widest side is split.
    scores = np.nan_to_num(latest.spreads) + 1e-3 * bounds.radius
    scores[:count] *= weights
    for kind in (range(count), *further):
        wide = {quantity for quantity, _ in open_sides(bounds, kind)}
        for quantity in sorted(wide, key=lambda quantity: -scores[quantity])[:CANDIDATES]:
            low, high = bounds.lower[quantity], bounds.upper[quantity]
            # Near a vanishing variable, points differ by its order of magnitude.
            nearest = (high - low) / (100 if quantity < count and low == 0 else 8)
            point = np.clip(np.nan_to_num(latest.means[quantity]), low + nearest, high - (high - low) / 8)
            upper, lower = bounds.upper.copy(), bounds.lower.copy()
            upper[quantity] = lower[quantity] = point
            splits.append((Bounds(bounds.lower, upper), Bounds(lower, bounds.upper)))
    return splits

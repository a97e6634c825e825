"""Bound tightening: move the sides of a node's box inwards, and then bound the objective over what is left."""

from dataclasses import replace
from math import ceil

import numpy as np

from raystudy.search.interface import BoundResult
from raystudy.search.node import Node, open_sides
from raystudy.search.step import Context, Jobs, Step


def bound(context: Context, node: Node, position: int) -> Step:
    """Only the objective, by the relaxation at `position`."""
    jobs = Jobs(context, position)
    node, result = _bound_objective(jobs, node)
    return Step([node], [result], jobs.effort)


def tighten(context: Context, node: Node, position: int, quantities: range) -> Step:
    """In rounds of one batch for each core. Each round starts from what the last has found."""
    jobs = Jobs(context, position)
    before = bounds = node.bounds(jobs.relaxation, context.cutoff)
    node = node.narrowed(jobs.relaxation, bounds)
    sides = open_sides(bounds, quantities)
    latest = node.latest[1] if node.latest and node.latest[0] == position else None
    cores = max(min(context.crew.size, ceil(len(sides) / jobs.relaxation.batch)), 1)
    rounds = ceil(len(sides) / (jobs.relaxation.batch * cores))
    for first in range(rounds):
        if context.closes(node) or jobs.expired:
            break
        batches = [sides[first::rounds][core::cores] for core in range(cores)]
        for found in jobs.solve([(bounds, batch) for batch in batches if batch], latest):
            bounds, node = bounds.meet(found.bounds), replace(node, lower=max(node.lower, found.lower))
        node = node.narrowed(jobs.relaxation, bounds)
    node, result = _bound_objective(jobs, node)
    old, new = before.radius[quantities], np.maximum(bounds.radius[quantities], 0)
    ratios = np.divide(new, old, out=np.ones(len(old)), where=old > 0)
    return Step([node], [result], jobs.effort, shrinkage=float((1 - ratios).mean()) if len(ratios) else 0.0)


def _bound_objective(jobs: Jobs, node: Node) -> tuple[Node, BoundResult | None]:
    if jobs.context.closes(node) or jobs.expired:
        return node, None
    bounds = node.bounds(jobs.relaxation, jobs.context.cutoff)
    node = node.narrowed(jobs.relaxation, bounds)
    if bounds.empty:
        return node, None
    (result,) = jobs.solve([(bounds, ())])
    return node.narrowed(jobs.relaxation, result.bounds).bounded(jobs.position, result), result

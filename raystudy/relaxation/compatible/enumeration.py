"""The best design in a box of choices that holds few, by trying them all."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.compatible.reanalysis import Reanalysis
from raystudy.relaxation.compatible.rows import Rows, joined

# The force method may be off by this much, so a design that is no further over a limit is analysed in full.
DOUBT = 1 + 1e-6
# So many rows, which have ruled out most designs of late, are tried first.
SHARPEST = 12


class Budget(NamedTuple):
    """A good design's `costs` (variables, choices) add up to at most `total`. An infinite one rules a choice out."""

    costs: Floats
    total: float


class Enumerated(NamedTuple):
    """No design of those listed has an objective below `lower`. `point` has that objective, unless it is None."""

    lower: float
    point: Floats | None
    tried: int
    analysed: int


def designs_within(budgets: Sequence[Budget], most: int) -> Floats | None:
    """All that keep to every budget, (designs, variables). None if they are more than `most`."""
    costs = np.stack([budget.costs for budget in budgets], axis=-1)
    costs[~np.isfinite(costs).all(axis=-1)] = np.inf
    least = costs.min(axis=1)
    left = np.array([[budget.total for budget in budgets]]) - least.sum(axis=0)
    points = np.zeros((1, 0), dtype=np.int16)
    for own in costs - least[:, None]:
        choices = np.flatnonzero(np.isfinite(own[:, 0]))
        fits = np.ones((len(left), len(choices)), dtype=bool)
        for spare, cost in zip(left.T, own[choices].T, strict=True):
            fits &= cost <= spare[:, None]
        if np.count_nonzero(fits) > most:
            return None
        parent, choice = np.nonzero(fits)
        points, left = (
            np.column_stack((points[parent], choices[choice].astype(np.int16))),
            left[parent] - own[choices[choice]],
        )
    return points


def best_of(
    points: Floats,
    floors: Floats,
    cutoff: float,
    reanalysis: Reanalysis,
    rows: Rows,
    analyse: Callable[[Floats], tuple[float, Rows]],
    deadline: float,
) -> Enumerated:
    """`floors` bound the designs' objectives from below. `analyse` gives a design's objective, which is infinite if it
    breaks a limit, and rows at its worst places."""
    order, matrices = np.argsort(floors, kind="stable"), reanalysis.matrices(rows)
    best, found, tried, analysed = cutoff, None, 0, 0
    sharp = None
    while tried < len(points) and floors[order[tried]] < best:
        if time.monotonic() > deadline:
            return Enumerated(float(floors[order[tried]]), found, tried, analysed)
        batch = points[order[tried : tried + reanalysis.batch]]
        features, forces, objectives, bounded = reanalysis.respond(batch)
        doubtful = reanalysis.is_doubtful(features)
        forces[:, doubtful], objectives[doubtful], bounded[doubtful] = np.nan, 0.0, 0.0
        tried, open_ = tried + len(batch), ~(bounded > DOUBT) & ~(objectives > best * DOUBT)
        if sharp is not None:
            open_ &= ~(sharp.utilisations(features, forces).max(axis=0, initial=0.0) > DOUBT)
        left = np.flatnonzero(open_)
        broken = matrices.utilisations(features[:, left], forces[:, left]) > DOUBT
        if len(left) > len(batch) / 4 and len(matrices.rows) > 4 * SHARPEST and tried < len(points):
            sharp = reanalysis.matrices(
                joined([*([sharp.rows] if sharp else []), matrices.rows.where(_sharpest(broken))])
            )
        left = left[~broken.any(axis=0)]
        left = left[np.argsort(objectives[left], kind="stable")]
        while len(left) and not objectives[left[0]] > best * DOUBT:
            objective, worst = analyse(batch[left[0]].astype(float))
            if objective < best:
                best, found = objective, batch[left[0]].astype(float)
            left, analysed = left[1:], analysed + 1
            if objective == np.inf and len(worst):
                added = reanalysis.matrices(worst)
                left = left[~(added.utilisations(features[:, left], forces[:, left]).max(axis=0, initial=0.0) > DOUBT)]
                matrices = reanalysis.matrices(joined([matrices.rows, added.rows]))
            if time.monotonic() > deadline and len(left):
                return Enumerated(min(best, float(floors[order[tried - len(batch)]])), found, tried, analysed)
    return Enumerated(np.inf if found is None else best, found, tried, analysed)


def _sharpest(broken: Floats) -> Floats:
    """A few rows that between them rule out most designs."""
    chosen = np.zeros(len(broken), dtype=bool)
    for _ in range(SHARPEST):
        if not broken.any():
            break
        chosen[row := broken.sum(axis=1).argmax()] = True
        broken = broken[:, ~broken[row]]
    return chosen

"""A good choice of areas or profiles, by changing one or two variables at a time.

Continuous variables take part by small factors, and are set afresh afterwards.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.descent import expired
from raystudy.frame.limits.problem import LimitedSizing

# The objective and the rows' utilisations (rows, designs), from designs (count, variables).
Evaluate = Callable[[Floats], tuple[Floats, Floats]]

# The price of breaking limits, against the objective's logarithm. A low one lets the proportions settle first.
PENALTIES = (0.1, 0.4, 2.0, 50.0)
MOST_MOVES = 200
# A move of two variables is made of the single moves that rank best, so many for each.
PARTNERS = 5
MOST_PAIRS = 1500
FACTORS = np.exp(np.outer((1, -1), (0.01, 0.03, 0.1, 0.3, 1.0)).ravel())


def exchange(
    sizing: LimitedSizing, evaluate: Evaluate, point: Floats, first_stage: int, deadline: float | None
) -> Floats:
    """The best design that it meets on its way, or else the nearest to the limits."""
    best, best_rank = point, (np.inf, np.inf)

    def merits(points: Floats, penalty: float) -> Floats:
        nonlocal best, best_rank
        objectives, values = evaluate(points)
        worst = np.maximum(values.max(axis=0), 1.0)
        first = np.lexsort((objectives, worst))[0]
        if (worst[first], objectives[first]) < best_rank:
            best, best_rank = points[first], (worst[first], objectives[first])
        excess = np.log(np.maximum(values[values.max(axis=1) > 1], 1.0))
        return np.log(objectives + 1e-300) + penalty * np.sqrt((excess**2).sum(axis=0))

    for penalty in PENALTIES[first_stage:]:
        merit = merits(point[None], penalty)[0]
        for _ in range(MOST_MOVES):
            if expired(deadline):
                return best
            variables, values = _single_moves(sizing, point)
            if not len(variables):
                return best
            points = np.tile(point, (len(variables), 1))
            points[np.arange(len(points)), variables] = values
            found = merits(points, penalty)
            further = _together(point, variables, values, found, merit)
            if len(further):
                points, found = np.vstack((points, further)), np.append(found, merits(further, penalty))
            if not found.min() < merit - 1e-9:
                break
            point, merit = points[found.argmin()], found.min()
    return best


def _single_moves(sizing: LimitedSizing, point: Floats) -> tuple[Floats, Floats]:
    moves = []
    for number, (value, lower, upper) in enumerate(zip(point, sizing.box.lower, sizing.box.upper, strict=True)):
        values = np.arange(upper + 1) if sizing.discrete[number] else np.unique(np.clip(value * FACTORS, lower, upper))
        moves.append(values[values != value])
    return np.repeat(np.arange(len(point)), list(map(len, moves))), np.concatenate(moves)


def _together(point: Floats, variables: Floats, values: Floats, merits: Floats, merit: float) -> Floats:
    """The best single moves all at once, if some gain. Otherwise pairs of moves."""
    order = np.argsort(merits, kind="stable")
    ranked = [order[variables[order] == number] for number in np.unique(variables)]
    gaining = sorted((own[0] for own in ranked if merits[own[0]] < merit - 1e-9), key=merits.__getitem__)
    if gaining:
        moves = [gaining[:count] for count in range(2, len(gaining) + 1)]
    else:
        # The lighter choices rank worst alone, and are what a pair is for.
        nearest = [own[values[own] < point[variables[own]]] for own in ranked]
        chosen = [np.union1d(own[:PARTNERS], lighter[:2]) for own, lighter in zip(ranked, nearest, strict=True)]
        moves = [[a, b] for first, second in combinations(chosen[:40], 2) for a in first for b in second]
        moves = sorted(moves, key=lambda pair: merits[pair[0]] + merits[pair[1]])[:MOST_PAIRS]
    points = np.tile(point, (len(moves), 1))
    for own, move in zip(points, moves, strict=True):
        own[variables[move]] = values[move]
    return points

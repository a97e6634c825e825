"""Newton's method in 120 digits. Floats lose the gentle slope along a valley whose walls are 1e16 times as stiff."""

from decimal import Decimal, localcontext
from math import prod

import numpy as np

from raystudy.arrays import Floats
from raystudy.library.points import Points
from raystudy.library.precise import DIGITS, ZERO, AnyWord

STEPS = 24
# Multiplications in one step. Larger problems are left as the local optimiser gave them.
MOST_WORK = 3000
CONVERGED = Decimal("1e-20")


def refined(points: Points, start: Floats) -> Floats:
    """A better feasible point that the iterates reach from `start`, or else `start`. It ignores the constraints, so it
    helps only where none is active. No step is damped, as a short one would leave a curved valley's floor too."""
    objective, free = points.model.objective, points.scaling.free.tolist()
    if sum(len(objective.words[term]) ** 3 for term in objective.terms) + len(free) ** 3 > MOST_WORK:
        return start
    if len(points.model.equalities):
        return start
    with localcontext(DIGITS):
        terms = list(zip((objective.words[term] for term in objective.terms), objective.exact_values, strict=True))
        x = [Decimal(value) for value in start.tolist()]
        for _ in range(STEPS):
            step = _solved(_newton_system(terms, x, free))
            if step is None:
                return start
            for variable, move in zip(free, step, strict=True):
                x[variable] -= move
            if all(abs(move) <= CONVERGED * abs(x[variable]) for variable, move in zip(free, step, strict=True)):
                break
    end, (low, high) = np.array(x, float), points.scaling.box
    inside = (low <= end).all() and (end <= high).all() and np.isfinite(end).all()
    return end if inside and points.value(end) < points.value(start) and points.is_feasible(end) else start


def _newton_system(terms: list[tuple[AnyWord, Decimal]], x: list[Decimal], free: list[int]) -> list[list[Decimal]]:
    """The Hessian in the free variables, with the gradient as its last column."""
    places = {variable: place for place, variable in enumerate(free)}
    system = [[ZERO] * (len(free) + 1) for _ in free]
    for word, coefficient in terms:
        for i in (i for i, letter in enumerate(word) if letter in places):
            rest, row = word[:i] + word[i + 1 :], system[places[word[i]]]
            row[-1] += prod((x[letter] for letter in rest), start=coefficient)
            for j in (j for j, letter in enumerate(rest) if letter in places):
                row[places[rest[j]]] += prod((x[letter] for letter in rest[:j] + rest[j + 1 :]), start=coefficient)
    return system


def _solved(system: list[list[Decimal]]) -> list[Decimal] | None:
    """By Gauss and Jordan. None if the matrix is singular."""
    for k in range(len(system)):
        system[k:] = sorted(system[k:], key=lambda row: -abs(row[k]))
        if not (system[k][k].is_finite() and system[k][k]):
            return None
        pivot = [entry / system[k][k] for entry in system[k]]
        system = [[entry - row[k] * own for entry, own in zip(row, pivot, strict=True)] for row in system]
        system[k] = pivot
    return [row[-1] for row in system] if all(row[-1].is_finite() for row in system) else None

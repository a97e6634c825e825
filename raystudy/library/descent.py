"""Local optimisation. Each round expands the problem afresh about its start, so that nothing cancels."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg, optimize

from raystudy.arrays import Floats
from raystudy.library.entries import Entries
from raystudy.library.points import Points
from raystudy.library.propagation import FURTHEST, Box
from raystudy.library.restoration import restore

# In steps: how far one round may go, and how little it moves when the descent is over.
REACH, SETTLED = 1e3, 1e-3
MOST_EVALUATIONS, EIGENVALUES = 80, 4

Function = Callable[[Floats], Floats]


def descend(
    points: Points, start: Floats, steps: Floats, rounds: int = 4, goal: Entries | None = None, box: Box | None = None
) -> Floats:
    """A local minimum on the feasible set, if all goes well: check it. `steps` is the scale to search at, `goal` a
    matrix whose least eigenvalue takes the objective's place, and `box` a part of the whole."""
    box, goal = box or points.scaling.box, goal or points.model.objective
    point, best, least = np.clip(start, *box), None, np.inf
    steps = np.where((box.widths > 0) & (points.scaling.radius > 0), steps, 0.0)
    balanced = False
    for number in range(rounds if points.can_descend and steps.any() else 0):
        # One variable's large terms hide another's, so every other round takes steps that matter equally.
        even = _balanced_steps(goal, point, steps) if number and not balanced else None
        balanced = even is not None
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            move, converged = _round(points, goal, point, steps if even is None else even, box)
            end = np.clip(point + move * (steps if even is None else even), *box)
        if not np.abs(end).max() < FURTHEST:
            break
        feasible = restore(points, end, box)
        value = np.inf if feasible is None else np.linalg.eigvalsh(goal.precisely(feasible))[0]
        moved, improved = float(np.abs(move).max()), value < least
        if improved:
            best, least = feasible, value
        point = end if best is None else best
        if number and (moved < SETTLED or (best is not None and not improved and converged)):
            break
        if not balanced:
            steps = steps * (SETTLED if converged and moved < 0.9 * REACH else np.clip(moved, 0.1, REACH))
    return point


def _balanced_steps(goal: Entries, point: Floats, steps: Floats) -> Floats | None:
    """Steps in which each variable alone changes the goal about equally. None when the given ones do."""
    expansion = goal.substituted(point, steps)
    terms = zip((expansion.words[term] for term in expansion.terms), np.abs(expansion.values).tolist(), strict=True)
    pure = [(word[0], len(word), size) for word, size in terms if word and word[0] == word[-1]]
    largest, factors = np.zeros(len(steps)), np.ones(len(steps))
    for i, _, size in pure:
        largest[i] = max(largest[i], size)
    least = largest[largest > 0].min(initial=np.inf)
    if not largest.max() > 1e6 * least:
        return None
    for i, power, size in pure:
        factors[i] = min(factors[i], (least / size) ** (1 / power))
    return steps * factors


def _round(points: Points, goal: Entries, start: Floats, steps: Floats, box: Box) -> tuple[Floats, bool]:
    """The move, in steps, and whether SLSQP converged."""
    model, free = points.model, np.flatnonzero(steps)
    places = (np.cumsum(steps > 0) - 1).tolist()

    def local(entries: Entries) -> Entries:
        return entries.substituted(start, steps).renamed(places.__getitem__)

    def constraint(kind: str, functions: tuple[Function, Function]) -> dict[str, Any]:
        return {"type": kind, "fun": functions[0], "jac": functions[1]}

    count, zero = len(free), np.zeros(len(free))
    constraints = [constraint("ineq", _eigenvalues(local(block), count, EIGENVALUES)) for block in model.blocks]
    if model.scalars.shape[0]:
        scalars = local(model.scalars)
        varying = np.unique(_varying(scalars).rows)
        equalities, inequalities = varying[varying < len(model.equalities)], varying[varying >= len(model.equalities)]
        if len(equalities):
            # SLSQP needs independent equalities.
            _, triangle, order = linalg.qr(
                _column(scalars, equalities, count)[1](zero).T, pivoting=True, check_finite=False
            )
            equalities = np.sort(equalities[order[: np.sum(np.abs(np.diag(triangle)) > 1e-11)]])
        kinds = (("eq", equalities), ("ineq", inequalities))
        constraints += [constraint(kind, _column(scalars, rows, count)) for kind, rows in kinds if len(rows)]
    if goal.shape[0] > 1:
        value, gradient = _eigenvalues(local(goal), count, 1)
    else:
        value, gradient = _column(_varying(local(goal)), np.zeros(1, int), count)
    sides = (np.clip((side - start)[free] / steps[free], -REACH, REACH) for side in box)
    move, evaluations = np.zeros(len(steps)), 0

    def counted(s: Floats) -> float:
        nonlocal evaluations
        evaluations += 1
        return value(s)[0]

    def stop_if_stuck(_: Floats) -> None:
        if evaluations > MOST_EVALUATIONS:
            raise StopIteration

    try:
        found = optimize.minimize(
            counted,
            zero,
            method="SLSQP",
            jac=lambda s: gradient(s)[0],
            bounds=optimize.Bounds(*sides),
            constraints=constraints,
            callback=stop_if_stuck,
            options={"maxiter": MOST_EVALUATIONS, "ftol": 1e-15},
        )
    except np.linalg.LinAlgError:
        return move, False
    move[free] = np.nan_to_num(found.x)
    return move, evaluations <= MOST_EVALUATIONS


def _varying(entries: Entries) -> Entries:
    return entries.selected(np.array([bool(word) for word in entries.words], bool)[entries.terms])


def _column(entries: Entries, rows: Floats, count: int) -> tuple[Function, Function]:
    """Some rows, each scaled by its largest coefficient, and their Jacobian."""
    entries = entries.selected(np.isin(entries.rows, rows))
    entries = replace(entries, shape=(len(rows), 1), rows=np.searchsorted(rows, entries.rows))
    varying, units = _varying(entries), np.full(len(rows), 1e-300)
    np.maximum.at(units, varying.rows, np.abs(varying.values))
    entries = entries.times((), 1 / units[entries.rows])
    jacobian = entries.jacobian(count)
    return lambda s: entries(s)[:, 0], jacobian


def _eigenvalues(matrix: Entries, count: int, most: int) -> tuple[Function, Function]:
    """The least few of the balanced matrix, and their Jacobian."""
    unit = matrix.balance()
    matrix = matrix.times((), 1 / (unit[matrix.rows] * unit[matrix.columns]))

    def jacobian(s: Floats) -> Floats:
        vectors = np.linalg.eigh(matrix(s))[1].T[:most]
        return np.array([matrix.form_gradient(s, vector, vector, count) for vector in vectors])

    return lambda s: np.linalg.eigvalsh(matrix(s))[:most], jacobian

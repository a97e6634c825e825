"""Depth-first branch and bound on the Lagrangian, compiled."""

import math

from raystudy.arrays import Floats
from raystudy.relaxation.forces.price.boxes import (
    Box,
    Work,
    bound_box,
    box_of,
    narrow_drift,
    narrow_forces,
    new_work,
    value_at_centre,
)
from raystudy.relaxation.forces.price.lagrangian import Lagrangian
from raystudy.sdp.kernels.native import inner, kernel

# The entries of `levels`: the least Lagrangian that was met, and the least bound of a box that was given up.
BEST, ABANDONED = 0, 1
# A box is bounded again, and not split, while that takes this share off the distance to the threshold.
PROGRESS = 0.1
# A box whose widest side holds less energy is not split.
NARROWEST = 1e-15


@kernel
def explore(
    problem: Lagrangian, stack: Floats, size: int, levels: Floats, best_areas: Floats, allowance: float, budget: int
) -> tuple[int, int]:
    """Takes boxes from the first `size` rows of `stack`, whose last column holds their bounds, and drops those in which
    the Lagrangian is within `allowance` of the best. Gives the boxes that are left, and the bounds that it computed."""
    work, spent = new_work(problem), 0
    tolerance = min(1e-2, 0.1 * math.sqrt(allowance / abs(levels[BEST])))
    while size and spent < budget:
        row = stack[size - 1]
        box, drifts = box_of(problem, row), problem.by_area.shape[1] > 0
        if row[-1] >= levels[BEST] - allowance or _is_empty(problem, box):
            size -= 1
            continue
        spent += 1
        at_least_forces, linear = bound_box(problem, box, work, levels[BEST] - allowance, tolerance)
        if linear > -math.inf and value_at_centre(problem, work, False) < levels[BEST]:
            value = value_at_centre(problem, work, drifts)
            if value < levels[BEST]:
                levels[BEST], best_areas[:] = value, work.areas
        threshold, before = levels[BEST] - allowance, row[-1]
        for bound in (at_least_forces, linear):
            if bound > row[-1]:  # which a NaN is not
                row[-1] = bound
        if row[-1] >= threshold:
            size -= 1
            continue
        if math.isfinite(linear):
            narrow_forces(box, work, threshold - linear)
            if drifts:
                narrow_drift(problem, box, work, threshold - linear, math.sqrt((threshold - linear) / threshold))
        side, energy, drift_energy = _widest(problem, box, work)
        if drift_energy > energy and row[-1] - before > PROGRESS * (threshold - before):
            continue
        if size == len(stack) or not energy > NARROWEST * threshold:
            levels[ABANDONED] = min(levels[ABANDONED], row[-1])
            size -= 1
            continue
        stack[size] = row
        _halve(box, box_of(problem, stack[size]), work, side)
        size += 1
    return size, spent


@inner
def _is_empty(problem: Lagrangian, box: Box) -> bool:
    """A drift without any width, as from an area that cannot vary, may have its ends crossed by rounding alone."""
    crossed = False
    for i in range(len(box.least_drift)):
        crossed |= box.least_drift[i] > box.most_drift[i] + problem.rounding[i]
    return crossed


@inner
def _widest(problem: Lagrangian, box: Box, work: Work) -> tuple[int, float, float]:
    """The side across which the forces change most, of δ's and then the areas', with its energy and the drift's."""
    forces, side, most, drift = len(box.radius), 0, 0.0, 0.0
    for j in range(forces):
        energy = 0.0
        for t in range(len(problem.laws)):
            energy += problem.spans[t, j] * work.flexibility[t]
        if energy * box.radius[j] ** 2 > most:
            side, most = j, energy * box.radius[j] ** 2
    for t in range(len(problem.laws) if len(box.least_drift) else 0):
        for i in range(problem.first_mode[t], problem.first_mode[t + 1]):
            drift += work.flexibility[t] * (box.most_drift[i] - box.least_drift[i]) ** 2 / 4
    for g in range(problem.by_area.shape[1] if drift > most else 0):
        energy = 0.0
        for t in range(len(problem.laws)):
            for i in range(problem.first_mode[t], problem.first_mode[t + 1]):
                energy += work.flexibility[t] * problem.by_area[i, g] ** 2
        if energy * (box.most[g] - box.least[g]) ** 2 / 4 > most:
            side, most = forces + g, energy * (box.most[g] - box.least[g]) ** 2 / 4
    return side, most, drift


@inner
def _halve(later: Box, first: Box, work: Work, side: int) -> None:
    """Of two copies. The half in which the bound falls is taken first."""
    if side < len(first.radius):
        half = first.radius[side] / 2
        first.radius[side] = later.radius[side] = half
        first.centre[side] -= math.copysign(half, work.slopes[side])
        later.centre[side] += math.copysign(half, work.slopes[side])
    else:
        g = side - len(first.radius)
        first.most[g] = later.least[g] = (first.least[g] + first.most[g]) / 2

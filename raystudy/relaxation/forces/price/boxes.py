"""A lower bound on the Lagrangian over one box of redundant forces.

For any strains e, s²/k ≥ 2e·s − k·e². That leaves a linear function of δ, and for each group a concave function of its
area. The group's best area lies in a *price range* that follows from the forces in the box, and the concave function is
least at an end of it. Self-weight, s = … + G·x, shifts the weights by 2Gᵀe.

A box is one row: δ's centre and radius, the least and most of each area, and then the least and most of each mode's
*drift* G·x. Unlike price ranges, those hold for every point of the box whose Lagrangian is below the threshold.
"""

import math
from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.forces.price.groups import best_area, energy, pull, secant_area, stiffness
from raystudy.relaxation.forces.price.lagrangian import Lagrangian
from raystudy.sdp.kernels.native import inner

SWEEPS = 2


class Box(NamedTuple):
    centre: Floats
    radius: Floats
    least: Floats
    most: Floats
    least_drift: Floats
    most_drift: Floats


class Work(NamedTuple):
    """By mode: the `forces` at the box's centre, and their part that is no drift. By term: the sums of squares, the
    gradient of half the middle one in δ, and the flexibility of the strains. By group: the price range, the area of
    the secant's optimum, and the shifted weight. `slopes` is the bound's gradient in δ."""

    forces: Floats
    undrifted: Floats
    m_low: Floats
    m_middle: Floats
    m_high: Floats
    gradients: Floats
    flexibility: Floats
    low: Floats
    high: Floats
    areas: Floats
    weights: Floats
    slopes: Floats


@inner
def new_work(problem: Lagrangian) -> Work:
    modes, groups = len(problem.constant), len(problem.weights)
    terms, forces = problem.spans.shape
    by_mode, by_term, by_group = np.zeros((2, modes)), np.zeros((4, terms)), np.ones((4, groups))
    by_group[3] = problem.weights
    return Work(
        *(by_mode[0], by_mode[1], by_term[0], by_term[1], by_term[2], np.zeros((terms, forces)), by_term[3]),
        *(by_group[0], by_group[1], by_group[2], by_group[3], np.zeros(forces)),
    )


@inner
def box_of(problem: Lagrangian, row: Floats) -> Box:
    d, g = problem.spans.shape[1], len(problem.weights)
    m, drifts = len(problem.constant) if problem.by_area.shape[1] else 0, 2 * (d + g)
    return Box(
        *(row[:d], row[d : 2 * d], row[2 * d : 2 * d + g], row[2 * d + g : drifts]),
        *(row[drifts : drifts + m], row[drifts + m : drifts + 2 * m]),
    )


@inner
def enclose_forces(problem: Lagrangian, box: Box, work: Work) -> None:
    """The range of each term's sum of squares."""
    self_stresses, gradients, centre, radius = problem.self_stresses, work.gradients, box.centre, box.radius
    gradients[:] = 0.0
    for t in range(len(problem.laws)):
        middle = apart = reach = linear = 0.0
        for i in range(problem.first_mode[t], problem.first_mode[t + 1]):
            force, spread, offset = problem.constant[i], 0.0, problem.offset[i]
            for j in range(self_stresses.shape[1]):
                force += self_stresses[i, j] * centre[offset + j]
                spread += abs(self_stresses[i, j]) * radius[offset + j]
            work.undrifted[i], loose = force, problem.rounding[i]
            if len(box.least_drift):
                force += (box.least_drift[i] + box.most_drift[i]) / 2
                loose += abs(box.most_drift[i] - box.least_drift[i]) / 2
            for j in range(self_stresses.shape[1]):
                gradients[t, offset + j] += force * self_stresses[i, j]
            work.forces[i] = force
            middle += force * force
            apart += max(abs(force) - spread - loose, 0.0) ** 2
            reach += (spread + loose) ** 2
            linear += abs(force) * loose
        for j in range(len(radius)):
            linear += abs(gradients[t, j]) * radius[j]
        along = (middle - linear) ** 2 / middle if middle > linear else 0.0
        work.m_low[t], work.m_middle[t], work.m_high[t] = max(apart, along), middle, middle + 2 * linear + reach


@inner
def _price_ranges(problem: Lagrangian, box: Box, work: Work, weights: Floats, tolerance: float) -> float:
    """Also gives Σψ at the least forces, which bounds the Lagrangian if the `weights` are not shifted."""
    laws, total = problem.laws, 0.0
    for g in range(len(problem.weights)):
        first, last, w = problem.first_term[g], problem.first_term[g + 1], weights[g]
        low, above = best_area(laws, first, last, work.m_low, w, box.least[g], box.most[g], work.low[g], tolerance)
        high = best_area(laws, first, last, work.m_high, w, low, box.most[g], work.high[g], tolerance)[1]
        work.low[g], work.high[g] = low, high
        total += w * low + energy(laws, first, last, work.m_low, above)
    return total


@inner
def _choose_strains(problem: Lagrangian, work: Work) -> None:
    for g in range(len(problem.weights)):
        first, last, w = problem.first_term[g], problem.first_term[g + 1], work.weights[g]
        low, high = work.low[g], work.high[g]
        work.areas[g] = secant_area(problem.laws, first, last, work.m_middle, w, low, high, work.flexibility)


@inner
def _shift_weights(problem: Lagrangian, work: Work) -> None:
    weights, by_area = work.weights, problem.by_area
    weights[:] = problem.weights
    for t in range(len(problem.laws)):
        for i in range(problem.first_mode[t], problem.first_mode[t + 1]):
            twice_strain = 2 * work.forces[i] * work.flexibility[t]
            for g in range(by_area.shape[1]):
                weights[g] += twice_strain * by_area[i, g]


@inner
def bound_box(problem: Lagrangian, box: Box, work: Work, threshold: float, tolerance: float) -> tuple[float, float]:
    """The bound at the least forces, which is the better on a wide box, and the linear one. If the first reaches the
    threshold, the second is not worked out."""
    enclose_forces(problem, box, work)
    at_least_forces = _price_ranges(problem, box, work, problem.weights, tolerance)
    if at_least_forces >= threshold:
        return at_least_forces, -math.inf
    if len(box.least_drift):
        # The strains and the shifted weights depend on each other. The last box's weights are a good start.
        _price_ranges(problem, box, work, work.weights, tolerance)
        for _ in range(SWEEPS):
            _choose_strains(problem, work)
            _shift_weights(problem, work)
            _price_ranges(problem, box, work, work.weights, tolerance)
    else:
        _choose_strains(problem, work)

    total, slopes = 0.0, work.slopes
    slopes[:] = 0.0
    for g in range(len(problem.weights)):
        low, high = work.low[g], work.high[g]
        at_low, at_high = work.weights[g] * low, work.weights[g] * high
        for t in range(problem.first_term[g], problem.first_term[g + 1]):
            flexibility, done = work.flexibility[t], 0.0
            at_low -= stiffness(problem.laws, t, low) * work.m_middle[t] * flexibility**2
            at_high -= stiffness(problem.laws, t, high) * work.m_middle[t] * flexibility**2
            for i in range(problem.first_mode[t], problem.first_mode[t + 1]):
                done += work.forces[i] * work.undrifted[i] - abs(work.forces[i]) * problem.rounding[i]
            total += 2 * flexibility * done
            for j in range(len(slopes)):
                slopes[j] += 2 * flexibility * work.gradients[t, j]
        total += min(at_low, at_high)
    for j in range(len(slopes)):
        total -= abs(slopes[j]) * box.radius[j]
    return at_least_forces, total


@inner
def narrow_forces(box: Box, work: Work, slack: float) -> None:
    """Keeps the δ at which the linear bound has risen by at most `slack`."""
    for j in range(len(box.radius)):
        if 2 * box.radius[j] * abs(work.slopes[j]) > slack:
            radius = slack / (2 * abs(work.slopes[j]))
            box.centre[j] -= math.copysign(box.radius[j] - radius, work.slopes[j])
            box.radius[j] = radius


@inner
def narrow_drift(problem: Lagrangian, box: Box, work: Work, slack: float, step: float) -> None:
    """Outside its price range an area adds a convex excess to the bound, and all excesses add up to at most `slack`.

    Each excess lies above its tangent at a relative `step` outside. So the areas are within the tangents' zeros, but
    for a knapsack of `slack`.
    """
    laws, count = problem.laws, problem.by_area.shape[1]
    # Of each area: those two zeros, and how far past them a unit of slack lets it go.
    lows, highs, falls, rises = box.least[:count].copy(), box.most[:count].copy(), np.zeros(count), np.zeros(count)
    for g in range(count):
        first, last, w = problem.first_term[g], problem.first_term[g + 1], work.weights[g]
        for side in (-1, 1):
            m, end = (work.m_high, work.high[g]) if side > 0 else (work.m_low, work.low[g])
            x = end * (1 + step) ** side
            if not box.least[g] < x < box.most[g] or x < 1e-20:
                continue
            slope = w - pull(laws, first, last, m, x)[0]
            excess = w * (x - end) + energy(laws, first, last, m, x) - energy(laws, first, last, m, end)
            if not (side * slope > 0 and math.isfinite(slope) and math.isfinite(excess)):
                continue
            zero = x - excess / slope
            if side > 0:
                highs[g], rises[g] = zero, 1 / slope
            else:
                lows[g], falls[g] = zero, -1 / slope
        if rises[g]:
            box.most[g] = min(box.most[g], max(highs[g] + slack * rises[g], work.high[g]))
        if falls[g]:
            box.least[g] = max(box.least[g], min(lows[g] - slack * falls[g], work.low[g]))
    for i in range(len(box.least_drift)):
        least = most = down = up = plain_least = plain_most = 0.0
        for g in range(count):
            effect = problem.by_area[i, g]
            least += effect * (lows[g] if effect > 0 else highs[g])
            most += effect * (highs[g] if effect > 0 else lows[g])
            down = max(down, effect * falls[g], -effect * rises[g])
            up = max(up, effect * rises[g], -effect * falls[g])
            plain_least += min(effect * box.least[g], effect * box.most[g])
            plain_most += max(effect * box.least[g], effect * box.most[g])
        box.least_drift[i] = max(box.least_drift[i], least - slack * down, plain_least)
        box.most_drift[i] = min(box.most_drift[i], most + slack * up, plain_most)


@inner
def value_at_centre(problem: Lagrangian, work: Work, with_drift: bool) -> float:
    """L at the centre and `work.areas`. Without `with_drift`, the forces keep the drift of the box's middle."""
    total = 0.0
    for g in range(len(problem.weights)):
        total += problem.weights[g] * work.areas[g]
        for t in range(problem.first_term[g], problem.first_term[g + 1]):
            m = 0.0 if with_drift else work.m_middle[t]
            for i in range(problem.first_mode[t], problem.first_mode[t + 1] if with_drift else 0):
                force = work.undrifted[i]
                for other in range(problem.by_area.shape[1]):
                    force += problem.by_area[i, other] * work.areas[other]
                m += force * force
            if m > 0:
                total += m / stiffness(problem.laws, t, work.areas[g])
    return total

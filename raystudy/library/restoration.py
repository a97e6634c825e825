"""From a nearly feasible point to a feasible one, by Gauss-Newton steps on the constraints that it violates."""

from itertools import combinations_with_replacement

import numpy as np

from raystudy.arrays import Floats
from raystudy.library.entries import Entries
from raystudy.library.points import FEASIBLE, Points
from raystudy.library.propagation import Box

# At a double root each step only halves the distance.
MOST_STEPS = 40
MOST_ENTRIES = 4e6


def restore(points: Points, point: Floats, box: Box, tolerance: float = FEASIBLE) -> Floats | None:
    """A feasible point nearby, or None. `tolerance` is for matrices."""
    model, sizes = points.model, points.sizes(point)
    if not (model.scalars.shape[0] or model.blocks):
        return point if np.isfinite(points.value(point)) else None
    with np.errstate(all="ignore"):
        moved = _project(points, point, box, np.where(box.widths > 0, sizes, 0.0))
        # A constraint such as x·y = 0 holds only where a variable is exactly 0, and a tangent only at its one point.
        grids = (10.0 ** np.floor(np.log10(np.where(sizes > 0, sizes, 1.0))) * share for share in (1e-13, 1e-5))
        rounded = (np.where(np.abs(moved) < grid, 0.0, moved) for grid in grids)
        candidates = [moved, *rounded, np.array([float(f"{value:.6g}") for value in moved.tolist()]), point]
        distinct = {own.tobytes(): own for own in (np.clip(candidate, *box) for candidate in candidates)}
        return next((own for own in distinct.values() if points.is_feasible(own, tolerance)), None)


def _project(points: Points, point: Floats, box: Box, units: Floats) -> Floats:
    model, count = points.model, len(point)
    if model.scalars.shape[0] * count > MOST_ENTRIES:
        return point
    blocks = [(block, points.variation(block, point).balance()) for block in model.blocks if points.can_descend]
    jacobian, equal = model.scalars.jacobian(count), np.arange(model.scalars.shape[0]) < len(model.equalities)
    active, lengths = equal.copy(), [np.inf] * 3
    for _ in range(MOST_STEPS):
        values = model.scalars.precisely(point)[:, 0]
        active |= values < 0
        equations = [(jacobian.precisely(point)[active], np.where(equal, values, np.minimum(values, 0.0))[active])]
        equations += [_negative_part(block, unit, point) for block, unit in blocks]
        slopes, residuals = (np.concatenate(parts) for parts in zip(*equations, strict=True))
        if not (residuals.any() and np.isfinite(slopes).all() and np.isfinite(residuals).all()):
            break
        step = _least_step(slopes, residuals, units)
        blocked = ((point <= box.lower) & (step < 0)) | ((point >= box.upper) & (step > 0))
        if blocked.any():
            step = _least_step(slopes, residuals, units := np.where(blocked, 0.0, units))
        point = np.clip(point + step, *box)
        lengths.append(float(np.abs(step / np.where(units > 0, units, 1.0)).max()))
        if (np.abs(step) <= 1e-14 * np.abs(point)).all() or not 1e-15 < lengths[-1] < 0.5 * lengths[-4]:
            break
    return point


def _negative_part(block: Entries, unit: Floats, point: Floats) -> tuple[Floats, Floats]:
    """Linear equations that lift the negative eigenvalues to 0, and keep those that are as small where they are."""
    matrix = block.precisely(point) / np.outer(unit, unit)
    if not np.isfinite(matrix).all():
        return np.zeros((1, len(point))), np.full(1, np.nan)
    values, vectors = np.linalg.eigh(matrix)
    low = np.flatnonzero((values < -values[0]) & (values[0] < -1e-14))[:8]
    pairs, vectors = list(combinations_with_replacement(low, 2)), vectors.T / unit
    slopes = [block.form_gradient(point, vectors[a], vectors[b], len(point)) for a, b in pairs]
    return np.reshape(slopes, (len(pairs), len(point))), np.array([min(values[a], 0.0) * (a == b) for a, b in pairs])


def _least_step(slopes: Floats, residuals: Floats, units: Floats) -> Floats:
    norms = np.linalg.norm(slopes * units, axis=1)
    norms[norms == 0] = np.inf
    return -units * np.linalg.lstsq(slopes * units / norms[:, None], residuals / norms, rcond=1e-12)[0]

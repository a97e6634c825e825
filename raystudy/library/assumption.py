"""The decomposition needs each A_k ⪰ 0 on the feasible set. Without that it cuts off feasible points."""

from itertools import product
from typing import Literal

import numpy as np

from raystudy.arrays import Floats
from raystudy.errors import InputError
from raystudy.library.descent import descend
from raystudy.library.entries import Entries
from raystudy.library.points import Points
from raystudy.library.scaling import factored

Assumption = Literal["proved", "assumed"]
SAMPLES = 200
SEARCHES = 6
MOST_VERTICES = 256
# A refuting point must be feasible to far more digits than A_k is negative there.
FEASIBLE, NEGATIVE = 1e-10, 1e-4


def check_assumption(points: Points) -> Assumption:
    """Raises an InputError when a feasible point refutes it. The only piece of an arrow needs no proof."""
    doubtful = []
    for number, arrow in enumerate(points.model.arrows, 1):
        for k, (a, _) in enumerate(arrow.pieces if len(arrow.pieces) > 1 else (), 1):
            compact = a.on_rows(np.unique(a.rows), symmetric=True)
            if a.words and not (_by_signs(compact, points) or _by_vertices(compact, points)):
                doubtful.append((f"piece {k} of arrow {number}", compact))
    if not doubtful:
        return "proved"
    scaling, rng = points.scaling, np.random.default_rng(0)
    shape = SAMPLES, len(scaling.free)
    spread = np.where(scaling.bounded[scaling.free], 1.0, 10 ** rng.uniform(-1, 2, shape))
    samples = [scaling.point(row) for row in rng.uniform(-1, 1, shape) * spread]
    # A feasibility test is an eigenvalue problem of the whole matrix, so large problems get fewer.
    budget = int(np.clip(1e10 / sum(matrix.shape[0] ** 3 for matrix in points.model.matrices), 3, SAMPLES))
    suspects = ((point, *piece) for point in samples for piece in doubtful if _is_negative(piece[1], point, points))
    for _, (point, name, _) in zip(range(budget * min(len(doubtful), 3)), suspects, strict=False):
        _refuse_if_feasible(point, name, points)
    # Random points miss a thin feasible set, so also search it for the least eigenvalue.
    for search in range(max(SEARCHES, len(doubtful)) if points.can_descend else 0):
        name, a = doubtful[search % len(doubtful)]
        end = descend(points, samples[search % SAMPLES], scaling.radius, goal=a)
        if _is_negative(a, end, points):
            _refuse_if_feasible(end, name, points)
    return "assumed"


def _by_signs(a: Entries, points: Points) -> bool:
    """Each coefficient is semidefinite, with the sign that its monomial has on the whole box."""
    weights = factored(a, len(points.model.names)).weights
    return bool((weights.enclosure(points.scaling.lower, points.scaling.upper)[0] >= 0).all())


def _by_vertices(a: Entries, points: Points) -> bool:
    """A matrix that is affine in each variable lies in the convex hull of its values at the vertices of the box."""
    scaling, used = points.scaling, sorted({letter for word in a.words for letter in word})
    multilinear = all(len(set(word)) == len(word) for word in a.words)
    if not (multilinear and 2 ** len(used) <= MOST_VERTICES and scaling.bounded[used].all()):
        return False
    point = scaling.middle.copy()
    for vertex in product(*((scaling.lower[i], scaling.upper[i]) for i in used)):
        point[used] = vertex
        if points.least_eigenvalue(a, point) < -1e-13:
            return False
    return True


def _is_negative(a: Entries, point: Floats, points: Points) -> bool:
    return points.least_eigenvalue(a, point) < -NEGATIVE


def _refuse_if_feasible(point: Floats, name: str, points: Points) -> None:
    if points.is_feasible(point, FEASIBLE):
        values = [f"{variable} = {value:.6g}" for variable, value in zip(points.model.names, point, strict=True)]
        raise InputError(
            f"A of {name} is not positive semidefinite at the feasible point {', '.join(values[:12])}"
            f"{', …' * (len(values) > 12)}, so the decomposition would cut off feasible points. Split the matrix into "
            'semidefinite pieces, or pass decomposition="none"'
        )

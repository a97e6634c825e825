"""From the user's units to a problem whose variables and coefficients have size one, and back."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from raystudy.arrays import Floats, Ints
from raystudy.library.constraints import ArrowConstraint
from raystudy.library.entries import Entries
from raystudy.library.model import Model
from raystudy.library.propagation import Box
from raystudy.polynomial.gram import Gram
from raystudy.polynomial.matrix import PolynomialMatrix, SparseMatrix
from raystudy.polynomial.monomials import exponents_of
from raystudy.polynomial.problem import Arrow, Piece, Problem

# Larger inequalities keep sparse coefficients.
DENSE_ROWS = 24


@dataclass(frozen=True)
class Scaling:
    """x = middle + radius·s. Every feasible x lies between `lower` and `upper`, and where both are finite they are
    s = ∓1. Variables of radius 0 are fixed, and have no s."""

    lower: Floats
    upper: Floats
    middle: Floats
    radius: Floats

    @property
    def free(self) -> Ints:
        return np.flatnonzero(self.radius)

    @property
    def bounded(self) -> Ints:
        return np.isfinite(self.upper - self.lower)

    @property
    def box(self) -> Box:
        return Box(self.lower, self.upper)

    def point(self, scaled: Floats) -> Floats:
        """The x of a point s, clipped to the box."""
        return np.clip(self.middle + self.stretched(scaled), self.lower, self.upper)

    def stretched(self, scaled: Floats) -> Floats:
        """A step in s as one in x."""
        step = np.zeros(len(self.middle))
        step[self.free] = self.radius[self.free] * scaled[: len(self.free)]
        return step

    def within(self, middle: Floats, reach: Floats) -> Box:
        """The part of the box that is within reach of a point in the free variables."""
        return self.box.within(middle, np.where(self.radius > 0, reach, np.inf))

    def scaled(self, point: Floats) -> Floats:
        return (point - self.middle)[self.free] / self.radius[self.free]

    def apply(self, entries: Entries) -> Entries:
        substituted = entries.substituted(self.middle, self.radius)
        if self.radius.all():
            return substituted
        return substituted.renamed((np.cumsum(self.radius > 0) - 1).tolist().__getitem__)

    def moved(self, middle: Floats, radius: Floats) -> "Scaling":
        """With another middle and radius for the variables that have no box."""
        middle, radius = np.where(self.bounded, self.middle, middle), np.where(self.bounded, self.radius, radius)
        return replace(self, middle=middle, radius=radius)


@dataclass(frozen=True)
class Scaled:
    """The user's objective is `scale`·(the problem's) + `offset`, to within `round_off` on the box."""

    problem: Problem
    scale: float
    offset: float
    round_off: float


def first_scaling(model: Model, lower: Floats, upper: Floats) -> Scaling:
    bounded = np.isfinite(upper - lower)
    low, high = np.where(bounded, lower, 0.0), np.where(bounded, upper, 0.0)
    radius = np.where(high - low > 1e-13 * np.abs(high), (high - low) / 2, 0.0)
    scaling = Scaling(lower, upper, (low + high) / 2, radius)
    if bounded.all():
        return scaling
    return scaling.moved(np.clip(0.0, lower, upper), _guess_units(model, np.maximum(np.abs(low), np.abs(high))))


def scale_problem(model: Model, scaling: Scaling, decompose: bool, confine: bool = False) -> Scaled:
    """Leaves out the constraints in which no variable is left. A side of the scaling's box is a constraint where the
    user gave one, and everywhere if `confine`."""
    count = len(scaling.free)
    goal = scaling.apply(model.objective)
    varying = np.array([bool(word) for word in goal.words], bool)[goal.terms]
    scale = float(np.abs(goal.values[varying]).max(initial=0.0)) or 1.0
    objective = goal.times((), varying / scale).dense(count)

    plain = [scaling.apply(matrix) for matrix in (model.inequalities if decompose else model.matrices)]
    inequalities = [_inequality(matrix, count) for matrix in plain if any(matrix.words)]
    lower = np.where(confine | np.isfinite(model.lower), scaling.lower, -np.inf)
    upper = np.where(confine | np.isfinite(model.upper), scaling.upper, np.inf)
    boxed = np.isfinite(upper - lower)
    for place, i in enumerate(scaling.free):
        for sign, side in ((1.0, lower[i]), (-1.0, upper[i])):
            if np.isfinite(side) and not boxed[i]:
                terms = {(): sign * (scaling.middle[i] - side), (place,): sign * scaling.radius[i]}
                inequalities.append(_inequality(Entries.listed((1, 1), [(0, 0, terms)]), count))
    equalities = [equality.dense(count) for equality in map(scaling.apply, model.equalities) if any(equality.words)]
    arrows = [_arrow(arrow, scaling) for arrow in model.arrows if decompose]
    free = scaling.free
    problem = Problem(
        objective, tuple(inequalities), tuple(arrows), boxed[free], scaling.bounded[free], tuple(equalities)
    )
    doubt = np.where(scaling.radius == 0, scaling.box.widths, 0.0)
    round_off = model.objective.rounding(scaling.middle, scaling.radius, doubt)
    return Scaled(problem, scale, float(goal.values[~varying].sum()), round_off)


def factored(a: Entries, variables: int) -> Gram:
    """A compact symmetric matrix in factored form. Each coefficient is factored alone, which keeps its low rank."""
    rows = a.flattened().coefficients
    return Gram.from_terms(
        a.words, (rows[[t]].toarray().reshape(a.shape) for t in range(len(a.words))), a.shape[0], variables
    )


def _inequality(matrix: Entries, count: int) -> PolynomialMatrix | SparseMatrix:
    """Without its empty rows, and equilibrated."""
    matrix = matrix.on_rows(np.unique(matrix.rows), symmetric=True)
    unit = matrix.balance()
    matrix = matrix.times((), 1 / (unit[matrix.rows] * unit[matrix.columns]))
    return matrix.dense(count) if matrix.shape[0] <= DENSE_ROWS else matrix.flattened()


def _arrow(arrow: ArrowConstraint, scaling: Scaling) -> Arrow:
    count, pieces = len(scaling.free), []
    for a, b in arrow.pieces:
        rows = np.union1d(a.rows, b.rows)
        gram = factored(a.on_rows(rows, symmetric=True), len(scaling.middle))
        weights = gram.weights.substituted(scaling.middle, scaling.radius)
        weights = replace(weights, exponents=weights.exponents[:, scaling.free])
        pieces.append(Piece(rows, Gram(gram.factors, weights), scaling.apply(b.on_rows(rows, False)).dense(count)))
    return Arrow(tuple(pieces), scaling.apply(arrow.corner).dense(count))


def _guess_units(model: Model, known: Floats) -> Floats:
    """Units that make the terms of each matrix as equal in size as they can be, once its rows are scaled too. This is
    least squares in the logarithms. The `known` units, which are not zero, stay."""
    count, logs = len(known), np.log(np.where(known > 0, known, 1.0))
    powers, rows, sizes = [], [], []
    for matrix in (model.objective, *model.matrices, *model.equalities):
        # The objective's constant says nothing of the variables.
        kept = np.array([bool(word) or matrix is not model.objective for word in matrix.words], bool)[matrix.terms]
        units = sparse.eye_array(matrix.shape[0], format="csr")
        powers.append(sparse.csr_array(exponents_of(matrix.words, count))[matrix.terms[kept]])
        rows.append(units[matrix.rows[kept]] + units[matrix.columns[kept]])
        sizes.append(np.log(np.abs(matrix.values[kept])))
    degrees = sparse.vstack(powers).astype(float)
    # Scaled up, so that where the sizes leave a choice, the least-norm solution changes rows rather than variables.
    system = sparse.hstack((degrees @ sparse.diags_array((known == 0) * 1.0), 100 * sparse.block_diag(rows)))
    found = lsqr(system, -np.concatenate(sizes) - degrees @ logs, atol=1e-9, btol=1e-9, iter_lim=2000)[0]
    return 2.0 ** np.round(np.clip(found[:count], -60, 60) / np.log(2))

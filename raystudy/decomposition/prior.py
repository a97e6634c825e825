"""Arrow decomposition prior to the hierarchy: δ and the shares c_k become variables of the polynomial problem."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from raystudy.arrays import Floats
from raystudy.decomposition.arrow import Decomposition
from raystudy.polynomial.matrix import PolynomialMatrix, SparseMatrix
from raystudy.polynomial.monomials import Word
from raystudy.polynomial.problem import Problem


def prior_problem(problem: Problem, decompositions: Sequence[Decomposition]) -> Problem:
    """The problem with plain inequalities in place of its arrows. The new variables follow the old ones. Each is
    boxed when a bound on it is known."""
    bounds = [_new_bounds(decomposition, problem.extent) for decomposition in decompositions]
    known = np.isfinite(np.concatenate([np.zeros(0), *bounds]))
    total, first, blocks = problem.variables + len(known), problem.variables, []
    for decomposition, own in zip(decompositions, bounds, strict=True):
        blocks += _blocks(decomposition, own, first, total)
        first += len(own)

    def widened(matrix: PolynomialMatrix) -> PolynomialMatrix:
        return replace(matrix, exponents=np.pad(matrix.exponents, ((0, 0), (0, len(known)))))

    inequalities = [matrix if isinstance(matrix, SparseMatrix) else widened(matrix) for matrix in problem.inequalities]
    return Problem(
        widened(problem.objective),
        (*inequalities, *blocks),
        (),
        np.append(problem.boxed, known),
        np.append(problem.bounded, known),
        tuple(map(widened, problem.equalities)),
    )


def _new_bounds(decomposition: Decomposition, extent: Floats) -> Floats:
    """Bounds on the entries of δ, then on the upper triangle of each c_k but the last."""
    forces = decomposition.form_bounds(np.eye(decomposition.redundant), -extent, extent)
    share = decomposition.share_bounds(-extent, extent)[np.triu_indices(decomposition.corner.rows)]
    return np.concatenate((forces.ravel(), np.tile(share, max(len(decomposition.block_pieces) - 1, 0))))


def _blocks(decomposition: Decomposition, bounds: Floats, first: int, total: int) -> list[PolynomialMatrix]:
    columns, pieces = decomposition.corner.rows, decomposition.block_pieces
    unit = np.where(np.isfinite(bounds), bounds, 1.0)
    triangle = list(zip(*np.triu_indices(columns), strict=True))

    def share(k: int) -> list[tuple[Word, Floats]]:
        terms: list[tuple[Word, Floats]] = []
        for new, (i, j) in enumerate(triangle, decomposition.interface_variables + k * len(triangle)):
            entry = np.zeros((columns, columns))
            entry[i, j] = entry[j, i] = unit[new]
            # A diagonal entry lies between 0 and its bound.
            terms += [((), entry / 2), ((first + new,), entry / 2)] if i == j else [((first + new,), entry)]
        return terms

    blocks = []
    for k, piece in enumerate(pieces):
        side = list(zip(piece.b.words, piece.b.coefficients, strict=True))
        for j in np.flatnonzero(piece.forces.any(axis=0)).tolist():
            for new, column in enumerate(np.eye(columns), j * columns):
                side.append(((first + new,), unit[new] * np.outer(piece.forces[:, j], column)))
        if k < len(pieces) - 1:
            corner = share(k)
        else:
            corner = list(zip(decomposition.corner.words, decomposition.corner.coefficients, strict=True))
            corner += [(word, -value) for other in range(k) for word, value in share(other)]
        words = [*piece.a.words, *(word for word, _ in side + corner)]
        rank, start = piece.rank, len(piece.a.words)
        values = np.zeros((len(words), rank + columns, rank + columns))
        values[:start, :rank, :rank] = piece.a.coefficients
        for term, (_, value) in enumerate(side, start):
            values[term, :rank, rank:], values[term, rank:, :rank] = value, value.T
        for term, (_, value) in enumerate(corner, start + len(side)):
            values[term, rank:, rank:] = value
        blocks.append(PolynomialMatrix.from_terms(words, values, total))
    return blocks

"""Arrow decomposition: one large matrix inequality becomes a small one for each piece.

    [ΣA_k ΣB_k; ΣB_kᵀ Γ] ⪰ 0   ⇔   [a_k v_k; v_kᵀ c_k] ⪰ 0 for all k,  Σc_k = Γ,  for some δ and c_k

Here a_k = P_kᵀA_kP_k, and v_k = b_k(x) + Q_k·δ is P_kᵀ(B_k + interface forces) with the piece in equilibrium.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raystudy.arrays import Floats
from raystudy.decomposition.interface import pair_count, solve_equilibrium, stacked_spans
from raystudy.decomposition.projection import project, row_scale, weighted_factors
from raystudy.polynomial.gram import Gram
from raystudy.polynomial.matrix import PolynomialMatrix
from raystudy.polynomial.monomials import Word
from raystudy.polynomial.problem import Arrow

ROUND_OFF = 1e-14
# An implied equation that is this small beside the terms that it came from is not imposed. That is the safe side.
NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class ReducedPiece:
    """a_k (in the factored form `gram`), b_k and Q_k. They have no rows when A_k is zero."""

    gram: Gram
    b: PolynomialMatrix
    forces: Floats

    @cached_property
    def a(self) -> PolynomialMatrix:
        return self.gram.expanded()

    @property
    def rank(self) -> int:
        return len(self.forces)


@dataclass(frozen=True)
class Decomposition:
    """The arrow's pieces in their order, its projected corner, and the `equalities` on x that rank deficiency implies.

    δ has a row for each of the `redundant` forces and a column for each of the corner's. The stacked Q_k have
    orthonormal columns, orthogonal to the stacked b_k, so δ = Qᵀv.
    """

    pieces: tuple[ReducedPiece, ...]
    corner: PolynomialMatrix
    equalities: tuple[PolynomialMatrix, ...]
    variables_before_elimination: int

    @property
    def redundant(self) -> int:
        return int(self.pieces[0].forces.shape[1])

    @property
    def interface_variables(self) -> int:
        return self.redundant * self.corner.rows

    @property
    def block_pieces(self) -> tuple[ReducedPiece, ...]:
        """The pieces that need a block. The corner needs one even when no piece does."""
        return tuple(piece for piece in self.pieces if piece.rank) or self.pieces[: min(1, self.corner.rows)]

    def share_bounds(self, lower: Floats, upper: Floats) -> Floats:
        """Bounds on the entries of any |c_k| for x in a box, from 0 ⪯ c_k ⪯ Γ(x)."""
        roots = np.sqrt(np.maximum(np.diag(self.corner.enclosure(lower, upper)[1]), 0.0))
        return _outer(roots, roots)

    def form_bounds(self, forms: Floats, lower: Floats, upper: Floats) -> Floats:
        """β with |forms·δ| ≤ β, of shape (forms, corner rows), at every feasible x in a box.

        With q = Q·form, block k gives (q_kᵀv_k)² ≤ q_kᵀa_k(x)q_k·c_k, so (form·δ)² = (qᵀv)² ≤ Σq_kᵀa_k(x)q_k·Γ(x).
        """
        energy = np.zeros(len(forms))
        for piece in self.pieces:
            squares = np.square(piece.gram.factors @ piece.forces @ forms.T)
            weights = piece.gram.weights.enclosure(lower, upper)[1][:, 0]
            finite = np.isfinite(weights)
            energy += np.where(squares[~finite].any(axis=0), np.inf, weights[finite] @ squares[finite])
        return _outer(np.sqrt(np.maximum(energy, 0.0)), np.sqrt(np.diag(self.share_bounds(lower, upper))))


def decompose(arrow: Arrow, reference: Floats | None = None) -> Decomposition:
    """Each a_k is the identity at the point `reference`. Without one, the sizes of the coefficients stand in for it."""
    rows = [piece.rows for piece in arrow.pieces]
    stacked = np.concatenate(rows)
    factors = [weighted_factors(piece.a, reference) for piece in arrow.pieces]
    scale = row_scale(factors, rows, int(stacked.max(initial=-1)) + 1)
    projections = [project(p.a, own, scale[p.rows]) for p, own in zip(arrow.pieces, factors, strict=True)]
    spans = stacked_spans([len(own) for own in rows])

    words, loads = _stack_loads(arrow, spans)
    loads /= scale[stacked, None, None]
    corner, kept, lost = _project_corner(arrow.corner)
    # Where the corner vanishes, so must the summed B.
    stray = np.zeros((len(scale), len(words), lost.shape[1]))
    np.add.at(stray, stacked, loads @ lost)
    equalities = _equalities(words, stray, np.abs(loads) @ np.abs(lost), corner.variables)
    loads = loads @ kept

    nulls = [scale[own, None] * projection.null for own, projection in zip(rows, projections, strict=True)]
    balance = solve_equilibrium(rows, nulls, loads.reshape(len(stacked), len(words) * corner.rows))
    if not arrow.balanced:
        unbalanced = balance.unbalanced.reshape(len(balance.unbalanced), *loads.shape[1:])
        equalities += _equalities(words, unbalanced, loads, corner.variables)

    whitenings = [projection.range.T * scale[own] for own, projection in zip(rows, projections, strict=True)]
    b, forces = (
        np.vstack([whitening @ matrix[span] for whitening, span in zip(whitenings, spans, strict=True)])
        for matrix in (balance.loads, balance.redundant)
    )
    forces = np.linalg.qr(forces)[0]
    for _ in range(2):  # The second pass removes what cancellation leaves of the first.
        b -= forces @ (forces.T @ b)
    b[np.abs(b) < ROUND_OFF * np.abs(b).max(axis=0, initial=0.0)] = 0.0
    forces[np.abs(forces) < ROUND_OFF] = 0.0
    b = b.reshape(len(b), *loads.shape[1:]).transpose(1, 0, 2)
    pieces = tuple(
        ReducedPiece(projection.a, PolynomialMatrix.from_terms(words, b[:, span], corner.variables), forces[span])
        for projection, span in zip(projections, stacked_spans([len(own) for own in whitenings]), strict=True)
    )
    return Decomposition(pieces, corner, equalities, pair_count(rows) * arrow.corner.rows)


def _stack_loads(arrow: Arrow, spans: list[slice]) -> tuple[list[Word], Floats]:
    """The words of all B_k, and their coefficients as (stacked rows, words, columns)."""
    words = sorted({word for piece in arrow.pieces for word in piece.b.words})
    places = {word: place for place, word in enumerate(words)}
    loads = np.zeros((spans[-1].stop, len(words), arrow.corner.rows))
    for piece, span in zip(arrow.pieces, spans, strict=True):
        loads[span, [places[word] for word in piece.b.words]] = piece.b.coefficients.transpose(1, 0, 2)
    return words, loads


def _project_corner(corner: PolynomialMatrix) -> tuple[PolynomialMatrix, Floats, Floats]:
    """RᵀΓR, with coefficients of size one, then R, and the null space that Γ has for all x."""
    if corner.rows == 1 and (size := np.abs(corner.coefficients).sum()):
        return PolynomialMatrix(corner.exponents, corner.coefficients / size), np.eye(1) / size**0.5, np.zeros((1, 0))
    gram = Gram.from_terms(corner.words, list(corner.coefficients), corner.rows, corner.variables)
    factors = weighted_factors(gram, None)
    projection = project(gram, factors, row_scale([factors], [np.arange(corner.rows)], corner.rows))
    return projection.a.expanded(), projection.range, projection.null


def _equalities(words: list[Word], residual: Floats, source: Floats, variables: int) -> tuple[PolynomialMatrix, ...]:
    """The entries of `residual` (equations, words, columns) that are more than the round-off of `source`."""
    real = np.abs(residual) > NEGLIGIBLE * np.abs(source).max(axis=0, initial=0.0)
    equations, columns = np.nonzero(real.any(axis=1))
    if not len(equations):
        return ()
    # Round-off left beside real terms would make equations that are multiples of each other look independent.
    cleaned = np.where(np.abs(residual) > 100 * ROUND_OFF * np.abs(source).max(axis=0), residual, 0.0)
    return (PolynomialMatrix.from_terms(words, cleaned[equations, :, columns].T[:, :, None], variables),)


def _outer(left: Floats, right: Floats) -> Floats:
    """An outer product of bounds, in which 0·∞ is 0."""
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.outer(left, right), nan=0.0, posinf=np.inf)

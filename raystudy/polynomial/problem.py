"""A polynomial optimisation problem with matrix inequalities."""

from dataclasses import dataclass, replace

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.polynomial.gram import Gram
from raystudy.polynomial.matrix import PolynomialMatrix, SparseMatrix, degree_of


@dataclass(frozen=True)
class Piece:
    """A_k and B_k, on the `rows` of the arrow outside which they are zero."""

    rows: Ints
    a: Gram
    b: PolynomialMatrix


@dataclass(frozen=True)
class Arrow:
    """[ΣA_k ΣB_k; ΣB_kᵀ corner] ⪰ 0, where each A_k ⪰ 0 on the feasible set.

    `balanced` says that B(x) is known to be orthogonal to the directions in which every A_k vanishes, so that this
    need not be imposed.
    """

    pieces: tuple[Piece, ...]
    corner: PolynomialMatrix
    balanced: bool = False

    @property
    def degree(self) -> int:
        return degree_of(self.corner, *(matrix for piece in self.pieces for matrix in (piece.a.weights, piece.b)))

    def substituted(self, middle: Floats, radius: Floats) -> "Arrow":
        """The same arrow in s, where x = middle + radius·s."""
        pieces = tuple(
            Piece(
                piece.rows,
                Gram(piece.a.factors, piece.a.weights.substituted(middle, radius)),
                piece.b.substituted(middle, radius),
            )
            for piece in self.pieces
        )
        return replace(self, pieces=pieces, corner=self.corner.substituted(middle, radius))


@dataclass(frozen=True)
class Problem:
    """Minimise the 1 × 1 `objective`, with every inequality and arrow ⪰ 0 and every entry of each equality 0.

    `boxed` marks the variables with the constraint |x_i| ≤ 1. `bounded` marks those, and any others for which the
    constraints imply it. Arrows are scaled at the point `reference`, or else by the size of their coefficients.
    """

    objective: PolynomialMatrix
    inequalities: tuple[PolynomialMatrix | SparseMatrix, ...]
    arrows: tuple[Arrow, ...]
    boxed: Ints
    bounded: Ints
    equalities: tuple[PolynomialMatrix, ...] = ()
    reference: Floats | None = None

    @property
    def variables(self) -> int:
        return len(self.boxed)

    @property
    def extent(self) -> Floats:
        """A bound on each |x_i|."""
        return np.where(self.bounded, 1.0, np.inf)

    @property
    def constraint_degree(self) -> int:
        """The highest degree of a constraint other than the box."""
        return max([degree_of(*self.inequalities, *self.equalities), *(arrow.degree for arrow in self.arrows)])

    @property
    def degree(self) -> int:
        return max(self.constraint_degree, degree_of(self.objective))

    @property
    def lowest_order(self) -> int:
        return max(1, half_degree(self.degree))


def half_degree(degree: int) -> int:
    return (degree + 1) // 2

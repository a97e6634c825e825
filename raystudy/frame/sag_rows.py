"""The sag of a subdomain's elements, as further rows of its piece of an arrow.

A row with the stiffness k(x) and the load s(x), which no other row touches, adds s²/k to the compliance. Elements
with the same variable and the same law k share their rows, so that blocks do not grow with the size of a group.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from raystudy.arrays import Floats, Ints
from raystudy.frame.structure import Structure
from raystudy.polynomial.gram import Gram
from raystudy.polynomial.matrix import PolynomialMatrix
from raystudy.polynomial.monomials import Word
from raystudy.polynomial.problem import Piece

# A row this small beside the other of its pair is rounding. Leaving a row out only weakens a bound.
NEGLIGIBLE = 1e-12

# A polynomial, as the coefficient of each word.
Terms = dict[Word, float]


class _Row(NamedTuple):
    stiffness: Terms
    load: Terms


def with_sag(
    piece: Piece,
    structure: Structure,
    elements: Ints,
    loading: int,
    first_row: int,
    area_unit: float,
    compliance_unit: float,
) -> Piece:
    """The piece with the new rows, which are numbered from `first_row`. The units are those of `frame_arrows`."""
    rows = list(_rows(structure, elements, loading, area_unit))
    if not rows:
        return piece
    factors = block_diag(piece.a.factors, np.eye(len(rows)))
    weights = _extended(piece.a.weights, [row.stiffness for row in rows], 1.0)
    loads = _extended(piece.b, [row.load for row in rows], compliance_unit**-0.5)
    return Piece(np.append(piece.rows, first_row + np.arange(len(rows))), Gram(factors, weights), loads)


def _rows(structure: Structure, elements: Ints, loading: int, area_unit: float) -> Iterator[_Row]:
    """Each law is 1 at x = 1. All the elements of fixed area have the constant law, under the variable −1."""
    shared: dict[tuple[int, tuple[float, ...]], list[Floats]] = {}
    modes = structure.sag_modes
    own = np.flatnonzero(np.isin(modes.element, elements))
    areas = np.where(modes.variable[own] < 0, modes.fixed_area[own], area_unit)
    forces = np.column_stack((modes.forces[loading, own], areas * modes.by_area[loading, own]))
    for variable, law, force in zip(modes.variable[own].tolist(), modes.scaled(area_unit)[own], forces, strict=True):
        if law.any() and force.any():
            key = (variable, tuple((law / law.sum()).tolist())) if variable >= 0 else (-1, ())
            shared.setdefault(key, []).append(force / np.sqrt(law.sum()))
    for (variable, law), pairs in shared.items():
        constants, slopes = np.transpose(pairs)
        if variable < 0:
            if total := float(np.linalg.norm(constants + slopes)):
                yield _Row({(): 1.0}, {(): total})
            continue
        stiffness = {(variable,) * power: share for power, share in enumerate(law, 1)}
        yield from (_Row(stiffness, {(): a, (variable,): b}) for a, b in _merged(constants, slopes))


def _merged(constants: Floats, slopes: Floats) -> Iterator[tuple[float, float]]:
    """At most two pairs with Σ(a + b·x)² = Σ(constants + slopes·x)². Under self-weight alone a is exactly 0, so that
    the member may vanish."""
    rest = slopes
    if size := float(np.linalg.norm(constants)):
        along = float(constants @ slopes) / size
        rest = slopes - along / size * constants
        yield size, along
    if (left := float(np.linalg.norm(rest))) > NEGLIGIBLE * np.linalg.norm(slopes):
        yield 0.0, left


def _extended(column: PolynomialMatrix, entries: list[Terms], factor: float) -> PolynomialMatrix:
    """The column with `factor` times the entries below it."""
    terms = [(word, row, value) for row, entry in enumerate(entries, column.rows) for word, value in entry.items()]
    coefficients = np.pad(column.coefficients, ((0, len(terms)), (0, len(entries)), (0, 0)))
    for term, (_, row, value) in enumerate(terms, len(column.words)):
        coefficients[term, row] = factor * value
    return PolynomialMatrix.from_terms([*column.words, *(word for word, _, _ in terms)], coefficients, column.variables)

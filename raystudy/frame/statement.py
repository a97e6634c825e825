"""A frame's optimisation as a polynomial problem.

compliance:  min γ     s.t.  [K(x) f(x); f(x)ᵀ γ] ⪰ 0,   w(x) ≤ w̄
weight:      min w(x)  s.t.  [K(x) f(x); f(x)ᵀ γ̄] ⪰ 0,   w(x) ≤ w̄

For the exact compliance, K and f have further rows for the sag of loaded elements.
"""

from dataclasses import dataclass, replace

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.design_box import DesignBox
from raystudy.frame.model import Goal, Partition
from raystudy.frame.sag_rows import with_sag
from raystudy.frame.structure import Structure
from raystudy.polynomial.gram import Gram
from raystudy.polynomial.matrix import PolynomialMatrix
from raystudy.polynomial.monomials import Word
from raystudy.polynomial.problem import Arrow, Piece, Problem


@dataclass(frozen=True)
class Statement:
    """The problem's variables, all in [−1, 1], are the areas and then γ if it is minimised. The study's objective is
    `scale`·(the problem's) + `offset`."""

    problem: Problem
    box: DesignBox
    scale: float
    offset: float = 0.0


def state(structure: Structure, goal: Goal, partition: Partition, box: DesignBox) -> Statement:
    """Holds every design in the box whose weight and compliance are within its bounds."""
    unit = equal_area(structure, box)
    middle, radius = (box.upper + box.lower) / (2 * unit), (box.upper - box.lower) / (2 * unit)
    inside = np.clip(1.0, box.lower / unit, box.upper / unit)
    reference = np.divide(inside - middle, radius, out=np.zeros_like(middle), where=radius > 0)
    gradient = structure.weights * unit * radius / box.weight_bound
    weight = structure.weight(middle * unit) / box.weight_bound
    if goal.minimize == "compliance":
        middle, radius, reference, gradient = (np.append(own, 0.0) for own in (middle, radius, reference, gradient))
        objective = corner = PolynomialMatrix.affine(0.5, np.append(np.zeros(len(inside)), 0.5))
    else:
        objective, corner = PolynomialMatrix.affine(weight, gradient), PolynomialMatrix.affine(1.0, 0 * gradient)
    arrows = frame_arrows(structure, partition, goal.aggregate, unit, box.compliance_bound)
    boxed = np.ones(len(middle), bool)
    problem = Problem(
        objective,
        (PolynomialMatrix.affine(1 - weight, -gradient),),
        tuple(replace(arrow.substituted(middle, radius), corner=corner) for arrow in arrows),
        boxed,
        boxed,
        reference=reference,
    )
    return Statement(problem, box, box.objective_bound(goal))


def equal_area(structure: Structure, box: DesignBox) -> float:
    """The area that, given to every variable, weighs w̄."""
    spare = box.weight_bound - structure.fixed_weight
    return float((spare if spare > 0 else box.weight_bound) / structure.weights.sum())


def frame_arrows(
    structure: Structure, partition: Partition, aggregate: str, area_unit: float, compliance_unit: float
) -> tuple[Arrow, ...]:
    """Compliance ≤ `compliance_unit`, as arrows with corner 1 in the variables x = areas / `area_unit`.

    `worst` has one arrow for each loading. `sum` has one arrow, with the pieces of one loading after those of another.
    """
    subdomains = [np.array(elements, int) for elements in partition]
    rows = [np.array(sorted(structure.rows_of(elements)), int) for elements in subdomains]
    stiffnesses = [_stiffness(structure, *own, area_unit) for own in zip(subdomains, rows, strict=True)]
    # A load on a shared node goes to one of its subdomains.
    owner = np.full(structure.size, -1)
    for k, own_rows in enumerate(rows):
        owner[own_rows] = k
    if structure.nodal_loads[:, owner < 0].any():
        raise ValueError("a load acts in a direction that no element of the partition resists")

    loadings = []
    spare_row = structure.size * (len(structure.nodal_loads) if aggregate == "sum" else 1)
    for loading, nodal in enumerate(structure.nodal_loads):
        pieces = []
        for k, (elements, own_rows, stiffness) in enumerate(zip(subdomains, rows, stiffnesses, strict=True)):
            words, loads = _loads(structure, elements, own_rows, loading, area_unit)
            loads[0] += np.where(owner[own_rows] == k, nodal[own_rows], 0.0)
            b = PolynomialMatrix.from_terms(words, loads[:, :, None] / compliance_unit**0.5, len(structure.weights))
            piece = Piece(own_rows + (loading * structure.size if aggregate == "sum" else 0), stiffness, b)
            if structure.exact:
                piece = with_sag(piece, structure, elements, loading, spare_row, area_unit, compliance_unit)
                spare_row += len(piece.rows) - len(own_rows)
            pieces.append(piece)
        loadings.append(tuple(pieces))
    if aggregate == "sum":
        loadings = [tuple(piece for pieces in loadings for piece in pieces)]
    corner = PolynomialMatrix.affine(1.0, np.zeros(len(structure.weights)))
    return tuple(Arrow(pieces, corner, balanced=True) for pieces in loadings)


def _stiffness(structure: Structure, elements: Ints, rows: Ints, area_unit: float) -> Gram:
    """K_k from the modes of the elements and of their springs."""
    modes = structure.modes
    own = np.flatnonzero(np.isin(modes.element, elements))
    factors = _on_rows(modes.rows[own, None], modes.dofs[own], rows)[:, 0]
    words: dict[Word, int] = {}
    variables = modes.variable[own].tolist()
    terms = [[words.setdefault((v,) * p if v >= 0 else (), len(words)) for p in (1, 2, 3)] for v in variables]
    weights = np.zeros((len(words), len(own), 1))
    np.add.at(
        weights[..., 0], (np.array(terms, int).reshape(-1, 3).T, np.arange(len(own))), modes.scaled(area_unit)[own].T
    )
    return Gram(factors, PolynomialMatrix.from_terms(list(words), weights, len(structure.weights)))


def _loads(
    structure: Structure, elements: Ints, rows: Ints, loading: int, area_unit: float
) -> tuple[list[Word], Floats]:
    """The terms of the elements' line loads and self-weight. The first is a constant."""
    vectors = np.stack((structure.line_loads[loading, elements], structure.weight_loads[loading, elements]), axis=1)
    line, own_weight = _on_rows(vectors, structure.dofs[elements], rows).transpose(1, 0, 2)
    variables = structure.variable[elements]
    constant = line.sum(axis=0) + structure.fixed_area[elements] @ own_weight
    words: list[Word] = [(), *((variable,) for variable in variables[variables >= 0].tolist())]
    return words, np.vstack((constant, area_unit * own_weight[variables >= 0]))


def _on_rows(vectors: Floats, dofs: Ints, rows: Ints) -> Floats:
    """Spreads vectors (elements, count, slots) on their `dofs` over the subdomain's rows."""
    places = np.where(dofs < 0, len(rows), np.searchsorted(rows, dofs))
    spread = np.zeros((*vectors.shape[:2], len(rows) + 1))
    np.put_along_axis(spread, places[:, None], vectors, axis=2)
    return spread[:, :, :-1]

"""Narrows a box without a solver: its forces and strains from its variables, and its variables from its limits."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.compatible.features import Cells
from raystudy.relaxation.compatible.form import LimitForm
from raystudy.relaxation.compatible.intervals import about, combination, finite, part, product
from raystudy.relaxation.compatible.perturbation import perturbed
from raystudy.relaxation.compatible.rows import ALLOWED, RowMatrices, Rows
from raystudy.relaxation.compatible.statics import Statics

MOST_ROUNDS = 6
# Another round follows if one leaves less than this share of some variable's range.
PROGRESS = 0.7
# Bounds that cross by less than this, relative to the largest of their kind, have met.
TOUCHING = 1e-9


class Empty(Exception):
    """No good design lies in the box."""


@dataclass(frozen=True)
class Enclosure:
    """Every good design has its variables in the `cells`, and these `forces` and `strains`, (loadings, modes). Under
    each loading s·e is at most `energy`. A strain is infinite if the mode may vanish and no others tie it down."""

    cells: Cells
    forces: Bounds
    strains: Bounds
    energy: Floats

    @property
    def present(self) -> Floats:
        """The variables that cannot vanish."""
        return self.cells.features.discrete | (self.cells.box.lower > 0)

    def solid(self, form: LimitForm) -> Floats:
        """The modes that cannot vanish."""
        return np.append(self.present, True)[form.features.variable[form.stiffness]]

    def ranks(self, form: LimitForm) -> Ints:
        """For a basis that ties down as many strains as it can."""
        return (~self.solid(form)).astype(int)


@dataclass(frozen=True)
class Ceilings:
    """No good design has a greater weight, or a greater compliance that counts."""

    weight: float
    compliance: float


def enclose(
    form: LimitForm, statics_of: Callable[[Ints], Statics], rows: Rows, box: Enclosure, most: Ceilings
) -> Enclosure:
    """Raises Empty."""
    box = replace(box, cells=_within_weight(form, box.cells, most.weight))
    present, matrices = None, None
    for _ in range(MOST_ROUNDS):
        statics = statics_of(box.ranks(form))
        if matrices is None or np.any(present != box.present):
            present = box.present
            matrices = form.matrices(
                _sure(form, rows.holding(present).by_virtual_work(statics.unit_forces, form.flexibility), box)
            )
        box = _respond(form, statics_of, statics, box, most.compliance)
        before = box.cells
        box = replace(box, cells=_within_weight(form, _within_limits(matrices, box), most.weight))
        if (box.cells.box.radius >= PROGRESS * before.box.radius).all() and (box.present == present).all():
            break
    return box


def _sure(form: LimitForm, rows: Rows, box: Enclosure) -> Rows:
    """Without those that need the strain of a mode that may vanish, which is not its force times its flexibility."""
    terms, solid = rows.terms, box.solid(form)
    forced = np.flatnonzero(terms.mode >= 0)
    doubtful = forced[~solid[terms.mode[forced]] & (terms.feature[forced] == form.flexibility[terms.mode[forced]])]
    return rows.where(~np.isin(np.arange(len(rows)), terms.row[doubtful])) if len(doubtful) else rows


def _meet(first: Bounds, second: Bounds) -> Bounds:
    lower, upper = np.fmax(first.lower, second.lower), np.fmin(first.upper, second.upper)
    if (lower > upper).any():
        sizes = np.maximum(np.abs(lower), np.abs(upper))
        if (lower - upper > TOUCHING * np.where(np.isfinite(sizes), sizes, 0.0).max(axis=-1, keepdims=True)).any():
            raise Empty
    return Bounds(np.minimum(lower, upper), np.maximum(lower, upper))


def _respond(
    form: LimitForm, statics_of: Callable[[Ints], Statics], statics: Statics, box: Enclosure, compliance: float
) -> Enclosure:
    """The forces and the strains."""
    ranges, solid = box.cells.ranges, box.solid(form)
    stiffness, flexibility, areas = (part(ranges, own) for own in (form.stiffness, form.flexibility, form.areas))
    forces, strains = _within_caps(form, box, solid)
    middle, radius = statics.ranges(areas.lower, areas.upper)
    carried = product(
        about(0.0, (np.abs(middle) + radius) ** 2), Bounds(0 * solid, np.where(solid, flexibility.upper, np.inf))
    )
    energy = np.minimum(box.energy, carried.upper.sum(axis=1) * (1 + 1e3 * statics.rounding))
    energy[: form.counted] = np.minimum(energy[: form.counted], compliance)
    if solid.all():
        forces, strains, energy = perturbed(
            statics, middle, radius, flexibility, form.flexibility, forces, strains, energy, _meet
        )
    forces = _meet(forces, about(0.0, np.sqrt(product(about(0.0, energy[:, None]), stiffness).upper)))
    if not finite(forces).all():
        forces = _in_equilibrium(statics_of(finite(forces).all(axis=0).astype(int)), areas, forces)
    forces = _in_equilibrium(statics, areas, forces)
    by_forces = product(forces, flexibility)
    by_energy = np.sqrt(product(about(0.0, energy[:, None]), flexibility).upper)
    by_forces = Bounds(np.fmax(by_forces.lower, -by_energy), np.fmin(by_forces.upper, by_energy))
    strains = _meet(
        strains, Bounds(np.where(solid, by_forces.lower, -np.inf), np.where(solid, by_forces.upper, np.inf))
    )
    tied = combination(part(strains, (..., statics.basis)), -statics.self_stresses[statics.basis], statics.rounding)
    strains = _meet(strains, _placed(tied, statics.redundant, form.shape))
    forces = _meet(forces, product(strains, stiffness))
    return Enclosure(box.cells, forces, strains, energy)


def _placed(values: Bounds, modes: Ints, shape: tuple[int, ...]) -> Bounds:
    placed = about(0.0, np.full(shape, np.inf))
    placed.lower[:, modes], placed.upper[:, modes] = values.lower, values.upper
    return placed


def _in_equilibrium(statics: Statics, areas: Bounds, forces: Bounds) -> Bounds:
    middle, radius = statics.ranges(areas.lower, areas.upper)
    added = combination(part(forces, (..., statics.redundant)), statics.self_stresses.T, statics.rounding)
    radius = radius + statics.rounding * (np.abs(middle) + radius)
    return _meet(forces, Bounds(middle - radius + added.lower, middle + radius + added.upper))


def _within_caps(form: LimitForm, box: Enclosure, solid: Floats) -> tuple[Bounds, Bounds]:
    caps, cells, ranges = form.caps, box.cells, box.cells.ranges
    rates, rest = caps.rates * ALLOWED, (caps.constant + caps.by_area * ranges.upper[caps.area]) * ALLOWED
    # The largest capacity for its stiffness: 1 in stretching, and in bending one over the least depth.
    alive = cells.alive[form.features.variable[form.flexibility]]
    with np.errstate(invalid="ignore"):
        ratios = np.where(alive, cells.values.upper[caps.capacity] * cells.values.upper[form.flexibility], 0.0).max(
            axis=1
        )
        ratios = np.where(caps.capacity == form.stiffness, 1.0, ratios)
        below, above = rates * ranges.upper[caps.capacity] + rest
        least, most = np.where(solid, rates * ratios + rest * ranges.upper[form.flexibility], np.inf)
    return _meet(box.forces, Bounds(-below, above)), _meet(box.strains, Bounds(-least, most))


def _within_weight(form: LimitForm, cells: Cells, most: float) -> Cells:
    weighed = np.flatnonzero(form.weights)
    values = np.zeros(cells.alive.shape)
    np.add.at(values, form.features.variable[weighed], form.weights[weighed, None] * cells.values.lower[weighed])
    least = np.where(cells.alive, values, np.inf).min(axis=1, keepdims=True)
    if not least.sum() <= most:
        raise Empty
    alive = cells.alive & (values - least <= most - least.sum())
    return cells if (alive == cells.alive).all() else cells.keeping(alive)


def _within_limits(matrices: RowMatrices, box: Enclosure) -> Cells:
    """Each row is at least a sum of functions of single variables. A cell goes if it alone breaks that sum."""
    cells, forces = box.cells, box.forces
    if not len(matrices.rows):
        return cells
    known = finite(forces).ravel()
    lower, upper = (np.where(known, side.ravel(), 0.0) for side in (forces.lower, forces.upper))
    sizes = abs(matrices.of_forces)
    factors = matrices.of_forces @ ((lower + upper) / 2) + matrices.constant - ALLOWED * matrices.capacity
    factors -= sizes @ ((upper - lower) / 2 + 1e-10 * np.maximum(-lower, upper))
    factors[sizes @ ~known > 0] = -np.inf
    with np.errstate(invalid="ignore"):
        terms = factors[:, None] * np.where(
            factors[:, None] > 0, cells.values.lower[matrices.feature], cells.values.upper[matrices.feature]
        )
    terms[np.isnan(terms)] = 0.0
    count = len(cells.alive)
    keys, share = np.unique(matrices.row * count + cells.features.variable[matrices.feature], return_inverse=True)
    row, variable = np.divmod(keys, count)
    shares = sparse.csr_array((np.ones(len(share)), (share, np.arange(len(share))))) @ terms
    least = np.where(cells.alive[variable], shares, np.inf).min(axis=1)
    endless = np.isinf(least)
    least[endless] = 0.0
    others = np.where(np.bincount(row, endless)[row] > endless, -np.inf, np.bincount(row, least)[row] - least)
    broken = np.zeros(cells.alive.shape, dtype=bool)
    np.logical_or.at(broken, variable, shares + others[:, None] > 0)
    alive = cells.alive & ~broken
    if not np.all(np.any(alive, axis=1)):
        raise Empty
    return cells if (alive == cells.alive).all() else cells.keeping(alive)

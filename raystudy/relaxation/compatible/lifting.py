"""The convex relaxation of a box.

Each variable is a mixture of its choices, or of the edges of its cells, which gives the hull of all its features at
once. Each mode has its force s, its strain e and its energy q = s·e under each loading. Equilibrium is linear in s,
compatibility in e, and the limits in both. The work equation Σq = fᵀu ties them together. The products s = k·e,
e = y·s, q = s²·y and q = e²·k are relaxed over the box.
"""

from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.compatible.conic.builder import Builder
from raystudy.relaxation.compatible.conic.program import Program
from raystudy.relaxation.compatible.enclosure import Ceilings, Enclosure
from raystudy.relaxation.compatible.features import CELLS, Cells
from raystudy.relaxation.compatible.form import LimitForm
from raystudy.relaxation.compatible.intervals import combination, part, product
from raystudy.relaxation.compatible.rows import ALLOWED, CAPACITY, Rows
from raystudy.relaxation.compatible.statics import Statics

# A feature that ranges over more than this ratio from its largest is too wide for floating point, and is left out.
WIDEST = 1e8


@dataclass(frozen=True)
class Lifting:
    """The program, and the numbers of its columns. `shares` (variables, cells) are the choices', and −1 elsewhere."""

    program: Program
    objective: int
    features: Ints
    forces: Ints
    strains: Ints
    shares: Ints


def lift(form: LimitForm, statics: Statics, rows: Rows, box: Enclosure, most: Ceilings) -> Lifting:
    builder, ranges = Builder(), box.cells.ranges
    falls = (form.features.powers + form.features.exponents < 0) & (ranges.upper > WIDEST * ranges.lower)
    ranges = Bounds(ranges.lower, np.where(falls, np.inf, ranges.upper))
    features, forces, strains = (builder.columns(own) for own in (ranges, box.forces, box.strains))
    stiffness, flexibility = part(ranges, form.stiffness), part(ranges, form.flexibility)
    k, y, solid = features[form.stiffness], features[form.flexibility], box.solid(form)
    with np.errstate(invalid="ignore", over="ignore"):
        shares = _mixtures(builder, box.cells, features)
        _statics(builder, form, statics, features, forces, strains)
        builder.product(forces, k, stiffness, strains, box.strains)
        builder.product(
            strains[:, solid], y[solid], part(flexibility, solid), forces[:, solid], part(box.forces, (..., solid))
        )
        _limits(
            builder,
            form,
            rows.holding(box.present).by_virtual_work(statics.unit_forces, form.flexibility),
            box,
            ranges,
            features,
            forces,
            strains,
        )

        wanted = ~statics.determinate | form.counts_compliance
        s, e = part(box.forces, (..., wanted)), part(box.strains, (..., wanted))
        bounds = product(s, e)
        energies = np.full(form.shape, -1)
        energies[:, wanted] = q = builder.columns(
            Bounds(np.maximum(bounds.lower, 0.0), np.clip(box.energy[:, None], bounds.lower, bounds.upper).clip(0.0))
        )
        _energy(builder, q, forces[:, wanted], e, k[wanted])
        sure = solid[wanted]
        _energy(builder, q[:, sure], strains[:, wanted & solid], part(s, (..., sure)), y[wanted & solid])
        _work(builder, form, statics, box, features, strains, energies)
        objective = _objective(builder, form, box, ranges, most, features, energies)
    return Lifting(builder.program(statics.rounding), objective, features, forces, strains, shares)


def _mixtures(builder: Builder, cells: Cells, features: Ints) -> Ints:
    own, discrete = cells.features, cells.features.choices > 0
    count = max(cells.alive.shape[1], (CELLS + 1) * (not discrete.all()))
    widened = np.minimum(np.arange(count), cells.alive.shape[1] - 1)
    nodes, used = cells.left[:, widened], cells.alive[:, widened] & (np.arange(count) < cells.alive.shape[1])
    nodes[~discrete, CELLS:], used[~discrete, : CELLS + 1] = cells.right[~discrete, CELLS - 1 : CELLS], True
    used[-1] = False
    shares = np.full(used.shape, -1)
    shares[used] = builder.columns(Bounds(np.zeros(used.sum()), np.ones(used.sum())))
    builder.sparse_rows([(np.nonzero(used)[0], shares[used], 1.0)], np.ones(len(used) - 1), equal=True)

    values, tabled = own.values(nodes[own.variable]), discrete[own.variable]
    sides = [(tabled, 1.0, values, True)]
    if not tabled.all():
        padded = (
            np.pad(np.where(tabled[:, None], 0.0, errors), ((0, 0), (1, 1)))
            for errors in own.chord_errors(nodes[own.variable])
        )
        below, above = (np.maximum(errors[:, :-1], errors[:, 1:]) for errors in padded)
        sides += [(~tabled, 1.0, values - below, False), (~tabled, -1.0, values + above, False)]
    for wanted, sign, levels, equal in sides:
        numbers = np.flatnonzero(wanted[1:]) + 1
        row, node = np.nonzero(used[own.variable[numbers]])
        # Measured from its least, a narrow feature keeps its digits.
        least = cells.ranges.lower[numbers]
        mixed = row, shares[own.variable[numbers[row]], node], sign * (levels[numbers[row], node] - least[row])
        builder.sparse_rows([mixed, (np.arange(len(numbers)), features[numbers], -sign)], -sign * least, equal)
    return np.where(discrete[:, None], shares, -1)[:-1, : cells.alive.shape[1]]


def _statics(builder: Builder, form: LimitForm, statics: Statics, features: Ints, forces: Ints, strains: Ints) -> None:
    loadings, size = form.loads.shape
    modes, weights, numbers = form.strains.tocoo(), form.loads_by_area.tocoo(), np.arange(loadings)[:, None]
    carried = numbers * size + modes.col, forces[:, modes.row], modes.data
    builder.sparse_rows(
        [carried, (weights.row, features[form.areas[weights.col]], -weights.data)], form.loads, equal=True
    )
    mode, redundant = np.nonzero(statics.self_stresses)
    count = len(statics.redundant)
    working = numbers * count + redundant, strains[:, mode], statics.self_stresses[mode, redundant]
    builder.sparse_rows([working], np.zeros(loadings * count), equal=True)


def _limits(
    builder: Builder,
    form: LimitForm,
    rows: Rows,
    box: Enclosure,
    ranges: Bounds,
    features: Ints,
    forces: Ints,
    strains: Ints,
) -> None:
    row, mode, feature, value = rows.terms
    columns, forced = features[feature], np.flatnonzero(mode >= 0)
    loading, mode, feature = rows.loading[row[forced]], mode[forced], feature[forced]
    columns[forced] = np.where(feature == 0, forces[loading, mode], strains[loading, mode])
    further = (feature != 0) & (feature != form.flexibility[mode])
    keys, place = np.unique(
        (loading * form.shape[1] + mode)[further] * len(features) + feature[further], return_inverse=True
    )
    force, factor = np.divmod(keys, len(features))
    of_force, of_factor = part(box.forces, np.unravel_index(force, form.shape)), part(ranges, factor)
    products = builder.columns(product(of_force, of_factor))
    builder.product(products, forces.ravel()[force], of_force, features[factor], of_factor)
    columns[forced[further]] = products[place]
    builder.sparse_rows(
        [(row, columns, np.where(rows.terms.mode == CAPACITY, -ALLOWED * value, value))], np.zeros(len(rows))
    )


def _energy(builder: Builder, energies: Ints, values: Ints, ratios: Bounds, scales: Ints) -> None:
    """q = v²/w, where the ratio v/w of each value to its scale lies within `ratios`: the curve and its secant."""
    builder.curves(values, scales, energies, ratios)
    builder.rows([(energies, 1.0), (values, -(ratios.lower + ratios.upper)), (scales, ratios.lower * ratios.upper)])


def _work(
    builder: Builder, form: LimitForm, statics: Statics, box: Enclosure, features: Ints, strains: Ints, energies: Ints
) -> None:
    """The forces less those at δ = 0 are a self-stress, and so do no work."""
    own, numbers = ~statics.determinate, np.arange(form.shape[0])[:, None]
    entries: list[tuple[Ints, Ints, Floats | float]] = [
        (numbers, energies[:, own], 1.0),
        (numbers, strains[:, own], -statics.forces[:, own]),
    ]
    for loading, by_area in enumerate(() if statics.by_area is None else statics.by_area[:, own]):
        of_work = combination(part(box.strains, (loading, own)), by_area, statics.rounding)
        of_area = part(box.cells.ranges, form.areas)
        works, products = builder.columns(of_work), builder.columns(product(of_work, of_area))
        mode, variable = np.nonzero(by_area)
        terms = [(variable, strains[loading, own][mode], by_area[mode, variable]), (np.arange(len(works)), works, -1.0)]
        builder.sparse_rows(terms, np.zeros(len(works)), equal=True)
        builder.product(products, works, of_work, features[form.areas], of_area)
        entries.append((numbers[loading], products, -1.0))
    builder.sparse_rows(entries, np.zeros(len(numbers)), equal=True)


def _objective(
    builder: Builder, form: LimitForm, box: Enclosure, ranges: Bounds, most: Ceilings, features: Ints, energies: Ints
) -> int:
    lightest, heaviest = (form.weights @ np.where(form.weights > 0, side, 0.0) for side in (ranges.lower, ranges.upper))
    weight = builder.columns(Bounds(np.array([min(lightest, most.weight)]), np.array([min(heaviest, most.weight)])))
    builder.sparse_rows([(0, features, form.weights), (0, weight, -1.0)], np.zeros(1), equal=True)
    if not form.counts_compliance:
        return int(weight[0])
    # A variable's sag is not negative, and is left out if it may vanish or has a feature that is.
    doubtful = ~np.append(box.present, True)
    doubtful[form.features.variable[np.isinf(ranges.upper) & np.any(form.sag, axis=0)]] = True
    sag, count = form.sag[: form.counted] * ~doubtful[form.features.variable], 1 if form.summed else form.counted
    ceiling = form.counted_compliances(
        box.energy[: form.counted] + np.abs(sag) @ np.nan_to_num(ranges.upper, posinf=0.0)
    ).max()
    compliance = builder.columns(Bounds(np.zeros(1), np.array([min(most.compliance, ceiling)])))
    numbers = np.arange(form.counted)[:, None] % count
    builder.sparse_rows(
        [(numbers, energies[: form.counted], 1.0), (numbers, features, sag), (np.arange(count), compliance, -1.0)],
        np.zeros(count),
    )
    return int((weight if form.least_weight else compliance)[0])

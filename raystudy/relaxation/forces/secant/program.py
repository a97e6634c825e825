"""The program as the kernel reads it: its pattern, which no box changes, and the data of one box in each lane.

The Newton system has a displacement for each equation of equilibrium, and four unknowns for each group, its *border*:
the multipliers of its two inequalities of stationarity and of the cut-off, and its area's position in the box.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.relaxation.forces.modes import ModeForm, Prices
from raystudy.sdp.kernels.lanes import WIDTH, Row
from raystudy.sdp.kernels.ldl import Elimination, analyse, fill_reducing_ranks

# The cap keeps a group's energy from exceeding what its area warrants, and the floor from falling short of it.
CAP, FLOOR, CUT, POSITION = range(4)
BORDER = 4


class Pattern(NamedTuple):
    """The last of the `groups` holds the fixed members. Force `loadings`·j + l is mode j's under loading l, times the
    root of its price. Its entries in the equilibrium matrix begin at `first_entry`, and the entries of a group's weight
    at `first_load`. Unknowns are numbered in the order of elimination, and `places` are in the factor."""

    groups: int
    terms: int
    modes: int
    unknowns: int
    loadings: int
    first_term: Ints
    first_mode: Ints
    linear: Floats
    square: Floats
    cubic: Floats
    first_entry: Ints
    unknown: Ints
    value: Floats
    loads: Floats
    first_load: Ints
    load_unknown: Ints
    load_value: Floats
    border: Ints
    pair_places: Ints
    border_places: Ints
    corner_places: Ints
    load_places: Ints


@dataclass(frozen=True)
class Program:
    """`equations` has the unknown of equation `loadings`·i + l."""

    pattern: Pattern
    elimination: Elimination
    equations: Ints


class Conditions(NamedTuple):
    """What all lanes share. `fixed_forces` are taken out of the forces, and `fixed_squares` is their sum of squares in
    each term. The cut-off is `weights`·x + Σz ≤ `cutoff`, and no energy exceeds `most_energy`.

    Between `least_areas` and `most_areas` the minimiser has Σ_t d_t·z_t = w′·x, for some w′ between `least_weights` and
    `most_weights`, where d = x·k′/k. The energies z may fall short of the true ones by `hidden`."""

    fixed_forces: Floats
    fixed_squares: Floats
    weights: Floats
    cutoff: float
    most_energy: float
    least_areas: Floats
    most_areas: Floats
    least_weights: Floats
    most_weights: Floats
    hidden: Floats


class Boxes(NamedTuple):
    """Each lane's box, and the `costs` of its areas. Its value matters only between `useless` and `enough`."""

    lower: Row
    upper: Row
    costs: Row
    useless: Row
    enough: Row


class Rows(NamedTuple):
    """The inequalities in each lane: the cap Σ `least_degree`·z ≤ `cap_slope`·x + `cap_offset`, and the floor
    Σ `most_degree`·z ≥ `floor_slope`·x − `floor_offset`. Degrees and stiffnesses are by term, `loads` by unknown.
    `shares` holds each group's part of the last safe bound."""

    cap_slope: Row
    cap_offset: Row
    floor_slope: Row
    floor_offset: Row
    least_degree: Row
    most_degree: Row
    least_stiffness: Row
    most_stiffness: Row
    loads: Row
    shares: Row


def boxes_for(pattern: Pattern) -> Boxes:
    return Boxes(*np.zeros((3, pattern.groups, WIDTH)), *np.zeros((2, 1, WIDTH)))


def rows_for(pattern: Pattern) -> Rows:
    counts = (*[pattern.groups] * 4, *[pattern.terms] * 4, pattern.unknowns, pattern.groups)
    return Rows(*(np.zeros((count, WIDTH)) for count in counts))


def program_of(modes: ModeForm, prices: Prices, on_edge: Floats | None = None) -> Program:
    """The forces of the modes `on_edge` also count in the cut-off, by entries whose values are to be filled in."""
    priced, groups = np.flatnonzero(prices.loadings), len(prices.weights) + 1
    roots, loadings = np.sqrt(prices.loadings[priced]), len(priced)
    equilibrium = sparse.csc_array(sparse.kron(modes.equilibrium, sparse.eye_array(loadings), "csc"))
    equilibrium.eliminate_zeros()
    equations = equilibrium.shape[0]
    if on_edge is not None:
        equilibrium = sparse.csc_array(
            sparse.vstack((equilibrium, sparse.csr_array([np.repeat(on_edge, loadings) * 1.0])))
        )
    by_area = np.zeros((groups, equations))
    by_area[: modes.loads_by_area.shape[2]] = (modes.loads_by_area[priced].T * roots).reshape(
        modes.loads_by_area.shape[2], equations
    )
    weighing, loaded = np.nonzero(by_area)

    size, own = equations + 3 * groups + 1, equations + 3 * np.arange(groups)
    border = np.column_stack((own, own + 1, np.full(groups, size - 1), own + 2))
    force = np.repeat(np.arange(equilibrium.shape[1]), np.diff(equilibrium.indptr))
    group, entries = modes.variable[modes.term[force // loadings]], equilibrium.indices
    entries = np.where(entries == equations, size - 1, entries)
    # Each entry is paired with those of its force up to itself.
    counts = np.arange(len(force)) - equilibrium.indptr[force] + 1
    earlier = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - equilibrium.indptr[force], counts)
    parts = [
        (np.repeat(entries, counts), entries[earlier]),
        (np.repeat(entries, BORDER), border[group].ravel()),
        (np.repeat(border.ravel(), BORDER), np.tile(border, BORDER).ravel()),
        (loaded, border[weighing, POSITION]),
    ]
    rows, columns = (np.concatenate(axis) for axis in zip(*parts, strict=True))
    rank, signs, loads = fill_reducing_ranks(size, rows, columns), np.ones(size), np.zeros(size)
    signs[rank[border[:, POSITION]]] = -1.0
    loads[rank[:equations]] = (modes.loads[priced].T * roots).ravel()
    elimination, places = analyse(rank[rows], rank[columns], signs)
    linear, square, cubic = np.ascontiguousarray(modes.laws.T)
    pattern = Pattern(
        groups,
        len(modes.laws),
        len(modes.term),
        size,
        loadings,
        np.searchsorted(modes.variable, np.arange(groups + 1)),
        np.searchsorted(modes.term, np.arange(len(modes.laws) + 1)),
        linear,
        square,
        cubic,
        equilibrium.indptr.astype(np.intp),
        rank[entries],
        equilibrium.data,
        loads,
        np.searchsorted(weighing, np.arange(groups + 1)),
        rank[loaded],
        by_area[weighing, loaded],
        rank[border.ravel()],
        *np.split(places, np.cumsum([len(part[0]) for part in parts[:-1]])),
    )
    return Program(pattern, elimination, rank[:equations])

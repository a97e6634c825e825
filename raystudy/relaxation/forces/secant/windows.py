"""Windows: small programs that each move the sides of a few neighbouring areas, so that a pass grows like the frame.

A window keeps those areas and a halo around them. The equations at its edge are priced at the displacements of one
solve of the whole program, and all that lies outside counts for its share of that solve's bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from raystudy.arrays import Ints
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.modes import ModeForm, Prices
from raystudy.relaxation.forces.secant.program import BORDER, CUT, Conditions, Program, program_of
from raystudy.relaxation.forces.secant.solver import SecantSolver, Solution

# A window moves the sides of so many areas, and holds so many rings of neighbours around them.
CORE, RINGS = 20, 4
# Of the largest energy, for the rounding of what the outside adds.
ROUNDING = 1e-10


@dataclass(frozen=True)
class Window:
    """All indices are the whole program's. `at_edge` takes its multipliers to the strains of the window's forces, and
    `weighed` to the work of each group's weight, as far as they come from the edge. `own_loads` has the loads of the
    window's own equations, and `unknowns` holds the source of each of the window's multipliers."""

    program: Program
    groups: Ints
    terms: Ints
    forces: Ints
    unknowns: Ints
    at_edge: sparse.csr_array
    weighed: sparse.csr_array
    own_loads: sparse.csr_array

    def tighten(
        self, given: Conditions, box: Bounds, sides: Sequence[tuple[int, int]], whole: Solution, most_iterations: int
    ) -> tuple[Bounds, int]:
        """`whole` must be of a box that holds this one."""
        y, groups, pattern = whole.multipliers, self.groups, self.program.pattern
        own, values = np.append(groups, -1), pattern.value.copy()
        values[pattern.unknown == pattern.border[CUT]] = self.at_edge @ y
        outside = np.delete(whole.shares, groups).sum() - whole.load_work + 2 * (self.own_loads @ y)[0]
        local = Conditions(
            given.fixed_forces[self.forces],
            given.fixed_squares[self.terms],
            given.weights[own] - np.append(2 * (self.weighed @ y), 0.0),
            given.cutoff - outside + ROUNDING * given.most_energy,
            given.most_energy,
            given.least_areas[own],
            given.most_areas[own],
            given.least_weights[own],
            given.most_weights[own],
            given.hidden[own],
        )
        solver = SecantSolver(replace(self.program, pattern=pattern._replace(value=values)), local, most_iterations)
        moved = [(int(np.searchsorted(groups, area)), sign) for area, sign in sides]
        start = whole.areas[groups], given.cutoff - whole.bound, np.append(y[self.unknowns], 1.0)
        found, iterations = solver.tighten(Bounds(box.lower[groups], box.upper[groups]), moved, *start)
        lower, upper = box.lower.copy(), box.upper.copy()
        lower[groups], upper[groups] = found.lower, found.upper
        return Bounds(lower, upper), iterations


def neighbourhoods(modes: ModeForm, count: int) -> tuple[Ints, list[Ints]]:
    """Each of the `count` areas' window, and each window's areas. Neighbours share an equation."""
    free = np.flatnonzero(modes.variable[modes.term] < count)
    of_modes = sparse.csr_array(
        (np.ones(len(free)), (free, modes.variable[modes.term[free]])), (len(modes.term), count)
    )
    touched = abs(modes.equilibrium) @ of_modes
    adjacent = sparse.csr_array(touched.T @ touched + sparse.eye_array(count))
    home = np.full(count, -1)
    windows: list[Ints] = []
    for seed in reverse_cuthill_mckee(sparse.csr_matrix(adjacent), symmetric_mode=True).tolist():
        if home[seed] >= 0:
            continue
        core, home[seed] = [seed], len(windows)
        for area in core:
            for other in adjacent.indices[adjacent.indptr[area] : adjacent.indptr[area + 1]].tolist():
                if home[other] < 0 and len(core) < CORE:
                    core.append(other)
                    home[other] = len(windows)
        areas = np.sort(core)
        for _ in range(RINGS):
            areas = np.unique(adjacent[areas].indices).astype(np.intp)
        windows.append(areas)
    return home, windows


def window_of(modes: ModeForm, prices: Prices, whole: Program, groups: Ints) -> Window:
    """`groups` is sorted. Fixed members stay outside."""
    pattern, loadings = whole.pattern, whole.pattern.loadings
    terms = np.flatnonzero(np.isin(modes.variable, groups))
    inside, weighing = np.isin(modes.term, terms), modes.loads_by_area.shape[2] > 0
    reaches = abs(modes.equilibrium)
    is_own = reaches @ ~inside == 0
    if weighing:
        is_own &= ~np.delete(modes.loads_by_area.any(axis=0), groups, axis=1).any(axis=1)
    own = np.flatnonzero(is_own)
    part = ModeForm(
        modes.equilibrium[own][:, inside],
        modes.loads[:, own],
        modes.loads_by_area[:, own][..., groups if weighing else []],
        np.searchsorted(terms, modes.term[inside]),
        modes.laws[terms],
        np.searchsorted(groups, modes.variable[terms]),
    )
    on_edge = ~is_own @ reaches > 0
    program = program_of(part, replace(prices, weights=prices.weights[groups]), on_edge[inside])

    equations, unknowns = whole.equations[np.repeat(is_own, loadings)], np.empty(program.pattern.unknowns, np.intp)
    unknowns[program.equations] = equations
    unknowns[program.pattern.border] = pattern.border.reshape(-1, BORDER)[np.append(groups, -1)].ravel()
    priced = np.ones(pattern.unknowns)
    priced[equations] = 0.0
    strains = sparse.csr_array(
        (pattern.value * priced[pattern.unknown], pattern.unknown, pattern.first_entry),
        (pattern.modes * loadings, pattern.unknowns),
    )
    weights = sparse.csr_array(
        (pattern.load_value * priced[pattern.load_unknown], pattern.load_unknown, pattern.first_load),
        (pattern.groups, pattern.unknowns),
    )
    forces, edge_forces = (np.flatnonzero(np.repeat(chosen, loadings)) for chosen in (inside, inside & on_edge))
    own_loads = sparse.csr_array([pattern.loads * (1 - priced)])
    return Window(program, groups, terms, forces, unknowns[:-1], strains[edge_forces], weights[groups], own_loads)

"""The secant relaxation: a second-order cone program whose feasible set holds the Lagrangian's minimiser.

    variables   the areas x, each term's energy z, and the mode forces s under each priced loading
    subject to  equilibrium,   ‖s_t‖² ≤ z_t·(the secant of k_t over the box),   stationarity,   w·x + Σz ≤ the cut-off

Clarabel only suggests multipliers. The bound is their Lagrangian's least value, which has a closed form.
"""

from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from raystudy.arrays import Floats
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.modes import ModeForm, Prices
from raystudy.relaxation.forces.stationarity import Inequalities

# Taken off a bound, relative to the sizes of the terms of its sum.
ROUNDING = 1e-13
# Shares of the β′ that would be best for a term alone, at its largest area. Each group takes the best of them.
_FLOORS = np.array([[1.0], [1e-2], [1e-4], [0.0]])


@dataclass(frozen=True)
class SecantSolution:
    """`bound` is safe, and infinite if the set is proved empty. `areas` and `energies` are NaN without a solution."""

    bound: float
    areas: Floats
    energies: Floats
    iterations: int


class SecantProgram:
    """The pattern of the program, which no box changes."""

    def __init__(self, modes: ModeForm, prices: Prices) -> None:
        self.modes, self.weights = modes, prices.weights
        groups, terms, priced = len(prices.weights), len(modes.laws), np.flatnonzero(prices.loadings)
        roots, self.term = np.sqrt(prices.loadings[priced]), np.tile(modes.term, len(priced))
        self.cost = np.concatenate((prices.weights, np.ones(terms), np.zeros(len(self.term))))
        by_area = np.zeros((len(priced) * modes.loads.shape[1], groups + terms))
        by_area[:, : modes.loads_by_area.shape[2]] = np.vstack(list(roots[:, None, None] * modes.loads_by_area[priced]))
        blocks = sparse.block_diag([modes.equilibrium] * len(priced))
        equations = sparse.coo_array(sparse.hstack((sparse.coo_array(-by_area), blocks)))
        self.loads, self._equation_values = (roots[:, None] * modes.loads[priced]).ravel(), equations.data

        # Below the equations: both kinds of stationarity, the cut-off, the box, and then each term's cone.
        x, z, first = np.arange(groups), groups + np.arange(terms), len(self.loads)
        self.free = free = np.flatnonzero(modes.variable < groups)
        own, self.priced_rows = modes.variable[free], first + 2 * groups + 1
        self._by_group = sparse.csr_array((np.ones(terms), (modes.variable, np.arange(terms))), (groups + 1, terms))
        self.cone_sizes = 2 + np.bincount(self.term, minlength=terms)
        self._cones = cones = self.priced_rows + 2 * groups + np.cumsum(self.cone_sizes) - self.cone_sizes
        by_term = np.argsort(self.term, kind="stable")
        force_rows = cones[0] + np.arange(len(by_term)) + 2 * (self.term[by_term] + 1)
        places = [
            equations.coords,
            *((first + own, z[free]), (first + x, x), (first + groups + own, z[free]), (first + groups + x, x)),
            (np.full(groups + terms, self.priced_rows - 1), np.append(x, z)),
            *((self.priced_rows + x, x), (self.priced_rows + groups + x, x)),
            *((cones, z), (cones + 1, z), (cones[free], own), (cones[free] + 1, own)),
            (force_rows, groups + terms + by_term),
        ]
        self.rows, self.columns = (np.concatenate(axis) for axis in zip(*places, strict=True))
        self.order, self.row_count = np.lexsort((self.rows, self.columns)), int(cones[-1] + self.cone_sizes[-1])

    def secants(self, box: Bounds) -> tuple[Floats, Floats]:
        """Of each term: the value at an area of 0, and the slope."""
        modes, (low, high) = self.modes, (self.modes.by_term(end) for end in (box.lower, box.upper))
        slopes = modes.laws[:, 0] + modes.laws[:, 1] * (low + high) + modes.laws[:, 2] * (low**2 + low * high + high**2)
        slopes[len(self.free) :] = 0.0
        return modes.stiffnesses(box.lower) - slopes * low, slopes

    def data(self, box: Bounds, stationary: Inequalities, cutoff: float, typical: Floats) -> tuple[Floats, Floats]:
        """The entries of A, in the pattern's order, and b. Each cone is balanced at the `typical` areas."""
        modes, free, ones = self.modes, self.free, np.ones(len(self.weights))
        own, (constants, slopes) = modes.variable[free], self.secants(box)
        typical = np.maximum(np.clip(typical, np.maximum(box.lower, 0.05 * box.upper), box.upper), 1e-9)
        secants = np.maximum(constants + slopes * modes.by_term(typical), 1e-30)
        balance = np.sqrt(modes.by_term(self.weights * typical, cutoff / len(modes.laws)) / secants)
        capped, floored = np.isfinite(stationary.most_weights), stationary.least_weights > 0
        values = (
            self._equation_values,
            *(stationary.least_degrees[free] * capped[own], -np.where(capped, stationary.most_weights, 0.0)),
            *(-stationary.most_degrees[free] * floored[own], stationary.least_weights),
            *(self.cost[: len(ones) + len(secants)], -ones, ones),
            *(-1 / balance, -1 / balance, -(slopes * balance)[free], (slopes * balance)[free]),
            np.full(len(self.term), -2.0),
        )
        sides = np.zeros(self.row_count)
        floors = np.where(floored, stationary.least_weights * stationary.starts, 1.0)
        sides[: self._cones[0]] = np.concatenate((self.loads, ~capped, floors, [cutoff], -box.lower, box.upper))
        sides[self._cones], sides[self._cones + 1] = constants * balance, -constants * balance
        return np.concatenate(values), sides

    def safe_bound(self, cost: Floats, values: Floats, sides: Floats, multipliers: Floats, box: Bounds) -> float:
        """The least of cost·v + yᵀ(A·v − b) over the box, with ‖s_t‖² ≤ z_t·k_t(x) and z_t at most the cut-off.

        With β the coefficient of z_t and e that of s_t, β′·z + e·s ≥ −k·‖e‖²/(4β′) for any β′ > 0. That is concave in
        the area, and so least at an end of its range.
        """
        modes, groups, cutoff = self.modes, len(self.weights), sides[self.priced_rows - 1]
        y = np.zeros(self.row_count)
        y[: self.priced_rows] = multipliers[: self.priced_rows]
        y[len(self.loads) :] = np.maximum(y[len(self.loads) :], 0.0)
        products = values * y[self.rows]
        slopes, sizes = cost + np.bincount(self.columns, products), np.bincount(self.columns, np.abs(products))
        of_energies, of_forces = slopes[groups : groups + len(modes.laws)], slopes[groups + len(modes.laws) :]
        squares = np.bincount(self.term, (np.abs(of_forces) + ROUNDING * sizes[-len(of_forces) :]) ** 2)
        # By end of the range, by choice of β′, and by term. Raising β′ above β costs their difference at the largest z.
        stiffnesses = np.array([modes.stiffnesses(box.lower), modes.stiffnesses(box.upper)])[:, None]
        floors = _FLOORS * np.sqrt(squares * stiffnesses[1] / cutoff) / 2 + 1e-200
        raised = np.maximum(of_energies, floors)
        by_term = cutoff * (of_energies - raised) - stiffnesses * squares / (4 * raised)
        by_group = (self._by_group @ by_term.reshape(-1, len(squares)).T).T.reshape(2, len(_FLOORS), -1)
        by_group[..., :groups] += slopes[:groups] * np.array([box.lower, box.upper])[:, None]
        bound = by_group.min(axis=0).max(axis=0).sum() - y @ sides
        size = np.abs(y) @ np.abs(sides) + sizes[:groups] @ box.upper + cutoff * sizes[groups : -len(of_forces)].sum()
        return float(bound - ROUNDING * size) if np.isfinite(bound) else -np.inf


class SecantSolver:
    """Solves the program over one box after another, and analyses its pattern only once."""

    def __init__(self, program: SecantProgram, tolerance: float, max_iterations: int) -> None:
        self._program = program
        self._solver: Any = None
        self._settings = settings = clarabel.DefaultSettings()
        settings.verbose = settings.presolve_enable = settings.chordal_decomposition_enable = False
        settings.input_sparse_dropzeros, settings.direct_solve_method = False, "qdldl"
        settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        settings.iterative_refinement_enable = tolerance < 1e-6  # it takes a third of the time
        settings.tol_feas, settings.max_iter = max(tolerance / 100, 1e-9), max_iterations

    def solve(
        self, cost: Floats, box: Bounds, stationary: Inequalities, cutoff: float, typical: Floats
    ) -> SecantSolution:
        program = self._program
        values, sides = program.data(box, stationary, cutoff, typical)
        if self._solver is None:
            self._solver = self._start(cost, values, sides)
        else:
            self._solver.update(A=values[program.order].tolist(), b=sides.tolist(), q=cost.tolist())
        found = self._solver.solve()
        point, groups = np.array(found.x), len(program.weights)
        with np.errstate(all="ignore"):
            multipliers = np.array(found.z)
            bound = program.safe_bound(cost, values, sides, multipliers, box)
            if "Infeasible" in str(found.status):
                point[:] = np.nan
                bound = np.inf if program.safe_bound(0 * cost, values, sides, multipliers, box) > 0 else bound
        areas, energies = (
            np.clip(point[:groups], box.lower, box.upper),
            point[groups : groups + len(program.modes.laws)],
        )
        return SecantSolution(bound, areas, energies, found.iterations)

    def _start(self, cost: Floats, values: Floats, sides: Floats) -> Any:
        program, count = self._program, len(cost)
        starts = np.append(0, np.cumsum(np.bincount(program.columns)))
        matrix = sparse.csc_matrix((values[program.order], program.rows[program.order], starts), (len(sides), count))
        cones = [clarabel.ZeroConeT(len(program.loads)), clarabel.NonnegativeConeT(4 * len(program.weights) + 1)]
        cones += map(clarabel.SecondOrderConeT, program.cone_sizes.tolist())
        return clarabel.DefaultSolver(sparse.csc_matrix((count, count)), cost, matrix, sides, cones, self._settings)

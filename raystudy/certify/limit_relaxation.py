"""The relaxation under limits, as the search sees it. Its quantities are the variables, and then the forces and the
strains of the modes that statics alone does not decide."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.limits.problem import LimitedSizing
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.compatible.conic.program import Minimum
from raystudy.relaxation.compatible.enclosure import Ceilings, Empty, Enclosure, enclose
from raystudy.relaxation.compatible.enumeration import Budget, best_of, designs_within
from raystudy.relaxation.compatible.features import Cells
from raystudy.relaxation.compatible.intervals import about, finite, part
from raystudy.relaxation.compatible.lifting import Lifting, lift
from raystudy.relaxation.compatible.reanalysis import Reanalysis
from raystudy.relaxation.compatible.rows import ALLOWED, Rows, joined
from raystudy.relaxation.compatible.statics import Statics
from raystudy.search.interface import BoundJob, BoundResult
from raystudy.search.node import open_sides
from raystudy.search.strategy import ITERATIONS_PER_BOUND

# The search's boxes are finite, and this stands for no bound.
ENDLESS = 1e100
# A box is enumerated if that costs no more than so many bounds, or passes.
WORTH_BOUNDS, WORTH_PASSES = 40, 3
MOST_DESIGNS = 400_000
# So many times a bound is found again, with the modes of vibration that its solution has too low.
CUT_ROUNDS = 4
KEPT_STATICS = 32
# Modelled seconds.
ENCLOSING, LIFTING, ANALYSING, STEPPING = 3e-3, 3e-3, 4e-3, 1e-9


class LimitRelaxation:
    """Objectives are in `unit`. A variable that may vanish is 0 or at least its `floor`. Raises LinAlgError."""

    family, order, decomposed = 0, 1, True

    def __init__(self, sizing: LimitedSizing, most_iterations: int) -> None:
        self.sizing, self.form, self.most_iterations = sizing, sizing.form, most_iterations
        self._statics: dict[bytes, Statics] = {}
        statics = self.statics(np.zeros(self.form.shape[1], dtype=int))
        self.reanalysis = Reanalysis(self.form, statics)
        self.redundant, self._open = len(statics.redundant), ~statics.determinate
        self.count, self._pairs = len(sizing.discrete), self.form.shape[0] * int(self._open.sum())
        self.rows, self.unit, self.floor = sizing.rows, 1.0, np.zeros(self.count)
        size = 12 * int(np.prod(self.form.shape)) + len(sizing.rows)
        self._bound_seconds = ENCLOSING + LIFTING + 1e-5 * size
        self.iteration_seconds = self._bound_seconds / ITERATIONS_PER_BOUND
        self.iterations_per_side = 1e-6 * size / self.iteration_seconds
        worth = max(WORTH_BOUNDS * self._bound_seconds, WORTH_PASSES * 4 * self._pairs * 1e-6 * size)
        self._affordable = min(int(worth / self.reanalysis.seconds), MOST_DESIGNS)
        self.batch = max(2 * self.count, 64)
        # Passes over the variables alone soon stall, and would make splitting look cheap.
        self.tightened = [range(self.count + 2 * self._pairs)]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_statics": {}}

    def statics(self, ranks: Ints) -> Statics:
        if (key := ranks.tobytes()) not in self._statics:
            if len(self._statics) >= KEPT_STATICS:
                self._statics.clear()
            self._statics[key] = Statics(self.form, ranks)
        return self._statics[key]

    def enclose(self, variables: Bounds, cutoff: float) -> Bounds:
        """`solve` does the rest, which gains from the bounds that a node has already."""
        endless, discrete = np.full(2 * self._pairs, ENDLESS), self.sizing.discrete
        lower = np.where(
            discrete,
            np.ceil(variables.lower - 1e-6),
            np.where(variables.lower > 0, np.maximum(variables.lower, self.floor), 0.0),
        )
        upper = np.where(
            discrete, np.floor(variables.upper + 1e-6), np.where(variables.upper < self.floor, 0.0, variables.upper)
        )
        return Bounds(np.append(lower, -endless), np.append(upper, endless))

    def solve(self, job: BoundJob) -> BoundResult:
        work = _Work(time.monotonic() + job.seconds)
        try:
            result = self._solve(job, work)
        except Empty:
            result = BoundResult(job.bounds, np.inf, np.full(self.count, np.nan))
        return replace(result, iterations=int(work.seconds / self.iteration_seconds) + 1)

    def splits(self, bounds: Bounds, latest: BoundResult) -> list[tuple[Bounds, Bounds]]:
        lower, upper, discrete = bounds.lower[: self.count], bounds.upper[: self.count], self.sizing.discrete
        wide = [quantity for quantity, sign in open_sides(bounds, range(self.count)) if sign > 0]
        wide = sorted({*wide, *np.flatnonzero(upper > 2 * lower).tolist()})
        if not wide:
            # A single choice of all variables is settled by its own analysis.
            return [(bounds, Bounds(bounds.upper + 1, bounds.upper))] if discrete.all() else []
        splits = []
        for quantity in sorted(wide, key=lambda own: -latest.spreads[own])[: 1 if discrete.all() else 2]:
            low, high, mean = lower[quantity], upper[quantity], latest.means[quantity]
            if discrete[quantity]:
                below = np.floor(
                    np.clip(
                        np.nan_to_num(mean, nan=(low + high) / 2), low + (high - low) // 4, high - 1 - (high - low) // 4
                    )
                )
                above = below + 1
            elif low == 0:
                below, above = 0.0, self.floor[quantity]
            else:
                share = np.clip(np.nan_to_num(np.log(max(mean, low) / low) / np.log(high / low), nan=0.5), 0.25, 0.75)
                below = above = low * (high / low) ** share
            left, right = bounds.upper.copy(), bounds.lower.copy()
            left[quantity], right[quantity] = below, above
            splits.append((Bounds(bounds.lower, left), Bounds(right, bounds.upper)))
        return splits

    def enclosure(self, bounds: Bounds, objective: float) -> Enclosure:
        """Of the designs within these bounds that have at most that objective. Raises Empty."""
        return enclose(self.form, self.statics, self.rows, self._unpacked(bounds), self._ceilings(objective))

    def _ceilings(self, objective: float) -> Ceilings:
        bound = self.form.bound * ALLOWED
        return Ceilings(objective, bound) if self.form.least_weight else Ceilings(bound, objective)

    def _solve(self, job: BoundJob, work: "_Work") -> BoundResult:
        form, rows, reach = self.form, self.rows, job.cutoff * self.unit if job.cutoff < ENDLESS else np.inf
        box, most = self.enclosure(job.bounds, reach), self._ceilings(reach)
        work.seconds += ENCLOSING
        vanished = ~box.present
        if vanished.any() and not box.cells.box.upper[vanished].any() and self.sizing.is_hopeless(vanished):
            raise Empty
        if not job.sides and (found := self._enumerate(job, box, rows, most, [], work)):
            return found
        if not self.sizing.is_exact:
            rows = joined([rows, self.sizing.rows_near(self._centre(box.cells.box))])
            work.seconds += ANALYSING
        lifting = lift(form, self.statics(box.ranks(form)), rows, box, most)
        work.seconds += LIFTING
        if job.sides:
            return self._tighten(job, box, lifting, work)
        least = self._minimise(lifting, work)
        for _ in range(CUT_ROUNDS if self.sizing.vibration else 0):
            features = np.maximum(least.point[lifting.features], 0.0)
            if not (np.isfinite(features).all() and least.bound < job.sufficient * self.unit):
                break
            cuts = self.sizing.frequency_rows(features)
            if not (
                form.matrices(cuts).utilisations(features[:, None], np.zeros((int(np.prod(form.shape)), 1))) > 1.001
            ).any():
                break
            rows = joined([rows, cuts])
            lifting = lift(form, self.statics(box.ranks(form)), rows, box, most)
            work.seconds += LIFTING + ANALYSING
            least = self._minimise(lifting, work)
        if not lifting.program.known[lifting.objective]:
            least = replace(least, bound=0.0, costs=0 * least.costs)
        if self.sizing.discrete.all() and least.bound < job.sufficient * self.unit:
            costs = np.where(lifting.shares >= 0, least.costs[lifting.shares], np.inf)
            spare = reach - least.bound + np.minimum(costs, 0.0).sum()
            if found := self._enumerate(job, box, rows, most, [Budget(costs, spare + 1e-9 * reach)], work):
                return replace(found, lower=max(found.lower, least.bound / self.unit))
        bounds = self._packed(box).meet(self._by_costs(lifting, least, reach))
        lower = max(least.bound, self._lightest(box))
        return BoundResult(bounds, lower / self.unit, *self._solution(box, lifting, least))

    def _minimise(self, lifting: Lifting, work: "_Work") -> Minimum:
        """Raises Empty."""
        found = lifting.program.minimise(lifting.objective, self.most_iterations)
        work.seconds += lifting.program.work * STEPPING
        if found.bound == np.inf:
            raise Empty
        return found

    def _lightest(self, box: Enclosure) -> float:
        return float(self.form.weights @ box.cells.ranges.lower) * (1 - 1e-12) * self.form.least_weight

    def _enumerate(
        self, job: BoundJob, box: Enclosure, rows: Rows, most: Ceilings, budgets: list[Budget], work: "_Work"
    ) -> BoundResult | None:
        if not self.sizing.discrete.all():
            return None
        form, cells = self.form, box.cells
        weights = np.where(cells.alive[:-1], form.weights[form.areas, None] * cells.values.lower[form.areas], np.inf)
        fixed = float(form.weights[0])
        points = designs_within(
            [Budget(weights, most.weight - fixed), *budgets], self._affordable // (1 if budgets else 4)
        )
        if points is None:
            return None

        def analyse(point: Floats) -> tuple[float, Rows]:
            found = self.sizing.assess(point)
            return (
                (found.design.objective, joined([])) if found.is_feasible else (np.inf, self.sizing.rows_at(found, 1.0))
            )

        floors = (weights[np.arange(self.count), points].sum(axis=1) + fixed) * (1 - 1e-12) * form.least_weight
        found = best_of(points, floors, job.cutoff * self.unit, self.reanalysis, rows, analyse, work.deadline)
        work.seconds += found.tried * self.reanalysis.seconds + found.analysed * ANALYSING
        point = np.full(self.count, np.nan) if found.point is None else found.point
        return BoundResult(self._packed(box), found.lower / self.unit, point, cells.box.radius)

    def _tighten(self, job: BoundJob, box: Enclosure, lifting: Lifting, work: "_Work") -> BoundResult:
        program, columns, bounds = lifting.program, self._columns(lifting), self._packed(box)
        quantities, signs = np.array(job.sides).T
        useful = program.known[columns[quantities]] & (bounds.radius[quantities] > 0)
        quantities, signs, sides = quantities[useful], signs[useful], -np.ones((2, len(columns)))
        least = program.tighten(columns[quantities], signs, self.most_iterations, work.deadline)
        work.seconds += program.work * STEPPING
        if least is None:
            raise Empty
        sides[(signs < 0).astype(int), quantities] = least
        return BoundResult(bounds.meet(program.bounds(columns, sides[0], -sides[1])))

    def _columns(self, lifting: Lifting) -> Ints:
        return np.concatenate(
            (
                lifting.features[self.form.own],
                lifting.forces[:, self._open].ravel(),
                lifting.strains[:, self._open].ravel(),
            )
        )

    def _by_costs(self, lifting: Lifting, least: Minimum, reach: float) -> Bounds:
        """No good design lies further from the solution's bounds than their costs allow."""
        columns = self._columns(lifting)
        bounds, costs = lifting.program.bounds(columns), least.costs[columns]
        with np.errstate(divide="ignore", invalid="ignore"):
            room = (max(reach - least.bound, 0.0) + 1e-9 * reach) / np.abs(costs)
            return Bounds(
                np.where(costs < 0, bounds.upper - room, -np.inf), np.where(costs > 0, bounds.lower + room, np.inf)
            )

    def _solution(self, box: Enclosure, lifting: Lifting, least: Minimum) -> tuple[Floats, Floats]:
        """The variables at the solution, and how much a split of each promises: by the energy of its modes' errors."""
        form, point, variables = self.form, least.point, box.cells.box
        stiffness = point[lifting.features[form.stiffness]]
        forces, strains = point[lifting.forces], point[lifting.strains]
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = np.abs(forces - stiffness * strains) * (np.abs(strains) + np.abs(forces / stiffness))
        errors = np.nan_to_num(np.where(finite(box.strains), errors, 0.0), posinf=0.0).sum(axis=0)
        owners = form.features.variable[form.stiffness]
        errors = np.bincount(owners, errors, self.count + 1)[:-1]
        areas = part(box.cells.ranges, form.areas)
        widths = np.log(areas.upper + self.floor + 1e-300) - np.log(areas.lower + self.floor + 1e-300)
        heavy = form.weights[form.areas] * areas.radius * np.minimum(widths, 3.0)
        scores = (
            errors / (errors.max() or 1.0)
            + 0.5 * heavy / (heavy.max() or 1.0)
            + 1e-6 * variables.radius / (1 + variables.upper)
        )
        if not lifting.program.known[lifting.forces].all() or not np.isfinite(point).all():
            scores = widths
        scores = scores + 2.0 * ((variables.lower == 0) & ~self.sizing.discrete)
        return np.clip(point[lifting.features[form.own]], variables.lower, variables.upper), scores

    def _centre(self, variables: Bounds) -> Floats:
        middle = np.sqrt(np.maximum(variables.lower, 1e-2 * variables.upper) * variables.upper)
        return np.where(self.sizing.discrete, np.round(variables.middle), middle)

    def _unpacked(self, bounds: Bounds) -> Enclosure:
        variables = part(self.enclose(part(bounds, slice(self.count)), 0.0), slice(self.count))
        if variables.empty or bounds.empty:
            raise Empty
        both = about(0.0, np.full((2, *self.form.shape), np.inf))
        for side, given in ((both.lower, bounds.lower), (both.upper, bounds.upper)):
            own = given[self.count :]
            side[:, :, self._open] = np.where(
                np.abs(own) < ENDLESS, own, np.sign(own) * np.where(own, np.inf, 0.0)
            ).reshape(2, self.form.shape[0], -1)
        return Enclosure(Cells.of(self.form.features, variables), part(both, 0), part(both, 1), self.form.energy_caps)

    def _packed(self, box: Enclosure) -> Bounds:
        sides = (
            np.concatenate(
                (
                    getattr(box.cells.box, side),
                    *(getattr(own, side)[:, self._open].ravel() for own in (box.forces, box.strains)),
                )
            )
            for side in ("lower", "upper")
        )
        return Bounds(*(np.clip(side, -ENDLESS, ENDLESS) for side in sides))


@dataclass
class _Work:
    """One job's deadline, and its modelled seconds so far."""

    deadline: float
    seconds: float = 0.0

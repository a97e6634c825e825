"""The prices on weight and compliance, and the two relaxations that bound the Lagrangian at those prices.

For any μ and λ_l ≥ 0, a design has μ·w + Σλ_l·c_l at least as large as that Lagrangian's least value. The limit on one
of weight and compliance then leaves a bound on the other. The prices are the incumbent's multipliers.
"""

from dataclasses import replace

import numpy as np

from raystudy.arrays import Floats
from raystudy.certify.cost import secant_seconds
from raystudy.certify.incumbent import FrameIncumbent
from raystudy.certify.price_relaxation import PriceRelaxation
from raystudy.certify.secant_relaxation import SecantRelaxation
from raystudy.certify.state import CaseState
from raystudy.certify.task import Task
from raystudy.frame.compliance import Compliance
from raystudy.frame.multipliers import multipliers_at
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.determinate import Determinate
from raystudy.relaxation.forces.modes import Prices
from raystudy.relaxation.forces.secant.program import program_of
from raystudy.relaxation.forces.stationarity import WeightShifts
from raystudy.relaxation.local.model import Budget

# A loading whose price is a smaller share of the largest gets none.
LEAST_PRICE = 1e-9
START_SPACING = 1.3


class PricedIncumbent(FrameIncumbent):
    """It keeps the `prices` of the design that it began with. `attainable` is the least bound that they can give, by
    the points that were tried."""

    def __init__(self, state: CaseState) -> None:
        super().__init__(state)
        self.priced_at, self.prices, self.attainable = state.upper, self._prices(), np.inf
        self._compliance = Compliance(state.structure)
        self.search_from_the_next_points()

    def search_from_the_next_points(self) -> None:
        self._points, self._next_start = 0, 0.0

    @property
    def has_duality_gap(self) -> bool:
        return self.attainable < self.sufficient

    @property
    def loadings(self) -> int:
        """How many have a price."""
        return int(np.count_nonzero(self.prices.loadings))

    def improve_from(self, point: Floats, gap: float) -> None:
        """A local search costs many solves of these relaxations. So it starts from ever fewer of their points, and from
        each that lowers the Lagrangian."""
        compliance = self._compliance(point * self.area_unit) / self.box.compliance_bound
        priced = self.prices.loadings > 0
        value = self.prices.weights @ point + self.prices.loadings[priced] @ compliance[priced]
        value, self._points = value - self.prices.offset, self._points + 1
        if value < min(self.attainable, self.sufficient) - self.margin or self._points >= self._next_start:
            self._next_start = START_SPACING * self._points
            super().improve_from(point, gap)
        self.attainable = min(self.attainable, value)

    def posed(self) -> tuple[Task, Budget]:
        """The Lagrangian: the sum over the priced loadings, each times the root of its price."""
        task, prices = self.state.task, self.prices
        loadings = tuple(
            replace(loading, factors=tuple(factor * price**0.5 for factor in loading.factors))
            for loading, price in zip(task.frame.loadings, prices.loadings.tolist(), strict=True)
            if price
        )
        task = replace(task, frame=replace(task.frame, loadings=loadings), goal=replace(task.goal, aggregate="sum"))
        return task, Budget(prices.weights, -prices.offset, 1.0, 1.0, least_weight=True, priced=True)

    def price_relaxation(self, boxes: int, box_seconds: float, only: int | None = None) -> PriceRelaxation:
        """Where the worst loading counts, the whole price may be put on the loading `only`."""
        form, prices = self.redundant_form(self.areas.upper), self.prices
        if only is not None:
            prices = replace(prices, loadings=prices.loadings.sum() * (np.arange(len(prices.loadings)) == only))
        return PriceRelaxation(form, prices, self.budget, boxes, box_seconds)

    def secant_relaxation(self) -> SecantRelaxation:
        """Weight must have a price."""
        structure, prices, energy = self.state.structure, self.prices, self.cutoff + self.prices.offset
        limits = Bounds(structure.min_area / self.area_unit, structure.max_area / self.area_unit)
        # No term of the Lagrangian is negative. This side is never reached, so it is no limit to the minimiser.
        largest = np.minimum(limits.upper, limits.lower + (energy - prices.weights @ limits.lower) / prices.weights)
        form, box = self.redundant_form(largest), Bounds(limits.lower, largest)
        determinate, shifts = Determinate(form, prices.loadings, largest, energy), None
        if form.by_area.size:
            shifts = WeightShifts(form, prices)
        else:
            box = Bounds(determinate.least_by_stationarity(box, prices.weights), largest)
        iterations, seconds = self.state.task.solver.max_iterations, secant_seconds(structure, self.loadings)
        program = program_of(form.modes, prices)
        return SecantRelaxation(form.modes, prices, program, determinate, shifts, limits, box, iterations, seconds)

    def _prices(self) -> Prices:
        """The objective's price is 1, and the limited quantity's limit is 1."""
        state, budget = self.state, self.budget
        assert state.design is not None
        found = multipliers_at(state.structure, state.task.goal, state.design.areas)
        weight, of_limits = budget.fixed + budget.weights @ self.point, found.of_compliance
        of_limits = np.where(of_limits > LEAST_PRICE * of_limits.max(), of_limits, 0.0)
        if budget.least_weight:
            of_weight, of_limits = 1.0, of_limits * weight / (found.of_weight or 1.0)
            paid = of_limits.sum()
        else:
            of_limits = of_limits if of_limits.any() else found.governing.astype(float)
            paid = of_weight = found.of_weight * found.worst / (self.box.compliance_bound * weight * of_limits.sum())
            of_limits = of_limits / of_limits.sum()
        loadings = of_limits * np.ones(state.structure.loadings)
        return Prices(of_weight * budget.weights, loadings, float(paid - of_weight * budget.fixed))

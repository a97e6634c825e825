"""The Lagrange multipliers of a design that is a local optimum.

With c_l the compliance constraints (one for each loading, or their sum), both problems have the Lagrangian
Σλ_l·c_l + μ·w: with Σλ_l = 1 for least compliance, and μ = 1 for least weight.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from raystudy.arrays import Floats
from raystudy.frame.compliance import Compliance
from raystudy.frame.model import Goal
from raystudy.frame.structure import Structure

# A constraint this near its limit, relatively, is active.
ACTIVE = 1e-6


@dataclass(frozen=True)
class Multipliers:
    """`values` solves `system`·values = (0, …, 0, 1) but for `residual`, and is not negative.

    It holds the λ_l of the `governing` constraints, then μ if the weight is `weighed`, and then those of the areas'
    limits. Each is for the relative change of its constraint, from the design's `worst` compliance or its `weight`.
    """

    system: Floats
    values: Floats
    residual: float
    governing: Floats
    weighed: bool
    worst: float
    weight: float

    @property
    def of_compliance(self) -> Floats:
        """λ for every constraint."""
        prices = np.zeros(len(self.governing))
        prices[self.governing] = self.values[: self.governing.sum()]
        return prices

    @property
    def of_weight(self) -> float:
        return float(self.values[self.governing.sum()]) if self.weighed else 0.0


def multipliers_at(structure: Structure, goal: Goal, areas: Floats) -> Multipliers:
    compliance, gradients = Compliance(structure).with_gradient(areas)
    if goal.aggregate == "sum":
        compliance, gradients = (each.sum(axis=0, keepdims=True) for each in (compliance, gradients))
    weight, worst, least_weight = structure.weight(areas), float(compliance.max()), goal.minimize == "weight"
    governing = compliance >= (1 - ACTIVE) * (goal.bound if least_weight else worst)
    weighed = bool(least_weight or weight >= (1 - ACTIVE) * goal.bound)

    # Each equation is multiplied by its area, which frees it of units and drops the members that have vanished.
    count, identity = int(governing.sum()), np.eye(len(areas))
    at_most, at_least = areas >= (1 - ACTIVE) * structure.max_area, areas <= (1 + ACTIVE) * structure.min_area
    columns = [gradients[governing] * areas / (worst or 1.0), [structure.weights * areas / (weight or 1.0)][:weighed]]
    limits = [identity[at_most], -identity[at_least & (areas > 0)]]
    stationarity = np.array([column for block in (*columns, *limits) for column in block]).T
    unknowns = np.arange(stationarity.shape[1])
    system = np.vstack([stationarity, unknowns == count if least_weight else unknowns < count])
    values, residual = nnls(system, np.eye(len(system))[-1], maxiter=50 * len(unknowns))
    return Multipliers(system, values, float(residual), governing, weighed, worst, weight)

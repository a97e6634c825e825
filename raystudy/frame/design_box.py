"""The box that holds every design at least as good as the incumbent."""

from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.design import Design
from raystudy.frame.model import Goal
from raystudy.frame.structure import Structure

# The incumbent's margin at a fixed order. Published bounds depend on it.
MARGIN = 1e-4


@dataclass(frozen=True)
class DesignBox:
    """lower ≤ areas ≤ upper, weight ≤ w̄ (fixed members included) and compliance ≤ γ̄. A side may have no width."""

    lower: Floats
    upper: Floats
    weight_bound: float
    compliance_bound: float

    def objective_bound(self, goal: Goal) -> float:
        return self.weight_bound if goal.minimize == "weight" else self.compliance_bound

    def areas_at(self, moments: Floats) -> Floats:
        """The design that a relaxation suggests, whose first variables run from −1 to 1 over the box."""
        areas = self.lower + (self.upper - self.lower) * (1 + moments[: len(self.lower)]) / 2
        return np.clip(areas, self.lower, self.upper)


def design_box(structure: Structure, goal: Goal, incumbent: Design | None, margin: float = MARGIN) -> DesignBox | None:
    """The incumbent's objective times 1 + margin bounds the objective. Without one the limits on the areas are the
    box, and there is none unless they bound the objective."""
    lower = structure.min_area
    if incumbent is not None:
        reach = incumbent.objective * (1 + margin)
    elif goal.minimize == "weight" and np.isfinite(structure.max_area).all():
        reach = structure.weight(structure.max_area)
    else:
        return None
    weight_bound, compliance_bound = (reach, goal.bound) if goal.minimize == "weight" else (goal.bound, reach)
    # A bound far above the heaviest design would make a poor unit for the areas.
    weight_bound = min(weight_bound, 2 * structure.weight(structure.max_area))
    spare = max(weight_bound - structure.weight(lower), 0.0)
    return DesignBox(
        lower, np.minimum(structure.max_area, lower + spare / structure.weights), weight_bound, compliance_bound
    )

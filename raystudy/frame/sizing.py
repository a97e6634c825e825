"""The sizing problem as a local optimiser sees it."""

from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.compliance import Compliance
from raystudy.frame.model import Goal
from raystudy.frame.structure import Structure

# Designs aim this far inside the bound, so that rounding leaves them feasible.
CLEARANCE = 1e-11
# Given areas that meet the bound exactly on paper may miss it by this much in floating point.
ROUNDING = 1e-14
MAX_LOG_STEP = 2.0


@dataclass(frozen=True)
class Design:
    """Areas that meet every constraint, with their analysed weight and their compliance under each loading.

    Under limits it also has the `utilisation` of each, and the name of each variable's profile, if it has one.
    """

    areas: Floats
    weight: float
    compliance: Floats
    objective: float
    utilisation: tuple[float, ...] = ()
    profiles: tuple[str, ...] = ()


def aggregate(goal: Goal, compliance: Floats) -> float:
    compliance = compliance[: len(compliance) - goal.uncounted]
    return float(compliance.sum() if goal.aggregate == "sum" else compliance.max())


class Sizing:
    def __init__(self, structure: Structure, goal: Goal) -> None:
        self.structure, self.goal = structure, goal
        self.compliance = Compliance(structure)

    def design(self, areas: Floats) -> Design | None:
        """The analysed design, or None if it breaks a constraint."""
        structure, goal = self.structure, self.goal
        if not ((structure.min_area <= areas) & (areas <= structure.max_area)).all():
            return None
        weight, compliance = structure.weight(areas), self.compliance(areas)
        total = aggregate(goal, compliance)
        objective, bounded = (weight, total) if goal.minimize == "weight" else (total, weight)
        feasible = bounded <= goal.bound * (1 + ROUNDING) and total < np.inf
        return Design(areas, weight, compliance, objective) if feasible else None

    def log_compliance(self, areas: Floats) -> tuple[Floats, Floats]:
        """The logarithms of the compliances whose largest counts, and their gradients."""
        values, gradients = self.compliance.with_gradient(areas)
        if self.goal.aggregate == "sum":
            values, gradients = values.sum(keepdims=True), gradients.sum(axis=0, keepdims=True)
        values = np.maximum(values, 1e-12 * values.max() + 1e-300)
        return np.log(values), gradients / values[:, None]

    def scaled(self, areas: Floats, tolerance: float = CLEARANCE) -> Floats:
        """The multiple of the areas, cut to their limits, that just meets the bound, or else comes closest.

        With self-weight the compliance is not monotone in the multiple. So this walks in short steps towards the
        feasible side, and closes in on the first crossing with Newton's method on the logarithms.
        """
        structure = self.structure
        sense = 1.0 if self.goal.minimize == "weight" else -1.0
        t, infeasible, feasible = 0.0, -np.inf, np.inf
        best, least = areas, np.inf
        for _ in range(60):
            multiple = areas * np.exp(sense * t)
            trial = np.clip(multiple, structure.min_area, structure.max_area)
            excess, gradient = self._excess(trial)
            if excess <= 0 or excess < least:
                best, least = trial, excess
            infeasible, feasible = (infeasible, t) if excess <= 0 else (t, feasible)
            limit = structure.max_area if (excess > 0) == (sense > 0) else structure.min_area
            if -2 * tolerance <= excess <= 0 or feasible - infeasible < 1e-14 or (trial == limit)[areas > 0].all():
                break
            slope = sense * float(gradient @ np.where(trial == multiple, trial, 0.0))
            t += np.clip((excess + tolerance) / max(-slope, 1e-100), -MAX_LOG_STEP, MAX_LOG_STEP)
            if not infeasible < t < feasible:
                t = (infeasible + feasible) / 2
        return best

    def _excess(self, areas: Floats) -> tuple[float, Floats]:
        """The logarithm of the bounded quantity over its bound, and its gradient."""
        if self.goal.minimize == "compliance":
            weight = max(self.structure.weight(areas), 1e-300)
            return np.log(weight / self.goal.bound), self.structure.weights / weight
        values, gradients = self.log_compliance(areas)
        worst = np.argmax(values)
        return values[worst] - np.log(self.goal.bound), gradients[worst]

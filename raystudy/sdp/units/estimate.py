"""What an iterate says of the optimum, and the answer that follows from all iterates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf, isfinite, isnan

from raystudy.arrays import Floats
from raystudy.sdp.progress import INACCURATE
from raystudy.sdp.solution import Status


@dataclass(frozen=True)
class Estimate:
    """The optimum is within about `uncertainty` of `value`.

    `terms` is the size of what cancels if the optimum is 0. `residual` is the largest in a row of F(y) or in an
    ⟨F_i, X⟩, relative to the terms there. `ceiling` is an upper bound if y is feasible, and else infinite.
    """

    y: Floats
    value: float
    dual_value: float
    uncertainty: float
    terms: float
    ceiling: float
    residual: float

    def in_units(self, variables: Floats, objective: float) -> "Estimate":
        sizes = {
            name: float(objective * getattr(self, name))
            for name in ("value", "dual_value", "uncertainty", "terms", "ceiling")
        }
        return Estimate(self.y * variables, residual=self.residual, **sizes)

    @property
    def size(self) -> float:
        return abs(self.value) + abs(self.dual_value)

    @property
    def error(self) -> float:
        return self._error_against(self.size)

    @property
    def error_near_zero(self) -> float:
        """Of the claim that the optimum is 0."""
        return self._error_against(self.terms, abs(self.value))

    def _error_against(self, size: float, more: float = 0.0) -> float:
        distance = self.uncertainty + more
        if not isfinite(distance + size + self.residual) or (distance and not size):
            return inf
        return max(distance / (size or 1.0), self.residual)


def reconciled(estimates: Sequence[Estimate]) -> list[Estimate]:
    """An iterate that seemed converged is uncertain by as much as any feasible one has beaten it."""
    ceiling = min((estimate.ceiling for estimate in estimates if not isnan(estimate.ceiling)), default=inf)
    return [replace(e, uncertainty=e.value - ceiling) if e.value - ceiling > e.uncertainty else e for e in estimates]


def conclude(estimates: Sequence[Estimate], tolerance: float, reason: str) -> tuple[Status, str, Estimate]:
    """The status, the reason and the best estimate. `reason` is why the iterations ended."""
    estimates = reconciled(estimates)
    best = min(estimates, key=lambda estimate: estimate.error)
    if best.error <= tolerance:
        return "optimal", "the tolerance was met", best
    if best.error <= INACCURATE:
        return "inaccurate", f"{reason}, within {best.error:.0e}", best
    # An optimum of 0 has no relative error, so the answer comes with an absolute one.
    if not (small := [estimate for estimate in estimates if estimate.error_near_zero <= max(tolerance, INACCURATE)]):
        return "stopped", reason, best
    accurate = [estimate for estimate in small if estimate.error_near_zero <= tolerance]
    best = min(accurate or small, key=lambda estimate: estimate.uncertainty)
    if abs(best.value) > 2 * best.uncertainty:
        if not accurate:
            return "stopped", reason, best
        return "inaccurate", f"the optimum is so near 0 that it is known only to within {best.uncertainty:.0e}", best
    reason = f"the optimum is 0 to within {abs(best.value) + best.uncertainty:.0e}"
    return "optimal" if accurate else "inaccurate", reason, replace(best, value=0.0)

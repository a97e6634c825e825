"""Judging iterates by errors that are relative, however small the optimum or a constraint is beside the other data."""

import numpy as np

from raystudy.arrays import Floats
from raystudy.sdp.block_group import BlockGroup
from raystudy.sdp.progress import INACCURATE, PATIENCE_WHEN_CLOSE, Progress, Scales
from raystudy.sdp.solution import Solution, SolverSettings
from raystudy.sdp.units.equilibration import ScaledSdp
from raystudy.sdp.units.estimate import Estimate, reconciled
from raystudy.sdp.units.rays import shows_infeasibility, shows_unboundedness

EPSILON = float(np.finfo(float).eps)
# S is computed anew from y once its rounding errors are this many times those that it would then have.
STALE = 100
# A start is given up when so many iterations have not gained this factor.
PATIENCE, GAIN = 10, 4
# Iterates this much larger than the data are tested for a ray.
GROWN = 1e6
# A residual just within the tolerance can hide a better optimum far away, so the solver tries for this share of it.
THOROUGH = 1e-4
FAR = 1e4  # times a row's constant
MARGIN = 5  # on the errors of an iterate that is to overrule another


class RelativeProgress(Progress):
    """Keeps the `estimates` of all iterates. `group` holds all the blocks.

    `row_sizes` and `dual_diagonal` are those of F(y) and X at the latest iterate. `stale` says that S has drifted from
    F(y), and `exhausted` that rounding errors exceed all others.
    """

    def __init__(
        self,
        scaled: ScaledSdp,
        group: BlockGroup,
        scales: Scales,
        settings: SolverSettings,
        deadline: float | None,
    ) -> None:
        super().__init__(scaled.cost, np.full(len(scaled.cost) - 1, np.inf), scales, settings, deadline, None)
        self._scaled, self._group = scaled, group
        self._start = scales.start_slack / np.sqrt(scaled.order)
        self._constants = scaled.row_sizes(np.eye(1, len(scaled.cost))[0])
        # S is updated and not computed from y, so each row keeps the rounding errors of its largest values.
        self._peaks = np.full(scaled.order, self._start)
        self._history: list[list[float]] = []
        self.estimates: list[Estimate] = []
        self.row_sizes = self.dual_diagonal = np.ones(scaled.order)
        self.stale = self.exhausted = False

    def refreshed(self, length: float) -> None:
        """A step of this length has removed its share of the rounding errors in S."""
        self._peaks = np.maximum((1 - length) * self._peaks, self._slack_sizes)

    def _errors(self, share: float, inner: Floats, dual_value: float) -> tuple[float, Floats]:
        scaled, tolerance = self._scaled, self._settings.tolerance
        self.dual_diagonal = self._group.dual_diagonal()
        sizes = scaled.row_sizes(self.point)
        self._slack_sizes, self._peaks = sizes + share * self._start, np.maximum(self._peaks, sizes)
        self.row_sizes = sizes + EPSILON * self._peaks
        self.stale = bool((self._peaks > STALE * self._slack_sizes).any())
        violations = share * (self._start + self._constants) + EPSILON * self._peaks
        if scaled.cost.any():
            primal = _relative(violations, sizes, self._constants != 0)
            estimate, dual = self._estimate(share, inner, dual_value, primal)
        else:
            # Any feasible point will do, but not one so far out that it dwarfs what it violates.
            limits = FAR * np.maximum(self._constants, self._constants[self._constants != 0].min(initial=np.inf))
            primal, dual = _relative(violations, np.minimum(sizes, limits), self._constants != 0), 0.0
            estimate = Estimate(self.point[1:], 0.0, 0.0, 0.0, 1.0, 0.0 if primal <= tolerance else np.inf, primal)
        self.estimates.append(estimate.in_units(scaled.variable_units, scaled.objective_unit))

        size, uncertainty = estimate.size if scaled.cost.any() else 1.0, estimate.uncertainty
        reach = max(float(np.linalg.norm(self.point[1:])), EPSILON)
        self._residual_unit = THOROUGH * min(self._objective_norm, size / reach)
        gap_error = uncertainty / max(size, EPSILON * uncertainty) if uncertainty else 0.0
        growth = (1 / max(dual_value, EPSILON), 1 / max(-self.value, EPSILON))
        self._history.append([uncertainty, share, self.dual_residual, gap_error, *growth])
        strictness = np.clip(1e3 * EPSILON / tolerance, THOROUGH, 1.0)
        return size, np.array([gap_error, primal / strictness, dual / strictness])

    def _estimate(self, share: float, inner: Floats, dual_value: float, primal: float) -> tuple[Estimate, float]:
        """Also gives the relative residual in ⟨F_i, X⟩, given that in F(y)."""
        scaled, cost, trace = self._scaled, self._scaled.cost, self.dual_diagonal.sum()
        sizes, residuals = scaled.dual_sizes(self.dual_diagonal), cost[1:] - inner[1:]
        dual = _relative(np.abs(residuals), sizes[1:] + np.abs(cost[1:]), cost[1:] != 0)
        # What each residual, and rounding, can add to the objective. Where no point is strictly feasible the optimum
        # often moves as the root of the residual in F(y), and so by twice what its slope tells.
        shift, tilt = 2 * share * abs(self._start * trace - inner[0]), abs(residuals @ self.point[1:])
        rounding, explained = EPSILON * float(self._peaks @ self.dual_diagonal), self.gap + shift + tilt
        unexplained = max(abs(self.value - dual_value) - explained, 0.0)
        uncertainty = explained + unexplained + rounding
        ceiling = self.value + MARGIN * (shift + unexplained + rounding)
        # The constants of the active rows. X may be far larger than the cost needs, and counts only so far.
        least_term = scaled.least_term / scaled.objective_unit
        terms = max(sizes[0] * min(1.0, np.abs(cost).sum() / trace), least_term)
        tolerance = self._settings.tolerance
        self.stale |= unexplained > explained + 2 * rounding
        vanished = abs(self.value) < 2 * uncertainty < EPSILON * least_term
        self.exhausted = max(primal, dual) <= tolerance and (vanished or (explained < rounding and not self.stale))
        ceiling = ceiling if primal <= tolerance else np.inf
        return Estimate(self.point[1:], self.value, dual_value, uncertainty, terms, ceiling, max(primal, dual)), dual

    def _stall(self, errors: Floats) -> str:
        """A relative gap stays near 1 on the way to a small optimum, so progress goes by absolute figures. An
        objective that runs off counts too, as it leads to a ray."""
        if self.exhausted:
            return "rounding errors allow no more digits"
        best = min(estimate.error for estimate in reconciled(self.estimates))
        patience, gain = (PATIENCE_WHEN_CLOSE, 1.25) if best < INACCURATE / 10 else (PATIENCE, GAIN)
        if len(self._history) <= patience:
            return ""
        recent, earlier = np.min(self._history[-patience:], axis=0), np.min(self._history[:-patience], axis=0)
        gained = gain * recent < earlier
        gained[1:3] &= errors[1:] > 0.01 * errors.max()
        return "" if gained.any() else f"too little progress in {patience} iterations"

    def _find_ray(self, inner: Floats, share: float) -> Solution | None:
        grown = share > 0 and self.dual_diagonal.max() > GROWN * np.abs(inner[1:]).max()
        contested = any(estimate.ceiling < np.inf for estimate in self.estimates)
        if grown and shows_infeasibility(self._scaled, self._group.duals(), contested):
            return self._finish("infeasible", "the dual iterates follow a ray")
        grown = self.value < 0 and np.abs(self.point).max() > GROWN
        if grown and shows_unboundedness(self._scaled, self.point[1:]):
            return self._finish("unbounded", "the objective falls along a ray")
        return None


def _relative(residuals: Floats, sizes: Floats, anchored: Floats) -> float:
    """The largest residual over the size of its own terms. Where no constant anchors those they may all vanish, so
    they count as no smaller than the least that are anchored."""
    floor = sizes[anchored].min() if anchored.any() else 1.0
    return float((residuals / np.maximum(sizes, floor)).max())

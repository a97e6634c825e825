"""Judging the iterates: the best safe bound so far, and when and why to stop."""

import time
from dataclasses import dataclass, replace

import numpy as np

from raystudy.arrays import Floats
from raystudy.sdp.solution import Solution, SolverSettings, Status, safe_bound

INACCURATE = 1e-5
RAY_TOLERANCE = 1e-8
# Iterations without progress before a stall: few when only the last digits are missing.
PATIENCE, PATIENCE_WHEN_CLOSE = 15, 3


@dataclass(frozen=True)
class Scales:
    """‖F_i‖ for the constant and each variable, and the norm of the starting S."""

    norms: Floats
    start_slack: float


class Progress:
    """`value` is the objective at the latest iterate, `infeasibility` its relative distance from the feasible set, and
    `bound` the best safe bound."""

    def __init__(
        self,
        objective: Floats,
        magnitudes: Floats,
        scales: Scales,
        settings: SolverSettings,
        deadline: float | None,
        started: float | None,
    ) -> None:
        self._started = self._last_judged = time.monotonic() if started is None else started
        self._magnitudes, self._scales, self._settings, self._deadline = magnitudes, scales, settings, deadline
        self._bounded = bool(np.isfinite(magnitudes).all())
        # A variable that no block holds is left at 0: if it has a cost, any feasible point shows unboundedness.
        loose = (scales.norms == 0) & (objective != 0)
        loose[0] = False
        self._loose, self._whole_objective = bool(loose.any()), objective
        self.objective = np.where(loose, 0.0, objective)
        self._objective_norm = self._residual_unit = 1 + float(np.linalg.norm(self.objective[1:]))
        self.iterations, self.bound = -1, -np.inf
        self._least_error, self._records, self._last_progress = np.inf, np.full(3, np.inf), 0
        self._best: tuple[Floats, float, float, float] = np.zeros(len(objective)), np.nan, np.nan, -np.inf

    def judge(self, point: Floats, share: float, inner: Floats, gap: float) -> Solution | None:
        """Takes (1, y), θ, ⟨F_i, X⟩ and ⟨X, S⟩. Gives the solution when it is time to stop."""
        self.iterations += 1
        if not (np.isfinite(inner).all() and np.isfinite(gap)):
            return self.give_up("the iterates overflowed")
        constant_norm = self._scales.norms[0]
        self.point, self.gap, self.value = point, gap, float(self.objective @ point)
        dual_value = float(self.objective[0] - inner[0])
        bound = safe_bound(self._whole_objective, inner, self._magnitudes)
        self.bound = max(self.bound, bound)
        self.dual_residual = float(np.linalg.norm(self.objective[1:] - inner[1:]))
        self.infeasibility = share * (constant_norm + self._scales.start_slack) / (1 + constant_norm)
        size, errors = self._errors(share, inner, dual_value)
        # Aiming lower would only spoil the conditioning.
        self.least_useful_gap = 0.3 * self._settings.tolerance * size
        self._gap_error, error = float(errors[0]), float(errors.max())
        if error < self._least_error:
            self._least_error, self._best = error, (point, self.value, dual_value, bound)
        if error <= self._settings.tolerance:
            if self._loose:
                return self._finish("unbounded", "a variable with a cost is in no constraint")
            return self._finish("optimal", "the tolerance was met")
        if (solution := self._find_ray(inner, share)) is not None:
            return solution
        if reason := self._stall(errors):
            return self.give_up(reason)
        if self.iterations >= self._settings.max_iterations:
            return self.give_up(f"the limit of {self._settings.max_iterations} iterations was reached")
        now = time.monotonic()
        pace, self._last_judged = now - self._last_judged, now
        if self._deadline is not None and now + pace / 2 > self._deadline:
            return replace(self.give_up("the time limit was reached"), timed_out=True)
        return None

    def _errors(self, share: float, inner: Floats, dual_value: float) -> tuple[float, Floats]:
        """What the gap is measured against, and the errors in the gap, in F(y) and in ⟨F_i, X⟩. They are absolute
        below 1, which suits an SDP whose units are those of its solution."""
        size = 1 + abs(self.value) + abs(dual_value)
        distance = self.value - self.bound if self._bounded and not self._loose else abs(self.value - dual_value)
        gap_error = max(self.gap, distance) / size
        return size, np.array([gap_error, self.infeasibility, self.dual_residual / self._objective_norm])

    def _stall(self, errors: Floats) -> str:
        """Why more iterations would not help, if so."""
        improved = (errors < 0.8 * self._records) & (errors > 0.01 * errors.max())
        if improved.any():
            self._records, self._last_progress = np.where(improved, errors, self._records), self.iterations
        patience = PATIENCE_WHEN_CLOSE if self._least_error < INACCURATE / 10 else PATIENCE
        return f"no progress in {patience} iterations" if self.iterations - self._last_progress >= patience else ""

    def _find_ray(self, inner: Floats, share: float) -> Solution | None:
        """An X ⪰ 0 with ⟨F_i, X⟩ = 0 > ⟨F₀, X⟩ shows infeasibility, and a y with ΣF_i·y_i ⪰ 0 > cᵀy unboundedness."""
        if inner[0] < 0:
            # The margin is far above the rounding of the sums.
            if safe_bound(np.zeros_like(inner), inner, self._magnitudes) > 1e-3 * -inner[0] > 1e-9:
                self.bound = np.inf
                return self._finish("infeasible", "a safe bound above 0 for the zero objective proves it")
            norms = self._scales.norms
            violation = np.linalg.norm(inner[1:] / np.where(norms[1:] > 0, norms[1:], 1)) * (1 + norms[0])
            if violation < RAY_TOLERANCE * -inner[0]:
                return self._finish("infeasible", "the dual iterates follow a ray")
        violation = (1 + self._scales.norms[0] + share * self._scales.start_slack) * self._objective_norm
        if violation < RAY_TOLERANCE * (self.objective[0] - self.value) * min(
            1.0, self._scales.norms[1:].max(initial=0)
        ):
            return self._finish("unbounded", "the objective falls along a ray")
        return None

    def allowed_residual(self) -> float:
        """The error in ⟨F_i, X + ΔX⟩ = c_i that does not hold back the next iterate."""
        target = max(0.03 * self._settings.tolerance, 1e-3 * min(self._gap_error, 1e-2)) * self._residual_unit
        return max(0.02 * self.dual_residual, target * (0.1 if self._bounded else 1))

    def give_up(self, reason: str) -> Solution:
        if self._least_error <= INACCURATE and self._loose:
            return self._finish("unbounded", "a variable with a cost is in no constraint")
        return self._finish("inaccurate" if self._least_error <= INACCURATE else "stopped", reason)

    def _finish(self, status: Status, reason: str) -> Solution:
        (point, value, dual_value, own_bound), bound = self._best, self.bound
        if status in ("optimal", "inaccurate"):
            # Where the solution exceeds the magnitudes, an early bound can pass the SDP's value. It holds, but by luck
            # of the path, and a solved relaxation should give the same figure with any solver.
            bound = min(bound, max(value, own_bound))
        seconds = time.monotonic() - self._started
        return Solution(status, reason, point[1:], float(bound), value, dual_value, self.iterations, seconds)

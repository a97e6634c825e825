"""What every SDP back end is given and gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from raystudy.arrays import Floats
from raystudy.errors import MachineFault

Status = Literal["optimal", "inaccurate", "infeasible", "unbounded", "stopped"]
# Is shown a dual iterate: X_b for each of `Sdp.blocks()`.
DualWatcher = Callable[[list[Floats]], None]


@dataclass(frozen=True)
class SolverSettings:
    """`threads` = None takes the cores that the case was given."""

    name: Literal["builtin", "mosek", "clarabel"] = "builtin"
    tolerance: float = 1e-8
    max_iterations: int = 100
    threads: int | None = None


@dataclass(frozen=True)
class Solution:
    """`status` is what was found, and `reason` says in words why the solver stopped.

    `inaccurate` missed the tolerance but is within 1e-5. `stopped` is further off, and still has a valid `bound`: the
    best safe bound seen, −inf without finite magnitudes, and +inf when it proves infeasibility. `objective` and
    `dual_objective` prove nothing. `machine_fault` says that the machine stopped the solver, and not the problem.
    `timed_out` says that the built-in solver left out an iteration that would have passed its deadline.
    """

    status: Status
    reason: str
    y: Floats
    bound: float
    objective: float
    dual_objective: float
    iterations: int
    seconds: float
    machine_fault: bool = False
    timed_out: bool = False

    def unless_machine_fault(self) -> "Solution":
        """For a caller whose results are stored."""
        if self.machine_fault:
            raise MachineFault(self.reason)
        return self


def safe_bound(objective: Floats, inner: Floats, magnitudes: Floats) -> float:
    """c₀ − ⟨F₀, X⟩ − Σ|c_i − ⟨F_i, X⟩|·β_i, a lower bound for any X ⪰ 0. `inner` holds ⟨F_i, X⟩ for i = 0…m."""
    residual = np.abs(objective[1:] - inner[1:])
    used = residual != 0
    bound = float(objective[0] - inner[0] - residual[used] @ magnitudes[used])
    return bound if np.isfinite(bound) else -np.inf

"""What `minimize` returns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from raystudy.arrays import Floats
from raystudy.library.assumption import Assumption

Status = Literal["optimal", "bound only", "infeasible", "unbounded", "failed"]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """In the user's units. The columns of `minimizers` and the entries of `point` follow `variables`.

    `safe` says that `lower_bound` holds however far the solver converged. `point` is the best feasible point found, if
    any, and `upper_bound` its value. `assumption` says how the decomposition knows that each A_k ⪰ 0. `flat` is None
    for a linear problem, whose `order` is 0. `estimate` is a relaxation's value that failed its tests as a bound.
    """

    status: Status
    message: str
    variables: tuple[str, ...]
    minimizers: Floats
    lower_bound: float = -np.inf
    safe: bool = False
    upper_bound: float = np.inf
    point: Floats | None = None
    flat: bool | None = False
    assumption: Assumption | None = None
    order: int = 0
    sdp_variables: int = 0
    blocks: str = ""
    interface_variables: int = 0
    seconds: float = 0.0
    estimate: float | None = None

    def __repr__(self) -> str:
        lines = [("status", f"{self.status}: {self.message}")]
        if np.isfinite(self.lower_bound):
            lines.append(("lower bound", f"{self.lower_bound:.8g} ({'safe' if self.safe else 'not safe'})"))
        if self.estimate is not None:
            lines.append(("estimate", f"{self.estimate:.8g} (not a bound)"))
        if self.point is not None:
            lines.append(("upper bound", f"{self.upper_bound:.8g}"))
        lines += [("minimizer", self._describe(point)) for point in self.minimizers]
        if self.blocks:
            form = f"order {self.order}{', flat' * bool(self.flat)}" if self.order else "linear"
            lines.append(("SDP", f"{form}, {self.sdp_variables} variables, blocks {self.blocks}"))
        if self.assumption:
            lines.append(("arrows", f"{self.interface_variables} interface variables, A_k >= 0 {self.assumption}"))
        return "\n".join(f"{label:<12}{text}" for label, text in lines)

    def _describe(self, point: Floats, most: int = 8) -> str:
        values = [f"{name} = {value:.6g}" for name, value in zip(self.variables[:most], point, strict=False)]
        return ", ".join(values) + (f", ... ({len(point)} in all)" if len(point) > most else "")

"""What is known about a case while it is solved, and its outcome."""

import time
from collections.abc import Callable
from math import inf, nan
from typing import Any

from raystudy.certify.task import CaseStatus, Outcome, Resources, Task
from raystudy.errors import DoesNotFit
from raystudy.frame.design import Design
from raystudy.frame.structure import Structure
from raystudy.machine import free_bytes, shortage
from raystudy.sdp.solution import Solution

# A lower bound may pass the upper by this much, relatively, through rounding alone.
ROUNDING = 1e-7
# Work is not begun if it is predicted to take this many times what is left. The model may be off, and machines differ.
HOPELESS = 3.0


class CaseState:
    """The best bounds so far, in the study's units. `lower` is infinite once the case is proved infeasible.

    `details` holds the Outcome's fields that describe the last relaxation. `started` is on time.monotonic().
    """

    def __init__(self, task: Task, resources: Resources, started: float | None = None) -> None:
        self.task, self.started = task, started or time.monotonic()
        self.time_limit, self._timed_out = task.relaxation.seconds_allowed, False
        self.memory = resources.memory or free_bytes()
        self.structure = Structure(task.frame)
        self.lower = 0.0
        self.paused_order: int | None = None
        self.design: Design | None = None
        self.details: dict[str, Any] = {}
        self.solve_seconds, self.iterations = 0.0, 0
        self._history: list[tuple[float, float, float]] = []
        self.progress: Callable[[float, float], None] | None = resources.progress

    def __getstate__(self) -> dict[str, Any]:
        """The clock stands still in a pickle, and the listener stays behind."""
        return {**vars(self), "started": self.seconds, "progress": None}

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        vars(self).update(pickled, started=time.monotonic() - pickled["started"])

    @property
    def deadline(self) -> float | None:
        return None if self.time_limit == inf else self.started + self.time_limit

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def seconds_left(self) -> float:
        return self.time_limit - self.seconds

    @property
    def expired(self) -> bool:
        return self.seconds >= self.time_limit

    def has_time_for(self, predicted_seconds: float) -> bool:
        return predicted_seconds < HOPELESS * self.seconds_left

    def out_of_time(self, why: str) -> str:
        """Notes that the time limit keeps work from starting, and passes on the words for it."""
        self._timed_out = True
        return why

    def require_memory(self, needed: float, subject: str, advice: str) -> None:
        if needed > self.memory:
            raise DoesNotFit(f"{subject} needs {shortage(needed, self.memory)}. {advice}")

    @property
    def upper(self) -> float:
        return self.design.objective if self.design else inf

    @property
    def gap(self) -> float:
        if self.lower >= self.upper:
            return 0.0
        return self.upper / self.lower - 1 if self.lower > 0 else inf

    @property
    def settled(self) -> bool:
        """Whether more work cannot change the status."""
        return self.gap <= self.task.relaxation.gap

    def offer(self, design: Design | None) -> None:
        if design is not None and design.objective < self.upper:
            self.design = design
            self._announce()

    def prove(self, lower: float) -> None:
        """`lower` must be a safe bound."""
        if lower > self.lower:
            self.lower = float(lower)
            self._announce()

    def count(self, solution: Solution) -> None:
        self.solve_seconds += solution.seconds
        self.iterations += solution.iterations
        self._timed_out |= solution.timed_out

    def _announce(self) -> None:
        if self.lower < inf:
            lower = min(self.lower, self.upper)
            self._history.append((self.seconds, lower, self.upper if self.design else nan))
            if self.progress:
                self.progress(lower, self.upper)

    def outcome(self, why: str = "") -> Outcome:
        """`why` says what stopped the work and what to do, and is used unless the gap is met."""
        if self.design is None:
            if self.lower == inf:
                return self.without_bound(
                    "infeasible", why or "no design within the limits on the areas meets the bound"
                )
            return self.without_bound("failed", f"found no feasible design, and no proof that there is none: {why}")
        if self.lower > self.upper * (1 + ROUNDING):
            return self.without_bound(
                "failed",
                f"the lower bound {self.lower:.9g} exceeds the objective {self.upper:.9g} of a feasible design, so it "
                "is not reported. This is a numerical fault: try another partition or solver",
            )
        bounds = {"lower_bound": min(self.lower, self.upper), "gap": self.gap}
        if self.settled:
            return self._outcome("certified", "", bounds)
        if self.gap == inf:
            found = "the design is feasible, but no lower bound above 0 was proved, so it may be far from the best"
        else:
            found = f"the gap {self.gap:.2g} is above the target {self.task.relaxation.gap:g}"
        return self._outcome("bounded", f"{found}: {why}", bounds)

    def without_bound(self, status: CaseStatus, message: str) -> Outcome:
        """An outcome with no lower bound. It keeps the best design, which is feasible whatever else went wrong."""
        self._history = [(seconds, nan, upper) for seconds, _, upper in self._history if upper < inf]
        return self._outcome(status, message, {})

    def _outcome(self, status: CaseStatus, message: str, fields: dict[str, Any]) -> Outcome:
        if design := self.design:
            fields |= {"upper_bound": design.objective, "weight": design.weight}
            fields |= {"area": tuple(design.areas.tolist()), "compliance": tuple(design.compliance.tolist())}
            fields |= {"utilisation": design.utilisation, "profile": design.profiles}
        fields |= {"seconds": self.seconds, "solve_seconds": self.solve_seconds, "iterations": self.iterations}
        fields["timed_out"] = status != "certified" and (self._timed_out or self.expired)
        return Outcome(status, message, history=tuple(self._history), **fields, **self.details)

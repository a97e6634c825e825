"""What a case asks for, what it may use, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import inf, nan
from typing import Any, Literal

from raystudy.frame.model import Frame, Goal, Partition
from raystudy.sdp.block_groups import BlockGroups
from raystudy.sdp.solution import SolverSettings

CaseStatus = Literal["certified", "bounded", "infeasible", "invalid", "failed", "skipped"]
DEFAULT_TIME_LIMIT = 600.0


@dataclass(frozen=True)
class RelaxationSettings:
    """The `[relaxation]` table. None means that the file does not say. A named partition is given by its elements."""

    order: int | None = None
    gap: float = 1e-4
    time_limit: float | None = None
    basis: Literal["standard", "nmt", "local"] | None = None
    partition: Literal["auto", "none", "elements", "groups", "contiguous", "metis"] | Partition = "auto"
    parts: int | None = None
    decomposition: Literal["posterior", "prior"] = "posterior"
    interface: Literal["hankel", "symmetric", "full"] = "hankel"

    @property
    def seconds_allowed(self) -> float:
        return self.time_limit or (DEFAULT_TIME_LIMIT if self.order is None else inf)


@dataclass(frozen=True)
class Task:
    """All that decides a case's result. Equal tasks are equal, and hashable."""

    frame: Frame
    goal: Goal
    relaxation: RelaxationSettings = field(default_factory=RelaxationSettings)
    solver: SolverSettings = field(default_factory=SolverSettings)


def map_in_process(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [function(item) for item in items]


@dataclass(frozen=True)
class Resources:
    """`map` runs a picklable function on items, on up to `cores` at once, and keeps their order. `groups` owns the
    subdomains (None: this process does). `progress` hears each new lower and upper bound. `memory` is in bytes."""

    cores: int = 1
    groups: BlockGroups | None = None
    map: Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]] = map_in_process
    progress: Callable[[float, float], None] | None = None
    memory: float | None = None


@dataclass(frozen=True)
class Outcome:
    """A case's results, named as in the cube. Numbers that it lacks are NaN, and sequences are empty.

    `history` holds (seconds, lower, upper). `partition` is the one used last. `flat` is 1, 0 or NaN (not tested).
    """

    status: CaseStatus
    message: str = ""
    lower_bound: float = nan
    upper_bound: float = nan
    gap: float = nan
    area: tuple[float, ...] = ()
    weight: float = nan
    compliance: tuple[float, ...] = ()
    relaxation_order: float = nan
    sdp_variables: float = nan
    largest_block: float = nan
    blocks: str = ""
    subdomains: float = nan
    interface_variables: float = nan
    flat: float = nan
    seconds: float = nan
    solve_seconds: float = nan
    iterations: float = nan
    history: tuple[tuple[float, float, float], ...] = ()
    partition: Partition = ()

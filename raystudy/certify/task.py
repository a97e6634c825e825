"""What a case asks for, what it may use, and what it gives back."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from math import inf, nan
from typing import Literal

from raystudy.frame.model import Frame, Goal, Partition
from raystudy.sdp.block_groups import BlockGroups
from raystudy.sdp.solution import SolverSettings
from raystudy.search.crew import ALONE, Crew

CaseStatus = Literal["certified", "bounded", "infeasible", "invalid", "failed", "skipped"]
DEFAULT_TIME_LIMIT = 600.0


class Method(Enum):
    """How a case's lower bound is proved."""

    SEARCH = auto()  # branch and bound, by prices and on local bases
    LOCAL_ORDER = auto()  # one relaxation on the local basis
    GLOBAL_ORDER = auto()  # one relaxation on a global basis
    RISING_ORDERS = auto()  # relaxations on a global basis, order by order

    @property
    def open_ended(self) -> bool:
        """Whether it works until the gap is met, so that its time and memory are not known beforehand."""
        return self in (Method.SEARCH, Method.RISING_ORDERS)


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
    def method(self) -> Method:
        if self.order is None:
            return Method.SEARCH if self.basis in (None, "local") else Method.RISING_ORDERS
        return Method.LOCAL_ORDER if self.basis == "local" else Method.GLOBAL_ORDER

    @property
    def seconds_allowed(self) -> float:
        return self.time_limit or (DEFAULT_TIME_LIMIT if self.method.open_ended else inf)


@dataclass(frozen=True)
class Task:
    """All that decides a case's result. Equal tasks are equal, and hashable."""

    frame: Frame
    goal: Goal
    relaxation: RelaxationSettings = field(default_factory=RelaxationSettings)
    solver: SolverSettings = field(default_factory=SolverSettings)

    @property
    def may_use_prices(self) -> bool:
        """A study that names a basis, a partition or a solver asks for an SDP."""
        settings = self.relaxation
        free = settings.basis is None and settings.partition == "auto" and self.solver.name == "builtin"
        return settings.method is Method.SEARCH and free


def _never(work: float) -> bool:
    return False


@dataclass(frozen=True)
class Resources:
    """A single SDP has `cores`, and `groups` holds its blocks (None: this process does). Independent work goes to the
    `crew`. `progress` hears each new lower and upper bound. `memory` is in bytes.

    Between its steps, an open-ended method tells `pause` the modelled seconds that it is about to reach, and raises
    Paused if the answer is yes. A search also gives `keep` a checkpoint now and then."""

    cores: int = 1
    groups: BlockGroups | None = None
    crew: Crew = ALONE
    progress: Callable[[float, float], None] | None = None
    memory: float | None = None
    pause: Callable[[float], bool] = _never
    keep: Callable[[bytes], None] | None = None


class Paused(BaseException):
    """The case goes on from `checkpoint`, in any process. As it is no Exception, the case's handlers let it pass."""

    def __init__(self, unfinished: object) -> None:
        self.checkpoint = pickle.dumps(unfinished)


@dataclass(frozen=True)
class Outcome:
    """A case's results, named as in the cube. Numbers that it lacks are NaN, and sequences are empty.

    `history` holds (seconds, lower, upper). `partition` is the one used last. `flat` is 1, 0 or NaN (not tested).
    `timed_out`, which the cube does not hold, says that the time limit ended the work or kept some from starting.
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
    timed_out: bool = False
    utilisation: tuple[float, ...] = ()
    profile: tuple[str, ...] = ()

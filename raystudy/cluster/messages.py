"""What the driver tells a worker, and what it hears back."""

from dataclasses import dataclass

from raystudy.certify.task import Outcome


@dataclass(frozen=True)
class Greeting:
    node: str
    pid: int
    version: str


@dataclass(frozen=True)
class Grant:
    """What the cases of a `batch` may use: `threads` on their coordinator's node, and `memory` in bytes."""

    batch: int
    threads: int
    memory: float


@dataclass(frozen=True)
class Started:
    """Every helper has answered, so a death from now on may be the case's doing."""


@dataclass(frozen=True)
class BoundsUpdate:
    lower: float
    upper: float


@dataclass(frozen=True)
class Finished:
    """The next case of the batch. `moved` counts the bytes between its coordinator and its helpers."""

    outcome: Outcome
    moved: int


@dataclass(frozen=True)
class Lost:
    """`worker` 0 is the coordinator, and the helpers follow. `cause` is empty if Ray does not know it."""

    worker: int
    cause: str = ""


@dataclass(frozen=True)
class Departed:
    """A helper of a search has died, and the search goes on. Workers are numbered as in Lost."""

    worker: int


@dataclass(frozen=True)
class Checkpoint:
    """Where the running case can go on from, if its coordinator dies."""

    saved: bytes


Message = Started | BoundsUpdate | Checkpoint | Departed | Finished | Lost

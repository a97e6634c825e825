"""The seam between a case's coordinator and the owners of its subdomains."""

from collections.abc import Sequence
from typing import Any, Protocol


class Team(Protocol):
    """`size` instances of `raystudy.sdp.owner.BlockOwner()`, wherever they live. A team serves one solve at a time."""

    @property
    def size(self) -> int: ...

    @property
    def first_is_here(self) -> bool:
        """Whether owner 0 is in the coordinator's process, so that what it gives is no copy."""

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Calls `method(*arguments[i])` on owner i, side by side. Owners past len(arguments) rest."""

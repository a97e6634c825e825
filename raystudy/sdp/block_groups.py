"""The interface between a solve's coordinator and its block groups, which may be in other processes."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Concatenate, Generic, NamedTuple, ParamSpec, Protocol, TypeVar

if TYPE_CHECKING:  # it loads Numba
    from raystudy.sdp.block_group import BlockGroup

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Call(NamedTuple, Generic[Result]):
    """A method of `BlockGroup` with its arguments. It can be pickled."""

    method: Callable[..., Result]
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]

    def on(self, group: "BlockGroup") -> Result:
        return self.method(group, *self.arguments, **self.keywords)


def call(
    method: Callable[Concatenate["BlockGroup", Arguments], Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Call[Result]:
    return Call(method, args, kwargs)


class BlockGroups(Protocol):
    """`size` instances of `BlockGroup`, wherever they live. They serve one solve at a time."""

    @property
    def size(self) -> int: ...

    @property
    def first_is_here(self) -> bool:
        """Whether group 0 is in the coordinator's process, so that what it gives is no copy."""

    def run(self, calls: Sequence[Call[Result]]) -> list[Result]:
        """Makes call i on group i, side by side. Groups past len(calls) rest."""


class LocalBlockGroups:
    """One group in this process."""

    size, first_is_here = 1, True

    def __init__(self, group: "BlockGroup") -> None:
        self.group = group

    def run(self, calls: Sequence[Call[Result]]) -> list[Result]:
        return [calls[0].on(self.group)]

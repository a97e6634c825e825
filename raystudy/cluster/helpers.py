"""The workers that help with one SDP: each holds a group of its blocks."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import ray

from raystudy.cluster.parcels import Parcel, bytes_in, pack, unpack
from raystudy.sdp.block_groups import Call, Result

if TYPE_CHECKING:  # it loads Numba
    from raystudy.sdp.block_group import BlockGroup


class HelperLost(BaseException):
    """A helper's process or node died. It is no Exception, so that the case's own handlers let it pass."""

    def __init__(self, helper: int, cause: str) -> None:
        self.helper, self.cause = helper, cause


_CAUSES = {
    ray.exceptions.OutOfMemoryError: "its node ran out of memory",
    ray.exceptions.OutOfDiskError: "its node's disk is full",
    ray.exceptions.ObjectStoreFullError: "Ray's object store is full",
    ray.exceptions.NodeDiedError: "its node died",
}


def cause_of_loss(error: Exception) -> str:
    """Why a worker did not answer, where Ray knows more than that it died."""
    return next((cause for kind, cause in _CAUSES.items() if isinstance(error, kind)), "")


class Helpers:
    """The actors, as the case's coordinator sees them. `moved` counts the bytes to and from them."""

    def __init__(self, actors: Sequence[Any]) -> None:
        self._helpers = actors
        self.moved = 0

    def __len__(self) -> int:
        return len(self._helpers)

    def roll_call(self) -> None:
        for helper, reply in enumerate([helper.answer.remote() for helper in self._helpers]):
            self._await(helper, reply)

    def start(self, calls: Sequence[Call[Result]]) -> Callable[[], list[Result]]:
        """Sends call i to helper i's block group. Gives a function that waits for the results."""
        replies = [helper.serve.remote(self._sent(call)) for helper, call in zip(self._helpers, calls, strict=False)]
        return lambda: [self._received(helper, reply) for helper, reply in enumerate(replies)]

    def _sent(self, value: Any) -> Parcel:
        parcel = pack(value)
        self.moved += bytes_in(parcel)
        return parcel

    def _received(self, helper: int, reply: Any) -> Any:
        parcel = self._await(helper, reply)
        self.moved += bytes_in(parcel)
        return unpack(parcel)

    def _await(self, helper: int, reply: Any) -> Any:
        try:
            return ray.get(reply)
        except ray.exceptions.RayTaskError as error:
            raise error.cause from None  # as if it had been raised here
        except ray.exceptions.RayError as error:
            raise HelperLost(helper, cause_of_loss(error)) from None


class RayBlockGroups:
    """Group 0 is the coordinator's own, and each helper has one more."""

    first_is_here = True

    def __init__(self, own: "BlockGroup", helpers: Helpers) -> None:
        self._own, self._helpers, self.size = own, helpers, 1 + len(helpers)

    def run(self, calls: Sequence[Call[Result]]) -> list[Result]:
        results_of_helpers = self._helpers.start(calls[1:])
        return [call.on(self._own) for call in calls[:1]] + results_of_helpers()

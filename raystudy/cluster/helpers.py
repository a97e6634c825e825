"""The workers that help one case: they hold groups of its blocks, or solve its independent SDPs."""

import sys
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

import ray
from ray import cloudpickle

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

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Whoever is free takes the next item, this process too. The function travels once to each helper."""
        if len(items) <= 1:
            return [function(item) for item in items]
        waiting, results = deque(enumerate(items)), [None] * len(items)
        code = cloudpickle.dumps(function)

        def work(solve: Callable[[Any], Any]) -> None:
            try:
                while True:
                    try:
                        position, item = waiting.popleft()
                    except IndexError:
                        return
                    results[position] = solve(item)
            finally:
                waiting.clear()  # after a fault the others stop too

        def feed(helper: int) -> None:
            unsent = [code]

            def solve(item: Any) -> Any:
                reply = self._helpers[helper].apply.remote(unsent.pop() if unsent else None, self._sent(item))
                return self._received(helper, reply)

            work(solve)

        # The feeders need the interpreter for moments only, but by default each would wait 5 ms for it.
        interval = sys.getswitchinterval()
        sys.setswitchinterval(1e-4)
        try:
            with ThreadPoolExecutor(len(self._helpers)) as feeders:
                fed = [feeders.submit(feed, helper) for helper in range(min(len(self._helpers), len(items) - 1))]
                work(function)
            for feeder in fed:
                feeder.result()
        finally:
            sys.setswitchinterval(interval)
        return results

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

"""The Ray form of a case's two seams: the team that owns its subdomains, and the map for independent solves."""

import pickle
import sys
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import ray
from ray import cloudpickle

from raystudy.arrays import Ints

# Ray passes bare bytes on as they are, which takes a quarter off a small call.
Parcel = bytes | tuple[bytes, list[Ints]]
_SHARED_BYTES = 1 << 20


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


def pack(value: Any, share: bool = False) -> Parcel:
    """Ray would hand over every array read-only, and Numba compiles its kernels anew for such arrays. So arrays are
    copied, except with `share` the large ones, which are read in place from the object store."""
    shared = []

    def copied(buffer: pickle.PickleBuffer) -> bool:
        if large := share and buffer.raw().nbytes > _SHARED_BYTES:
            shared.append(np.frombuffer(buffer.raw(), np.uint8))
        return not large

    data = pickle.dumps(value, protocol=5, buffer_callback=copied)
    return (data, shared) if shared else data


def unpack(parcel: Parcel) -> Any:
    return pickle.loads(parcel) if isinstance(parcel, bytes) else pickle.loads(parcel[0], buffers=parcel[1])


def _bytes_in(parcel: Parcel) -> int:
    return len(parcel) if isinstance(parcel, bytes) else len(parcel[0]) + sum(buffer.nbytes for buffer in parcel[1])


class Crew:
    """A case's coordinator, which is owner 0, and the workers that help it. `moved` counts the bytes between them."""

    first_is_here = True

    def __init__(self, owner: Any, helpers: Sequence[Any]) -> None:
        self._owner, self._helpers = owner, helpers
        self.moved = 0

    @property
    def size(self) -> int:
        return 1 + len(self._helpers)

    def roll_call(self) -> None:
        for helper, reply in enumerate([helper.answer.remote() for helper in self._helpers]):
            self._await(helper, reply)

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        replies = [
            self._helpers[i].serve.remote(self._sent((method, theirs))) for i, theirs in enumerate(arguments[1:])
        ]
        own = [getattr(self._owner, method)(*own) for own in arguments[:1]]
        return own + [self._received(helper, reply) for helper, reply in enumerate(replies)]

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Whoever is free takes the next item. The function travels once to each helper."""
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
        self.moved += _bytes_in(parcel)
        return parcel

    def _received(self, helper: int, reply: Any) -> Any:
        parcel = self._await(helper, reply)
        self.moved += _bytes_in(parcel)
        return unpack(parcel)

    def _await(self, helper: int, reply: Any) -> Any:
        try:
            return ray.get(reply)
        except ray.exceptions.RayTaskError as error:
            raise error.cause from None  # as if it had been raised here
        except ray.exceptions.RayError as error:
            raise HelperLost(helper, cause_of_loss(error)) from None

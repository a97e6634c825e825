"""A case's crew on Ray: this process, and the actors that help it."""

import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, Self

import ray
from ray import cloudpickle

from raystudy.cluster.parcels import pack, unpack
from raystudy.search.crew import Crew

_Errand = tuple[Callable[[Any], Any], Any, "Future[Any]"]


class RayCrew(Crew):
    """A thread for each core takes the next errand as soon as its last is done. `on_loss` hears of a helper that died,
    by the order in which they joined."""

    def __init__(self, on_loss: Callable[[int], None] = lambda helper: None) -> None:
        self._errands: SimpleQueue[_Errand | None] = SimpleQueue()
        self._on_loss, self._joined = on_loss, 0
        self._lost: list[int] = []

    def __enter__(self) -> Self:
        # The threads need the interpreter for moments only, but by default each would wait 5 ms for it.
        self._interval = sys.getswitchinterval()
        sys.setswitchinterval(1e-4)
        threading.Thread(target=self._serve, args=(None, 0), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._errands.put(None)
        sys.setswitchinterval(self._interval)

    @property
    def size(self) -> int:
        return 1 + self._joined - len(self._lost)

    def join(self, actors: Sequence[Any]) -> None:
        for actor in actors:
            threading.Thread(target=self._serve, args=(actor, self._joined), daemon=True).start()
            self._joined += 1

    def submit(self, function: Callable[[Any], Any], item: Any) -> "Future[Any]":
        future: Future[Any] = Future()
        self._errands.put((function, item, future))
        return future

    def _serve(self, actor: Any, helper: int) -> None:
        """A function travels only when it is not the helper's last."""
        known = None
        while errand := self._errands.get():
            function, item, future = errand
            if not (future.running() or future.set_running_or_notify_cancel()):
                continue
            try:
                if actor is None:
                    future.set_result(function(item))
                else:
                    code, known = None if function is known else cloudpickle.dumps(function), None
                    result, known = unpack(ray.get(actor.apply.remote(code, pack(item)))), function
                    future.set_result(result)
            except ray.exceptions.RayTaskError as error:
                future.set_exception(error.cause)  # as if it had been raised here
            except ray.exceptions.RayError:
                self._lost.append(helper)
                self._errands.put(errand)
                self._on_loss(helper)
                return
            except Exception as error:
                future.set_exception(error)
        self._errands.put(None)  # for the next thread

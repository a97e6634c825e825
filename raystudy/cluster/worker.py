"""The actor: one CPU that coordinates cases, or helps another worker with one."""

import os
import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from queue import Empty, SimpleQueue
from typing import Any

import ray
from threadpoolctl import threadpool_limits

import raystudy
from raystudy.certify.task import Outcome, Resources, Task
from raystudy.cluster.crew import RayCrew
from raystudy.cluster.helpers import HelperLost, Helpers, RayBlockGroups
from raystudy.cluster.messages import (
    BoundsUpdate,
    Checkpoint,
    Departed,
    Finished,
    Grant,
    Greeting,
    Lost,
    Message,
    Started,
)
from raystudy.cluster.parcels import Parcel, pack, unpack
from raystudy.errors import describe_failure
from raystudy.sweep.executor import SOLVER_MODULES

_BOUNDS_SECONDS = 0.25


class Worker:
    _function: Callable[[Any], Any]
    _crew: tuple[int, RayCrew] | None = None

    def greet(self) -> Greeting:
        for module in SOLVER_MODULES:
            import_module(module)

        return Greeting(ray.get_runtime_context().get_node_id(), os.getpid(), raystudy.__version__)

    def precompile(self) -> None:
        from raystudy.certify.precompile import precompile
        from raystudy.sdp.block_group import BlockGroup

        precompile()
        self.group = BlockGroup()
        threadpool_limits(1)  # whatever the node's environment says: a solver that was granted more takes them itself

    def answer(self) -> None:
        """Shows that this worker lives."""

    def serve(self, request: Parcel) -> Parcel:
        return pack(unpack(request).on(self.group), share=True)

    def apply(self, function: bytes | None, item: Parcel) -> Parcel:
        """None stands for the function of the last call."""
        if function is not None:
            self._function = pickle.loads(function)
        return pack(self._function(unpack(item)))

    def join(self, batch: int, actors: Sequence[Any]) -> None:
        """Adds helpers to the crew, unless that batch is over. It is called beside `solve`, in a thread of its own."""
        if (running := self._crew) and running[0] == batch:
            running[1].join(actors)

    def solve(
        self, tasks: Sequence[Task], actors: Sequence[Any], grant: Grant, checkpoints: Sequence[bytes | None]
    ) -> Iterator[Message]:
        """Streams each result as it comes, so that a batch neither delays nor loses a finished case."""
        messages: SimpleQueue[Message | None] = SimpleQueue()

        def work(crew: RayCrew) -> None:
            Helpers(actors).roll_call()
            crew.join(actors)
            self._crew = grant.batch, crew
            messages.put(Started())
            for task, checkpoint in zip(tasks, checkpoints, strict=True):
                helpers = Helpers(actors)
                resources = Resources(
                    cores=max(grant.threads, 1 + len(actors)),
                    groups=RayBlockGroups(self.group, helpers) if helpers else None,
                    crew=crew,
                    progress=lambda lower, upper: messages.put(BoundsUpdate(lower, upper)),
                    memory=grant.memory,
                    keep=lambda saved: messages.put(Checkpoint(saved)),
                )
                messages.put(Finished(_solve(task, resources, grant.threads, checkpoint), helpers.moved))

        def work_to_the_end() -> None:
            try:
                with RayCrew(lambda helper: messages.put(Departed(helper + 1))) as crew:
                    work(crew)
            except HelperLost as lost:
                messages.put(Lost(lost.helper + 1, lost.cause))
            finally:
                self._crew = None
                messages.put(None)

        threading.Thread(target=work_to_the_end, daemon=True).start()
        yield from _thinned(messages)


def _solve(task: Task, resources: Resources, threads: int, checkpoint: bytes | None) -> Outcome:
    from raystudy.certify.case import solve_case

    if task.solver.threads or resources.cores > threads:
        task = replace(task, solver=replace(task.solver, threads=min(task.solver.threads or threads, threads)))
    try:
        return solve_case(task, resources, checkpoint)
    except Exception as error:  # one bad case must not stop the others
        return Outcome("failed", describe_failure(error))


def _thinned(messages: SimpleQueue[Message | None]) -> Iterator[Message]:
    """Passes on the newest bounds a few times a second, and none for a case that ends sooner."""
    held, due = None, 0.0
    while True:
        try:
            message = messages.get(timeout=max(due - time.monotonic(), 0) if held else None)
        except Empty:
            assert held is not None
            yield held
            held = None
            continue
        if message is None:
            return
        if isinstance(message, BoundsUpdate):
            held, due = message, due if held else time.monotonic() + _BOUNDS_SECONDS
        else:
            held = None if isinstance(message, Finished) else held
            yield message

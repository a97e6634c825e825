"""Threads for the solver's kernels.

BLAS stays on one thread, and the solver shares out whole kernels instead. That also spreads the work between BLAS
calls, and keeps the separate thread pools of NumPy's and SciPy's BLAS from fighting over the cores.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="raystudy-solver")


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


class _SharedLimit:
    """The limit is the whole process's, so of overlapping blocks the first sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._blocks, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._blocks:
                self._limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
            self._blocks += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._blocks -= 1
            if not self._blocks:
                self._limit.close()


_SINGLE_THREAD = _SharedLimit()


def single_thread_blas() -> AbstractContextManager[None]:
    return _SINGLE_THREAD


def spread(threads: int, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item, started in order on up to `threads` threads."""
    if threads == 1 or len(items) == 1:
        return [function(item) for item in items]
    return list(_pool(threads).map(function, items))


def shares(threads: int) -> list[tuple[int, int]]:
    return [(thread, threads) for thread in range(threads)]


def balance(costs: Sequence[float], bins: int) -> list[list[int]]:
    """Positions of `costs` in at most `bins` groups of about equal sum: the largest first, each to the lightest."""
    groups: list[list[int]] = [[] for _ in range(max(1, min(bins, len(costs))))]
    loads = [0.0] * len(groups)
    for position in sorted(range(len(costs)), key=lambda position: -costs[position]):
        lightest = loads.index(min(loads))
        groups[lightest].append(position)
        loads[lightest] += costs[position]
    return [sorted(group) for group in groups]

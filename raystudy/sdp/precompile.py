"""Compiles the kernels, or loads them from the cache, by tiny solves that reach every one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from numba.core import event

from raystudy.sdp.block_group import BlockGroup
from raystudy.sdp.block_groups import LocalBlockGroups
from raystudy.sdp.corners import coordinates
from raystudy.sdp.interior import solve_builtin
from raystudy.sdp.problem import Block, Corner, GivenBlocks, Sdp
from raystudy.sdp.solution import SolverSettings
from raystudy.signals import deferred_interrupts


class _PassListener(event.Listener):
    def __init__(self, hear: Callable[[], None]) -> None:
        self._hear = hear

    def on_start(self, event: event.Event) -> None:
        self._hear()

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def between_passes(work: Callable[[], None]) -> Iterator[None]:
    """Calls `work` between the compiler's passes. An interrupt waits for the next pass too: LLVM calls back into
    Python, where a KeyboardInterrupt would be lost."""

    def hear() -> None:
        deliver()
        work()

    with deferred_interrupts() as deliver, event.install_listener("numba:run_pass", _PassListener(hear)):
        yield


class _AsIfRemote(LocalBlockGroups):
    first_is_here = False


@cache
def reach_every_kernel() -> None:
    # [I, y·I; y·I, C] ⪰ 0 and [I, 0; 0, I − C] ⪰ 0, with C large enough to be condensed.
    width = 17
    share, identity = coordinates(width)[2] + 3, np.where(np.eye(width), 0, 2)
    top, side, corner = np.diag([1.0, 0]), np.array([[0, 2.0], [0, 0]]), np.diag([0, 1.0])
    first = Block(np.array([top, side, corner]), np.array([identity, identity // 2 + 1, share]), Corner(0, 1, share))
    last = Block(np.array([top + corner, -corner]), np.array([identity, share]), Corner(0, 1, None))
    costs = np.zeros(share.max() + 1)
    costs[1] = 1
    settings = SolverSettings(max_iterations=2, tolerance=1e-300)
    solve_builtin(
        Sdp(costs, [GivenBlocks([first, last])], np.ones(len(costs) - 1)), settings, groups=_AsIfRemote(BlockGroup())
    )
    # Separate intervals, whose variables are private.
    sides = [Block(np.array([np.eye(2), np.diag([1.0, -1])]), np.array([[[0]], [[k]]])) for k in range(1, 5)]
    solver_problem = Sdp(np.ones(5), [GivenBlocks([block]) for block in sides], np.ones(4))
    solve_builtin(solver_problem, settings)
    # The corrections, which such short solves do not need.
    group = BlockGroup()
    group.load([GivenBlocks([Block(np.ones((1, 1, 1)), np.ones((1, 1, 1), np.int64))])], 2, 1)
    group.start(1.0, 1.0)
    group.multiply(np.zeros(2))
    group.recentre((1.0, 1.0), 1.0)

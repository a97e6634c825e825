"""Tiny solves that reach every kernel."""

from functools import cache

import numpy as np

from raystudy.sdp.corners import coordinates
from raystudy.sdp.interior import solve_builtin
from raystudy.sdp.owner import LocalTeam
from raystudy.sdp.problem import Block, Corner, GivenBlocks, Sdp
from raystudy.sdp.solution import SolverSettings


class _ApartTeam:
    """An owner in this process that the coordinator treats as a remote one."""

    size, first_is_here = 1, False

    def __init__(self) -> None:
        self.call = LocalTeam().call


@cache
def rehearse() -> None:
    # [I, y·I; y·I, C] ⪰ 0 and [I, 0; 0, I − C] ⪰ 0, with C large enough to be condensed.
    width = 17
    share, identity = coordinates(width)[2] + 3, np.where(np.eye(width), 0, 2)
    top, side, corner = np.diag([1.0, 0]), np.array([[0, 2.0], [0, 0]]), np.diag([0, 1.0])
    first = Block(np.array([top, side, corner]), np.array([identity, identity // 2 + 1, share]), Corner(0, 1, share))
    last = Block(np.array([top + corner, -corner]), np.array([identity, share]), Corner(0, 1, None))
    costs = np.zeros(share.max() + 1)
    costs[1] = 1
    settings = SolverSettings(max_iterations=2, tolerance=1e-300)
    solve_builtin(Sdp(costs, [GivenBlocks([first, last])], np.ones(len(costs) - 1)), settings, team=_ApartTeam())
    # Separate intervals, whose variables are private.
    sides = [Block(np.array([np.eye(2), np.diag([1.0, -1])]), np.array([[[0]], [[k]]])) for k in range(1, 5)]
    solver_problem = Sdp(np.ones(5), [GivenBlocks([block]) for block in sides], np.ones(4))
    solve_builtin(solver_problem, settings)
    _rehearse_corrections()


def _rehearse_corrections() -> None:
    team = LocalTeam()
    team.call("load", [([GivenBlocks([Block(np.ones((1, 1, 1)), np.ones((1, 1, 1), np.int64))])], 2, 1)])
    team.call("start", [(1.0, 1.0)])
    team.call("multiply", [(np.zeros(2),)])
    team.call("recentre", [((1.0, 1.0), 1.0)])

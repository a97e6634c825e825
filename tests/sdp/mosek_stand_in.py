"""Solves a MOSEK task without a licence: reads it back through MOSEK's getters, and gives that to Clarabel."""

import clarabel
import mosek
import numpy as np
from scipy import sparse

INTERIOR = mosek.soltype.itr
STATUSES = {
    "Solved": mosek.solsta.optimal,
    "PrimalInfeasible": mosek.solsta.prim_infeas_cer,
    "DualInfeasible": mosek.solsta.dual_infeas_cer,
}


def solve_task(task):
    """Puts the solution into the task, and returns its status. Clarabel's variables are x and each svec(X_j)."""
    equations, scalars = task.getnumcon(), task.getnumvar()
    sizes = [task.getdimbarvarj(j) for j in range(task.getnumbarvar())]
    starts = np.cumsum([scalars, *(n * (n + 1) // 2 for n in sizes)])
    cost, matrix = np.zeros(starts[-1]), np.zeros((equations, starts[-1]))
    cost[:scalars] = task.getc()
    for i, j, value in zip(*task.getatrip(), strict=True):
        matrix[i, j] = value
    for j, row, column, value in zip(*task.getbarcblocktriplet()[1:], strict=True):
        cost[starts[j] + _place(row, column)] = value * _weight(row, column)
    for i, j, row, column, value in zip(*task.getbarablocktriplet()[1:], strict=True):
        matrix[i, starts[j] + _place(row, column)] = value * _weight(row, column)
    keys, right_side, _ = task.getconboundslice(0, equations)
    assert set(keys) == {mosek.boundkey.fx}
    assert all(task.getvarbound(j)[:2] == (mosek.boundkey.lo, 0.0) for j in range(scalars))

    sign = -1 if task.getobjsense() == mosek.objsense.maximize else 1
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    result = clarabel.DefaultSolver(
        sparse.csc_matrix((len(cost), len(cost))),
        sign * cost,
        sparse.vstack([sparse.csc_matrix(matrix), -sparse.identity(len(cost))], format="csc"),
        np.concatenate((right_side, np.zeros_like(cost))),
        [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(scalars), *map(clarabel.PSDTriangleConeT, sizes)],
        settings,
    ).solve()

    x, y, slack = np.array(result.x), -sign * np.array(result.z[:equations]), sign * np.array(result.z[equations:])
    task.putxx(INTERIOR, x[:scalars])
    task.putxcslice(INTERIOR, 0, equations, matrix @ x)
    task.puty(INTERIOR, y)
    task.putslc(INTERIOR, sign * np.maximum(sign * y, 0))
    task.putsuc(INTERIOR, sign * np.maximum(-sign * y, 0))
    task.putslx(INTERIOR, slack[:scalars])
    for j, n in enumerate(sizes):
        lower_by_columns = [(row, column) for column in range(n) for row in range(column, n)]
        for put, vector in ((task.putbarxj, x), (task.putbarsj, slack)):
            put(INTERIOR, j, [vector[starts[j] + _place(*entry)] / _weight(*entry) for entry in lower_by_columns])
    return STATUSES[str(result.status)]


def _place(row, column):
    assert row >= column
    return row * (row + 1) // 2 + column


def _weight(row, column):
    return 1.0 if row == column else np.sqrt(2)

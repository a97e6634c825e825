"""The kernel's arrays, and a call on up to WIDTH boxes."""

import numpy as np

from raystudy.arrays import Floats
from raystudy.relaxation.forces.secant.interior import solve_boxes
from raystudy.relaxation.forces.secant.lanes import WIDTH
from raystudy.relaxation.forces.secant.ldl import Elimination
from raystudy.relaxation.forces.secant.newton import point_for, system_for
from raystudy.relaxation.forces.secant.program import Boxes, Conditions, Pattern, rows_for

TUNE = np.array([1.0, 0.3, 0.2, 1e-4, 0.92, 1e-4])


class SecantSolver:
    """Fill in `boxes`, and then solve. The last row of each array by group is for the fixed members."""

    def __init__(self, pattern: Pattern, elimination: Elimination) -> None:
        self.boxes = Boxes(*np.ones((4, pattern.groups, WIDTH)), *np.zeros((8, 1, WIDTH)))
        self.boxes.costs[:] = 0.0
        self.point = point_for(pattern)
        self._fixed = pattern, elimination
        self._work = rows_for(pattern), self.point, point_for(pattern), system_for(pattern, elimination)

    def solve(self, given: Conditions, most_iterations: int) -> tuple[Floats, int]:
        """Each lane's safe bound, and the iterations of the slowest."""
        iterations = solve_boxes(*self._fixed, given, self.boxes, *self._work, most_iterations, TUNE)
        return self.boxes.bound[0], iterations

"""SDPs that leave a solver nothing to do: equalities fix every variable, or there is no inequality."""

import numpy as np

from raystudy.sdp.problem import Sdp
from raystudy.sdp.solution import Solution, Status

# The second is what eliminating ill-conditioned equalities can leave.
ROUND_OFF, NEGATIVE = 1e-9, 1e-6


def solve_degenerate(sdp: Sdp) -> Solution | None:
    """None for any other SDP."""
    if sdp.variables and sdp.subdomains:
        return None
    y, value = np.zeros(sdp.variables), float(sdp.objective[0])
    status: Status = "optimal"
    if np.abs(sdp.objective[1:]).max(initial=0.0) > ROUND_OFF:
        status, value = "unbounded", -np.inf
    elif any(np.linalg.eigvalsh(block.value(sdp.entries(y)))[0] < -NEGATIVE for block in sdp.blocks()):
        status, value = "infeasible", np.inf
    return Solution(status, "there was nothing to solve", y, value, value, value, 0, 0.0)

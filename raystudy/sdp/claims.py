"""Another solver's answer as a `Solution`, with a bound that does not depend on that solver being right."""

from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats
from raystudy.sdp.expand import ExpandedSdp
from raystudy.sdp.solution import Solution, Status, safe_bound

REDUCED_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Claim:
    """What a solver says it found. `dual` is X over the places, or a ray of such when it claims infeasibility."""

    status: Status
    reason: str
    y: Floats
    dual: Floats
    iterations: int
    machine_fault: bool = False

    @classmethod
    def nothing(cls, expanded: ExpandedSdp, reason: str, machine_fault: bool = False) -> "Claim":
        """For a solver that gave up without a point."""
        y, dual = np.zeros(len(expanded.magnitudes)), np.zeros(expanded.starts[-1])
        return cls("stopped", reason, y, dual, 0, machine_fault)


def judge(expanded: ExpandedSdp, claim: Claim, seconds: float) -> Solution:
    if not (np.isfinite(claim.y).all() and np.isfinite(claim.dual).all()):
        claim = Claim.nothing(expanded, f"{claim.reason}, with numbers that are not finite")
    objective = expanded.objective
    inner = expanded.matrices.T @ (expanded.multiplicity * _clipped(expanded, claim.dual))
    status, reason, bound = claim.status, claim.reason, safe_bound(objective, inner, expanded.magnitudes)
    if _proves_infeasibility(inner, expanded):
        status, bound = "infeasible", np.inf
    elif status == "infeasible" and np.isfinite(expanded.magnitudes).all():
        status, reason = "stopped", f"{reason}, but its certificate does not prove that"
    return Solution(
        status=status,
        reason=reason,
        y=claim.y,
        bound=bound,
        objective=float(objective[0] + objective[1:] @ claim.y),
        dual_objective=float(objective[0] - inner[0]),
        iterations=claim.iterations,
        seconds=seconds,
        machine_fault=claim.machine_fault,
    )


def _proves_infeasibility(inner: Floats, expanded: ExpandedSdp) -> bool:
    """A safe bound above 0 for the zero objective, by more than rounding could explain."""
    return safe_bound(np.zeros_like(inner), inner, expanded.magnitudes) > REDUCED_TOLERANCE * abs(inner[0])


def _clipped(expanded: ExpandedSdp, dual: Floats) -> Floats:
    """X without its negative eigenvalues: the safe bound holds for X ⪰ 0 only."""
    clipped = np.maximum(dual, 0.0)
    for block in range(expanded.scalars, len(expanded.sizes)):
        places = slice(expanded.starts[block], expanded.starts[block + 1])
        size = expanded.sizes[block]
        lower = np.tril_indices(size)  # by rows, which mirrors the upper triangle by columns
        matrix = np.zeros((size, size))
        matrix[lower] = dual[places]
        values, vectors = np.linalg.eigh(matrix, UPLO="L")
        clipped[places] = ((vectors * np.maximum(values, 0.0)) @ vectors.T)[lower]
    return clipped

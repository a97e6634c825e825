"""Clarabel, given  min cᵀy  s.t.  svec(F₀) + Σ y_i svec(F_i) ∈ K."""

import re
import time

import clarabel
import numpy as np
from scipy import sparse

from raystudy.errors import DoesNotFit
from raystudy.machine import free_bytes, shortage
from raystudy.sdp.claims import REDUCED_TOLERANCE, Claim
from raystudy.sdp.expand import ExpandedSdp
from raystudy.sdp.solution import SolverSettings, Status

# Clarabel holds several copies of a dense matrix with an entry for each pair of places in a block.
_BYTES_PER_PAIR = 56
# How a panic quotes the operating system, as when no thread can be started.
_SYSTEM_ERROR = re.compile(r"Os \{|os error|ThreadPoolBuildError")

_ENDINGS: dict[str, tuple[Status, str]] = {
    "Solved": ("optimal", "reached the tolerance"),
    "AlmostSolved": ("inaccurate", "stopped just short of the tolerance"),
    "PrimalInfeasible": ("infeasible", "found that no point is feasible"),
    "DualInfeasible": ("unbounded", "found a direction of unbounded descent"),
    "AlmostPrimalInfeasible": ("stopped", "suspects that no point is feasible"),
    "AlmostDualInfeasible": ("stopped", "suspects that the objective is unbounded"),
    "MaxIterations": ("stopped", "reached the iteration limit"),
    "MaxTime": ("stopped", "reached the time limit"),
    "InsufficientProgress": ("stopped", "stalled"),
}


def solve(expanded: ExpandedSdp, settings: SolverSettings, deadline: float | None) -> Claim:
    _require_memory(expanded)
    # Clarabel's svec has the order of the places, with √2 off the diagonal.
    weights = np.sqrt(expanded.multiplicity)
    matrices = sparse.csc_matrix(sparse.diags_array(weights) @ expanded.matrices)
    cones = [clarabel.NonnegativeConeT(expanded.scalars)]
    cones += [clarabel.PSDTriangleConeT(int(size)) for size in expanded.sizes[expanded.scalars :]]
    cost = expanded.objective[1:]
    no_quadratic = sparse.csc_matrix((len(cost), len(cost)))
    constant = matrices[:, 0].toarray().ravel()
    try:
        options = _options(settings, deadline)
        result = clarabel.DefaultSolver(no_quadratic, cost, -matrices[:, 1:], constant, cones, options).solve()
    except BaseException as error:
        # A Rust panic, as after a failed eigendecomposition, is no `Exception` and has no class to import.
        if type(error).__name__ != "PanicException":
            raise
        return Claim.nothing(expanded, f"Clarabel broke down ({error})", bool(_SYSTEM_ERROR.search(str(error))))
    status, words = _ENDINGS.get(str(result.status), ("stopped", "met numerical trouble"))
    return Claim(status, f"Clarabel {words}", np.array(result.x), np.array(result.z) / weights, result.iterations)


def _options(settings: SolverSettings, deadline: float | None) -> clarabel.DefaultSettings:
    options = clarabel.DefaultSettings()
    options.verbose = False
    options.max_iter = settings.max_iterations
    options.max_threads = settings.threads or 0
    options.tol_gap_abs = options.tol_gap_rel = options.tol_feas = settings.tolerance
    reduced = max(REDUCED_TOLERANCE, settings.tolerance)
    options.reduced_tol_gap_abs = options.reduced_tol_gap_rel = options.reduced_tol_feas = reduced
    # It would leave X to a matrix completion, whose error the safe bound pays for.
    options.chordal_decomposition_enable = False
    # With it, moment relaxations stall a digit or two short of the tolerance, and some fail in the first iteration.
    options.dynamic_regularization_enable = False
    if deadline is not None:
        options.time_limit = max(deadline - time.monotonic(), 0.0)
    return options


def _require_memory(expanded: ExpandedSdp) -> None:
    """Rust ends the whole process when an allocation fails, so refuse first."""
    needed = _BYTES_PER_PAIR * float(np.sum(np.diff(expanded.starts).astype(float) ** 2))
    available = free_bytes()
    if needed > available:
        raise DoesNotFit(
            f"For blocks of up to {expanded.sizes.max()} rows Clarabel needs {shortage(needed, available)}. "
            'The built-in solver (solver.name = "builtin") needs far less.'
        )

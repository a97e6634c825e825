"""MOSEK, given  max −⟨F₀, X⟩  s.t.  ⟨F_i, X⟩ = c_i,  X ⪰ 0.  The multipliers of the equations are y.

Blocks of size 1 are its linear variables, and the others its semidefinite ("bar") variables.
"""

import time
from pathlib import Path
from typing import Any

import numpy as np

from raystudy.errors import MachineFault
from raystudy.sdp.claims import REDUCED_TOLERANCE, Claim
from raystudy.sdp.expand import ExpandedSdp
from raystudy.sdp.solution import SolverSettings, Status

TASK_SUFFIXES = (".task", ".task.gz", ".ptf", ".jtask")
_USE_BUILTIN = 'The built-in solver needs no licence: set solver.name = "builtin".'
# MOSEK's errors about licences, libraries, threads, memory and files. The later ones are about the task.
_MACHINE_ERRORS = range(1000, 1055)


def require_licence() -> None:
    mosek = _package(_USE_BUILTIN)
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error as error:
        raise MachineFault(_no_licence(error)) from None


def _no_licence(error: Any) -> str:
    return (
        f"MOSEK has no usable licence ({error.errno.__name__}). It reads the file that MOSEKLM_LICENSE_FILE names, "
        f"else mosek/mosek.lic in your home folder. {_USE_BUILTIN}"
    )


def solve(expanded: ExpandedSdp, settings: SolverSettings, deadline: float | None) -> Claim:
    mosek = _package(_USE_BUILTIN)
    with mosek.Env() as environment, environment.Task() as task:
        try:
            _state(mosek, task, expanded)
            _configure(mosek, task, settings, deadline)
            ending = task.optimize()
        except mosek.Error as error:
            if error.errno == mosek.rescode.err_space:
                raise MemoryError(f"MOSEK ran out of memory. {_USE_BUILTIN}") from None
            unlicensed = "license" in error.errno.__name__ or error.errno == mosek.rescode.err_flexlm
            reason = _no_licence(error) if unlicensed else f"MOSEK failed ({error})"
            return Claim.nothing(expanded, reason, machine_fault=int(error.errno) in _MACHINE_ERRORS)
        return _claim(mosek, task, expanded, ending)


def write_task(expanded: ExpandedSdp, path: Path, name: str) -> None:
    """Needs no licence. The suffix chooses the format."""
    mosek = _package("An SDPA file (.dat-s) needs no further package.")
    with mosek.Env() as environment, environment.Task() as task:
        _state(mosek, task, expanded)
        task.puttaskname(name)
        try:
            task.writedata(str(path))
        except mosek.Error as error:
            raise OSError(str(error)) from None


def _package(alternative: str) -> Any:
    try:
        import mosek
    except ImportError:
        raise MachineFault(f"MOSEK is not installed: add it with `pip install mosek`. {alternative}") from None
    return mosek


def _state(mosek: Any, task: Any, expanded: ExpandedSdp) -> None:
    cost, scalars = expanded.objective[1:], expanded.scalars
    task.putobjsense(mosek.objsense.maximize)
    task.appendcons(len(cost))
    task.putconboundslice(0, len(cost), [mosek.boundkey.fx] * len(cost), cost, cost)
    task.appendvars(scalars)
    task.putvarboundsliceconst(0, scalars, mosek.boundkey.lo, 0.0, np.inf)  # new variables are fixed at zero
    task.appendbarvars(expanded.sizes[scalars:].astype(np.int32))

    entries = expanded.matrices.tocoo()
    blocks, rows, columns = (part.astype(np.int32) for part in expanded.locate(entries.row.astype(np.int64)))
    equations, values = entries.col.astype(np.int32) - 1, entries.data
    constant, linear = equations < 0, blocks < scalars
    # Each kind goes in one call, since a second would replace the first. MOSEK takes lower triangles.
    if (kind := constant & linear).any():
        task.putclist(blocks[kind], -values[kind])
    if (kind := ~constant & linear).any():
        task.putaijlist(equations[kind], blocks[kind], values[kind])
    if (kind := constant & ~linear).any():
        task.putbarcblocktriplet(blocks[kind] - scalars, columns[kind], rows[kind], -values[kind])
    if (kind := ~constant & ~linear).any():
        task.putbarablocktriplet(equations[kind], blocks[kind] - scalars, columns[kind], rows[kind], values[kind])


def _configure(mosek: Any, task: Any, settings: SolverSettings, deadline: float | None) -> None:
    # The conic optimiser even for linear problems, so that one set of tolerances and one solution apply.
    task.putintparam(mosek.iparam.optimizer, mosek.optimizertype.conic)
    task.putintparam(mosek.iparam.intpnt_basis, mosek.basindtype.never)
    task.putintparam(mosek.iparam.intpnt_max_iterations, settings.max_iterations)
    task.putintparam(mosek.iparam.num_threads, settings.threads or 0)
    for measure in ("pfeas", "dfeas", "rel_gap", "mu_red"):
        task.putdouparam(getattr(mosek.dparam, f"intpnt_co_tol_{measure}"), settings.tolerance)
    task.putdouparam(mosek.dparam.intpnt_co_tol_near_rel, max(REDUCED_TOLERANCE / settings.tolerance, 1.0))
    if deadline is not None:
        task.putdouparam(mosek.dparam.optimizer_max_time, max(deadline - time.monotonic(), 0.0))


def _claim(mosek: Any, task: Any, expanded: ExpandedSdp, ending: Any) -> Claim:
    interior = mosek.soltype.itr
    words = {
        mosek.rescode.ok: "finished",
        mosek.rescode.trm_stall: "stalled",
        mosek.rescode.trm_max_iterations: "reached the iteration limit",
        mosek.rescode.trm_max_time: "reached the time limit",
    }.get(ending, f"stopped with {ending}")
    if not task.solutiondef(interior):
        return Claim.nothing(expanded, f"MOSEK {words}")
    # After a stall MOSEK still calls a solution optimal that is within `intpnt_co_tol_near_rel` times the tolerance.
    # Its primal is our dual, so the two certificates swap their meanings.
    statuses: dict[Any, Status] = {
        mosek.solsta.optimal: "optimal" if ending == mosek.rescode.ok else "inaccurate",
        mosek.solsta.dual_infeas_cer: "infeasible",
        mosek.solsta.prim_infeas_cer: "unbounded",
    }
    dual = [np.array(task.getxx(interior))]
    for bar, size in enumerate(expanded.sizes[expanded.scalars :]):
        matrix = np.zeros((size, size))
        matrix[np.triu_indices(size)] = task.getbarxj(interior, bar)  # MOSEK lists the lower triangle by columns
        dual.append(matrix.T[np.tril_indices(size)])
    status = statuses.get(task.getsolsta(interior), "stopped")
    iterations = task.getintinf(mosek.iinfitem.intpnt_iter)
    return Claim(status, f"MOSEK {words}", np.array(task.gety(interior)), np.concatenate(dual), iterations)

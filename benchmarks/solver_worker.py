"""One job of the solver benchmark, in a process of its own and in the benchmark's scratch folder.

`prepare PROBLEM [export]` builds a problem's files. `SOLVER PROBLEM THREADS TOLERANCE` solves one.
"""

import json
import pickle
import sys
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

import psutil

from benchmarks.peers import ENDED, MAX_ITERATIONS, OURS, STARTED, Answer
from benchmarks.solver_problems import WARM_UP, Problem, split_name
from raystudy.sdp.problem import Sdp
from raystudy.sdp.solution import Solution, SolverSettings

if TYPE_CHECKING:
    from raystudy.frame.statement import Statement
    from raystudy.relaxation.hierarchy import Relaxation


def relaxation_of(name: str) -> tuple["Statement", "Relaxation"]:
    from raystudy.certify.global_basis import build_relaxation
    from raystudy.certify.task import RelaxationSettings, Task
    from tests.structures import beam, storeys, tower

    elements, order = split_name(name)
    if elements is None:
        task = Task(*tower(3), RelaxationSettings(order, basis="nmt", partition=storeys(3), interface="full"))
    else:
        parts = max(elements - 1, 1)
        settings = RelaxationSettings(order, basis="nmt", partition="contiguous", parts=parts, interface="symmetric")
        task = Task(*beam(elements), settings)
    return build_relaxation(task)


def prepare(name: str, export: bool) -> Problem:
    from raystudy.sdp.memory import peak_bytes
    from raystudy.sdp.sdpa import write_sdpa

    statement, relaxation = relaxation_of(name)
    sdp, sizes, scale, offset = relaxation.sdp, relaxation.sizes, statement.scale, statement.offset
    Path(f"{name}.pickle").write_bytes(pickle.dumps(sdp))
    if export:
        write_sdpa(sdp, f"{name}.dat-s", scale, offset)
    return Problem(
        name=name,
        variables=sdp.variables,
        block_work=float(sum(size**3 for size in sizes.block_sizes)),
        predicted_bytes=float(peak_bytes(sizes.newton_order, sizes.block_sizes)),
        scale=float(scale),
        offset=float(offset + scale * sdp.objective[0]),
    )


def load(solver: str, name: str, threads: int, tolerance: float) -> Callable[[], Answer]:
    """Does what is not timed, and gives the solve. Ours builds its blocks on the clock; the peers are given theirs."""
    if solver == "qics":
        return _load_qics(name, tolerance)
    sdp = pickle.loads(Path(f"{name}.pickle").read_bytes())
    settings = SolverSettings(solver, tolerance, MAX_ITERATIONS, threads)
    if solver == OURS:
        from raystudy.certify.precompile import precompile
        from raystudy.sdp.interior import solve_builtin

        precompile()
        return lambda: _answer(sdp, solve_builtin(sdp, settings))

    from raystudy.sdp import clarabel_backend, mosek_backend
    from raystudy.sdp.claims import judge
    from raystudy.sdp.expand import expand

    backend, expanded = mosek_backend if solver == "mosek" else clarabel_backend, expand(sdp).without_noise()
    return lambda: _answer(sdp, judge(expanded, backend.solve(expanded, settings, None), 0.0))


def _answer(sdp: Sdp, solution: Solution) -> Answer:
    values = (solution.objective, solution.dual_objective, solution.bound)
    return Answer(solution.status, int(solution.iterations), *(float(value - sdp.objective[0]) for value in values))


def _load_qics(name: str, tolerance: float) -> Callable[[], Answer]:
    import qics

    model = qics.io.read_sdpa(f"{name}.dat-s")

    def solve() -> Answer:
        limits = {"max_iter": MAX_ITERATIONS, "max_time": float("inf"), "tol_gap": tolerance, "tol_feas": tolerance}
        result = qics.Solver(model, verbose=0, **limits).solve()
        # QICS minimises the negative of our dual.
        return Answer(result["sol_status"], result["num_iter"], -float(result["d_obj"]), -float(result["p_obj"]))

    return solve


def measure(solver: str, name: str, threads: int, tolerance: float) -> Answer:
    """A tiny problem goes first, to do the late imports and load the compiled kernels. Any kernel that it did not need
    is taken off the clock."""
    from numba.core.event import install_timer

    load(solver, WARM_UP, threads, tolerance)()
    solve = load(solver, name, threads, tolerance)
    compiling: list[float] = []
    resident = psutil.Process().memory_info().rss
    print(STARTED)
    with install_timer("numba:compiler_lock", compiling.append):
        start = time.perf_counter()
        answer = solve()
        seconds = time.perf_counter() - start
    return replace(answer, seconds=seconds - sum(compiling), bytes_before=resident)


if __name__ == "__main__":
    job, problem, *options = sys.argv[1:]
    if job == "prepare":
        print(json.dumps(asdict(prepare(problem, export=bool(options)))))
    else:
        print(ENDED, json.dumps(asdict(measure(job, problem, int(options[0]), float(options[1])))))

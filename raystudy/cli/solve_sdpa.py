"""`raystudy solve-sdpa`."""

import time
from math import inf, nan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from raystudy.cli.common import INCOMPLETE
from raystudy.cli.progress import Progress
from raystudy.errors import InputError

if TYPE_CHECKING:
    from raystudy.sdp.sdpa.header import Header


def solve_sdpa(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An SDPA sparse file (.dat-s), plain or gzipped.")],
    tolerance: Annotated[float, typer.Option(help="On the relative gap and the residuals.")] = 1e-8,
    max_iterations: Annotated[int, typer.Option(min=1, help="Stop after this many.")] = 100,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this long.")] = None,
    threads: Annotated[int | None, typer.Option(min=1, help="Default: 1.")] = None,
) -> None:
    """Solve an SDPA sparse file with the built-in solver."""
    if not 0 < tolerance < 1:
        raise InputError(f"--tolerance must lie between 0 and 1, not {tolerance:g}.")
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"--time-limit must be above 0, not {time_limit:g}.")

    from raystudy.sdp.sdpa import read_sdpa

    with Progress("Reading the file"):
        sdp = read_sdpa(file, admit=lambda header: _require_memory(file, header))

    from raystudy.certify.precompile import precompile
    from raystudy.sdp.solution import SolverSettings
    from raystudy.sdp.units.solve import solve_in_any_units

    with Progress("Solving"):
        precompile()
        deadline = None if time_limit is None else time.monotonic() + time_limit
        solution = solve_in_any_units(sdp, SolverSettings("builtin", tolerance, max_iterations, threads), deadline)
    # Where the solver stopped early, its objective says nothing about the optimum.
    objective = {"infeasible": inf, "unbounded": -inf, "stopped": nan}.get(solution.status, solution.objective)
    print(f"status: {solution.status}")
    print(f"objective: {objective:.9e}")
    print(f"reason: {solution.reason}")
    print(f"iterations: {solution.iterations}")
    print(f"seconds: {solution.seconds:.3f}")
    if solution.status == "stopped":
        raise typer.Exit(INCOMPLETE)


def _require_memory(file: Path, header: "Header") -> None:
    from raystudy.machine import free_bytes, shortage
    from raystudy.sdp.memory import peak_bytes

    sizes = header.block_sizes
    needed, available = peak_bytes(header.variables, sizes), free_bytes()
    if needed > available:
        raise InputError(
            f"{file}: {header.variables:,} variables and blocks of up to {max(sizes):,} rows need "
            f"{shortage(needed, available)}."
        )

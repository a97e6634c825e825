"""How to start each solver on a prepared problem, and how to read what it prints.

Nothing here imports NumPy: a child's peak memory counts from its parent's, so the parent stays small.
"""

import json
import os
import re
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from math import nan
from pathlib import Path

OURS = "builtin"
PEERS = ("csdp", "sdpa", "qics", "mosek", "clarabel")
MAX_ITERATIONS = 100
STARTED, ENDED = "solve started", "solve ended"


@dataclass(frozen=True)
class Answer:
    """The objectives are the file's, in the signs of  min cᵀy.  `seconds` is None when the solver has no clock for
    its solve alone. `bytes_before` is the memory that its process held when the solve began."""

    status: str
    iterations: int = 0
    objective: float = nan
    dual_objective: float = nan
    bound: float = nan
    seconds: float | None = None
    bytes_before: int = 0

    @property
    def solved(self) -> bool:
        """Lenient on purpose: a peer that stalls just short of the tolerance has still set a time to beat."""
        return abs(self.objective - self.dual_objective) <= 1e-5 * max(1.0, abs(self.objective))


@dataclass(frozen=True)
class Program:
    """The solve lies between the output lines that match `first_line` and `last_line`: reading the file does not."""

    command: list[str]
    first_line: str
    last_line: str
    parse: Callable[[str], Answer]


def missing(peer: str) -> str | None:
    """What it takes to run this peer, or None if it can run."""
    if peer in ("csdp", "sdpa"):
        package = "coinor-csdp" if peer == "csdp" else "sdpa"
        return None if shutil.which(peer) else f"the Debian packages {package} and libopenblas0-pthread"
    if not find_spec(peer):
        return f"the Python package {peer}"
    if peer == "mosek" and not (os.environ.get("MOSEKLM_LICENSE_FILE") or (Path.home() / "mosek/mosek.lic").exists()):
        return "a licence"
    return None


def write_parameters(folder: Path, tolerance: float) -> None:
    """All but the tolerances and the printing are the solvers' defaults."""
    (folder / "param.csdp").write_text(
        f"axtol={tolerance}\natytol={tolerance}\nobjtol={tolerance}\nmaxiter={MAX_ITERATIONS}\n"
    )
    sdpa = [MAX_ITERATIONS, tolerance, 1e2, 2.0, -1e5, 1e5, 0.1, 0.2, 0.9, tolerance, *["NOPRINT"] * 3, "%+10.16e"]
    (folder / "param.sdpa").write_text("".join(f"{value} parameter\n" for value in sdpa))


def worker_command(*arguments: object) -> list[str]:
    return [sys.executable, "-u", "-m", "benchmarks.solver_worker", *map(str, arguments)]


def program(solver: str, problem: str, threads: int, tolerance: float) -> Program:
    """To be run in the folder that holds the problem's files and the parameters."""
    file = f"{problem}.dat-s"
    if solver == "csdp":
        return Program(["stdbuf", "-oL", "csdp", file], r"Iter: +0 ", r"Primal objective value", _parse_csdp)
    if solver == "sdpa":
        options = ["-ds", file, "-o", f"{problem}.out", "-p", "param.sdpa", "-numThreads", str(threads)]
        return Program(["stdbuf", "-oL", "sdpa", *options], r" +mu +thetaP", r"phase\.value", _parse_sdpa)
    return Program(worker_command(solver, problem, threads, tolerance), STARTED, ENDED, _parse_worker)


def _last(pattern: str, output: str, default: str = "nan") -> str:
    return [default, *re.findall(pattern, output)][-1]


def _parse_csdp(output: str) -> Answer:
    return Answer(
        status=_last(r"(Partial Success|Success|Failure):", output, "failure").lower(),
        iterations=int(_last(r"Iter: *(\d+)", output, "0")),
        objective=float(_last(r"Dual objective value: *(\S+)", output)),  # CSDP's dual is our primal
        dual_objective=float(_last(r"Primal objective value: *(\S+)", output)),
    )


def _parse_sdpa(output: str) -> Answer:
    return Answer(
        status=_last(r"phase\.value *= *(\S+)", output, "failure"),
        iterations=int(_last(r"Iteration *= *(\d+)", output, "0")),
        objective=float(_last(r"objValPrimal *= *(\S+)", output)),
        dual_objective=float(_last(r"objValDual *= *(\S+)", output)),
    )


def _parse_worker(output: str) -> Answer:
    return Answer(**json.loads(_last(ENDED + r" (.*)", output, '{"status": "failure"}')))

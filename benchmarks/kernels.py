"""Where the built-in solver's time goes on one thread: the share outside BLAS and LAPACK, sampled by Linux `perf`,
and its rate against this machine's matrix product. Only the flops of factoring and condensing M are counted."""

import argparse
import os
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.linalg import blas

from benchmarks.solver_worker import relaxation_of
from raystudy.certify.precompile import precompile
from raystudy.sdp.interior import solve_builtin
from raystudy.sdp.solution import SolverSettings
from raystudy.sdp.threads import single_thread_blas

TARGET = 0.25


def product_rate(n: int = 3000) -> float:
    matrix, rates = np.ones((n, n), order="F"), []
    for _ in range(3):
        started = time.perf_counter()
        blas.dgemm(1.0, matrix, matrix)
        rates.append(2 * n**3 / (time.perf_counter() - started))
    return max(rates)


def profile(name: str, rate: float, samples: Path) -> float:
    relaxation = relaxation_of(name)[1]
    sdp, sizes = relaxation.sdp, relaxation.sizes
    with subprocess.Popen(["perf", "record", "-q", "-e", "cpu-clock", "-o", samples, "-p", str(os.getpid())]) as perf:
        time.sleep(1)
        solution = solve_builtin(sdp, SolverSettings())
        perf.send_signal(signal.SIGINT)
    report = subprocess.check_output(["perf", "report", "-q", "--stdio", "--sort", "dso", "-i", samples], text=True)
    outside = 1 - sum(float(line.split("%")[0]) for line in report.splitlines() if "blas" in line) / 100
    n, corner = sizes.newton_order, (sizes.sdp_variables - sizes.newton_order) / max(sizes.subdomains - 1, 1)
    achieved = solution.iterations * (n**3 / 3 + n**2 * corner + n * corner**2) / solution.seconds
    print(
        f"{name}: {solution.seconds:.1f} s, {outside:.0%} outside BLAS and LAPACK (target: under {TARGET:.0%}), "
        f"at least {achieved / 1e9:.1f} Gflop/s, {achieved / rate:.0%} of the product's rate",
        flush=True,
    )
    return outside


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks kernels", description=__doc__)
    parser.add_argument("problems", nargs="*", default=["beam15-2", "beam10-3", "frame24-3"])
    options = parser.parse_args(argv)
    if not shutil.which("perf"):
        print("Leaving this out: it needs perf (Debian: linux-perf).")
        return 0
    precompile()
    with single_thread_blas(), tempfile.TemporaryDirectory() as folder:
        rate = product_rate()
        print(f"matrix product: {rate / 1e9:.1f} Gflop/s")
        shares = [profile(name, rate, Path(folder, name)) for name in options.problems]
    return int(max(shares) >= TARGET)

"""Runs one solver's process, times its solve, and cuts it off when told to."""

import os
import re
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.peers import Answer, Program

_POLL_SECONDS = 0.05
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


@dataclass(frozen=True)
class Run:
    """A run that was cut off has no answer, and needs more than `seconds`."""

    solver: str
    seconds: float
    peak_bytes: int
    answer: Answer | None

    @property
    def solved(self) -> bool:
        return self.answer is not None and self.answer.solved


def environment(threads: int) -> dict[str, str]:
    root = str(Path(__file__).resolve().parents[1])
    return {**os.environ, **dict.fromkeys(_THREAD_SETTINGS, str(threads)), "PYTHONPATH": root}


def run(solver: str, program: Program, folder: Path, threads: int, limit: Callable[[], float]) -> Run:
    """`limit` gives the seconds that the solve may take. It is asked throughout, as other runs may finish meanwhile."""
    process = subprocess.Popen(
        program.command, cwd=folder, env=environment(threads), stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    assert process.stdout is not None
    output, first, last, seconds = "", None, None, 0.0
    with process.stdout:
        while True:
            ready, _, _ = select.select([process.stdout], [], [], _POLL_SECONDS)
            now = time.perf_counter()
            chunk = os.read(process.stdout.fileno(), 1 << 16) if ready else None
            if chunk:
                output += chunk.decode(errors="replace")
                first = first or (now if re.search(program.first_line, output) else None)
                last = last or (now if re.search(program.last_line, output) else None)
            seconds = (last or now) - (first or now)
            cut_off = last is None and chunk != b"" and seconds > limit()
            if cut_off:
                os.kill(process.pid, signal.SIGKILL)
            if cut_off or chunk == b"":
                break
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    peak_bytes = usage.ru_maxrss * 1024
    if cut_off:
        return Run(solver, seconds, peak_bytes, None)
    if last is None:
        print(f"{solver} ended with code {process.returncode} and no answer:\n{output[-2000:]}", file=sys.stderr)
    answer = program.parse(output)
    return Run(solver, answer.seconds or seconds, peak_bytes, answer)

"""What the sweep layer costs: the rate of two workers, the overhead of a case, and the growth with their number.

Workers are started before any clock, since start-up is paid once however long the sweep.
"""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from threading import Barrier
from typing import Any

from threadpoolctl import threadpool_limits

import raystudy
from raystudy.certify.case import solve_case
from raystudy.certify.precompile import precompile
from raystudy.cluster.pool import open_pool
from raystudy.study.caps import MAX_CASES
from raystudy.study.load import load_study
from tests.cluster.studies import beam, many_loads

SPAWN = multiprocessing.get_context("spawn")


@dataclass(frozen=True)
class Timing:
    """Seconds for each case: of the sweep, within the case itself, and of the driver's CPU. `peak` is in bytes."""

    wall: float
    inside: float
    driver: float
    peak: float


def sweep(study: dict[str, Any], workers: int) -> Timing:
    with open_pool(workers=workers) as pool:
        pool.fill(workers)
        raystudy.run({**study, "sweep": many_loads(workers)}, workers=workers, quiet=True)
        wall, driver = time.perf_counter(), time.process_time()
        cube = raystudy.run(study, workers=workers, quiet=True)
        wall, driver = time.perf_counter() - wall, time.process_time() - driver
    if not cube["lower_bound"].notnull().all():
        raise RuntimeError(f"cases without a bound: {set(cube['message'].values)}")
    # getrusage would count the peak of the process that started this one.
    peak = 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    cases = cube["status"].size
    return Timing(wall / cases, float(cube["seconds"].mean()), driver / cases, peak)


def solve_plainly(study: dict[str, Any], share: slice, together: Barrier | None = None) -> float:
    """The seconds that some of the cases take without Ray."""
    loaded = load_study(study)
    tasks = [loaded.task(index) for index in loaded.indices()][share]
    precompile()
    with threadpool_limits(1):
        solve_case(tasks[0])
        if together:
            together.wait()
        started = time.perf_counter()
        for task in tasks:
            solve_case(task)
        return time.perf_counter() - started


def plain_rate(study: dict[str, Any], cases: int) -> float:
    """The cases a second of two independent processes."""
    with SPAWN.Manager() as manager, ProcessPoolExecutor(2, SPAWN) as processes:
        together = manager.Barrier(2)
        halves = [processes.submit(solve_plainly, study, slice(first, None, 2), together) for first in (0, 1)]
        return sum(cases / 2 / half.result() for half in halves)


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a new process, whose peak memory is its own."""
    with ProcessPoolExecutor(1, SPAWN) as process:
        return process.submit(function, *arguments).result()


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def rates(cases: int, seconds: float) -> bool:
    elements = next(n for n in count(3) if solve_plainly(beam(n), slice(1)) >= 0.8 * seconds)
    study = beam(elements, sweep=many_loads(cases), placement="cases")
    study["solver"] = {"threads": 1}
    one, two = apart(sweep, study, 1), apart(sweep, study, 2)
    independent = plain_rate(study, cases)
    of_twice, of_independent = one.wall / two.wall / 2, 1 / two.wall / independent
    met = of_twice >= 0.9 or of_independent >= 0.95
    print(f"{cases} cases of {one.inside:.2f} s (beam {elements}, order 2), in cases a second:")
    print(f"  one worker {1 / one.wall:.2f}, two workers {1 / two.wall:.2f}, two plain processes {independent:.2f}")
    print(f"  two workers reach {of_twice:.0%} of twice one (target 90%)", end=", ")
    print(f"and {of_independent:.0%} of the plain processes (or 95%): {verdict(met)}")
    print(f"  the driver's CPU, with its idle polling: {1e3 * two.driver:.1f} ms a case")
    return met


def growth(few: int) -> bool:
    studies = [beam(1, 1, many_loads(cases), parts=1) for cases in (few, 10 * few)]
    small, large = (apart(sweep, study, 2) for study in studies)
    overhead = 2 * small.wall - 2 / plain_rate(studies[0], few)
    time_ratio, memory_ratio = 10 * large.wall / small.wall, large.peak / small.peak
    print(f"Cases of {1e3 * small.inside:.0f} ms (beam 1, order 1) on two workers:")
    for cases, timing in ((few, small), (10 * few, large)):
        print(f"  {cases} cases: {cases * timing.wall:.1f} s, the driver's peak {timing.peak / 2**20:.0f} MiB", end="")
        print(f" and its CPU {1e3 * timing.driver:.1f} ms a case")
    print(f"  overhead {1e3 * overhead:.1f} ms a case over plain processes (target 20): {verdict(overhead <= 0.02)}")
    print(f"  time grows {time_ratio:.1f} times (target 11): {verdict(time_ratio <= 11)}")
    print(f"  the driver's memory grows by {memory_ratio - 1:.0%} (target 50%): {verdict(memory_ratio < 1.5)}")
    print(f"  so one driver feeds about {1 / large.driver:.0f} cores for each second that a case takes")
    return overhead <= 0.02 and time_ratio <= 11 and memory_ratio < 1.5


def refusal() -> bool:
    started = time.perf_counter()
    try:
        raystudy.run(beam(sweep=many_loads(MAX_CASES + 1)))
    except raystudy.InputError:
        seconds = time.perf_counter() - started
        print(f"{MAX_CASES + 1} cases are refused in {1e3 * seconds:.0f} ms (target 1000): {verdict(seconds <= 1)}")
        return seconds <= 1
    return False


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks sweep", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few and short cases: shows that it runs, and no more")
    parser.add_argument("--only", choices=("rates", "growth", "refusal"))
    options = parser.parse_args(argv)
    parts = {
        "refusal": refusal,
        "rates": lambda: rates(*((4, 0.1) if options.quick else (40, 1.0))),
        "growth": lambda: growth(20 if options.quick else 1000),
    }
    met = [part() for name, part in parts.items() if options.only in (None, name)]
    return int(not all(met) and not options.quick)

"""The built-in solver against other SDP solvers, on the same problems, at equal threads and tolerance.

Each solve has a process of its own. Its time leaves out imports, compilation and reading the file. A peer is cut off
once it has run longer than another that finished. Needs Linux.

The paper's largest problem:  python -m benchmarks solver beam15-4 --peers --threads 2
"""

import argparse
import json
import os
import subprocess
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from math import inf
from pathlib import Path

from benchmarks import solver_table as table
from benchmarks.peers import OURS, PEERS, missing, program, worker_command, write_parameters
from benchmarks.solver_problems import QUICK_SET, STANDARD_SET, WARM_UP, Problem, split_name
from benchmarks.solver_runs import Run, environment, run


def main(argv: list[str]) -> int:
    options = _parse(argv)
    peers = []
    for peer in dict.fromkeys(options.peers):
        if lack := missing(peer):
            print(f"Leaving out {peer}: it needs {lack}.")
        else:
            peers.append(peer)
    names = list(dict.fromkeys(options.problems or (QUICK_SET if options.quick else STANDARD_SET)))
    print(f"threads {options.threads}, tolerance {options.tolerance:g}, lanes {options.lanes}", flush=True)
    with tempfile.TemporaryDirectory(prefix="raystudy-benchmark-") as scratch:
        folder = Path(scratch)
        write_parameters(folder, options.tolerance)
        problems = _prepare(names, folder, export=bool(peers))
        results = _run_all(schedule(problems, peers, options.lanes), folder, options)
    if peers:
        print(table.summary(results.values()))
    return 0 if all(runs[OURS].solved for runs in results.values()) else 1


def peer_seconds(peer: str, name: str) -> float:
    """A peer's time on one thread, as a yardstick for other benchmarks."""
    if lack := missing(peer):
        raise SystemExit(f"The yardstick is {peer}, which needs {lack}.")
    with tempfile.TemporaryDirectory(prefix="raystudy-benchmark-") as scratch:
        folder = Path(scratch)
        write_parameters(folder, 1e-8)
        _prepare([name], folder, export=True)
        return run(peer, program(peer, name, 1, 1e-8), folder, 1, lambda: inf).seconds


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks solver", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("problems", nargs="*", help=f"beamELEMENTS-ORDER or frame24-ORDER (default: {' '.join(STANDARD_SET)})")
    add("--peers", nargs="*", choices=PEERS, default=PEERS[:-1], help="default: all but clarabel; none: ours alone")
    add("--threads", type=int, default=1, help="for each solver (default: 1)")
    add("--tolerance", type=float, default=1e-8, help="default: 1e-8")
    add("--lanes", type=int, default=1, help="runs at a time, each pinned to cores of its own (default: 1)")
    add("--cap", type=float, metavar="R", help="also cut off peers other than CSDP at R times our time")
    add("--quick", action="store_true", help="tiny problems, to try the set-up")
    options = parser.parse_args(argv)
    cores = len(os.sched_getaffinity(0))
    if min(options.threads, options.lanes) < 1 or options.threads * options.lanes > cores:
        parser.error(f"threads and lanes must be at least 1, and their product at most the {cores} cores")
    if not (options.tolerance > 0 and (options.cap is None or options.cap > 0)):
        parser.error("the tolerance and the cap must be positive")
    for name in options.problems:
        try:
            split_name(name)
        except ValueError as error:
            parser.error(str(error))
    return options


def _prepare(names: list[str], folder: Path, export: bool) -> list[Problem]:
    """Before any timing starts, so on every core."""

    def prepare(name: str) -> Problem:
        command = worker_command("prepare", name, *["export"] * export)
        return Problem(**json.loads(subprocess.check_output(command, cwd=folder, env=environment(1))))

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return list(pool.map(prepare, dict.fromkeys([*names, WARM_UP])))[: len(names)]


def schedule(problems: list[Problem], peers: list[str], lanes: int) -> list[tuple[Problem, str]]:
    """One lane goes problem by problem. Several take the longest runs first, so that they end together, but ours come
    right after the very longest: they are short, and the cap needs their times."""
    if lanes == 1:
        return [(problem, solver) for problem in problems for solver in (OURS, *peers)]
    problems = sorted(problems, key=lambda problem: -problem.work)
    uncapped = [(problem, peer) for problem in problems for peer in peers if peer == "csdp"]
    others = [(problem, peer) for problem in problems for peer in peers if peer != "csdp"]
    return [*uncapped[:1], *((problem, OURS) for problem in problems), *uncapped[1:], *others]


def _run_all(jobs: list[tuple[Problem, str]], folder: Path, options: argparse.Namespace) -> dict[str, dict[str, Run]]:
    results: dict[str, dict[str, Run]] = {problem.name: {} for problem, _ in jobs}
    free_cores, lock, stopping = sorted(os.sched_getaffinity(0)), threading.Lock(), threading.Event()

    def pin_lane() -> None:
        # This pins the calling thread alone, and the processes that it starts inherit the cores.
        os.sched_setaffinity(0, [free_cores.pop() for _ in range(options.threads)])

    def work(problem: Problem, solver: str) -> None:
        runs = results[problem.name]

        def limit() -> float:
            with lock:
                return -inf if stopping.is_set() else table.time_limit(solver, runs, options.cap)

        launch = program(solver, problem.name, options.threads, options.tolerance)
        result = run(solver, launch, folder, options.threads, limit)
        with lock:
            runs[solver] = result
            print(table.row(problem, result), flush=True)
            if 1 < len(runs) == len(jobs) // len(results):
                print(table.comparison(problem, runs), flush=True)

    print(table.HEADING, flush=True)
    pool = ThreadPoolExecutor(options.lanes, initializer=pin_lane)
    try:
        for future in as_completed([pool.submit(work, *job) for job in jobs]):
            future.result()
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)
    return results

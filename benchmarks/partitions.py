"""Is `partition = "auto"` within 25% of the best strategy?

Times are CPU seconds of whole cases on one thread, the least of a few runs, so `auto` pays for its own search.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from raystudy.certify.case import solve_case
from raystudy.certify.precompile import precompile
from raystudy.certify.predict import predict
from raystudy.certify.task import RelaxationSettings, Task
from raystudy.frame.model import Partition
from raystudy.frame.partitions import COUNTED_STRATEGIES, FIXED_STRATEGIES, canonical
from raystudy.report.tables import print_rows
from tests.structures import beam, random_frame, tower

ALLOWED = 1.25
# A rival that is predicted to be this many times slower than `auto` is not run, unless it is `none`.
PATIENCE = 2


def task_of(structure: tuple, order: int, **settings: object) -> Task:
    return Task(*structure, RelaxationSettings(order=order, **settings))


def checked_tasks(quick: bool) -> dict[str, Task]:
    if quick:
        return {"beam 6": task_of(beam(6), 2), "irregular frame": task_of(random_frame(11), 2)}
    return {
        "beam 8, order 3": task_of(beam(8), 3),
        "frame24, order 2": task_of(tower(3), 2),
        "tower of 4 storeys, order 2": task_of(tower(4), 2),
        "irregular frame of 11 members, order 2": task_of(random_frame(11, nodes=9, extra=4), 2),
    }


def rivals(task: Task, counts: tuple[int | None, ...]) -> Iterator[tuple[str, Task]]:
    """Each distinct partition that a strategy gives."""
    choices = [(name, None) for name in FIXED_STRATEGIES] + [(n, parts) for parts in counts for n in COUNTED_STRATEGIES]
    seen: set[Partition] = set()
    for name, parts in choices:
        partition = predict(replace(task, relaxation=replace(task.relaxation, partition=name, parts=parts))).partition
        if canonical(partition) not in seen:
            seen.add(canonical(partition))
            yield f"{name} ({len(partition)})", replace(task, relaxation=replace(task.relaxation, partition=partition))


def case_seconds(task: Task, runs: int, limit: float = np.inf) -> float:
    """Infinite for a case that does not finish. One that is far from the best is not repeated."""
    least = np.inf
    for _ in range(runs):
        started = time.process_time()
        outcome = solve_case(task)
        if outcome.status != "certified" and "as far as order" not in outcome.message:
            return np.inf
        least = min(least, time.process_time() - started)
        if least > limit:
            break
    return least


def check(quick: bool, runs: int, verbose: bool) -> bool:
    rows = []
    for title, task in checked_tasks(quick).items():
        chosen, auto = predict(task), case_seconds(task, runs)
        measured = {}
        for name, rival in rivals(task, (None, *range(2, 9))):
            if (predicted := predict(rival).seconds) < PATIENCE * chosen.seconds or name == "none (1)":
                measured[name] = case_seconds(rival, runs, 1.1 * auto)
                if verbose:
                    print(f"{title}, {name}: predicted {predicted:.3g} s, measured {measured[name]:.3g} s", flush=True)
        best = min(measured, key=measured.__getitem__)
        times = {"auto s": auto, "best s": measured[best], "none s": measured["none (1)"]}
        figures = {name: float(f"{value:.3g}") for name, value in {**times, "auto/best": auto / measured[best]}.items()}
        rows.append({"structure": title, "auto's parts": len(chosen.partition), "best": best, **figures})
    print_rows(rows)
    return all(row["auto/best"] <= ALLOWED for row in rows)


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks partitions", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small structures, to try the script")
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--verbose", action="store_true", help="print every strategy's time")
    arguments = parser.parse_args(argv)
    precompile()
    with threadpool_limits(1):
        return int(not check(arguments.quick, arguments.runs, arguments.verbose))

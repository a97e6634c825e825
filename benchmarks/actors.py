"""One case on two cores against one: by threads in one worker, and by two single-thread subdomain actors.

Times are the solver's wall seconds, the least of the runs, which alternate between one core and two.
"""

import argparse
from math import inf

import ray

from raystudy.certify.task import RelaxationSettings, Task
from raystudy.cluster.messages import Finished, Grant
from raystudy.cluster.pool import WorkerHandle, open_pool
from tests.structures import beam, storeys, tower

# A link that moves this many bytes a second: 10 Gbit/s.
LINK = 1.25e9


def solve(task: Task, workers: list[WorkerHandle], threads: int) -> Finished:
    stream = workers[0].actor.solve.remote(
        [task], [helper.actor for helper in workers[1:]], Grant(0, threads, inf), [None]
    )
    *_, last = (ray.get(message) for message in stream)
    if not isinstance(last, Finished) or not last.outcome.lower_bound > 0:
        raise RuntimeError(f"no bound: {last}")
    return last


def compare(title: str, task: Task, workers: list[WorkerHandle], target: float, runs: int) -> bool:
    pairs = [(solve(task, workers[:1], 1), solve(task, workers, 2)) for _ in range(runs)]
    one, two = (min(side, key=lambda run: run.outcome.solve_seconds) for side in zip(*pairs, strict=True))
    speedup = one.outcome.solve_seconds / two.outcome.solve_seconds
    print(f"{title}:")
    for name, outcome in (("one core", one.outcome), ("two cores", two.outcome)):
        print(f"  {name}: {outcome.solve_seconds:.2f} s, {outcome.iterations} iterations, {outcome.lower_bound:.8g}")
    print(f"  {speedup:.2f} times as fast (target {target}): {'met' if speedup >= target else 'MISSED'}")
    if two.moved:
        moved, seconds = two.moved / two.outcome.iterations, two.outcome.solve_seconds / two.outcome.iterations
        print(f"  {moved / 1e6:.1f} MB move in each iteration of {seconds:.2f} s", end="; ")
        print(f"at 10 Gbit/s that would take {moved / LINK:.3f} s")
    return speedup >= target


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks actors", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="order 2: shows that it runs, and no more")
    parser.add_argument("--only", choices=("threads", "actors"))
    parser.add_argument("--runs", type=int, default=1)
    options = parser.parse_args(argv)
    order = 2 if options.quick else 3
    frame24 = Task(*tower(3), RelaxationSettings(order, partition=storeys(3), interface="full"))
    beam10 = Task(*beam(10), RelaxationSettings(order, partition="contiguous", parts=9, interface="symmetric"))
    with open_pool(workers=2) as pool:
        workers = pool.fill(2)
        if len(workers) < 2:
            parser.error("this needs two cores")
        met = []
        if options.only != "actors":
            met.append(compare(f"frame24, order {order}, two threads", frame24, workers[:1], 1.6, options.runs))
        if options.only != "threads":
            met.append(compare(f"beam 10, order {order}, two actors", beam10, workers, 1.4, options.runs))
    return int(not all(met) and not options.quick)

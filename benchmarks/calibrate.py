"""Fits the cost model to this machine, and prints the tables for raystudy/certify/cost.py.

Each fit is a non-negative least squares on the relative error, of CPU seconds on one thread. It also counts the
iterations that raystudy/search/strategy.py expects of a solve.
"""

import argparse
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import nnls
from threadpoolctl import threadpool_limits

from benchmarks.partitions import rivals, task_of
from raystudy.certify import cost
from raystudy.certify.global_basis import build_relaxation
from raystudy.certify.levels import local_model, typical_area
from raystudy.certify.precompile import precompile
from raystudy.certify.predict import predict
from raystudy.certify.prices import PricedIncumbent
from raystudy.certify.search import moment_search
from raystudy.certify.state import CaseState
from raystudy.certify.task import Resources, Task
from raystudy.frame.design import best_design
from raystudy.frame.mode_form import redundancy
from raystudy.frame.partitions import FIXED_STRATEGIES, split
from raystudy.frame.structure import Structure
from raystudy.sdp.interior import solve_builtin
from raystudy.search import strategy
from raystudy.search.interface import BoundJob
from raystudy.search.node import open_sides
from tests.structures import beam, cantilever, random_frame, tower, trap, welded_truss

# Relaxations that are predicted to take longer are left out.
LONGEST_SOLVE, LONGEST_ITERATION = 8.0, 0.06
MOST_BOXES = 100_000


@dataclass
class Fit:
    name: str
    rates: Mapping[str, float]
    work: list[list[float]] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)

    def add(self, work: Mapping[str, float], seconds: float) -> None:
        self.work.append([work[name] for name in self.rates])
        self.seconds.append(seconds)

    def report(self) -> None:
        relative = np.array(self.work) / np.array(self.seconds)[:, None]
        scale = relative.max(axis=0)
        fitted = nnls(relative / scale, np.ones(len(relative)))[0] / scale
        lines = (f'    "{name}": {rate:.2g},' for name, rate in zip(self.rates, fitted, strict=True))
        print(f"{self.name} = {{", *lines, "}", sep="\n")
        for label, used in (("present", list(self.rates.values())), ("fitted", fitted)):
            low, middle, high = np.percentile(relative @ used, [5, 50, 95])
            print(f"# {label}, predicted/measured of {len(relative)}: {middle:.2f}, 90% in {low:.2f} to {high:.2f}")


def global_tasks(quick: bool) -> list[Task]:
    """None of them is among those on which `partitions` checks the model."""
    tasks = [task_of(beam(4), 2), task_of(beam(20), 1), task_of(trap(), 2), task_of(tower(6), 1)]
    if not quick:
        tasks += [task_of(beam(9), 2), task_of(beam(6, clamped=True), 3), task_of(beam(5), 2, basis="standard")]
        tasks += [task_of(tower(2), 2), task_of(tower(2), 3), task_of(tower(2), 2, interface="full")]
        tasks += [task_of(random_frame(1, 8, 3), 2), task_of(random_frame(2, 7, 2, gravity=True, loadings=2), 2)]
        tasks += [task_of(random_frame(3, 14, 6, fixed=10), 2), task_of(beam(12), 2), task_of(beam(3), 4)]
    return tasks


def local_problems(quick: bool) -> list[tuple]:
    problems = [beam(4), random_frame(1, 5, 2)]
    if not quick:
        problems += [beam(9), beam(7, clamped=True), tower(2), tower(5), random_frame(3, 14, 6, fixed=10)]
        problems += [random_frame(2, 7, 2, gravity=True, loadings=2)]
    return problems


def fit_global(quick: bool) -> None:
    fit, iterations = Fit("GLOBAL_RATES", cost.GLOBAL_RATES), []
    for task in global_tasks(quick):
        for _, rival in rivals(task, (2, 3, 5)):
            if (predicted := predict(rival).seconds) < LONGEST_SOLVE:
                relaxation, whole = build_relaxation(rival)[1], predicted < 1
                sdp, started = relaxation.sdp, time.process_time()
                solution = solve_builtin(sdp, replace(task.solver, threads=1, max_iterations=100 if whole else 8))
                fit.add(cost.global_work(relaxation.sizes), (time.process_time() - started) / solution.iterations)
                iterations += [solution.iterations] * whole
    fit.report()
    print(f"GLOBAL_ITERATIONS = {np.mean(iterations):.0f}  # present: {cost.GLOBAL_ITERATIONS}")


def fit_local(quick: bool) -> None:
    """On the box that a search has reached after a little work, as most of its solves are."""
    fit, sides_each, bounds_each = Fit("LOCAL_RATES", cost.LOCAL_RATES), [], []
    for frame, goal in local_problems(quick):
        state = CaseState(Task(frame, goal), Resources())
        state.offer(best_design(state.structure, goal))
        begun = moment_search(state, state.memory)
        begun.run(pause=lambda _, search=begun: search.effort.work > 0.2)
        best = begun.incumbent
        node = min(begun.nodes, key=lambda node: node.lower)
        for relaxation in (each for each in begun.relaxations if each.iteration_seconds < LONGEST_ITERATION):
            box = node.bounds(relaxation, best.cutoff)
            sides, started = open_sides(box, relaxation.tightened[0])[: relaxation.batch], time.process_time()
            bound, tightened = (
                relaxation.solve(BoundJob(relaxation, box, best.cutoff, best.point, np.inf, wanted)).iterations
                for wanted in ((), sides)
            )
            work = cost.local_work(relaxation.level.model, relaxation.order)
            fit.add(work, (time.process_time() - started) / (bound + tightened))
            bounds_each.append(bound)
            sides_each += [tightened / len(sides)] if sides else []
    fit.report()
    present = f"{strategy.ITERATIONS_PER_SIDE}, {strategy.ITERATIONS_PER_BOUND}"
    counted = f"{np.mean(sides_each):.0f}, {np.mean(bounds_each):.0f}"
    print(f"ITERATIONS_PER_SIDE, ITERATIONS_PER_BOUND = {counted}  # present: {present}")


def fit_forces(quick: bool) -> None:
    """The secant relaxation's iterations, and the price bound's boxes."""
    secant, boxes, needed = Fit("SECANT_RATES", cost.SECANT_RATES), Fit("BOX_RATES", cost.BOX_RATES), []
    more = (
        []
        if quick
        else [
            beam(30),
            tower(8),
            tower(16),
            welded_truss(20),
            welded_truss(60),
            *(random_frame(seed, 4 + seed % 3, 1, gravity=seed % 2) for seed in range(12)),
        ]
    )
    for frame, goal in local_problems(quick) + more:
        state = CaseState(Task(frame, goal), Resources())
        state.offer(best_design(state.structure, goal))
        best = PricedIncumbent(state)
        relaxation = best.secant_relaxation()
        job = BoundJob(relaxation, relaxation.first_box, best.cutoff, best.point, np.inf)
        job = replace(job, sides=open_sides(job.bounds, range(len(best.point))), latest=relaxation.solve(job))
        started, iterations = time.process_time(), relaxation.solve(job).iterations
        secant.add(cost.secant_work(state.structure, best.loadings), (time.process_time() - started) / iterations)
        pricing, started = best.price_relaxation(MOST_BOXES, 1.0), time.process_time()
        found = pricing.minimum(BoundJob(pricing, best.areas, best.cutoff, best.point, np.inf, (), best.sufficient))
        if found.boxes > 500:
            boxes.add(cost.box_work(state.structure, best.loadings), (time.process_time() - started) / found.boxes)
        needed += [(best.loadings * redundancy(state.structure), np.log(found.boxes))] * found.finished
    secant.report()
    if not quick:
        boxes.report()
        growth, first = np.exp(np.polyfit(*np.transpose(needed), 1))
        print(f"FIRST_BOXES, BOX_GROWTH = {first:.0f}, {growth:.1f}  # present: {cost.FIRST_BOXES}, {cost.BOX_GROWTH}")


def fit_setup(quick: bool) -> None:
    fit = Fit("SETUP_RATES", cost.SETUP_RATES)
    large = [] if quick else [beam(60), tower(20), cantilever(divisions=200)]
    for frame, goal in local_problems(quick) + large:
        structure = Structure(frame)
        for partition in (split(structure, name) for name in FIXED_STRATEGIES):
            if cost.setup_cost(structure, partition)[0] < LONGEST_SOLVE:
                started = time.process_time()
                local_model(Task(frame, goal), structure, partition, typical_area(structure), 1.0)
                seconds = time.process_time() - started
                fit.add(cost.setup_work(structure, partition), seconds)
    fit.report()


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks calibrate", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small structures, to try the script")
    quick = parser.parse_args(argv).quick
    precompile()
    with threadpool_limits(1):
        for fit in (fit_global, fit_local, fit_forces, fit_setup):
            fit(quick)
    return 0

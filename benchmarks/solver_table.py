"""What the solver benchmark's runs mean: when to cut a peer off, the speed-up, and the printed rows."""

from collections.abc import Iterable, Mapping
from math import inf
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.peers import OURS
from benchmarks.solver_problems import Problem
from benchmarks.solver_runs import Run

_ROW = "{:<10} {:<8} {:>9} {:>5} {:>8} {:>15} {:>15} {:>8}  {}"
HEADING = _ROW.format(
    "problem", "solver", "seconds", "iter", "peak MiB", "added/predicted", "objective", "own gap", "status"
)


class Speedup(NamedTuple):
    """`at_least` when a peer was cut off that might have been the fastest."""

    ratio: float
    at_least: bool

    def __str__(self) -> str:
        return f"{'at least ' * self.at_least}{self.ratio:.2f}"


def time_limit(solver: str, runs: Mapping[str, Run], cap: float | None) -> float:
    """CSDP is exempt from the cap, so that each problem has one peer's time and objective."""
    if solver == OURS:
        return inf
    limits = [run.seconds for run in runs.values() if run.solver != OURS and run.solved]
    if cap is not None and solver != "csdp" and OURS in runs and runs[OURS].solved:
        limits.append(cap * runs[OURS].seconds)
    return min(limits, default=inf)


def speedup(runs: Mapping[str, Run]) -> Speedup | None:
    """Over the fastest peer. One that failed does not count, however early."""
    rivals = [run for run in runs.values() if run.solver != OURS and (run.solved or run.answer is None)]
    if not (rivals and runs[OURS].solved):
        return None
    fastest = min(rivals, key=lambda run: run.seconds)
    return Speedup(fastest.seconds / runs[OURS].seconds, fastest.answer is None)


def row(problem: Problem, run: Run) -> str:
    peak = f"{run.peak_bytes / 2**20:.0f}"
    if (answer := run.answer) is None:
        return _ROW.format(problem.name, run.solver, f">{run.seconds:.2f}", "", f">{peak}", "", "", "", "cut off")
    objective = problem.in_study_units(answer.objective)
    gap = abs(problem.in_study_units(answer.dual_objective) / objective - 1)
    predicted, status = "", answer.status if run.solved else f"{answer.status}, not solved"
    if run.solver == OURS:
        predicted = f"{(run.peak_bytes - answer.bytes_before) / 2**20:.0f}/{problem.predicted_bytes / 2**20:.0f}"
        status += f", safe bound {problem.in_study_units(answer.bound):.9e}"
    figures = (f"{run.seconds:.2f}", answer.iterations, peak, predicted, f"{objective:.9e}", f"{gap:.1e}")
    return _ROW.format(problem.name, run.solver, *figures, status)


def comparison(problem: Problem, runs: Mapping[str, Run]) -> str:
    """The speed-up, then for each peer that finished its ratio and its objective's relative distance from ours."""
    ours, ratio = runs[OURS], speedup(runs)
    if ratio is None:
        return f"{problem.name}: no ratio, since {'no peer solved it' if ours.solved else 'ours did not solve it'}"
    objectives = {name: problem.in_study_units(run.answer.objective) for name, run in runs.items() if run.solved}
    finished = "".join(
        f"; {name} {runs[name].seconds / ours.seconds:.2f} times, objective {value / objectives[OURS] - 1:+.1e}"
        for name, value in objectives.items()
        if name != OURS
    )
    return f"{problem.name}: {ratio} times faster than the fastest peer{finished}"


def summary(results: Iterable[Mapping[str, Run]]) -> str:
    ratios = [speedup(runs) for runs in results]
    if None in ratios:
        return "No geometric mean: a problem has no ratio."
    mean = Speedup(geometric_mean(ratio.ratio for ratio in ratios), any(ratio.at_least for ratio in ratios))
    return f"Geometric mean: {mean}. Lowest: {min(ratios)}."

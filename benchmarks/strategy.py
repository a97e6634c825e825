"""How much the moment search's work depends on each number of its strategy: each is halved and doubled in turn.

Work is the cost model's, so no clock is read. None of these frames was used to set the numbers.
"""

import argparse
from dataclasses import fields, replace
from unittest.mock import patch

import numpy as np

from raystudy.certify.search import moment_search
from raystudy.certify.state import CaseState
from raystudy.certify.task import RelaxationSettings, Resources, Task
from raystudy.frame.design import best_design
from raystudy.report.tables import print_rows
from raystudy.search import strategy
from tests.soundness import random_problem

FIRST_SEED = 1000
MOST_WORK = 10.0  # a search is cut off after so many modelled seconds, and counts as that


def work_of(seed: int, tuning: strategy.Tuning) -> float:
    state = CaseState(Task(*random_problem(seed), RelaxationSettings(time_limit=1e9)), Resources())
    state.offer(best_design(state.structure, state.task.goal))
    with patch.object(strategy, "TUNING", tuning):
        search = moment_search(state, state.memory)
    search.run(pause=lambda _: search.effort.work > MOST_WORK)
    return min(search.effort.work, MOST_WORK)


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks strategy", description=__doc__)
    parser.add_argument("--frames", type=int, default=16)
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args(argv).frames)
    present, rows = np.array([work_of(seed, strategy.TUNING) for seed in seeds]), []
    for name in (field.name for field in fields(strategy.TUNING)):
        value = getattr(strategy.TUNING, name)
        rows.append({"number": name, "value": value})
        for label, factor in (("halved", 0.5), ("doubled", 2.0)):
            work = [work_of(seed, replace(strategy.TUNING, **{name: value * factor})) for seed in seeds]
            rows[-1][label] = round(float(np.exp(np.log(work / present).mean())), 2)
    print_rows(
        rows, title=f"Work over the present strategy's {present.sum():.1f} s, as the geometric mean of the frames"
    )
    return 0

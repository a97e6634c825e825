"""One pass over a study's cases, which keeps a few numbers for each and none of their frames."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.certify.task import Task
from raystudy.errors import InputError
from raystudy.study.study import Study
from raystudy.sweep.identity import case_hash
from raystudy.sweep.kinds import kind_of


@dataclass(frozen=True)
class Survey:
    """By case, in C order. Cases with one number in `queues` are of one kind, and are run in the same way. `faults`
    holds the messages of those that cannot be built, whose hash is empty."""

    hashes: list[str]
    limits: Floats
    queues: Ints
    faults: dict[int, str]


def index_of(study: Study, case: int) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(case, study.shape)))


def task_of(study: Study, case: int) -> Task:
    return study.task(index_of(study, case))


def survey_cases(study: Study, on_case: Callable[[int], None]) -> Survey:
    survey = Survey([""] * study.size, np.full(study.size, np.nan), np.full(study.size, -1), {})
    queues: dict[Hashable, int] = {}
    swept = any(key[0] == "run" for axis in study.axes for key in axis.targets)
    for case, index in enumerate(study.indices()):
        try:
            task = study.task(index)
        except InputError as error:
            survey.faults[case] = str(error)
        else:
            survey.hashes[case], survey.limits[case] = case_hash(task), task.relaxation.seconds_allowed
            way = task.solver.name, task.solver.threads, survey.limits[case], swept and study.placement_of(index)
            survey.queues[case] = queues.setdefault((kind_of(task), way), len(queues))
        on_case(case)
    return survey

"""One pass over a study's cases, which keeps a few numbers for each and none of their frames."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.certify.task import Task
from raystudy.errors import InputError
from raystudy.study.study import Study
from raystudy.sweep.demand import structure_key
from raystudy.sweep.identity import case_hash


@dataclass(frozen=True)
class Survey:
    """By case, in C order. Cases of one kind have the same structure and placement. `faults` holds the messages of
    those that cannot be built, whose hash is empty."""

    hashes: list[str]
    limits: Floats
    kinds: Ints
    faults: dict[int, str]


def index_of(study: Study, case: int) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(case, study.shape)))


def task_of(study: Study, case: int) -> Task:
    return study.task(index_of(study, case))


def survey_cases(study: Study, on_case: Callable[[int], None]) -> Survey:
    survey = Survey([""] * study.size, np.full(study.size, np.nan), np.full(study.size, -1), {})
    kinds: dict[Hashable, int] = {}
    swept = any(key[0] == "run" for axis in study.axes for key in axis.targets)
    for case, index in enumerate(study.indices()):
        try:
            task = study.task(index)
        except InputError as error:
            survey.faults[case] = str(error)
        else:
            survey.hashes[case], survey.limits[case] = case_hash(task), task.relaxation.seconds_allowed
            survey.kinds[case] = kinds.setdefault(
                (structure_key(task), swept and study.placement_of(index)), len(kinds)
            )
        on_case(case)
    return survey

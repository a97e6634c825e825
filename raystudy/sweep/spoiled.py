"""Stored results that a fault of the machine decided. Earlier versions kept them as `invalid` or `bounded`."""

import re

import numpy as np

from raystudy.arrays import Ints
from raystudy.study.study import Study
from raystudy.sweep.survey import task_of
from raystudy_storage.stored import StoredCases

_FAULT = re.compile(
    r"^MOSEK (has no usable licence|is not installed)"
    r"|MOSEK failed \(rescode\.err_\w*(license|flexlm|thread|dll)|MOSEK ran out of memory|: Unable to allocate "
)


def spoiled_cases(study: Study, stored: StoredCases, cases: Ints, sources: Ints) -> list[int]:
    """Those of `cases` whose results, at `sources`, should be solved again."""
    statuses, messages, iterations = (stored.column(name)[sources] for name in ("status", "message", "iterations"))
    spoiled = []
    for k in np.flatnonzero((statuses == "invalid") | (statuses == "bounded")).tolist():
        # A search that MOSEK refused at every step ran into its time limit without one iteration.
        idle = iterations[k] == 0 and " s was reached" in messages[k]
        if _FAULT.search(messages[k]) or (idle and task_of(study, cases[k]).solver.name == "mosek"):
            spoiled.append(int(cases[k]))
    return spoiled

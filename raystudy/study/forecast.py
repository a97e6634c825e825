"""The warning on sag that a study's optima are likely to get, without solving for them."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, islice

from raystudy.certify.task import Task
from raystudy.errors import InputError
from raystudy.frame.analysis import analyse
from raystudy.frame.design import rough_design
from raystudy.frame.model import is_limited
from raystudy.frame.structure import Structure
from raystudy.study.design_warnings import SAG_SHARE, DesignWarning, sag_warning
from raystudy.study.study import Index, Study

# A trial design takes some tens of analyses, so a sweep gets only so many, and fewer where its frames are large.
_CASES = 24
_ELEMENTS = 5000
# It only estimates the optimum's sag, so it warns a little sooner.
_TRIAL_SHARE = 0.9 * SAG_SHARE


def forecast_sag(study: Study, unlike: Iterable[Index]) -> str | None:
    """The worst among some `unlike` cases, the sweep's corners and a seeded sample."""
    candidates = dict.fromkeys(chain(islice(unlike, _CASES // 2), islice(study.probes(), 2 * _CASES)))
    forecasts, elements = [], 0
    for index in islice(candidates, _CASES):
        with suppress(InputError):
            task = study.task(index, mechanics=True)
            if forecast := _forecast(task):
                forecasts.append((forecast, index))
            elements += len(task.frame.elements) * len(task.frame.loadings)
        if elements > _ELEMENTS:
            break
    if not forecasts:
        return None
    worst, index = max(forecasts, key=lambda pair: pair[0].severity)
    return f"at {study.describe(index)}: {worst.text}" if study.axes else worst.text


def _forecast(task: Task) -> DesignWarning | None:
    structure = Structure(task.frame)
    if structure.exact or is_limited(task.frame, task.goal) or not structure.applied.act_on_members:
        return None
    if not task.frame.variables:
        return sag_warning(task, analyse(structure, ()), SAG_SHARE)
    analysis = analyse(structure, rough_design(structure, task.goal))
    return sag_warning(task, analysis, _TRIAL_SHARE, whose=" of a trial design")

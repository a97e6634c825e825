"""What a design's bounds do not show: a load that it cannot carry, a member that buckles, and sag between the nodes."""

from dataclasses import dataclass
from math import floor
from typing import Literal, get_args

import numpy as np

from raystudy.certify.task import Task
from raystudy.frame.analysis import Analysis
from raystudy.frame.spectra import Spectra
from raystudy.study.all_loadings import AllLoadings
from raystudy.study.faults import listing
from raystudy.study.keys import show

# The share of the nodal compliance from which the sag is worth a warning.
SAG_SHARE = 0.01
# A design that is limited to a ratio of 1 may reach it, to within rounding.
BUCKLES = 1 + 1e-9

Kind = Literal["mechanism", "buckling", "sag"]
KINDS: tuple[Kind, ...] = get_args(Kind)  # the gravest first


@dataclass(frozen=True)
class DesignWarning:
    """Of two warnings of one kind, that with the greater `severity` is the worse."""

    kind: Kind
    severity: tuple[float, ...]
    text: str


def design_warnings(case: AllLoadings, analysis: Analysis) -> list[DesignWarning]:
    """`analysis` is of `case.frame`."""
    then = ", and run again with --overwrite" * bool(case.frame.variables)
    sag = sag_warning(case.task, analysis, SAG_SHARE, then=then)
    return [warning for warning in (_mechanism(case, analysis), _buckling(case, analysis), sag) if warning]


def whole_frame_warnings(case: AllLoadings, analysis: Analysis, spectra: Spectra) -> list[str]:
    """What the members' own ratios do not show."""
    if spectra.mechanism:
        return ["without its vanished members the design is a mechanism, so it has no frequencies or buckling factors"]
    factors = spectra.buckling_factors
    failing = np.flatnonzero((factors < 1 - 1e-6) & ~(analysis.peak_buckling > BUCKLES)).tolist()
    if not failing:
        return []
    worst = min(failing, key=lambda loading: (loading >= case.whole, factors[loading]))
    return [
        f"the frame buckles as a whole{_under(case, worst)}, though no member's own ratio is above 1: its buckling "
        f"factor is {floor(1000 * factors[worst]) / 1000:g}. Brace it, or stiffen the members that sway"
    ]


def not_carried(case: AllLoadings, analysis: Analysis) -> list[int]:
    """The loadings under which the design is a mechanism. An optimised one goes by the compliance that it was optimised
    for, and has the warning on sag otherwise."""
    compliance = np.append(analysis.compliance[: case.optimised], analysis.exact_compliance[case.optimised :])
    return np.flatnonzero(compliance == np.inf).tolist()


def worst_loading(case: AllLoadings, analysis: Analysis) -> int:
    """The loading to look at first. A mere part of a combination is chosen only if nothing else fails."""
    lost, ratios = not_carried(case, analysis), analysis.peak_buckling
    for count in (case.whole, len(ratios)):
        if lost and lost[0] < count:
            return lost[0]
        if (ratios[:count] > BUCKLES).any():
            return int(np.nanargmax(ratios[:count]))
    if not np.isnan(stresses := analysis.peak_stress[: case.whole]).all():
        return int(np.nanargmax(stresses))
    return int(np.argmax(analysis.compliance[: case.whole]))


def _mechanism(case: AllLoadings, analysis: Analysis) -> DesignWarning | None:
    if not (lost := not_carried(case, analysis)):
        return None
    names = listing([case.frame.loadings[loading].name for loading in lost])
    if analysis.element_areas.all():
        cause = "it is a mechanism under a moment on a hinged joint, or a load across a section without inertia"
    else:
        cause = "without its vanished members it is a mechanism. Give them a min_area, or optimise for that load too"
    return DesignWarning("mechanism", (lost[0] < case.whole, len(lost)), f"the design cannot carry {names}: {cause}")


def _buckling(case: AllLoadings, analysis: Analysis) -> DesignWarning | None:
    ratios, frame = analysis.peak_buckling, case.frame
    # A load case that is only part of the combinations need not meet what those are limited to.
    count = case.whole if any(limit.kind == "buckling" for limit in case.task.goal.limits) else len(ratios)
    failing = sorted(
        np.flatnonzero(ratios[:count] > BUCKLES).tolist(), key=lambda loading: (loading >= case.whole, -ratios[loading])
    )
    if not failing:
        return None
    worst, *others = failing
    weakest = frame.elements[number := int(np.nanargmax(analysis.buckling[worst]))]
    members = {frame.elements[element].member for element in np.flatnonzero(analysis.buckling[worst] > 1)}
    text = (
        f"member {show(weakest.member)} buckles{_under(case, worst)}: its buckling ratio is {_above_one(ratios[worst])}"
    )
    if more := len(members) - 1:
        text += f", and that of {more} more member{'s' * (more > 1)} is above 1"
    if others:
        text += f". Members also buckle under {listing([frame.loadings[loading].name for loading in others], 'and')}"
    limits = (limit for limit in case.task.goal.limits if limit.kind == "buckling")
    if not any(worst in limit.loadings and number in limit.elements for limit in limits):
        key = "profile" if weakest.section.profile else "area" if weakest.variable is None else "min_area"
        text += f". No limit covers that: add one on buckling under [limits], or set a larger {key} for the member"
    return DesignWarning("buckling", (worst < case.whole, float(ratios[worst])), text)


def _under(case: AllLoadings, loading: int) -> str:
    name = show(case.frame.loadings[loading].name)
    return f" under {name}{' alone' * (loading >= case.whole)}" if len(case.frame.loadings) > 1 else ""


def _above_one(ratio: float) -> str:
    """Three digits, or as many as tell it from 1."""
    return next((text for digits in (3, 5, 8) if float(text := f"{ratio:.{digits}g}") > 1), str(ratio))


def sag_warning(task: Task, analysis: Analysis, share: float, whose: str = "", then: str = "") -> DesignWarning | None:
    """On the sum, if that is what counts and it is too low by `share`. Else on the largest compliance that is."""
    frame, count = task.frame, len(task.frame.loadings) - task.goal.uncounted
    if task.goal.minimize == "weight" and task.goal.bound == np.inf:
        return None
    nodal, exact = analysis.compliance[:count], analysis.exact_compliance[:count]
    short = exact > (1 + share) * nodal
    if not short.any():
        return None
    if task.goal.aggregate == "sum" and count > 1 and exact.sum() > (1 + share) * nodal.sum():
        chosen, loads = list(range(count)), ", summed over the load cases,"
    else:
        chosen = [int(np.argmax(np.where(short, exact, 0.0)))]
        loads = f" under {show(frame.loadings[chosen[0]].name)}" * (len(analysis.compliance) > 1)
    sags: dict[str, float] = {}
    for element, sag in zip(frame.elements, analysis.sag.compliance[chosen].sum(axis=0).tolist(), strict=True):
        sags[element.member] = sags.get(element.member, 0.0) + sag
    stated, true = float(nodal[chosen].sum()), float(exact[chosen].sum())
    text = (
        f"the nodal compliance{whose}{loads} is {stated:.4g}, but the exact one, with the sag between the nodes, is "
        f"{format(true, '.4g') if true < np.inf else 'infinite'}. Member {show(max(sags, key=sags.__getitem__))} "
        f'adds most. Set problem.compliance = "exact"{then}'
    )
    return DesignWarning("sag", (true / stated if stated else np.inf,), text)

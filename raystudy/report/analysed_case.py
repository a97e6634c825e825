"""One case of a study, analysed with its fixed areas or with a design from a cube."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from raystudy.errors import InputError
from raystudy.frame.analysis import Analysis, analyse
from raystudy.frame.limits.utilisation import utilisations
from raystudy.frame.model import Frame
from raystudy.frame.spectra import spectra
from raystudy.frame.structure import Structure
from raystudy.frame.units import UNNAMED, Units
from raystudy.report.cells import Table
from raystudy.report.members import BROKEN, analysis_tables, limit_rows
from raystudy.report.selection import case_axes, select_case
from raystudy.report.source import study_of
from raystudy.study.all_loadings import AllLoadings
from raystudy.study.design_warnings import design_warnings, not_carried, whole_frame_warnings
from raystudy.study.faults import listing
from raystudy.study.keys import show
from raystudy.study.stored_designs import StoredDesigns
from raystudy.study.study import Study


@dataclass(frozen=True)
class AnalysedCase:
    """The first `whole` loadings act on their own, and `carried` says that the design carries them all."""

    analysis: Analysis
    tables: dict[str, Table]
    warnings: list[str]
    whole: int
    carried: bool

    @property
    def units(self) -> Units:
        return self.analysis.structure.frame.units


def analyse_fixed(study: Study, selections: Sequence[str], option: str) -> AnalysedCase:
    """Without `selections`, the unswept case. `option` is how an error says to give a design."""
    case = _case(study, selections) if selections else study.all_loadings(None, mechanics=True)
    if case.frame.variables:
        free = listing([variable.label for variable in case.frame.variables], "and")
        raise InputError(
            f"{study.source}: no area is fixed for {free}. Set `area` or `profile`, or run the study and give {option}."
        )
    return _analysed(case, [], [])


def analyse_design(study: Study, cube: xr.Dataset, selections: Sequence[str], name: str) -> AnalysedCase:
    """A design of the cube `name`, in the study's case with the same values. Its loads and axes may differ."""
    axes, own = case_axes(cube), [axis.name for axis in study.axes]
    study_only = [text for text in selections if any(text.startswith(f"{n}=") for n in own if n not in axes)]
    index = select_case(cube, [text for text in selections if text not in study_only])
    picked = cube.isel({axis: [position] for axis, position in zip(axes, index, strict=True)})
    case = _case(study, [*study_only, *(f"{axis}={picked[axis].item()}" for axis in axes if axis in own)])
    frame, original = case.task.frame, study_of(cube)

    design = StoredDesigns(original, picked)[0]
    areas = {label: area for label, area in design.by_label.items() if not math.isnan(area)}
    if missing := [variable.label for variable in frame.variables if variable.label not in areas]:
        reason = f"has areas for {listing(areas, 'and')}" if areas else f"is {picked['status'].item()}, with no design"
        raise InputError(f"{name} has no area for {listing(missing)}: this case {reason}")
    made_for, warnings = original.task(design.place).frame if areas else frame, []
    if _as_optimised(made_for) != _as_optimised(frame):
        warnings.append(f"{study.source} differs from the frame or the loads that this design was made for")
    if made_for.compliance != frame.compliance:
        warnings.append(
            f"this design was made for the {made_for.compliance} compliance, not the {frame.compliance} one"
        )
    case = design.loaded(case)
    return _analysed(case, design.areas(case.frame).tolist(), warnings)


def _as_optimised(frame: Frame) -> Frame:
    """Without what the design does not depend on, and without the compliance, which has a warning of its own."""
    nodes = tuple(replace(node, mass=0.0) for node in frame.nodes)
    return replace(frame, nodes=nodes, units=UNNAMED, compliance="nodal")


def _case(study: Study, selections: Sequence[str]) -> AllLoadings:
    axes = {axis.name: list(axis.coordinates) for axis in study.axes}
    cases = xr.Dataset({"status": (list(axes), np.zeros(study.shape, dtype=bool))}, coords=axes)
    return study.all_loadings(select_case(cases, selections), mechanics=True)


def _analysed(case: AllLoadings, areas: Sequence[float], warnings: list[str]) -> AnalysedCase:
    analysis, limits = analyse(Structure(case.frame), areas), case.task.goal.limits
    found = spectra(analysis)
    rows = limit_rows(case.frame, limits, utilisations(analysis, limits))
    broken = [show(row["limit"]) for row in rows if row["utilisation"] > BROKEN]
    return AnalysedCase(
        analysis,
        analysis_tables(analysis, case.optimised, found) | ({"limits": rows} if rows else {}),
        warnings
        + [f"the design breaks the limit{'s' * (len(broken) > 1)} {', '.join(broken)}"] * bool(broken)
        + [warning.text for warning in design_warnings(case, analysis)]
        + whole_frame_warnings(case, analysis, found),
        case.whole,
        all(loading >= case.whole for loading in not_carried(case, analysis)),
    )

"""One case of a study, analysed with its fixed areas or with a design from a cube."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import xarray as xr

from raystudy.errors import InputError
from raystudy.frame.analysis import analyse
from raystudy.frame.model import Frame
from raystudy.frame.spectra import spectra
from raystudy.frame.structure import Structure
from raystudy.frame.units import UNNAMED, Units
from raystudy.report.column_units import with_unit
from raystudy.report.members import Rows, analysis_tables, limit_rows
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
    """`carried` says that the design carries every loading that acts on its own."""

    tables: dict[str, Rows]
    warnings: list[str]
    carried: bool
    units: Units

    def labelled_tables(self) -> dict[str, Rows]:
        """With the units in the columns' names."""
        label = cache(lambda column: with_unit(column, column, self.units, "{} ({})"))
        return {name: [{label(c): row[c] for c in row} for row in rows] for name, rows in self.tables.items()}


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
    analysis = analyse(Structure(case.frame), areas)
    found = spectra(analysis)
    limits = limit_rows(analysis, case.task.goal.limits)
    broken = [show(row["limit"]) for row in limits if row["utilisation"] > 1 + 1e-6]
    return AnalysedCase(
        analysis_tables(analysis, case.optimised, found) | ({"limits": limits} if limits else {}),
        warnings
        + [f"the design breaks the limit{'s' * (len(broken) > 1)} {', '.join(broken)}"] * bool(broken)
        + [warning.text for warning in design_warnings(case, analysis)]
        + whole_frame_warnings(case, analysis, found),
        all(loading >= case.whole for loading in not_carried(case, analysis)),
        case.frame.units,
    )

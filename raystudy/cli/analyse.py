"""`raystudy analyse`: the response of a frame with given areas."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from raystudy.cli.common import INCOMPLETE, FormatOption, SelOption, SetOption, StudyArgument, open_study, say
from raystudy.errors import InputError
from raystudy.study.faults import listing

if TYPE_CHECKING:
    from raystudy.study.all_loadings import AllLoadings
    from raystudy.study.study import Study


def analyse(
    study: StudyArgument,
    design: Annotated[str | None, typer.Option(metavar="CUBE", help="Take the free areas from this cube.")] = None,
    sel: SelOption = None,
    overrides: SetOption = None,
    format: FormatOption = "table",
) -> None:
    """Print displacements, reactions and member forces.

    The areas are the study's fixed ones, and those of a case of --design. Every load case and combination is
    analysed. Members also get their Euler buckling ratio and, with a shape, their peak stress, which no certificate
    covers.
    """
    from raystudy.frame.analysis import analyse as analyse_areas
    from raystudy.frame.structure import Structure
    from raystudy.report.members import analysis_tables
    from raystudy.report.tables import check_format, print_tables
    from raystudy.study.design_warnings import design_warnings, not_carried

    check_format(format)
    loaded = open_study(study, overrides)
    areas: list[float] = []
    if design is None:
        case = _case(loaded, sel) if sel else loaded.all_loadings(None, mechanics=True)
        if case.frame.variables:
            free = listing([variable.label for variable in case.frame.variables], "and")
            raise InputError(f"{study}: no area is fixed for {free}. Set `area`, or run the study and give --design.")
    else:
        case, areas = _designed(loaded, design, sel or [])
    structure = Structure(case.frame)
    analysis = analyse_areas(structure, areas)
    print_tables(analysis_tables(structure, analysis, case.optimised), format)
    for warning in design_warnings(case, analysis):
        say(f"warning: {warning.text}")
    if any(loading < case.whole for loading in not_carried(case, analysis)):
        raise typer.Exit(INCOMPLETE)


def _case(study: "Study", selections: Sequence[str]) -> "AllLoadings":
    """The study's case that the selections name."""
    import numpy as np
    import xarray as xr

    from raystudy.report.selection import select_case

    axes = {axis.name: list(axis.coordinates) for axis in study.axes}
    cases = xr.Dataset({"status": (list(axes), np.zeros(study.shape, dtype=bool))}, coords=axes)
    return study.all_loadings(select_case(cases, selections), mechanics=True)


def _designed(study: "Study", path: str, selections: Sequence[str]) -> tuple["AllLoadings", list[float]]:
    """A design of the cube, in the study's case with the same values. The study may have other loads and axes."""
    from raystudy.report.selection import case_axes, select_case
    from raystudy.report.source import load_cube, study_of

    cube = load_cube(path)
    axes, own = case_axes(cube), [axis.name for axis in study.axes]
    study_only = [text for text in selections if any(text.startswith(f"{n}=") for n in own if n not in axes)]
    index = select_case(cube, [text for text in selections if text not in study_only])
    case = cube.isel(dict(zip(axes, index, strict=True)))
    chosen = _case(study, [*study_only, *(f"{name}={case[name].item()}" for name in axes if name in own)])
    frame = chosen.task.frame

    stored = zip(case["variable"].values.tolist(), case["area"].values.tolist(), strict=True)
    areas = {label: area for label, area in stored if not math.isnan(area)}
    if missing := [variable.label for variable in frame.variables if variable.label not in areas]:
        reason = f"has areas for {listing(areas, 'and')}" if areas else f"is {case['status'].item()}, with no design"
        raise InputError(f"{path} has no area for {listing(missing)}: this case {reason}")
    made_for = study_of(cube).task(index).frame if areas else frame
    if replace(made_for, compliance=frame.compliance) != frame:
        say(f"warning: {study.source} differs from the frame or the loads that this design was made for")
    if made_for.compliance != frame.compliance:
        say(f"warning: this design was made for the {made_for.compliance} compliance, not the {frame.compliance} one")
    return chosen, [areas[variable.label] for variable in frame.variables]

"""`raystudy check`: what a study says, and what solving it will take."""

from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from raystudy.cli.common import INCOMPLETE, SetOption, StudyArgument, open_study, say
from raystudy.cli.progress import Progress
from raystudy.study.faults import listing
from raystudy.study.keys import show

if TYPE_CHECKING:
    from raystudy.study.all_loadings import AllLoadings
    from raystudy.study.study import Study
    from raystudy.sweep.validation import Validation

_SIZES = ("subdomains", "interface_variables", "sdp_variables", "blocks")
_MOST_VALUES = 8


def check(
    study: StudyArgument,
    overrides: SetOption = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the model as it was understood (.png, .svg or .pdf).")
    ] = None,
) -> None:
    """Validate every case without solving any.

    Prints the structure, the axes and the sizes of the SDPs.
    """
    loaded = open_study(study, overrides)
    from raystudy.report.tables import print_tables
    from raystudy.report.terminal import print_text
    from raystudy.sweep.validation import validate_cases

    with Progress("Checking") as progress:
        found = validate_cases(loaded, progress.stage("Checking the cases"))
        prediction, shown = found.sizes[0]
        case = loaded.all_loadings(shown.first)
        progress.stage("Analysing trial designs")
        warnings = found.warnings(loaded)
        if plot is not None:
            from raystudy.report.drawing import save_model

            progress.stage("Drawing the model")
            save_model(case, prediction.partition, plot)
    if plot is not None:
        say(f"Drew the model into {plot}")

    print_text(f"Structure at {loaded.describe(shown.first)}" if loaded.axes else "Structure")
    for line in _structure(case):
        print_text(f"  {line}")
    print()
    tables = {"Axes": _axis_rows(loaded), "SDP sizes": _size_rows(loaded, found)}
    if any(tables.values()):
        print_tables(tables)
        print()
    print(f"{_counted(loaded.size, 'case')}: {loaded.size - found.invalid} valid, {found.invalid} invalid")
    for warning in warnings:
        say(f"warning: {warning}")
    for line in found.fault_lines(loaded):
        say(line)
    if found.invalid:
        raise typer.Exit(INCOMPLETE)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _structure(case: "AllLoadings") -> list[str]:
    frame, goal = case.task.frame, case.task.goal
    counts = {
        "node": len(frame.nodes),
        "support": sum(node.is_supported for node in frame.nodes),
        "member": len({element.member for element in frame.elements}),
        "element": len(frame.elements),
        "hinge": sum(sum(element.hinges) for element in frame.elements),
        "load": len(frame.loads),
    }
    labels, loadings = [v.label for v in frame.variables], [loading.name for loading in frame.loadings]
    lines = [
        "in space: " * frame.space + ", ".join(_counted(count, noun) for noun, count in counts.items()),
        f"{_counted(len(loadings), 'load case')}: {listing(loadings, 'and')}",
    ]
    if others := [loading.name for loading in case.frame.loadings[case.optimised :]]:
        lines.append(f"checked afterwards under {listing(others, 'and')}")
    if limits := [f"{show(limit.name)} on {limit.kind}" for limit in goal.limits]:
        lines.append(f"{_counted(len(limits), 'limit')}: {', '.join(limits)}")
    if choices := [len(variable.areas) for variable in frame.variables if variable.areas]:
        sizes = " to ".join(map(str, sorted({min(choices), max(choices)})))
        lines.append(f"{_counted(len(choices), 'variable')} with {sizes} areas or profiles to choose from")
    if not labels:
        return [*lines, "no free area: the frame is only analysed"]
    compliance = "exact compliance" if frame.compliance == "exact" else "compliance"
    if len(loadings) - goal.uncounted > 1:
        compliance = f"{'worst' if goal.aggregate == 'worst' else 'total'} {compliance}"
    objective, bounded = (compliance, "weight") if goal.minimize == "compliance" else ("weight", compliance)
    return [
        *lines,
        f"{_counted(len(labels), 'design variable')}: {listing(labels, 'and')}",
        f"minimize {objective}" + f" with {bounded} at most {goal.bound:g}" * (goal.bound < inf),
    ]


def _axis_rows(study: "Study") -> list[dict[str, Any]]:
    from raystudy.report.cells import cell

    rows = []
    for axis in study.axes:
        values = axis.coordinates
        shown = values if len(values) <= _MOST_VALUES else (*values[: _MOST_VALUES - 2], "...", values[-1])
        text = ", ".join(map(cell, shown))
        rows.append({"axis": axis.name, "count": len(values), "values": text, "sets": ", ".join(axis.keys)})
    return rows


def _size_rows(study: "Study", found: "Validation") -> list[dict[str, Any]]:
    """One row for each kind of SDP, labelled by the axes along which the kinds differ."""
    sized = [(prediction, tally) for prediction, tally in found.sizes if prediction.memory and not prediction.limited]
    telling = [(k, axis) for k, axis in enumerate(study.axes) if len({tally.first[k] for _, tally in sized}) > 1]
    rows = []
    for prediction, tally in sized:
        label = ", ".join(f"{axis.name}={axis.coordinates[tally.first[k]]}" for k, axis in telling)
        row: dict[str, Any] = {"cases like": label} if telling else {}
        row |= {"cases": tally.count, "memory (MiB)": round(prediction.memory / 2**20)}
        counted = {name: getattr(prediction.sizes, name) for name in _SIZES} if prediction.sizes else None
        rows.append(row | (counted or {"blocks": "too large to count"}))
    return rows

"""What the page shows of one case, as plain data."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, cast

import numpy as np

from raystudy.arrays import Floats
from raystudy.errors import InputError
from raystudy.frame.analysis import Analysis, analyse
from raystudy.frame.structure import Structure
from raystudy.report import diagram_scenes, diagrams
from raystudy.report.cells import Rows, cell
from raystudy.report.column_units import unit_of, with_unit
from raystudy.report.design_scene import design_scene
from raystudy.report.free_bodies import FreeBody, free_bodies
from raystudy.report.interface_scene import interface_scene
from raystudy.report.members import force_names, loading_grids, summary_grid, without_rounding
from raystudy.report.model_scene import model_scenes
from raystudy.report.packing import DIGITS, Layers, finite, grid_view, numbers, shares, table_view
from raystudy.report.results import Case, Results
from raystudy.report.sentences import goal_sentence, governing_place, proof_sentence
from raystudy.report.sketch import sketch_of
from raystudy.report.source import has
from raystudy.report.usage import Usage, counted_compliance, group_rows, usage_of
from raystudy.sensitivity.derivatives import STEPS
from raystudy.study.all_loadings import AllLoadings
from raystudy.study.design_warnings import DesignWarning, design_warnings, worst_loading

_FACTS = {
    "relaxation_order": "order",
    "subdomains": "subdomains",
    "interface_variables": "redundant forces",
    "sdp_variables": "SDP variables",
    "largest_block": "largest block",
    "iterations": "iterations",
}


class Detail(NamedTuple):
    """A case that is not `drawn` has only what the cube holds. One that is `cut` has its subdomains cut free too."""

    drawn: bool
    cut: bool


def case_views(
    results: Results, details: Mapping[int, Detail], layers: Layers
) -> tuple[list[dict[str, Any]], dict[int, list[DesignWarning]]]:
    """With the warnings on the designs that are drawn.

    Each step is taken for all the cases in turn. Its code then stays in the processor's cache, which saves a sixth.
    """
    cases = {}
    for number in (number for number, detail in details.items() if detail.drawn):
        with suppress(InputError):
            cases[number] = results.case(number)
    views = {number: _plain_view(results, number, cases.get(number), own.drawn) for number, own in details.items()}
    for number, case in cases.items():
        views[number] |= _model_view(case.loaded, layers)
    structures = {number: Structure(case.loaded.frame) for number, case in cases.items() if case.areas is not None}
    analyses = {number: analyse(own, cast(Floats, cases[number].areas)) for number, own in structures.items()}
    warnings = {number: design_warnings(cases[number].loaded, own) for number, own in analyses.items()}
    usages = {number: usage_of(cases[number].loaded, own) for number, own in analyses.items()}
    for number, analysis in analyses.items():
        views[number] |= _design_view(cases[number].loaded, analysis, usages[number], warnings[number], layers)
    for number, analysis in analyses.items():
        views[number]["analysis"] = _analysis_view(cases[number], analysis, layers)
    for number, analysis in analyses.items():
        if len(cases[number].partition) > 1:
            views[number]["subdomains"] = details[number].cut and _subdomain_views(cases[number], analysis, layers)
    return list(views.values()), warnings


def _plain_view(results: Results, number: int, case: Case | None, drawn: bool) -> dict[str, Any]:
    facts = ((label, results.column(name)[number]) for name, label in _FACTS.items())
    view: dict[str, Any] = {
        "message": results.column("message")[number],
        "proof": proof_sentence(results, number, case.loaded if case else None),
        "facts": [(label, cell(value)) for label, value in facts if value > 0],
        "history": [finite(column) for column in results.history(number).T],
        "drawn": drawn,
    }
    if has(results.cube, "derivative") and STEPS not in results.column("derivative_note")[number]:
        view["slopes"] = _slopes(results, number)
    return view if drawn else view | _stored_view(results, number)


def _model_view(case: AllLoadings, layers: Layers) -> dict[str, Any]:
    loadings = case.frame.loadings
    return {
        "goal": goal_sentence(case),
        "loadings": [cell(loading.name) for loading in loadings],
        "whole": case.whole,
        "loads": list(map(layers.view, model_scenes(case.frame, range(len(loadings))))),
    }


def _design_view(
    case: AllLoadings, analysis: Analysis, usage: Usage, warnings: list[DesignWarning], layers: Layers
) -> dict[str, Any]:
    """The loading to look at first is that of the governing limit, unless the design has a warning."""
    limited = bool(case.task.goal.limits)
    under = usage.governing["under"] if usage.governing and limited and not warnings else ""
    return {
        "governing": [own.name for own in case.frame.loadings].index(under) if under else worst_loading(case, analysis),
        "warnings": [warning.text for warning in warnings],
        "headline": _headline(case, analysis, usage),
        "design": layers.view(design_scene(analysis, usage)),
        "groups": table_view(group_rows(analysis, usage), units=case.frame.units),
        "limits": table_view(usage.limits, 3) if limited else None,
    }


def _stored_view(results: Results, number: int) -> dict[str, Any]:
    areas = zip(results.labels("variable"), results.column("area")[number].tolist(), strict=True)
    profiles = results.column("profile")[number] if has(results.cube, "profile") else None
    rows = [
        {"group": label, **({} if profiles is None else {"profile": profiles[k]}), "area": area}
        for k, (label, area) in enumerate(areas)
        if not np.isnan(area)
    ]
    weight = with_unit(cell(results.column("weight")[number], DIGITS), "weight", results.units)
    return {"headline": [("weight", weight, "")] * bool(weight), "groups": table_view(rows, units=results.units)}


def _headline(case: AllLoadings, analysis: Analysis, usage: Usage) -> list[tuple[str, str, str]]:
    """Each figure's name, its text, and a remark."""
    goal, units, values = case.task.goal, case.frame.units, {"weight": analysis.weight}
    if goal.minimize == "compliance":
        values = {"compliance": counted_compliance(goal, analysis.compliance[: case.optimised])[0]} | values
    figures = [(name, with_unit(cell(value, DIGITS), name, units), "") for name, value in values.items()]
    if limit := usage.governing:
        used = f"{limit['utilisation']:.2f}".replace("inf", "∞")
        role = "governing limit" if usage.binding else "most used limit"
        figures.append((role, f"{cell(limit['limit'])}: {used}", governing_place(limit, usage)))
    return figures


def _slopes(results: Results, number: int) -> dict[str, Any]:
    columns = (results.column(name)[number].tolist() for name in ("derivative", "elasticity", "derivative_note"))
    rows: Rows = [
        {"parameter": parameter, "derivative": derivative, "elasticity": elasticity, **({"note": note} if note else {})}
        for parameter, derivative, elasticity, note in zip(results.labels("parameter"), *columns, strict=True)
        if note or not np.isnan(derivative)
    ]
    rows.sort(key=lambda row: -np.nan_to_num(abs(row["elasticity"])))
    return {"table": table_view(rows), "bars": finite([row["elasticity"] for row in rows], DIGITS)}


def _analysis_view(case: Case, analysis: Analysis, layers: Layers) -> dict[str, Any]:
    structure, whole, units = analysis.structure, case.loaded.whole, case.loaded.frame.units
    sketch, summary = sketch_of(structure.skeleton), summary_grid(analysis, case.loaded.optimised)
    stations, forces = diagrams.stations_of(analysis), diagrams.forces_of(analysis, whole)
    moved = diagrams.deflections_of(analysis, whole)
    del summary.values["weight"]
    return {
        "carried": np.isfinite(analysis.compliance).tolist(),
        "summary": table_view(summary, units=units),
        "grids": {name: grid_view(grid, units) for name, grid in loading_grids(analysis).items()},
        "layers": {name: layers.number(layer) for name, layer in diagram_scenes.backgrounds(analysis).items()},
        "members": list(map(cell, sketch.members)),
        "quantities": {name: cell(unit_of(name, units)) for name in (*structure.type.forces, "displacement")},
        "scale": sketch.scale,
        "stations": _packed(stations, ("axes", "span_axes")),
        "forces": _packed(forces, ("shares", "places")),
        "moved": _packed(moved, ("shares", "present")),
    }


def _packed(arrays: Any, coarse: Sequence[str]) -> dict[str, Any]:
    return {
        name: (shares if name in coarse else numbers)(own) if isinstance(own, np.ndarray) else own
        for name, own in arrays._asdict().items()
    }


def _subdomain_views(case: Case, analysis: Analysis, layers: Layers) -> list[dict[str, Any] | bool]:
    """False under a loading that is not carried."""
    carried = np.isfinite(analysis.compliance).tolist()
    return [own and _subdomain_view(case, analysis, loading, layers) for loading, own in enumerate(carried)]


def _subdomain_view(case: Case, analysis: Analysis, loading: int, layers: Layers) -> dict[str, Any]:
    bodies, units = free_bodies(analysis, case.partition, loading), case.loaded.frame.units
    tables = _interface_tables(analysis.structure, bodies, analysis.compliance[loading])
    views = {name: table_view(rows, units=units) for name, rows in tables.items()}
    return views | {"scene": layers.view(interface_scene(analysis, bodies))}


def _interface_tables(structure: Structure, bodies: Sequence[FreeBody], compliance: float) -> dict[str, Rows]:
    frame = structure.frame
    places = [(k, frame.nodes[node].name) for k, body in enumerate(bodies, 1) for node in body.nodes[body.shared]]
    forces = np.concatenate([body.interface_forces[body.shared] for body in bodies])
    (forces,) = without_rounding(forces[None], structure.type, structure.lengths.max())
    rows: Rows = []
    for number, body in enumerate(bodies, 1):
        names = [frame.elements[element].name for element in body.elements]
        listed = ", ".join(names if len(names) <= 3 else [*names[:2], f"… ({len(names)})"])
        share = 100 * body.compliance / compliance if compliance else np.nan
        rows.append({"subdomain": number, "elements": listed, "compliance": body.compliance, "share, %": share})
    return {
        "shares": rows,
        "interface_forces": [
            {"on subdomain": number, "node": node, **dict(zip(force_names(structure.type), values, strict=True))}
            for (number, node), values in zip(places, forces.tolist(), strict=True)
        ],
    }

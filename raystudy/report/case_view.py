"""What the page shows of one case, as plain data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raystudy.errors import InputError
from raystudy.frame.analysis import Analysis, analyse
from raystudy.frame.model import Partition
from raystudy.frame.structure import Structure
from raystudy.frame.units import Units
from raystudy.report.column_units import unit_of
from raystudy.report.design_scenes import deflected_scene, design_scene, interface_scene
from raystudy.report.findings import has
from raystudy.report.free_bodies import FreeBody, free_bodies
from raystudy.report.members import (
    Rows,
    force_names,
    limit_rows,
    loading_tables,
    member_rows,
    summary_rows,
    without_rounding,
)
from raystudy.report.model_scene import model_scene
from raystudy.report.results import Results
from raystudy.report.tables import Row, cell, columns_of, is_numeric
from raystudy.sensitivity.limited import STEPS
from raystudy.study.all_loadings import AllLoadings
from raystudy.study.design_warnings import BUCKLES, design_warnings, worst_loading
from raystudy.study.faults import listing
from raystudy.study.review import Review

_DIGITS = 4
_FACTS = {
    "weight": "weight",
    "relaxation_order": "order",
    "subdomains": "subdomains",
    "interface_variables": "redundant forces",
    "sdp_variables": "SDP variables",
    "largest_block": "largest block",
    "iterations": "iterations",
}


def table_view(rows: Sequence[Row], digits: int = _DIGITS, units: Units | None = None) -> dict[str, Any]:
    columns = columns_of(rows)
    labels = [cell(unit_of(column, units)) for column in columns] if units else []
    return ({"units": labels} if any(labels) else {}) | {
        "columns": columns,
        "numeric": [is_numeric(rows, column) for column in columns],
        "rows": [[cell(row.get(column), digits) for column in columns] for row in rows],
    }


def finite(values: Any, digits: int = 9) -> list[float | None]:
    """For JSON, which has no NaN and no infinity."""
    return [float(f"{value:.{digits}g}") if abs(value) < np.inf else None for value in np.ravel(values).tolist()]


def case_view(results: Results, number: int, drawn: bool, review: Review) -> dict[str, Any]:
    """A case that is not `drawn` has only what the cube holds. A drawn one adds its warnings to `review` too."""
    facts = {label: cell(results.column(name)[number]) for name, label in _FACTS.items()}
    areas = zip(results.labels("variable"), results.column("area")[number].tolist(), strict=True)
    sizes: Rows = [{"variable": label, "area": area} for label, area in areas]
    for row, profile in zip(
        sizes, results.column("profile")[number] if has(results.cube, "profile") else (), strict=False
    ):
        row["profile"] = profile
    view: dict[str, Any] = {
        "message": results.column("message")[number],
        "facts": [fact for fact in facts.items() if fact[1]],
        "areas": table_view([row for row in sizes if not np.isnan(row["area"])], 6),
        "history": [finite(column) for column in results.history(number).T],
        "drawn": drawn,
    }
    if has(results.cube, "derivative") and STEPS not in results.column("derivative_note")[number]:
        view["slopes"] = _slopes(results, number)
    if not drawn:
        return view
    try:
        case = results.case(number)
    except InputError:
        return view
    loaded, frame = case.loaded, case.loaded.frame
    view |= {"goal": _goal_sentence(loaded), "model": model_scene(loaded.without_parts, case.partition)}
    if case.areas is None:
        return view
    analysis = analyse(Structure(frame), case.areas)
    warnings = design_warnings(loaded, analysis)
    review.add(number, warnings)
    view["warnings"] = [warning.text for warning in warnings]
    view["design"] = design_scene(frame, analysis.element_areas)
    view["members"] = table_view(member_rows(frame, analysis), units=frame.units)
    if limits := limit_rows(analysis, loaded.task.goal.limits):
        view["limits"] = table_view(limits)
    view["governing"], view["why"] = worst_loading(loaded, analysis)
    view["loadings"] = [_loading_view(analysis, case.partition, k) for k in range(len(frame.loadings))]
    if len(frame.loadings) > 1:
        rows = summary_rows(analysis, loaded.optimised)
        view["summary"] = table_view(
            [{name: row[name] for name in row if name != "weight"} for row in rows], units=frame.units
        )
    return view


def _goal_sentence(case: AllLoadings) -> str:
    goal = case.task.goal
    limits = f"the limit{'s' * (len(goal.limits) > 1)} {listing([limit.name for limit in goal.limits], 'and')}"
    if goal.limits and goal.minimize == "weight" and goal.bound == np.inf:
        return f"Least weight within {limits}."
    return _compliance_sentence(case) + f" It also keeps to {limits}." * bool(goal.limits)


def _compliance_sentence(case: AllLoadings) -> str:
    goal, exact, count = case.task.goal, case.frame.compliance == "exact", case.optimised - case.task.goal.uncounted
    names = listing([loading.name for loading in case.task.frame.loadings[:count]], "and")
    if count == 1:
        which = f" under {names}" * (len(case.frame.loadings) > 1)
    elif count < len(case.frame.loadings):
        which = f" in the worst of {names}" if goal.aggregate == "worst" else f" summed over {names}"
    else:
        which = " in the worst load case" if goal.aggregate == "worst" else " summed over the load cases"
    compliance = "exact compliance" if exact else "compliance"
    if goal.bound == np.inf:
        return f"Every area is fixed. The bounds are the {compliance}{which}."
    if goal.minimize == "weight":
        return f"Least weight with {'an' if exact else 'a'} {compliance} of at most {cell(goal.bound)}{which}."
    return f"Least {compliance}{which} with a weight of at most {cell(goal.bound)}."


def _slopes(results: Results, number: int) -> dict[str, Any]:
    columns = (results.column(name)[number].tolist() for name in ("derivative", "elasticity", "derivative_note"))
    rows: Rows = [
        {"parameter": parameter, "derivative": derivative, "elasticity": elasticity, **({"note": note} if note else {})}
        for parameter, derivative, elasticity, note in zip(results.labels("parameter"), *columns, strict=True)
        if note or not np.isnan(derivative)
    ]
    rows.sort(key=lambda row: -np.nan_to_num(abs(row["elasticity"])))
    return {"table": table_view(rows), "bars": finite([row["elasticity"] for row in rows], _DIGITS)}


def _loading_view(analysis: Analysis, partition: Partition, loading: int) -> dict[str, Any]:
    structure, compliance = analysis.structure, analysis.compliance[loading]
    view: dict[str, Any] = {"name": cell(structure.frame.loadings[loading].name), "compliance": cell(compliance)}
    if compliance == np.inf:
        return view
    view["deflected"] = deflected_scene(analysis, loading)
    exact = analysis.exact_compliance[loading]
    view["peaks"] = [["exact compliance", cell(exact)]] if exact > compliance else []
    view["peaks"] += [
        [label, f"{cell(np.nanmax(values), _DIGITS)} in {cell(structure.frame.elements[np.nanargmax(values)].name)}"]
        for label, values in (("peak stress", analysis.stress[loading]), ("buckling ratio", analysis.buckling[loading]))
        if not np.isnan(values).all()
    ]
    view["buckles"] = bool((analysis.buckling[loading] > BUCKLES).any())
    tables = loading_tables(analysis, loading)
    if len(partition) > 1:
        bodies = free_bodies(analysis, partition, loading)
        view["interface"] = interface_scene(structure.frame, analysis.element_areas, bodies)
        tables |= _interface_tables(structure, bodies, compliance)
    return view | {name: table_view(rows, units=structure.frame.units) for name, rows in tables.items()}


def _interface_tables(structure: Structure, bodies: Sequence[FreeBody], compliance: float) -> dict[str, Rows]:
    frame = structure.frame
    places = [(k, frame.nodes[node].name) for k, body in enumerate(bodies, 1) for node in body.nodes[body.shared]]
    forces = np.concatenate([body.interface_forces[body.shared] for body in bodies])
    forces = without_rounding(forces, structure.type, structure.lengths.max())
    shares: Rows = []
    for number, body in enumerate(bodies, 1):
        names = [frame.elements[element].name for element in body.elements]
        listed = ", ".join(names if len(names) <= 3 else [*names[:2], f"… ({len(names)})"])
        share = 100 * body.compliance / compliance if compliance else np.nan
        shares.append({"subdomain": number, "elements": listed, "compliance": body.compliance, "share, %": share})
    return {
        "shares": shares,
        "interface_forces": [
            {"on subdomain": number, "node": node, **dict(zip(force_names(structure.type), values, strict=True))}
            for (number, node), values in zip(places, forces.tolist(), strict=True)
        ],
    }

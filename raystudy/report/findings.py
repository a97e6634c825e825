"""What `raystudy sensitivity` added to a cube, as rows and as sentences."""

from itertools import product
from math import inf, isnan
from typing import Any

import numpy as np
import xarray as xr

from raystudy.report.cells import Rows, cell, columns_of
from raystudy.report.selection import case_axes
from raystudy.report.source import has
from raystudy.report.tables import print_tables
from raystudy.report.terminal import print_table, print_text
from raystudy.sensitivity.derivatives import STEPS
from raystudy.sensitivity.sobol import LEAST_TO_RANK, contenders
from raystudy_storage.fields import result, stored_name

_SOBOL_COLUMNS = ("first", "first_low", "first_high", "total", "total_low", "total_high")
_PRINTED_ROWS = 100
_TITLES = {
    "limit_costs": "What each limit costs, and the most that it can",
    "derivatives": "Derivatives of the optimum",
    "sobol": "Sobol indices",
    "worst_regret": "Each design's worst regret under the other loads (0.01 is 1%)",
    "least_worst_regret": "Least worst regret",
    "layout_changes": "Members that appear or vanish",
}


def print_findings(cube: xr.Dataset, format: str) -> None:
    """CSV and JSON hold every row. Tables follow the conclusions, and give each design's worst regret alone."""
    brief = format == "table"
    regret = "worst_regret" if brief else "regret"
    tables = {
        "derivatives": derivative_rows(cube),
        "sobol": sobol_rows(cube),
        regret: _known(cube, regret),
        "least_worst_regret": safest_rows(cube),
        "layout_changes": layout_rows(cube),
    } | ({"limit_costs": cost_rows(cube)} if has(cube, "limit_cost") else {})
    if not brief:
        print_tables(tables, format)
        return
    for sentence in conclusions(cube):
        print_text(sentence)
    for name in filter(tables.get, _TITLES):
        print()
        columns = columns_of(tables[name][:_PRINTED_ROWS])
        print_table(columns, _TITLES[name], digits=5, keys=max(sum(column in cube.dims for column in columns), 1))
    if any(len(rows) > _PRINTED_ROWS for rows in tables.values()):
        print()
        print_text(f"Tables stop at {_PRINTED_ROWS} rows: --format csv gives them all.")


def derivative_rows(cube: xr.Dataset) -> Rows:
    if not has(cube, "derivative"):
        return []
    rows = _tidy(cube, derivative="derivative", elasticity="elasticity", note="derivative_note")
    derivative, note = (stored_name(name, case_axes(cube)) for name in ("derivative", "note"))
    rows = [row for row in rows if row[note] != STEPS]
    # A note is the exception, and a case without a design has nothing to say.
    return [{k: v for k, v in row.items() if v != ""} for row in rows if row[note] or not isnan(row[derivative])]


def cost_rows(cube: xr.Dataset) -> Rows:
    if not has(cube, "limit_cost"):
        return []
    rows = _tidy(cube, utilisation="utilisation", cost="limit_cost", at_most="limit_cost_most")
    return [row for row in rows if not isnan(row[stored_name("utilisation", case_axes(cube))])]


def sobol_rows(cube: xr.Dataset) -> Rows:
    rows = _tidy(cube, **{name: f"sobol_{name}" for name in _SOBOL_COLUMNS}) if has(cube, "sobol_first") else []
    return [row for row in rows if not isnan(row["total"])]


def safest_rows(cube: xr.Dataset) -> Rows:
    """The design with the least worst regret, for each setting of the axes that are not loads."""
    if not has(cube, "worst_regret"):
        return []
    others = [axis for axis in case_axes(cube) if axis not in cube.attrs["load_axes"]]
    column = stored_name("worst_regret", case_axes(cube))
    best: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in _known(cube, "worst_regret"):
        key = tuple(row[axis] for axis in others)
        if key not in best or row[column] < best[key][column]:
            best[key] = row
    return list(best.values())


def layout_rows(cube: xr.Dataset) -> Rows:
    """Where a design variable appears or vanishes, between neighbours on a load axis."""
    if not has(cube, "vanished"):
        return []
    axes, rows = case_axes(cube), []
    vanished = result(cube, "vanished").transpose(*axes, ...).values
    coordinates, variables = [cube[axis].values.tolist() for axis in axes], cube["variable"].values.tolist()
    for axis in cube.attrs["load_axes"]:
        along = axes.index(axis)
        values = coordinates[along]
        order = np.arange(len(values)) if isinstance(values[0], str) else np.argsort(values)
        steps = np.diff(vanished.take(order, along), axis=along)
        for *index, variable in np.argwhere(np.abs(steps) == 1):
            start, end = (cell(values[k]) for k in order[index[along] : index[along] + 2])
            others = (f"{cell(axes[k])}={cell(coordinates[k][i])}" for k, i in enumerate(index) if k != along)
            change = "vanishes" if steps[(*index, variable)] > 0 else "appears"
            row = {"variable": variables[variable], "change": change, "axis": axis, "from": start, "to": end}
            rows.append(row | ({"at": ", ".join(others)} if len(axes) > 1 else {}))
    return rows


def conclusions(cube: xr.Dataset) -> list[str]:
    found = [_dearest_limit(cube), _strongest_load(cube), _largest_index(cube), cube.attrs.get("sobol_note")]
    found += [_safest_design(cube), cube.attrs.get("regret_note")]
    if has(cube, "derivative_note") and (result(cube, "derivative_note") == STEPS).any():
        found.append(f"No derivatives: {STEPS}.")
    if has(cube, "vanished") and not layout_rows(cube):
        found.append("No member appears or vanishes along the load axes.")
    return [sentence for sentence in found if sentence]


def _dearest_limit(cube: xr.Dataset) -> str | None:
    if not has(cube, "limit_cost"):
        return None
    shares = (result(cube, "limit_cost") / cube["upper_bound"]).fillna(0).values.reshape(cube["status"].size, -1)
    if not shares.any():
        return None
    dearest = int(shares.sum(axis=0).argmax())
    saved = f"{'up to ' * (len(shares) > 1)}{100 * shares[:, dearest].max():.3g}%"
    return (
        f"The limit {cell(result(cube, 'limit').values[dearest])} costs most: without it the optimum falls by {saved}."
    )


def _strongest_load(cube: xr.Dataset) -> str | None:
    if not has(cube, "elasticity"):
        return None
    names = result(cube, "parameter").values.tolist()
    loads = [column for column, name in enumerate(names) if name.startswith("loads.")]
    values = result(cube, "elasticity").values.reshape(cube["status"].size, len(names))[:, loads]
    sizes = np.nan_to_num(np.abs(values))
    cases = sizes.any(axis=1)
    if not cases.any():
        return None
    leaders = sizes[cases].argmax(axis=1)
    leader = int(np.bincount(leaders).argmax())
    led = values[cases][leaders == leader, leader]
    span = " to ".join(dict.fromkeys(f"{value:+.3g}%" for value in (led.min(), led.max())))
    where = f" in {len(led)} of {len(leaders)} cases" if len(leaders) > 1 else ""
    return (
        f"Of the loads, {cell(names[loads[leader]])} matters most{where}: 1% more of it changes the optimum by {span}."
    )


def _largest_index(cube: xr.Dataset) -> str | None:
    if not (rows := sobol_rows(cube)):
        return None
    if len(rows) > 1 and cube.attrs.get("sobol_samples", inf) < LEAST_TO_RANK:
        return f"Fewer than {LEAST_TO_RANK} samples cannot rank the factors. Raise sensitivity.samples."
    total = np.array([[row[end] for row in rows] for end in ("total", "total_low", "total_high")])
    leaders = [
        (cell(next(iter(rows[k].values()))), "{:.2f} ({:.2f} to {:.2f})".format(*total[:, k]))
        for k in contenders(total)
    ]
    if len(leaders) == 1:
        return "Over the ranges, {} has the largest total Sobol index: {}.".format(*leaders[0])
    return (
        "These samples cannot tell which factor matters most over the ranges, as the intervals of the total Sobol "
        f"indices overlap: {', '.join(map(' '.join, leaders))}. Raise sensitivity.samples to narrow them."
    )


def _safest_design(cube: xr.Dataset) -> str | None:
    rows, column = safest_rows(cube), stored_name("worst_regret", case_axes(cube))
    if not rows:
        return None
    if all(row[column] == inf for row in rows):
        return "No design carries every load of the sweep. State the loads as load cases to get one that does."
    points = {", ".join(f"{cell(axis)}={cell(row[axis])}" for axis in cube.attrs["load_axes"]) for row in rows}
    if len(points) > 1:
        return "Which design has the least worst regret depends on the other axes."
    worst = max(row[column] for row in rows)
    size = "infinite for some" if worst == inf else f"at most {cell(100 * worst, 3)}%" if worst else "none at all"
    return f"The design for {points.pop()} has the least worst regret: {size}."


def _known(cube: xr.Dataset, name: str) -> Rows:
    rows = _tidy(cube, **{name: name}) if has(cube, name) else []
    return [row for row in rows if not isnan(row[stored_name(name, case_axes(cube))])]


def _tidy(cube: xr.Dataset, **columns: str) -> Rows:
    """A row for each entry of results that share their dimensions."""
    arrays = [result(cube, name) for name in columns.values()]
    dimensions = [str(dimension) for dimension in arrays[0].dims]
    names = [*dimensions, *(stored_name(column, dimensions) for column in columns)]
    points = product(*(cube[dimension].values.tolist() for dimension in dimensions))
    entries = zip(*(array.values.ravel().tolist() for array in arrays), strict=True)
    return [dict(zip(names, (*point, *values), strict=True)) for point, values in zip(points, entries, strict=True)]

"""An analysis as people read it: the largest values first, and then the tables of every load case."""

import sys
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from raystudy.arrays import Floats
from raystudy.report.analysed_case import AnalysedCase
from raystudy.report.cells import Grid, Rows, Table, columns_of
from raystudy.report.column_units import headed, unit_of
from raystudy.report.extremes import internal_forces, largest_at, member_extremes
from raystudy.report.members import member_names
from raystudy.report.terminal import print_table, print_text
from raystudy.study.faults import listing

# A longer table would push the maxima out of a terminal's memory.
_TERMINAL_ROWS = 500
# The internal forces of so many loadings are searched at a time, which keeps them in the processor's cache.
_LOADINGS = 4


def print_analysis(found: AnalysedCase) -> None:
    frame = found.analysis.structure.frame
    carried = np.isfinite(found.analysis.compliance)
    lost = [own.name for k, own in enumerate(frame.loadings[: found.whole]) if not carried[k]]
    parts = [own.name for own in frame.loadings[found.whole :]]
    but = [f"{listing(lost, 'and')}, which the design cannot carry"] * bool(lost)
    but += [f"{listing(parts, 'and')}, which only {'go' if parts[1:] else 'goes'} into combinations"] * bool(parts)
    title = "maxima over all load cases" + f" but {', and '.join(but)}" * bool(but)
    tables: dict[str, Table] = {title: maximum_rows(found)}
    tables |= {"limits": found.tables.get("limits", [])} | found.tables
    for position, (name, table) in enumerate(item for item in tables.items() if len(item[1])):
        sys.stdout.write("\n" * bool(position))
        if len(table) > _TERMINAL_ROWS and sys.stdout.isatty():
            print_text(f"{name} has {len(table):,} rows. To get them, print into a file or a pager.")
        else:
            keys = len(table.keys) if isinstance(table, Grid) else 1
            print_table(headed(columns_of(table), frame.units), name, keys=keys)


def maximum_rows(found: AnalysedCase) -> Rows:
    """Between the nodes too. A quantity that is nowhere known, or is zero everywhere, has no row."""
    frame, rows = found.analysis.structure.frame, Rows()
    for name, like, values, places in _quantities(found):
        values = values[: found.whole]
        sizes = -values if name == "least buckling_factor" else np.abs(values)
        if np.nan_to_num(values).any() and sizes[at := largest_at(sizes)] > -np.inf:
            row = {"quantity": name, "value": values[at], "unit": unit_of(like, frame.units)}
            rows.append(row | {"where": places[at[1]], "under": frame.loadings[at[0]].name})
    whole = [("weight", "weight", found.analysis.weight)]
    whole += [
        ("lowest frequency", "frequency", row["frequency"]) for row in cast(Rows, found.tables["frequencies"])[:1]
    ]
    rows += [{"quantity": name, "value": value, "unit": unit_of(like, frame.units)} for name, like, value in whole]
    named = any(row["unit"] for row in rows)
    return [{column: row[column] for column in row if named or column != "unit"} for row in rows]


def _quantities(found: AnalysedCase) -> Iterator[tuple[str, str, Floats, Any]]:
    """Each with a column of the same unit, its values (loadings, places), and the names of those places."""
    analysis, kind = found.analysis, found.analysis.structure.type
    members, forces = member_names(analysis.structure.frame), internal_forces(analysis)[: found.whole]
    batches = np.split(forces, range(_LOADINGS, len(forces), _LOADINGS))
    high, low = np.concatenate([member_extremes(analysis, batch).peaks for batch in batches], axis=1)
    for k, name in reversed(list(enumerate(kind.forces))[1:]):
        yield name, name, np.where(high[:, k] >= low[:, k], high[:, k], -low[:, k]), members
    yield "tension", "axial", np.maximum(high[:, 0], 0.0), members
    yield "compression", "axial", -np.maximum(low[:, 0], 0.0), members
    for table, columns in (
        ("end_forces", ("stress", "buckling_ratio")),
        ("deflections", ("displacement", "deflection")),
        ("reactions", ("fx", "fy", "fz", "mx", "my", "mz")),
    ):
        grid = cast(Grid, found.tables[table])
        for column in filter(grid.values.__contains__, columns):
            name = f"reaction {column}" if table == "reactions" else column
            yield name, column, grid.values[column], list(grid.keys.values())[1]
    factors = cast(Grid, found.tables["whole_frame"]).values["buckling_factor"]
    yield "least buckling_factor", "", factors[:, None], [""]

"""The tables of an analysis, as one dataset along `loading`, `node`, `element`, `member` and `mode`."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from raystudy.frame.units import Units
from raystudy.report.column_units import unit_of
from raystudy.report.members import Rows

_DIMENSIONS = ("loading", "node", "element", "member", "mode", "limit")
# The end forces have a column of this name too.
_RENAMED = {("summary", "buckling_ratio"): "peak_buckling_ratio"}


def analysis_dataset(tables: Mapping[str, Rows], units: Units) -> xr.Dataset:
    """Each column becomes a variable. Where a table has no row or no value, it is NaN, or empty text."""
    places: dict[str, dict[str | int, int]] = {dimension: {} for dimension in _DIMENSIONS}
    for row in (row for rows in tables.values() for row in rows):
        for dimension in row.keys() & places.keys():
            places[dimension].setdefault(row[dimension], len(places[dimension]))
    variables = {}
    for table, rows in tables.items():
        dimensions = [dimension for dimension in _DIMENSIONS if rows and dimension in rows[0]]
        shape = [len(places[dimension]) for dimension in dimensions]
        for row in rows:
            place = tuple(places[dimension][row[dimension]] for dimension in dimensions)
            for column, value in row.items():
                if column not in places:
                    if (name := _RENAMED.get((table, column), column)) not in variables:
                        variables[name] = dimensions, _blank(shape, value), _attributes(column, units)
                    variables[name][1][place] = value
    return xr.Dataset(
        variables,
        {dimension: list(names) for dimension, names in places.items() if names or dimension in _DIMENSIONS[:3]},
    )


def _attributes(column: str, units: Units) -> dict[str, str]:
    return {"units": unit} if (unit := unit_of(column, units)) else {}


def _blank(shape: list[int], example: object) -> np.ndarray:
    if isinstance(example, str):
        return np.full(shape, "", dtype=object)
    return np.full(shape, False if isinstance(example, bool) else np.nan)

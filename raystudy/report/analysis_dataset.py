"""The tables of an analysis, as one dataset along `loading`, `node`, `element`, `member` and `mode`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from raystudy.frame.units import Units
from raystudy.report.cells import Grid, Row, Table, columns_of
from raystudy.report.column_units import unit_of

_DIMENSIONS = ("loading", "node", "element", "member", "mode", "limit")
# The end forces have a column of this name too.
_RENAMED = {("summary", "buckling_ratio"): "peak_buckling_ratio"}


def analysis_dataset(tables: Mapping[str, Table], units: Units) -> xr.Dataset:
    """Each column becomes a variable. Where a table has no row or no value, it is NaN, or empty text."""
    grids = {name: own if isinstance(own, Grid) else _grid(own) for name, own in tables.items() if len(own)}
    places: dict[str, dict[str | int, int]] = {dimension: {} for dimension in _DIMENSIONS}
    variables = {}
    for table, grid in grids.items():
        # The first table with a dimension has all of its labels.
        at = [[places[key].setdefault(label, len(places[key])) for label in grid.keys[key]] for key in grid.keys]
        for column, values in grid.values.items():
            whole = np.full([len(places[key]) for key in grid.keys], _blank(values), values.dtype)
            whole[np.ix_(*at)] = values
            attributes = {"units": unit} if (unit := unit_of(column, units)) else {}
            variables[_RENAMED.get((table, column), column)] = list(grid.keys), whole, attributes
    return xr.Dataset(
        variables,
        {dimension: list(names) for dimension, names in places.items() if names or dimension in _DIMENSIONS[:3]},
    )


def _grid(rows: Sequence[Row]) -> Grid:
    """The first column names the rows."""
    (key, labels), *columns = columns_of(rows).items()
    return Grid({key: labels}, {name: _array(values) for name, values in columns})


def _array(values: list[Any]) -> np.ndarray:
    if any(isinstance(value, str) for value in values):
        return np.array([value or "" for value in values], dtype=object)
    return np.array(values, dtype=float)


def _blank(values: np.ndarray) -> object:
    return {"O": "", "b": False}.get(values.dtype.kind, np.nan)

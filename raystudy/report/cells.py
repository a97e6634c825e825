"""Tables as rows, as columns or as a grid, and their values as text."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic_core import to_json

from raystudy.arrays import Floats
from raystudy.study.keys import printable

Row = Mapping[str, Any]
Rows = list[dict[str, Any]]
# A column is a list of any values, or an array.
Columns = dict[str, Any]


@dataclass(frozen=True)
class Grid:
    """A row for each combination of the labels of its `keys`. The arrays in `values` have an axis for each key."""

    keys: dict[str, Sequence[Any]]
    values: dict[str, Any]

    def __len__(self) -> int:
        return math.prod(map(len, self.keys.values()))


Table = Sequence[Row] | Grid


def columns_of(table: Table) -> Columns:
    """A row that lacks a column has None there."""
    if not isinstance(table, Grid):
        names = dict.fromkeys(name for row in table for name in row)
        return {name: [row.get(name) for row in table] for name in names}
    labels = np.meshgrid(*(np.array(own, dtype=object) for own in table.keys.values()), indexing="ij")
    return {name: own.ravel() for name, own in (dict(zip(table.keys, labels, strict=True)) | table.values).items()}


def filled(columns: Columns) -> Columns:
    """Without the columns that hold nothing but empty text."""
    return {name: own for name, own in columns.items() if is_real(own) or any(value not in ("", None) for value in own)}


def is_real(column: Any) -> bool:
    """Whether it is an array of floats, which can be written all at once."""
    return isinstance(column, np.ndarray) and column.dtype.kind == "f"


def is_numeric(column: Any) -> bool:
    return is_real(column) or not any(isinstance(value, str) and value for value in column)


def native(value: Any) -> Any:
    """A plain Python value, with None for NaN."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    return None if isinstance(value, float) and math.isnan(value) else value


def cell(value: Any, digits: int = 7) -> str:
    """A value as people read it. NaN and None are blank."""
    if type(value) not in (float, str):
        value = native(value)
    if isinstance(value, float):
        text = f"{value + 0.0:.{digits}g}"
        return f"{float(text):.9g}" if "e+0" in text else "" if text == "nan" else text  # 2400, not 2.4e+03
    return "" if value is None else str(value).lower() if isinstance(value, bool) else printable(str(value))


def written(column: Any, write: Callable[[Any], str]) -> list[str]:
    """Each value as text. Names repeat, so a column of them writes each once."""
    values = list(column)
    if set(map(type, values)) != {str}:
        return list(map(write, values))
    return list(map({name: write(name) for name in set(values)}.__getitem__, values))


def shortest(values: Floats) -> list[str]:
    """As `repr` gives them. pydantic's writer is many times as fast, and differs only in how it spells an exponent."""
    texts, sizes = to_json(values.tolist())[1:-1].decode().split(",")[: len(values)], np.abs(values)
    others = np.flatnonzero(~(((sizes >= 1e-4) & (sizes < 1e15)) | (sizes == 0)))
    for k, value in zip(others.tolist(), values[others].tolist(), strict=True):
        texts[k] = repr(value)
    return texts


def real_cells(values: Floats, digits: int) -> list[str]:
    """As `cell` gives them, but several times as fast."""
    texts = (f"%.{digits}g " * len(values) % tuple((values + 0.0).tolist())).split()
    for k in np.flatnonzero(np.abs(values) > 0.9 * 10**digits).tolist():
        texts[k] = cell(values[k], digits)
    for k in np.flatnonzero(np.isnan(values)).tolist():
        texts[k] = ""
    return texts

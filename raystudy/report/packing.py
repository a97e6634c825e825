"""Tables, arrays and drawings as the JSON that the page's script reads."""

import zlib
from base64 import b64encode
from typing import Any

import numpy as np
from pydantic_core import to_json

from raystudy.arrays import Floats
from raystudy.frame.units import UNNAMED, Units
from raystudy.report.cells import Grid, Table, cell, columns_of, filled, is_numeric
from raystudy.report.column_units import unit_of
from raystudy.report.scene import Layer, Scene

DIGITS = 4
_COMPRESSED_FROM = 30_000


def embedded(data: Any) -> str:
    """JSON that cannot end its script element. It is compressed, unless it is small."""
    text = to_json(data, inf_nan_mode="null")
    if len(text) < _COMPRESSED_FROM:
        return text.decode().replace("<", "\\u003c")
    return b64encode(zlib.compress(text, 2)).decode()


def finite(values: Any, digits: int = 9) -> list[float | None]:
    """For JSON, which has no NaN and no infinity."""
    return [float(f"{value:.{digits}g}") if abs(value) < np.inf else None for value in np.ravel(values).tolist()]


def numbers(values: Floats) -> dict[str, Any]:
    """In single precision, where that has the range."""
    return _array(values.astype("<f4" if 1e-20 < np.fmax.reduce(np.abs(values), None, initial=1e-99) < 1e30 else "<f8"))


def shares(values: Floats) -> dict[str, Any]:
    """Numbers from −1 to 1, as finely as a drawing needs them."""
    return _array(np.rint(127 * values).astype("i1"))


def _array(values: Floats) -> dict[str, Any]:
    return {"shape": values.shape, "size": values.itemsize, "bytes": b64encode(values.tobytes()).decode()}


def table_view(table: Table, digits: int = DIGITS, units: Units = UNNAMED) -> dict[str, Any]:
    columns = filled(columns_of(table))
    return {
        "columns": list(columns),
        "units": [cell(unit_of(column, units)) for column in columns],
        "numeric": [is_numeric(values) for values in columns.values()],
        "rows": list(zip(*([cell(value, digits) for value in values] for values in columns.values()), strict=True)),
    }


def grid_view(grid: Grid, units: Units) -> dict[str, Any]:
    """Of numbers by loading and by one more key. The script makes a table of any loading's."""
    _, (key, labels) = grid.keys.items()
    return {
        "columns": [key, *grid.values],
        "units": ["", *(cell(unit_of(column, units)) for column in grid.values)],
        "labels": list(map(cell, labels)),
        "values": numbers(np.stack(list(grid.values.values()), axis=-1)),
    }


class Layers:
    """Each layer that some scenes use, once."""

    def __init__(self) -> None:
        self.all: list[Layer] = []
        self._numbers: dict[int, int] = {}

    def number(self, layer: Layer) -> int:
        if (number := self._numbers.setdefault(id(layer), len(self.all))) == len(self.all):
            self.all.append(layer)
        return number

    def view(self, scene: Scene) -> dict[str, Any]:
        return scene._asdict() | {"layers": [self.number(layer) for layer in scene.layers if layer]}

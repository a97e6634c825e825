"""The unit of each column of an analysis."""

from functools import lru_cache

from raystudy.frame.units import UNNAMED, Units
from raystudy.report.cells import Columns

_LENGTHS = "ux uy uz deflection displacement peak_displacement side diameter depth width thickness flange web"
_COLUMNS = {
    "{length}": _LENGTHS,
    "{length}²": "area",
    "{force}": "fx fy fz axial shear shear_minor",
    "{force}·{length}": "mx my mz moment moment_minor torque compliance exact_compliance",
    "{force}/{length}²": "stress peak_stress",
    "{mass}": "weight",
    "rad": "rx ry rz",
    "Hz": "frequency",
}
_FORMS = {column: form for form, columns in _COLUMNS.items() for column in columns.split()}


@lru_cache(maxsize=256)
def unit_of(column: str, units: Units) -> str:
    """Nothing for a pure number, or where the study does not name the units."""
    form = _FORMS.get(column.removesuffix("_start").removesuffix("_end"), "")
    return units.label(form) if units != UNNAMED else ""


def with_unit(text: str, column: str, units: Units) -> str:
    return f"{text} {unit}" if text and (unit := unit_of(column, units)) else text


def with_unit_heading(column: str, units: Units) -> str:
    return f"{column} ({unit})" if (unit := unit_of(column, units)) else column


def headed(columns: Columns, units: Units) -> Columns:
    """With the headings that people read."""
    return {"load case" if name == "loading" else with_unit_heading(name, units): columns[name] for name in columns}

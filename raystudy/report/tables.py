"""Tables printed for people, as CSV or as JSON. Users' names stay text in all three."""

import csv
import io
import json
import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from raystudy.errors import InputError
from raystudy.report.cells import Columns, Grid, Row, Table, columns_of, is_real, native, shortest, written
from raystudy.report.terminal import print_table
from raystudy.study.keys import printable

FORMATS = ("table", "csv", "json")
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")
# So many rows are turned into text at a time.
_BATCH = 20_000


def check_format(format: str) -> str:
    if format.lower() not in FORMATS:
        raise InputError(f"--format must be one of {', '.join(FORMATS)}, not {format!r}")
    return format.lower()


def print_rows(rows: Sequence[Row], format: str = "table", *, title: str = "") -> None:
    """Print rows, whose keys are the columns. Only a table shows the title. CSV and JSON keep every digit."""
    format = check_format(format)
    if format == "table":
        print_table(columns_of(rows), title)
    elif format == "csv":
        _print_csv([columns_of(rows)])
    else:
        _print_json(rows)
        print()


def print_tables(tables: Mapping[str, Table], format: str = "table") -> None:
    """Print named tables: in turn, as one CSV whose first column is `table`, or as one JSON object."""
    format = check_format(format)
    filled = {name: table for name, table in tables.items() if len(table)}
    if format == "table":
        for position, (title, table) in enumerate(filled.items()):
            sys.stdout.write("\n" * bool(position))
            print_table(columns_of(table), title)
    elif format == "csv":
        _print_csv([{"table": [name] * len(table)} | columns_of(table) for name, table in filled.items()])
    else:
        sys.stdout.write("{")
        for position, (name, table) in enumerate(tables.items()):
            sys.stdout.write(",\n" * bool(position) + f"{json.dumps(name)}: ")
            _print_json(table)
        print("}")


def _batches(columns: Columns, write: Callable[[Any], str]) -> Iterator[dict[str, list[str]]]:
    """The columns as text, some rows at a time. Every format writes a finite float as Python does."""
    special = {repr(value): write(value) for value in (math.nan, math.inf, -math.inf)}

    def texts(values: Any) -> list[str]:
        if not is_real(values):
            return written(values, write)
        found, others = shortest(values), np.flatnonzero(~np.isfinite(values))
        for k in others.tolist():
            found[k] = special[found[k]]
        return found

    for start in range(0, max(map(len, columns.values()), default=0), _BATCH):
        yield {name: texts(values[start : start + _BATCH]) for name, values in columns.items()}


def _print_csv(tables: Sequence[Columns]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # CSV is a file's content, not the terminal's.
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
    names = list(dict.fromkeys(name for columns in tables for name in columns))
    print(",".join(map(_csv_cell, names)))
    for texts in (batch for columns in tables for batch in _batches(columns, _csv_cell)):
        print("\n".join(map(",".join, zip(*(texts.get(name, repeat("")) for name in names), strict=False))))


def _csv_cell(value: Any) -> str:
    if (value := native(value)) is None or value == "":
        return ""
    if not isinstance(value, str):
        return str(value)
    text, line = printable(value), io.StringIO()
    csv.writer(line, lineterminator="").writerow([f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text])
    return line.getvalue()


def _print_json(table: Table) -> None:
    sys.stdout.write("[")
    if isinstance(table, Grid):
        for position, texts in enumerate(_batches(columns_of(table), lambda value: json.dumps(_json_value(value)))):
            form = "{" + ", ".join(json.dumps(name).replace("%", "%%") + ": %s" for name in texts) + "}"
            sys.stdout.write(
                ",\n " * bool(position) + ",\n ".join(map(form.__mod__, zip(*texts.values(), strict=True)))
            )
    else:
        sys.stdout.write(",\n ".join(json.dumps({name: _json_value(row[name]) for name in row}) for row in table))
    sys.stdout.write("]")


def _json_value(value: Any) -> Any:
    """JSON has no infinity. These two strings are read back by Python's float() and JavaScript's Number()."""
    value = native(value)
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return value

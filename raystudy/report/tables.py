"""Rows printed as a table, CSV or JSON. Users' names stay text in all three."""

import csv
import io
import json
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from raystudy.errors import InputError
from raystudy.study.keys import printable

FORMATS = ("table", "csv", "json")
Row = Mapping[str, Any]

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def cell(value: Any, digits: int = 7) -> str:
    """A value as people read it. NaN and None are blank."""
    value = _native(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        text = f"{value + 0.0:.{digits}g}"
        return f"{float(text):.9g}" if "e+0" in text else text  # 2400, not 2.4e+03
    return printable(str(value))


def check_format(format: str) -> str:
    if format.lower() not in FORMATS:
        raise InputError(f"--format must be one of {', '.join(FORMATS)}, not {format!r}")
    return format.lower()


def columns_of(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def is_numeric(rows: Sequence[Row], column: str) -> bool:
    return not any(isinstance(row.get(column), str) and row[column] for row in rows)


def print_rows(rows: Sequence[Row], format: str = "table", *, title: str = "") -> None:
    """Print rows, whose keys are the columns. Only a table shows the title. CSV and JSON keep every digit."""
    format = check_format(format)
    if format == "table":
        _print_table(rows, title)
    elif format == "csv":
        _print_csv(rows)
    else:
        print(_json_rows(rows))


def print_tables(tables: Mapping[str, Sequence[Row]], format: str = "table", *, digits: int = 7) -> None:
    """Print named tables: in turn, as one CSV whose first column is `table`, or as one JSON object."""
    format = check_format(format)
    if format == "table":
        for position, (title, rows) in enumerate(item for item in tables.items() if item[1]):
            if position:
                print()
            _print_table(rows, title, digits)
    elif format == "csv":
        _print_csv([{"table": name, **row} for name, rows in tables.items() for row in rows])
    else:
        members = ",\n".join(f"{json.dumps(name)}: {_json_rows(rows)}" for name, rows in tables.items())
        print(f"{{{members}}}")


def _native(value: Any) -> Any:
    """A plain Python value, with None for NaN."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    return None if isinstance(value, float) and math.isnan(value) else value


def _print_table(rows: Sequence[Row], title: str, digits: int = 7) -> None:
    """Rich's Table would cut numbers to fit the terminal, and takes many seconds over 10,000 rows."""
    from rich.cells import cell_len

    columns = []
    for name in columns_of(rows):
        texts = [printable(name), *(cell(row.get(name), digits) for row in rows)]
        lengths = [cell_len(text) for text in texts]
        width = max(lengths)
        right = is_numeric(rows, name)
        pads = (" " * (width - length) for length in lengths)
        padded = [pad + text if right else text + pad for text, pad in zip(texts, pads, strict=True)]
        columns.append([padded[0], "-" * width, *padded[1:]])
    if title:
        print(printable(title))
    sys.stdout.writelines("  ".join(line).rstrip() + "\n" for line in zip(*columns, strict=True))


def _print_csv(rows: Sequence[Row]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            encoding="utf-8", errors=sys.stdout.errors
        )  # CSV is a file's content, not the terminal's
    columns = columns_of(rows)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows([_csv_cell(row.get(name)) for name in columns] for row in rows)


def _csv_cell(value: Any) -> Any:
    value = _native(value)
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _json_rows(rows: Sequence[Row]) -> str:
    lines = (json.dumps({name: _json_value(value) for name, value in row.items()}) for row in rows)
    return "[" + ",\n ".join(lines) + "]"


def _json_value(value: Any) -> Any:
    """JSON has no infinity. These two strings are read back by Python's float() and JavaScript's Number()."""
    value = _native(value)
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return value

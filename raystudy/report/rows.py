"""A cube as rows: one for each case."""

import re
from collections import Counter
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from raystudy.arrays import Floats
from raystudy.report.cells import cell
from raystudy.report.selection import case_axes
from raystudy_storage.fields import ANSWERS, FIELDS, OPTIONAL, STATUSES, stored_name

# What the run and the page need, and no reader of a table does.
_INTERNAL = ("history", "partition_elements", "case_hash", "allowed_seconds")
_COUNTS = (
    "relaxation_order",
    "sdp_variables",
    "largest_block",
    "subdomains",
    "interface_variables",
    "iterations",
    "flat",
)
_LISTED_MESSAGES = 10
_FIGURE = re.compile(r"(?<= )-?\d[\d.]*(e[-+]?\d+)?")


def case_rows(cube: xr.Dataset, names: list[str] | None = None) -> list[dict[str, Any]]:
    """The axes, then each result. One with labels gives a column for each, as `area[beam.1]`."""
    axes, count = case_axes(cube), cube["status"].size
    rows = [dict(zip(axes, point, strict=True)) for point in product(*(cube[axis].values.tolist() for axis in axes))]
    for name in names or _result_names(cube):
        labelled = [dimension for dimension in cube[name].dims if dimension not in axes]
        columns = [f"{name}[{label}]" for label in cube[labelled[0]].values] if labelled else [name]
        values = cube[name].transpose(*axes, ...).values.reshape(count, len(columns)).tolist()
        if name in _COUNTS:
            values = [[int(value) if np.isfinite(value) else value] for (value,) in values]
        for row, found in zip(rows, values, strict=True):
            row.update(zip(columns, found, strict=True))
    return rows


def message_lines(cube: xr.Dataset) -> list[str]:
    """A line for each message of the cases that are not certified."""
    groups, lines = message_groups(cube), []
    for status, message, cases in groups[:_LISTED_MESSAGES]:
        others = f" and {len(cases) - 1} like it" if len(cases) > 1 else ""
        lines.append(f"{status} at {describe(cube, cases[0])}{others}: {cell(' '.join(message.split()))}")
    if len(groups) > _LISTED_MESSAGES:
        lines.append(f"... and {len(groups) - _LISTED_MESSAGES} more messages: `raystudy show --format csv` has them.")
    return lines


def answer_seconds(cube: xr.Dataset) -> Floats:
    """NaN for a strategy that was cut off or failed."""
    return np.where([status in ANSWERS for status in cube["status"].values], cube["seconds"].values, np.nan)


def status_counts(cube: xr.Dataset) -> dict[str, int]:
    counts = Counter(cube["status"].values.ravel().tolist())
    return {status: counts[status] for status in STATUSES if counts[status]}


def message_groups(cube: xr.Dataset) -> list[tuple[str, str, list[int]]]:
    """Status, first message and case numbers of the cases that are not certified, with those without an answer first.

    Messages that differ only in their figures are one group.
    """
    groups: dict[tuple[str, str], tuple[str, str, list[int]]] = {}
    pairs = zip(cube["status"].values.ravel().tolist(), cube["message"].values.ravel().tolist(), strict=True)
    for case, (status, message) in enumerate(pairs):
        if status != "certified":
            text = message or "not run yet" * (status == "pending")
            groups.setdefault((status, _FIGURE.sub("", text)), (status, text, []))[2].append(case)
    order = ("failed", "invalid", "skipped", "pending", "infeasible", "bounded")
    return sorted(groups.values(), key=lambda group: order.index(group[0]))


def describe(cube: xr.Dataset, case: int) -> str:
    """The case with this number, in C order, by its values on the axes."""
    index = np.unravel_index(case, cube["status"].shape)
    pairs = (f"{cell(axis)}={cell(cube[axis].values[i])}" for axis, i in zip(case_axes(cube), index, strict=True))
    return ", ".join(pairs) or "the only case"


def _result_names(cube: xr.Dataset) -> list[str]:
    """The results that each case has: in the cube's own order, with the plain ones before those with labels."""
    axes = case_axes(cube)
    hidden = {stored_name(name, axes) for name in _INTERNAL}
    names = dict.fromkeys([*(stored_name(name, axes) for name in FIELDS), *map(str, cube.data_vars)])
    per_case = [name for name in names if name in cube and name not in hidden and set(axes) <= set(cube[name].dims)]
    # The columns of the first format keep their places.
    later = {stored_name(name, axes) for name in OPTIONAL}
    return sorted(per_case, key=lambda name: (name in later, cube[name].ndim))

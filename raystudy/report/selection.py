"""Picking cases of a cube by the values of its axes."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import xarray as xr

from raystudy.errors import InputError
from raystudy.report.cells import cell

# A value copied from a table has seven digits.
_PRINTED_TOLERANCE = 1e-6
_LISTED_VALUES = 12


class OpenAxes(InputError):
    """A selection leaves several cases where one is needed. `values` lists what each open axis has."""

    def __init__(self, values: dict[str, str]) -> None:
        options = [f"--sel {axis}=VALUE ({listed})" for axis, listed in values.items()]
        super().__init__(f"pick one case: give {' and '.join(options)}")
        self.values = values


def case_axes(cube: xr.Dataset) -> list[str]:
    """The sweep's axes, in file order."""
    return [str(name) for name in cube["status"].dims]


def select(cube: xr.Dataset, selections: Sequence[str]) -> xr.Dataset:
    """The cases that `--sel AXIS=VALUE` options leave. Axes are kept, and an axis named twice keeps both values."""
    return cube.isel(_positions(cube, selections))


def select_case(cube: xr.Dataset, selections: Sequence[str]) -> tuple[int, ...]:
    """The index of the one case that `--sel AXIS=VALUE` options name."""
    positions = _positions(cube, selections)
    chosen = {axis: positions.get(axis, range(cube.sizes[axis])) for axis in case_axes(cube)}
    if needed := {axis: _listing(cube[axis].values) for axis in chosen if len(chosen[axis]) != 1}:
        raise OpenAxes(needed)
    return tuple(found[0] for found in chosen.values())


def position(cube: xr.Dataset, axis: str, value: Any) -> int:
    """Where a value, or its text, lies on an axis."""
    coordinates = cube[axis].values
    if coordinates.dtype.kind in "iuf":
        matches = _numeric_matches(coordinates, value)
    else:
        wanted = cell(value)
        labels = [cell(label) for label in coordinates]
        matches = [k for k, label in enumerate(labels) if label == wanted] or [
            k for k, label in enumerate(labels) if label.casefold() == wanted.strip(" \"'").casefold()
        ]
    if len(matches) != 1:
        raise InputError(f"axis {axis!r} has no value {value!r}. It has {_listing(coordinates)}")
    return matches[0]


def _numeric_matches(coordinates: Any, value: Any) -> list[int]:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return []
    if not np.isfinite(number):
        return np.flatnonzero(coordinates == number).tolist()
    nearest = int(np.argmin(np.abs(coordinates - number)))
    # linspace leaves 1e-17 where a person means 0.
    slack = _PRINTED_TOLERANCE * abs(number) if number else 1e-14 * np.abs(coordinates[np.isfinite(coordinates)]).max()
    return [nearest] if abs(coordinates[nearest] - number) <= slack else []


def _positions(cube: xr.Dataset, selections: Sequence[str]) -> dict[str, list[int]]:
    positions: dict[str, list[int]] = {}
    for selection in selections:
        if "=" not in selection:
            raise InputError(f"--sel takes AXIS=VALUE, not {selection!r}")
        # An axis's own name may hold "=".
        named = [name for name in case_axes(cube) if selection.startswith(f"{name}=")]
        name = max(named, key=len) if named else selection.partition("=")[0]
        axis = _axis_named(cube, name)
        found = position(cube, axis, selection[len(name) + 1 :])
        if found not in positions.setdefault(axis, []):
            positions[axis].append(found)
    return positions


def _axis_named(cube: xr.Dataset, name: str) -> str:
    axes = case_axes(cube)
    matches = [known for known in axes if known == name] or [
        known for known in axes if known.casefold() == name.strip().casefold()
    ]
    if len(matches) == 1:
        return matches[0]
    near = get_close_matches(name, axes, 1)
    hint = f"Did you mean {near[0]!r}?" if near else f"The axes are {_listing(axes)}" if axes else "There is one case"
    raise InputError(f"there is no axis {name!r}. {hint}")


def _listing(values: Any) -> str:
    more = f", ... ({len(values)} in all)" if len(values) > _LISTED_VALUES else ""
    return ", ".join(cell(value) for value in values[:_LISTED_VALUES]) + more

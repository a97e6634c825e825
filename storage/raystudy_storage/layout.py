"""The shape of a cube: its axes and labels."""

import unicodedata
from dataclasses import dataclass
from typing import Any

_LONGEST_NAME = 200  # bytes: an axis is a folder


@dataclass(frozen=True)
class Layout:
    """`axes` maps each name to its coordinates. `labels` does so for `variable` and `loading`."""

    axes: dict[str, list[Any]]
    labels: dict[str, list[str]]
    attributes: dict[str, Any]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(coordinates) for coordinates in self.axes.values())


def name_fault(name: str) -> str | None:
    """Why `name` cannot be that of a Zarr array, and so of an axis."""
    if not name.strip(". "):
        return "it needs more than dots and spaces"
    if "/" in name or "\\" in name or any(unicodedata.category(letter) == "Cc" for letter in name):
        return "it may not hold a slash or a control character"
    if name.startswith(("__", ".")) or name == "zarr.json":
        return "the cube keeps zarr.json, and names that start with __ or a dot, for itself"
    if len(name.encode()) > _LONGEST_NAME:
        return f"it is longer than {_LONGEST_NAME} bytes"
    return None

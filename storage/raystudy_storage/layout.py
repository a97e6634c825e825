"""The shape of a cube: its axes and labels."""

import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from raystudy_storage.fields import FIELDS, folder_of, stored_name

_LONGEST_NAME = 200  # bytes: an axis is a folder


@dataclass(frozen=True)
class Layout:
    """`axes` maps each name to its coordinates. `labels` does so for `variable`, `loading` and any `limit`."""

    axes: dict[str, list[Any]]
    labels: dict[str, list[str]]
    attributes: dict[str, Any]
    has_profiles: bool = False

    @property
    def fields(self) -> list[str]:
        wanted = {"utilisation": "limit" in self.labels, "profile": self.has_profiles}
        return [name for name in FIELDS if wanted.get(name, True)]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(coordinates) for coordinates in self.axes.values())


def array_names(axes: Collection[str]) -> list[str]:
    """Of the cube of a sweep. The axes come last."""
    return ["variable", "loading", *(stored_name(name, axes) for name in FIELDS), *axes]


def shared_folders(names: Iterable[str]) -> dict[str, str]:
    """Each name that such a disk takes for an earlier one or for the root's file, and that other name."""
    first = {"zarr.json": "zarr.json"}
    return {name: other for name in names if (other := first.setdefault(folder_of(name), name)) != name}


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

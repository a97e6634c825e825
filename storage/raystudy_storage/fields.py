"""The results that a cube holds for each case."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from math import nan
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
FORMAT_KEY = "raystudy_format"
PENDING = "pending"
ANSWERS = ("certified", "bounded", "infeasible")
STATUSES = (*ANSWERS, "invalid", "failed", "skipped", PENDING)


@dataclass(frozen=True)
class Field:
    """`fill` stands where a case has no value. `labels` names the dimension that follows the axes, if there is one."""

    fill: float | str = nan
    labels: str | None = None


FIELDS = {
    "status": Field(PENDING),
    "message": Field(""),
    "lower_bound": Field(),
    "upper_bound": Field(),
    "gap": Field(),
    "area": Field(labels="variable"),
    "weight": Field(),
    "compliance": Field(labels="loading"),
    "relaxation_order": Field(),
    "sdp_variables": Field(),
    "largest_block": Field(),
    "blocks": Field(""),
    "subdomains": Field(),
    "interface_variables": Field(),
    "seconds": Field(),
    "solve_seconds": Field(),
    "iterations": Field(),
    "flat": Field(),
    "history": Field(""),
    "partition_elements": Field(""),
    "case_hash": Field(""),
    "allowed_seconds": Field(),
    "utilisation": Field(labels="limit"),
    "profile": Field("", labels="variable"),
    "peak_stress": Field(),
    "peak_displacement": Field(),
    "buckling_ratio": Field(),
}
# A cube may lack these. The first two are there only for a study that has limits, or a catalogue.
PEAKS = ("peak_stress", "peak_displacement", "buckling_ratio")
OPTIONAL = ("utilisation", "profile", *PEAKS)


def folder_of(name: str) -> str:
    """Equal for names that macOS or Windows takes for one: they ignore case, how an accent is encoded, or a final dot
    or space."""
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", name).casefold()).rstrip(". ")


def stored_name(name: str, axes: Collection[str]) -> str:
    """A result yields its name to an axis, and takes a trailing underscore. The later ones also yield to an axis that
    would share their folder."""
    if name in (*OPTIONAL, "limit"):
        axes = [folder_of(axis) for axis in axes]
    while name in axes:
        name += "_"
    return name


def result(cube: xr.Dataset, name: str) -> xr.DataArray:
    """The result `name`, whatever the cube's axes are called."""
    return cube[stored_name(name, cube.attrs["axes"])]

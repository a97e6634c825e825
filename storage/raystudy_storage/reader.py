"""Reading a cube, also while a run writes it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from raystudy_storage.errors import CubeError
from raystudy_storage.fields import PENDING
from raystudy_storage.files import Files, Location, files_at

if TYPE_CHECKING:
    import xarray as xr

    from raystudy_storage.root import Root


def open_cube(location: Location) -> xr.Dataset:
    """The cube at a path or an fsspec URL, in memory. Each case is whole, or else `pending` and blank."""
    from raystudy_storage.root import read_root

    files = files_at(location)
    try:
        while True:
            root = read_root(files)
            if root is None:
                raise CubeError(f"{files} is not a cube of results." if files.names() else f"{files} does not exist.")
            root.require_version(files)
            cube = _load(files, root)
            # An extension that was committed meanwhile has removed the chunks that were being read.
            if (again := read_root(files)) and again.encode() == root.encode():
                return cube
    except OSError as error:
        raise CubeError(f"Cannot read {files}: {error.strerror or error}.") from error


def _load(files: Files, root: Root) -> xr.Dataset:
    import numpy as np
    import xarray as xr

    fields = [root.field(name) for name in root.fields] if "case_hash" in root.arrays else []
    # Read first and last, these two show which cases were written in between.
    witnesses = [root.field("status"), root.field("seconds")] if fields else []
    before = [array.read(files) for array in witnesses]
    values = {name: array.read(files) for name, array in root.arrays.items()}
    if fields:
        status, seconds = (array.read(files) for array in witnesses)
        same_seconds = (seconds == before[1]) | (np.isnan(seconds) & np.isnan(before[1]))
        unfinished = (status == PENDING) | (status != before[0]) | ~same_seconds
        for array, earlier in zip(witnesses, before, strict=True):
            values[array.name] = earlier
        for array in fields:
            values[array.name][unfinished] = array.fill
    variables = {name: (array.dimensions, values[name], array.attributes) for name, array in root.arrays.items()}
    return xr.Dataset(variables, attrs=root.attributes)

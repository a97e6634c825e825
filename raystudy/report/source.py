"""A cube as it is read, and the study that it stores."""

import xarray as xr

from raystudy.errors import InputError
from raystudy.study.load import stored_study
from raystudy.study.study import Study
from raystudy_storage import CubeError, open_cube
from raystudy_storage.fields import stored_name

_FORMAT_1_RESULTS = ("area", "compliance", "lower_bound", "upper_bound", "gap", "weight", "message", "seconds")


def load_cube(location: str) -> xr.Dataset:
    try:
        return with_axes(open_cube(location))
    except CubeError as error:
        raise InputError(str(error)) from None


def with_axes(cube: xr.Dataset) -> xr.Dataset:
    """The cube in memory, with an axis of one value for each that xarray's `sel` took away."""
    if not isinstance(cube, xr.Dataset) or "status" not in cube or "study" not in cube.attrs:
        raise InputError("this is not a cube of results: give what raystudy.run or xarray.open_zarr returns")
    if lacking := [name for name in _FORMAT_1_RESULTS if name not in cube]:
        raise InputError(f"the cube lacks {', '.join(lacking)}: choose cases with sel or isel, and keep every variable")
    if not {"variable", "loading"} <= set(cube.dims):
        raise InputError("the cube lacks areas or load cases: choose only along the sweep's axes")
    if cube["status"].isnull().any():
        raise InputError("some cases of the cube are masked: choose cases with sel or isel, and not with where")
    axes = list(cube.attrs["axes"])
    for axis in axes:
        if axis not in cube.coords:
            raise InputError(f"the value on axis {axis!r} is missing: select without drop=True")
        if axis not in cube.dims:
            cube = cube.expand_dims(axis)
    return cube.transpose(*axes, ...).compute()


def has(cube: xr.Dataset, name: str) -> bool:
    return stored_name(name, cube.attrs["axes"]) in cube.variables


def study_of(cube: xr.Dataset) -> Study:
    return stored_study(cube.attrs)

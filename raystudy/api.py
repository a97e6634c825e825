"""Four of the commands, as functions. Their imports are late, to keep `import raystudy` quick."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from raystudy.errors import InputError
from raystudy.signals import sigterm_after_cleanup

if TYPE_CHECKING:
    import xarray as xr

Place = str | os.PathLike[str]
# A study file, or the same tables as a dict.
StudySource = Place | Mapping[str, Any]


def run(
    study: StudySource,
    output: Place | None = None,
    *,
    overrides: Sequence[str] = (),
    address: str | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    fail_fast: bool = False,
    quiet: bool = False,
) -> "xr.Dataset":
    """Solves a study's cases, and returns the cube in memory. The options are those of `raystudy run`.

    `study` is a study file or the same tables as a dict, and `overrides` holds `KEY=VALUE` texts. `output` is a folder
    or an fsspec URL, and is resumed if it exists. By default a file's cube is results/STEM.zarr, and a dict's is not
    kept. Short work is done in this process, and the rest on Ray. Warnings go to standard error, also when `quiet`.
    Raises InputError for what is refused, and OSError when results cannot be written.
    """
    from raystudy.cluster.on_demand import RayOnDemand
    from raystudy.study.load import load_study
    from raystudy.sweep.driver import default_output, run_study

    loaded = load_study(study, overrides)
    if output is None and not isinstance(study, Mapping):
        output = default_output(loaded)
    for warning in loaded.warnings:
        _warn(warning)
    with sigterm_after_cleanup(), RayOnDemand(address, workers) as executor:
        return run_study(loaded, output, executor, overwrite=overwrite, fail_fast=fail_fast, quiet=quiet, warn=_warn)


def check(study: StudySource, *, overrides: Sequence[str] = ()) -> list[str]:
    """Validates every case without solving any, and returns the warnings. It prints nothing.

    Raises InputError if the study is refused, or if any of its cases is invalid.
    """
    from raystudy.study.load import load_study
    from raystudy.sweep.validation import validate_cases

    loaded = load_study(study, overrides)
    found = validate_cases(loaded)
    if found.invalid:
        raise InputError(
            "\n".join([f"{found.invalid} of {loaded.size} cases cannot be run", *found.fault_lines(loaded)])
        )
    return [*loaded.warnings, *found.warnings(loaded)]


def analyse(
    study: StudySource,
    design: "xr.Dataset | Place | None" = None,
    *,
    sel: Mapping[str, Any] | None = None,
    overrides: Sequence[str] = (),
) -> "xr.Dataset":
    """Displacements, forces, frequencies and buckling under every load case and combination: the tables of
    `raystudy analyse`, along `loading`, `node`, `element`, `member` and `mode`.

    The free areas come from `design`, one case of a cube, such as `cube.sel(wind=2)`. It is analysed in the study's
    case with the same values. `sel` gives the values on any axes that this leaves open. Warnings go to standard error,
    and into `attrs["warnings"]`. Raises InputError.
    """
    from raystudy.report.analysed_case import analyse_design, analyse_fixed
    from raystudy.report.analysis_dataset import analysis_dataset
    from raystudy.report.selection import OpenAxes
    from raystudy.study.load import load_study

    loaded = load_study(study, overrides)
    if not isinstance(sel or {}, Mapping):
        raise InputError(f"sel is a dict of axes and their values, not {sel!r}")
    # A value may be an array of one number, as from idxmin().
    selections = [f"{axis}={own.item() if getattr(own, 'size', 0) == 1 else own}" for axis, own in (sel or {}).items()]
    try:
        if design is None:
            found = analyse_fixed(loaded, selections, "design=cube.sel(...)")
        else:
            found = analyse_design(loaded, _cube(design), selections, "the design")
    except OpenAxes as error:
        items = ", ".join(f"{axis!r}: ..." for axis in error.values)
        values = "; ".join(f"{axis} has {listed}" for axis, listed in error.values.items())
        raise InputError(f"pick one case: give sel={{{items}}} ({values})") from None
    warnings = [*loaded.warnings, *found.warnings]
    for warning in warnings:
        _warn(warning)
    return analysis_dataset(found.tables, found.units).assign_attrs(warnings=warnings)


def write_report(cube: "xr.Dataset | Place", path: Place) -> None:
    """Writes one self-contained HTML page about a cube, or about a selection of its cases. Raises InputError."""
    from raystudy.report.page import write_page

    write_page(_cube(cube), Path(path))


def _cube(cube: "xr.Dataset | Place") -> "xr.Dataset":
    from raystudy.report.source import load_cube, with_axes

    return load_cube(os.fspath(cube)) if isinstance(cube, str | os.PathLike) else with_axes(cube)


def _warn(warning: str) -> None:
    from raystudy.sweep.progress import Display

    Display(quiet=False).say(f"warning: {warning}")

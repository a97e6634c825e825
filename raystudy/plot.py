"""The report's pictures as matplotlib figures.

Each function takes a cube, as `raystudy.run` or `xarray.open_zarr` gives it. Pick cases with xarray's `sel` or `isel`:

    raystudy.plot.design(cube.sel(wind=1.0)).savefig("design.png")
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from raystudy.errors import InputError
from raystudy.frame.analysis import Analysis, analyse
from raystudy.frame.structure import Structure
from raystudy.report import charts, diagram_scenes, study_charts
from raystudy.report.cells import cell
from raystudy.report.design_scene import design_scene
from raystudy.report.drawing import model_figure, scene_figure
from raystudy.report.free_bodies import free_bodies
from raystudy.report.interface_scene import interface_scene
from raystudy.report.results import Case, Results
from raystudy.report.selection import case_axes, position
from raystudy.report.source import has, with_axes
from raystudy.report.tradeoff import trade_off
from raystudy.report.usage import usage_of
from raystudy.sensitivity.sweep import point_labels
from raystudy.study.faults import unknown
from raystudy_storage.fields import result

__all__ = [
    "comparison",
    "convergence",
    "curves",
    "deflection",
    "design",
    "diagram",
    "elasticities",
    "heatmap",
    "interface_forces",
    "regret",
    "sobol",
    "structure",
]


def structure(cube: xr.Dataset, loading: str | None = None) -> Figure:
    """One case's supports, hinges, subdomains and loads: a panel for each load case, or just the one that is named."""
    case = Results(_over(cube)).case(0)
    return model_figure(case.loaded, case.partition, () if loading is None else [_named(case, loading)])


def design(cube: xr.Dataset) -> Figure:
    """One case's design, coloured by utilisation, with width in proportion to area."""
    case, analysis = _analysed(cube)
    return scene_figure(("", design_scene(analysis, usage_of(case.loaded, analysis))))


def diagram(cube: xr.Dataset, quantity: str = "moment", loading: str | None = None) -> Figure:
    """One case's "moment", "shear", "axial" or "deflection", and in space its "moment_minor", "shear_minor" or
    "torque". Without a load case it is the envelope."""
    case, analysis = _analysed(cube)
    if quantity not in (known := [*analysis.structure.type.forces, "deflection"]):
        raise InputError(unknown("quantity", str(quantity), known))
    view, whole = -1 if loading is None else _loading(case, analysis, loading), case.loaded.whole
    if loading is None and np.isinf(analysis.compliance[:whole]).any():
        lost = case.loaded.frame.loadings[int(analysis.compliance.argmax())].name
        raise InputError(f"the design cannot carry {lost!r}, so it has no envelope. Name another load case")
    under = "envelope" if loading is None else case.loaded.frame.loadings[view].name
    under = f": {cell(under)}" * (len(analysis.compliance) > 1)
    if quantity == "deflection":
        return scene_figure((f"Deflection{under}", diagram_scenes.deflection_scene(analysis, whole, view)))
    title = diagram_scenes.QUANTITIES[quantity].title
    return scene_figure((title + under, diagram_scenes.force_scene(analysis, whole, quantity, view)))


def deflection(cube: xr.Dataset, loading: str | None = None) -> Figure:
    """One case's deflected shape under any load case: by default the optimised one with the largest compliance."""
    case, analysis = _analysed(cube)
    return scene_figure(
        ("", diagram_scenes.deflection_scene(analysis, case.loaded.whole, _loading(case, analysis, loading)))
    )


def interface_forces(cube: xr.Dataset, loading: str | None = None) -> Figure:
    """One case's subdomains cut free, with the forces between them and their shares of the compliance."""
    case, analysis = _analysed(cube)
    if len(case.partition) < 2:
        raise InputError("this case was solved in one piece, so it has no interface")
    bodies = free_bodies(analysis, case.partition, _loading(case, analysis, loading))
    return scene_figure(("", interface_scene(analysis, bodies)))


def convergence(cube: xr.Dataset) -> Figure:
    """One case's bounds and gap over time."""
    results = Results(_over(cube))
    return charts.convergence_chart(results.history(0), results.objective_title)


def curves(cube: xr.Dataset, axis: str, quantity: str | None = None) -> Figure:
    """A line along `axis` for each setting of the other axes: the objective with the band between its bounds, or
    another result, such as "seconds". Under a single line, strips show the governing limit and the profiles."""
    cube = with_axes(cube)
    _require_axes(cube, axis)
    values, label = _quantity(cube, quantity)
    strips = trade_off(Results(cube)).strips() if cube["status"].size == cube.sizes[axis] else {}
    return charts.curve_chart(values, None if quantity else cube["lower_bound"], axis, label, strips)


def heatmap(cube: xr.Dataset, x: str, y: str, quantity: str | None = None) -> Figure:
    """The objective, or another result, over two axes."""
    if x == y:
        raise InputError("a heat map needs two different axes")
    cube = _over(cube, x, y)
    cube = cube.sortby([axis for axis in (x, y) if cube[axis].dtype.kind in "iuf"])
    values, label = _quantity(cube, quantity)
    return charts.heat_chart(values.transpose(y, x, ...).values.reshape(cube.sizes[y], -1), cube[x], cube[y], label)


def comparison(cube: xr.Dataset) -> Figure:
    """The measured and predicted time of each strategy, from `raystudy compare`."""
    return study_charts.comparison_chart(_with(cube, "speedup", "compare"))


def elasticities(cube: xr.Dataset) -> Figure:
    """One case's elasticities, from `raystudy sensitivity`."""
    cube = _over(_with(cube, "elasticity", "sensitivity"))
    return study_charts.elasticity_chart(result(cube, "parameter").values, result(cube, "elasticity").values.ravel())


def sobol(cube: xr.Dataset) -> Figure:
    """The Sobol indices and their intervals, from `raystudy sensitivity` with a `[sensitivity]` table."""
    cube = _with(cube, "sobol_total", "sensitivity` on a study with `[sensitivity]")
    if result(cube, "sobol_total").isnull().all():
        raise InputError(cube.attrs["sobol_note"])
    return study_charts.sobol_chart(cube)


def regret(cube: xr.Dataset) -> Figure:
    """Each design's regret under each load, from `raystudy sensitivity` on a sweep over loads."""
    cube = _with(cube, "regret", "sensitivity` on a `[sweep]")
    cube = _over(cube, *cube.attrs["load_axes"])
    under = result(cube, "under")
    values = 100 * result(cube, "regret").values.reshape(-1, under.size)
    designs = xr.DataArray(point_labels(cube, cube.attrs["load_axes"]), name="designed for")
    return charts.heat_chart(values, under.rename("under"), designs, "regret, %")


def _require_axes(cube: xr.Dataset, *axes: str) -> None:
    for axis in axes:
        if axis not in case_axes(cube):
            raise InputError(f"the cube has no axis {axis!r}. Its axes are {case_axes(cube)}")


def _over(cube: xr.Dataset, *axes: str) -> xr.Dataset:
    """The cube, which may vary along these axes alone."""
    cube = with_axes(cube)
    _require_axes(cube, *axes)
    if spare := [axis for axis in case_axes(cube) if axis not in axes and cube.sizes[axis] != 1]:
        example = {axis: cube[axis].values.tolist()[0] for axis in spare}
        raise InputError(f"select one value on {', '.join(spare)} first, as in cube.sel({example})")
    return cube


def _with(cube: xr.Dataset, name: str, command: str) -> xr.Dataset:
    cube = with_axes(cube)
    if not has(cube, name):
        raise InputError(f"the cube has no {name}: it comes from `raystudy {command}`")
    return cube


def _quantity(cube: xr.Dataset, name: str | None) -> tuple[xr.DataArray, str]:
    if name is None:
        return cube["upper_bound"], Results(cube).objective_title
    numbers = [key for key, found in cube.items() if found.dims == cube["status"].dims and found.dtype.kind == "f"]
    if name not in numbers:
        raise InputError(f"{name!r} is not one number for each case. Take one of {', '.join(map(str, numbers))}")
    return cube[name], name


def _analysed(cube: xr.Dataset) -> tuple[Case, Analysis]:
    results = Results(_over(cube))
    case = results.case(0)
    if case.areas is None:
        raise InputError(f"this case is {results.column('status')[0]}, and has no design")
    return case, analyse(Structure(case.loaded.frame), case.areas)


def _named(case: Case, name: str) -> int:
    names = xr.Dataset(coords={"loading": [loading.name for loading in case.loaded.frame.loadings]})
    return position(names, "loading", name)


def _loading(case: Case, analysis: Analysis, name: str | None) -> int:
    if name is None:
        return int(np.argmax(analysis.compliance[: case.loaded.optimised]))
    loading = _named(case, name)
    if analysis.compliance[loading] == np.inf:
        raise InputError(f"the design cannot carry {name!r}, so there is nothing to draw")
    return loading

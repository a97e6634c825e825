import io
import re
import tomllib
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import raystudy
from raystudy import InputError, plot
from raystudy.report.design_scenes import design_scene
from raystudy.report.drawing import save_figure, save_model
from raystudy.report.model_scene import model_scene
from raystudy.report.scene import LOAD, PALETTE, PAPER, Dot, Line, Polygon, Turnable, flattened
from raystudy.report.space_sketch import PITCH, YAW
from tests.structures import cantilever, storeys, tower, truss
from tests.study.samples import ROOT, command

ONE = {"$load$": 1.0, "<b>weight": 2, "kind": "=1+1"}


@pytest.fixture
def cube(awkward):
    return xr.open_zarr(awkward)


def as_svg(figure):
    assert isinstance(figure, Figure)
    text = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        save_figure(figure, text, format="svg")
    return text.getvalue()


def labels(figure):
    """Of a drawing, whose haloed text is saved as outlines."""
    as_svg(figure)
    return "|".join(text.get_text() for text in figure.axes[0].texts)


def test_dollar_signs_stay_text(cube):
    assert r"|\$x\$|" in labels(plot.structure(cube.sel(ONE)))
    assert ">$load$</text>" in as_svg(plot.heatmap(cube.sel(kind="=1+1"), "$load$", "<b>weight"))
    assert ">$load$ = 2, " in as_svg(plot.curves(cube, "kind"))


def test_curves_and_maps_hold_the_cubes_numbers_in_rising_order(cube):
    valid = cube.sel(kind="=1+1").sortby("$load$")
    (axes,) = plot.curves(cube.sel({"kind": "=1+1", "<b>weight": 4}), "$load$").axes
    assert axes.lines[0].get_ydata() == pytest.approx(valid.upper_bound.values[:, 1])
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert np.isin(valid.lower_bound.values[:, 1], band).all()
    image = plot.heatmap(cube.sel(kind="=1+1"), "$load$", "<b>weight", "gap").axes[0].images[0].get_array()
    assert image.data == pytest.approx(valid.gap.values.T)


def test_the_pictures_of_a_case_show_its_own_results(cube):
    case = cube.sel(ONE)
    assert f"|{case.area.values[1]:.3g}" in labels(plot.design(case))
    # All the work is done by the force of 3 at the tip.
    assert f"largest displacement {case.upper_bound.values / 3:.3g}," in labels(plot.deflection(case))
    assert "1: 100%" in labels(plot.interface_forces(case, "stretch"))
    assert plot.convergence(case).axes[0].lines[1].get_ydata()[-1] == pytest.approx(case.lower_bound.values)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (plot.design, "select one value on"),
        (lambda cube: plot.design(cube.sel(ONE, drop=True)), "without drop=True"),
        (lambda cube: plot.design(cube.sel(ONE | {"kind": "[bold]"})), "materials.steel.young"),
        (lambda cube: plot.deflection(cube.sel(ONE), "snow"), "<i>bend, stretch"),
        (lambda cube: plot.curves(cube, "wind"), "no axis 'wind'"),
        (lambda cube: plot.curves(cube, "kind", "area"), "not one number for each case"),
        (plot.comparison, "raystudy compare"),
        (plot.regret, "raystudy sensitivity"),
    ],
)
def test_a_picture_that_cannot_be_drawn_says_why(cube, draw, message):
    with pytest.raises(InputError, match=message):
        draw(cube)


def test_width_follows_area_and_a_vanished_member_is_dashed():
    areas = np.repeat([4.0, 1.0, 0.0], [2, 2, 4])
    marks = design_scene(tower(1)[0], areas)
    corners = [np.reshape(mark.points, (4, 2)) for mark in marks if isinstance(mark, Polygon)]
    widths = [1 + np.linalg.norm(points[0] - points[3]) for points in corners]
    assert np.divide(widths, widths[-1]) == pytest.approx([0.25, 0.25, 1, 1], abs=0.02)
    assert sum(isinstance(mark, Line) and mark.dashed for mark in marks) == 4


def test_the_model_shows_subdomains_hinges_and_the_direction_of_loads():
    colours = [mark.colour for mark in model_scene(tower(3)[0], storeys(3)) if isinstance(mark, Line)]
    assert [colours.count(colour) for colour in PALETTE[:4]] == [8, 8, 8, 0]
    assert sum(isinstance(mark, Dot) and mark.fill == PAPER for mark in model_scene(truss()[0])) == 4
    frame, _ = cantilever()
    for scale in (1, -1):
        marks = model_scene(replace(frame, loads=(replace(frame.loads[0], scale=scale),)))
        (shaft,) = (mark.points for mark in marks if isinstance(mark, Line) and mark.colour == LOAD)
        assert np.sign(shaft[3] - shaft[1]) == -scale


def test_a_file_that_cannot_be_written_is_refused(tmp_path):
    for name in ("missing/model.png", "model.docx"):
        with pytest.raises(InputError, match="cannot write"):
            save_model(cantilever()[0], (), tmp_path / name)


@pytest.mark.slow
def test_the_manuals_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("run", ROOT / "studies" / "quick.toml").exit_code == 0
    manual = (ROOT / "docs" / "report.md").read_text("utf-8")
    for line in re.findall(r"^raystudy ([^#\n]*)", manual, re.MULTILINE):
        assert command(*line.split()).exit_code == 0
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    assert {"curves.png", "design.svg", "quick.html"} <= {path.name for path in tmp_path.iterdir()}


def test_a_space_frame_is_drawn_with_its_axes_loads_and_largest_displacement(space_tower):
    assert {"x", "y", "z", "a4", "<b>hoist: 9, M 1", "ice: 0 to 2 per length"} <= set(
        labels(plot.structure(space_tower)).split("|")
    )
    assert f"{space_tower['area'].sel(variable='legs1').item():.3g}" in labels(plot.design(space_tower))
    study = tomllib.loads(space_tower.attrs["study"])
    largest = raystudy.analyse(study, space_tower, overrides=space_tower.attrs["overrides"])["peak_displacement"]
    note = labels(plot.deflection(space_tower, "wind z")).split("|")
    assert any(
        text.startswith(f"largest displacement {largest.sel(loading='wind z').item():.2g}"[:-1]) for text in note
    )
    shares = re.findall(r": ([\d.]+)%", labels(plot.interface_forces(space_tower)))
    assert 0 < sum(map(float, shares)) <= 100.5


def test_a_space_frame_is_seen_from_above_its_front_right_corner():
    marks = [Dot(list(point), 1, PAPER, PAPER) for point in np.eye(3)]
    seen = {tuple(np.sign(np.round(mark.points, 9))) for mark in flattened(Turnable(marks, YAW, PITCH))}
    assert seen == {(1, -1), (0, 1), (-1, -1)}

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
from raystudy.certify.task import Task
from raystudy.frame.analysis import analyse
from raystudy.frame.structure import Structure
from raystudy.report.design_scene import COLOURS, design_scene
from raystudy.report.drawing import model_figure, save_figure, save_model
from raystudy.report.model_scene import model_scenes
from raystudy.report.scene import LOAD, PALETTE, PAPER, Dot, Line, Scene, flattened
from raystudy.report.usage import usage_of
from raystudy.study.all_loadings import AllLoadings
from raystudy.study.load import load_study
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
    return "|".join(text.get_text() for axes in figure.axes for text in axes.texts)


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
    assert f"|A = {case.area.values[1]:.3g}" in labels(plot.design(case))
    # All the work is done by the force of 3 at the tip.
    assert f"largest displacement is {case.upper_bound.values / 3:.3g} " in labels(plot.deflection(case))
    assert "1: 100%" in labels(plot.interface_forces(case, "stretch"))
    assert plot.convergence(case).axes[0].lines[1].get_ydata()[-1] == pytest.approx(case.lower_bound.values)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (plot.design, "select one value on"),
        (lambda cube: plot.design(cube.sel(ONE, drop=True)), "without drop=True"),
        (lambda cube: plot.design(cube.sel(ONE | {"kind": "[bold]"})), "materials.steel.young"),
        (lambda cube: plot.deflection(cube.sel(ONE), "snow"), "<i>bend, stretch"),
        (lambda cube: plot.diagram(cube.sel(ONE), "torque"), 'unknown quantity "torque". Use "axial"'),
        (lambda cube: plot.curves(cube, "wind"), "no axis 'wind'"),
        (lambda cube: plot.curves(cube, "kind", "area"), "not one number for each case"),
        (plot.comparison, "raystudy compare"),
        (plot.regret, "raystudy sensitivity"),
    ],
)
def test_a_picture_that_cannot_be_drawn_says_why(cube, draw, message):
    with pytest.raises(InputError, match=message):
        draw(cube)


def as_case(frame, goal):
    return AllLoadings(Task(frame, goal), frame, len(frame.loadings), ())


def test_width_follows_area_and_a_vanished_member_is_dashed():
    case = as_case(*tower(1))
    analysis = analyse(Structure(case.frame), [4.0, 2.0, 0.0])
    lines = design_scene(analysis, usage_of(case, analysis)).layers[1]
    assert [line.width / lines[-1].width for line in lines if not line.dashed] == pytest.approx([0.5, 0.5, 1, 1])
    assert sum(line.dashed for line in lines) == 4


def test_a_design_is_coloured_by_utilisation_and_names_what_governs(limited):
    """The stress uses 0.75 of its limit with the smallest profile, and a quarter with the largest."""
    for sag, colour, texts in ((0.1, 2, {"<i>strength 0.75", "<img src=a>"}), (0.005, 0, {"sag 0.89", "0.25"})):
        figure = plot.design(xr.open_zarr(limited).sel({"<p>sag": sag}))
        assert {line.get_color() for line in figure.axes[0].lines} & set(COLOURS) == {COLOURS[colour]}
        assert texts <= set(labels(figure).split("|"))


def test_a_curve_shows_where_the_governing_limit_and_the_profile_change(limited):
    (axes,) = plot.curves(xr.open_zarr(limited), "<p>sag").axes
    (strips,) = axes.child_axes
    starts = {text.get_text(): bar.get_x() for text, bar in zip(strips.texts, strips.patches, strict=True)}
    expected = {"sag": 0.003, "<i>strength": 0.075, "heavy": 0.003, r"\$deep\$": 0.00875, "<img src=a>": 0.03125}
    assert starts == pytest.approx(expected | {"(infeasible)": axes.get_xlim()[0]})
    assert axes.get_xlim()[0] < 0.001 and axes.get_ylabel() == "weight (t)"


def test_the_loads_of_a_truss_are_drawn_one_load_case_at_a_time_and_no_labels_overlap():
    case = load_study(ROOT / "studies" / "roof_truss.toml").all_loadings(None)
    figure = model_figure(case, ())
    figure.draw_without_rendering()
    for axes, force in zip(figure.axes, ("7.2 kN", "11.5 kN", "14 kN"), strict=True):
        boxes = [text.get_window_extent() for text in axes.texts]
        assert sum(text.get_text().endswith(force) for text in axes.texts) == 7
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    # 1.35 × 7.2 + 1.5 × 11.5
    assert labels(model_figure(case, (), [0])).count("26.97 kN") == 7


def test_the_model_shows_subdomains_hinges_and_the_direction_of_loads():
    def marks(frame, partition=()):
        return model_scenes(frame, [0], partition)[0].marks

    colours = [mark.colour for mark in marks(tower(3)[0], storeys(3)) if isinstance(mark, Line)]
    assert [colours.count(colour) for colour in PALETTE[:4]] == [8, 8, 8, 0]
    assert sum(isinstance(mark, Dot) and mark.fill == PAPER for mark in marks(truss()[0])) == 4
    for frame, _ in (cantilever(), cantilever([], line=(0.0, -3.0))):
        for scale in (1, -1):
            drawn = marks(replace(frame, loads=(replace(frame.loads[0], scale=scale),)))
            shaft = next(mark.points for mark in drawn if isinstance(mark, Line) and mark.colour == LOAD)
            assert np.sign(shaft[3] - shaft[1]) == -scale


def test_a_file_that_cannot_be_written_is_refused(tmp_path):
    for name in ("missing/model.png", "model.docx"):
        with pytest.raises(InputError, match="cannot write"):
            save_model(as_case(*cantilever()), (), tmp_path / name)


@pytest.mark.slow
def test_the_manuals_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("run", ROOT / "studies" / "quick.toml").exit_code == 0
    manual = (ROOT / "docs" / "report.md").read_text("utf-8")
    for line in re.findall(r"^raystudy ([^#\n]*)", manual, re.MULTILINE):
        assert command(*line.split()).exit_code == 0
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    assert {"curves.png", "shear.svg", "quick.html"} <= {path.name for path in tmp_path.iterdir()}


def test_a_space_frame_is_drawn_with_its_axes_loads_and_largest_displacement(space_tower):
    texts = labels(plot.structure(space_tower, "wind x"))
    assert {"x", "y", "z", "a4", "<b>hoist: 9 kN, M 1 kN·m", "ice: 0 to 2 kN/m"} <= set(texts.split("|"))
    study = tomllib.loads(space_tower.attrs["study"])
    largest = raystudy.analyse(study, space_tower, overrides=space_tower.attrs["overrides"])["peak_displacement"]
    note = labels(plot.diagram(space_tower, "deflection", "wind z"))
    assert f"largest displacement is {largest.sel(loading='wind z').item():.3g} m" in note
    shares = re.findall(r": ([\d.]+)%", labels(plot.interface_forces(space_tower)))
    assert 0 < sum(map(float, shares)) <= 100.5


def test_a_space_frame_is_seen_from_above_its_front_right_corner():
    marks = [Dot(list(point), 1, PAPER, PAPER) for point in np.eye(3)]
    seen = {tuple(np.sign(np.round(mark.points, 9))) for mark in flattened(Scene([marks], space=True))}
    assert seen == {(1, -1), (0, 1), (-1, -1)}

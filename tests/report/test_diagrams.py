"""The diagrams against beam theory: as arrays, and as they are drawn."""

from math import sqrt

import numpy as np
import pytest

from raystudy.frame.analysis import analyse
from raystudy.frame.structure import Structure
from raystudy.report.diagram_scenes import deflection_scene, force_scene
from raystudy.report.diagrams import deflections_of, forces_of
from raystudy.report.scene import ACCENT, Label, Line
from raystudy.report.sketch import sketch_of
from raystudy.study.load import load_study
from tests.structures import cantilever

AXIAL, SHEAR, MOMENT = range(3)


def beam(loads, supports=("pinned", "roller"), end=(6, 0), divisions=1, **tables):
    """Of length 6, with EI = 100."""
    study = {
        "units": {"length": "m", "force": "kN"},
        "materials": {"m": {"young": 1200, "density": 1}},
        "sections": {"s": {"shape": "square"}},
        "nodes": {"a": [0] * len(end), "b": list(end)},
        "supports": dict(zip("ab", supports, strict=False)),
        "members": {"span": {"nodes": ["a", "b"], "material": "m", "section": "s", "area": 1, "divisions": divisions}},
        "loads": {f"load{k}": ({} if "node" in load else {"members": "span"}) | load for k, load in enumerate(loads)},
    }
    case = load_study(study | tables).all_loadings(None)
    return analyse(Structure(case.frame), []), case.whole


def labelled(forces, view, force):
    """Pairs of a place and a value."""
    values, places = forces.labels[view, force, 0], forces.places[view, force, 0]
    return np.array(sorted(zip(places[values != 0], values[values != 0], strict=True)))


def curve(forces, view, force, side=0):
    """Along segments of equal length."""
    values = forces.shares[view, force, side] * forces.largest[view, force]
    x = (np.arange(len(values))[:, None] + np.linspace(0, 1, values.shape[1])) * 6 / len(values)
    return x, values


@pytest.mark.parametrize("divisions", [1, 5])
def test_a_propped_cantilever_under_a_line_load(divisions):
    forces = forces_of(*beam([{"qy": -4}], ("clamped", "roller"), divisions=divisions))
    x, moment = curve(forces, 0, MOMENT)
    assert moment == pytest.approx(-18 + 15 * x - 2 * x**2, abs=1e-9)
    assert curve(forces, 0, SHEAR)[1] == pytest.approx(15 - 4 * x, abs=1e-9)
    assert labelled(forces, 0, MOMENT) == pytest.approx(np.array([(0, -18), (5 / 8, 9 * 4 * 36 / 128)]))
    assert labelled(forces, 0, SHEAR) == pytest.approx(np.array([(0, 15), (1, -9)]))
    assert forces.largest[0] == pytest.approx([0, 15, 18])


def test_equal_end_moments_are_labelled_at_the_ends_and_an_even_one_in_the_middle():
    clamped = forces_of(*beam([{"qy": -4}], ("clamped", "clamped"), divisions=2))
    assert labelled(clamped, -1, MOMENT) == pytest.approx(np.array([(0, -12), (0.5, 6), (1, -12)]))
    bent = forces_of(*beam([{"node": "b", "mz": 5}], ("clamped",)))
    assert labelled(bent, 0, MOMENT) == pytest.approx(np.array([(0.5, 5)]))


def test_a_triangular_load_and_a_force_between_the_nodes():
    forces = forces_of(*beam([{"qy": [0, -3], "case": "ramp"}, {"fy": -9, "at": 1 / 3, "case": "point"}]))
    assert labelled(forces, 0, MOMENT) == pytest.approx(np.array([(1 / sqrt(3), 3 * 36 / (9 * sqrt(3)))]))
    assert labelled(forces, 1, MOMENT) == pytest.approx(np.array([(1 / 3, 9 * 2 * 4 / 6)]))
    before, after = curve(forces, 1, SHEAR)[1]
    assert (before, after) == (pytest.approx(0 * before + 6), pytest.approx(0 * after - 3))


def test_the_envelope_is_of_the_combinations_and_not_of_their_parts():
    loads = [{"qy": -2, "case": "dead"}, {"qy": 8, "case": "wind"}]
    combinations = {"down": {"dead": 2}, "up": {"dead": 1, "wind": 1}}
    forces = forces_of(*beam(loads, combinations=combinations))
    x, highest = curve(forces, -1, MOMENT)
    assert highest == pytest.approx(2 * x * (6 - x), abs=1e-9)
    assert curve(forces, -1, MOMENT, side=1)[1] == pytest.approx(-3 * x * (6 - x), abs=1e-9)
    assert labelled(forces, -1, MOMENT) == pytest.approx(np.array([(0.5, -27), (0.5, 18)]))
    assert (forces.largest[-1, MOMENT], forces.loading[-1, MOMENT]) == (pytest.approx(27), 1)


@pytest.mark.parametrize("end", [(6, 0), (-6, 0)])
def test_a_moment_is_drawn_on_the_side_in_tension_whichever_way_its_member_runs(end):
    scene = force_scene(*beam([{"qy": -4}], end=end), "moment", 0)
    (outline,) = (
        np.reshape(own.points, (-1, 2)) for own in scene.marks if isinstance(own, Line) and own.colour == ACCENT
    )
    x, y = (outline / np.abs(outline).max(axis=0)).T
    assert y == pytest.approx(x**2 - 1, abs=0.01)
    assert [mark.text for mark in scene.marks if isinstance(mark, Label)] == ["18"]
    assert scene.caption.startswith("Up to 18 kN·m, in span")


@pytest.mark.parametrize(
    ("name", "side", "texts"),
    [
        ("moment", (0, 1, 0), ["12"]),
        ("moment_minor", (0, 0, -1), ["18"]),
        ("shear", (0, 1, 0), ["2"]),
        ("torque", (0, 1, 0), ["5"]),
    ],
)
def test_a_cantilever_in_space(name, side, texts):
    """Pushed down and towards +z, it is in tension on top and at the back."""
    load = {"node": "b", "fx": -7, "fy": -2, "fz": 3, "mx": 5}
    analysis, whole = beam([load], ("clamped",), end=(6, 0, 0))
    (label,) = force_scene(analysis, whole, name, 0).layers[-1]
    assert ([label.text], np.sign(label.points[1:3]).tolist()) == (texts, list(side[1:]))
    assert force_scene(analysis, whole, "axial", 0).layers[-1][-1].text == "-7"


def test_the_deflection_of_a_propped_cantilever_and_its_place():
    analysis, whole = beam([{"qy": -4}], ("clamped", "roller"))
    moved, sketch, x = deflections_of(analysis, whole), sketch_of(analysis.structure.skeleton), np.linspace(0, 6, 13)

    def line(x):
        return -4 * x**2 * (108 - 30 * x + 2 * x**2) / 4800

    deepest = 6 * (15 - sqrt(33)) / 16
    assert moved.largest == pytest.approx([-line(deepest)], rel=1e-4)
    assert moved.at[0, 0] / sketch.scale + 3 == pytest.approx(deepest, abs=0.02)
    scene = deflection_scene(analysis, whole, 0)
    drawn = np.reshape(scene.layers[-1][0].points, (-1, 2)) / sketch.scale
    assert drawn == pytest.approx(np.column_stack((x - 3, moved.factors[0] * line(x))), abs=0.25 / sketch.scale)
    assert f"{-line(deepest):.3g} m" in scene.caption and scene.caption.endswith(f"× {moved.factors[0]:g}.")


def test_the_deflected_shape_of_a_turned_cantilever_holds_the_sag_under_a_line_load():
    """EA = 100 and EI = 50, under 5 along the member and 3 across it."""
    moved = deflections_of(analyse(Structure(cantilever([], line=(5.0, -3.0), angle=0.7)[0]), [0.5]), 1)
    ((shape,),) = moved.shares * moved.largest @ (1, 1j)
    x = np.linspace(0, 2, len(shape))
    along, across = 5 * x * (4 - x) / (2 * 100), -3 * x**2 * (24 - 8 * x + x**2) / (24 * 50)
    assert shape == pytest.approx((along + 1j * across) * np.exp(0.7j))

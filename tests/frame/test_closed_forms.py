"""What PyNite lacks, against beam theory: sloping supports, exact compliances, spins, frequencies and buckling."""

from math import cos, inf, pi, radians, sin, sqrt, tan

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jv

import raystudy
from raystudy.errors import InputError
from tests.frame.random_studies import random_study

LENGTH, YOUNG, SHEAR, DENSITY, AREA = 4.0, 1000.0, 400.0, 2.0, 0.5
MAJOR, MINOR, TORSION = 2e-4, 1e-4, 3e-4
BENDING, MASS = YOUNG * MAJOR, DENSITY * AREA
PUSH = {"node": "b", "fx": -1.0}


def span(a, b, load, end=(LENGTH, 0.0), tables=None, **member):
    laws = {"inertia": MAJOR} | ({"inertia_minor": MINOR, "torsion": TORSION} if len(end) == 3 else {})
    return {
        "materials": {"m": {"young": YOUNG, "density": DENSITY, "poisson": 0.25}},
        "sections": {"s": {law: [value / AREA, 0, 0] for law, value in laws.items()}},
        "nodes": {"a": [0.0] * len(end), "b": end},
        "supports": {"a": a, "b": b},
        "members": {"ab": {"nodes": ["a", "b"], "material": "m", "section": "s", "area": AREA, **member}},
        "loads": {"load": load},
        "problem": {"compliance": "exact"},
    } | (tables or {})


def analysed(*arguments, **keys):
    return raystudy.analyse(span(*arguments, **keys)).sel(loading="default")


def on_span(**keys):
    return {"members": "ab", **keys}


def test_a_sloping_roller_pushes_at_right_angles_to_its_slope_and_slides_along_it():
    result = analysed("pinned", {"y": True, "angle": 30}, on_span(qy=-3.0)).sel(node="b")
    thrust = -6 * tan(radians(30))
    assert [result["fx"], result["fy"]] == pytest.approx([thrust, 6])
    shortening = thrust * LENGTH / (YOUNG * AREA)
    assert [result["ux"], result["uy"]] == pytest.approx([shortening, shortening * tan(radians(30))])


def test_a_sloping_spring_in_space_acts_along_its_own_axis():
    tip = {"x": 70.0, "y": True, "z": True, "angle": 40}
    result = analysed("pinned", tip, PUSH, (LENGTH, 0, 0), hinges=True)
    c, s = cos(radians(40)), sin(radians(40))
    moved = -c / (70 + c * c * YOUNG * AREA / LENGTH)
    assert [result["ux"][1], result["uy"][1], result["compliance"]] == pytest.approx([moved * c, moved * s, -moved * c])


def test_springs_add_their_flexibility():
    result = analysed({"x": True, "y": 5.0, "rz": 7.0}, [], {"node": "b", "fy": -3.0})
    assert result["compliance"] == pytest.approx(9 * (LENGTH**3 / (3 * BENDING) + 1 / 5 + LENGTH**2 / 7))


# ∫M²dx on a simple span.
ENERGIES = {
    "point": (on_span(at=0.3, fy=2.0), 4 * 1.2**2 * 2.8**2 / (3 * LENGTH)),
    "moment": (on_span(at=0.3, mz=2.0), 4 * (1.2**3 + 2.8**3) / (3 * LENGTH**2)),
    "moment at the start": (on_span(at=0, mz=2.0), 4 * LENGTH / 3),
    "moment at the end": (on_span(at=1, mz=2.0), 4 * LENGTH / 3),
    "triangle": (on_span(qn=[0, 2.0]), 4 * 2 * LENGTH**5 / 945),
    "antisymmetric": (on_span(qy=[-2.0, 2.0]), 4 * LENGTH**5 / 7560),
    "half": (on_span(qy=2.0, between=[0.5, 1]), 4 * 17 * LENGTH**5 / 7680),
}


@pytest.mark.parametrize("divisions", [1, 3, 10])
@pytest.mark.parametrize(("supports", "hinges"), [("pinned", False), ("fixed", True)])
@pytest.mark.parametrize("name", ENERGIES)
def test_the_exact_compliance_of_a_simple_span(name, supports, hinges, divisions):
    load, energy = ENERGIES[name]
    result = analysed(supports, supports, load, hinges=hinges, divisions=divisions)
    assert result["compliance"] == pytest.approx(energy / BENDING, rel=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_compliance_is_that_of_a_fine_mesh_and_no_mesh_changes_the_spectra(seed):
    study = random_study(seed, seed > 0)
    coarse = raystudy.analyse(study)
    for member in study["members"].values():
        member["divisions"] = 24
    fine = raystudy.analyse(study)
    for name, tolerance in (("exact_compliance", 1e-9), ("frequency", 1e-6), ("buckling_factor", 1e-4)):
        assert coarse[name].values == pytest.approx(fine[name].values, rel=tolerance)
    assert fine["compliance"].values == pytest.approx(coarse["exact_compliance"].values, rel=2e-3)


def test_a_force_and_a_torque_inside_a_clamped_shaft():
    result = analysed("fixed", "fixed", on_span(at=0.25, fz=5.0, mz=2.0), (0, 0, LENGTH))
    assert result["compliance"] == pytest.approx(0.75 * (25 / (YOUNG * AREA) + 4 / (SHEAR * TORSION)))
    assert [result["torque_start"].item(), result["torque_end"].item()] == pytest.approx([1.5, -0.5])


@pytest.mark.parametrize(
    ("end", "roll", "stiff"),
    [
        ((4, 0, 0), 0, "fy"),
        ((0, 0, -4), 0, "fy"),
        ((4, 0, 0), 90, "fz"),
        ((0, 4, 0), 0, "fx"),
        ((0, -4, 1e-5), 0, "fx"),
        ((0, 4, 0), -90, "fz"),
    ],
)
def test_the_depth_is_upright_or_along_x_unless_it_is_rolled(end, roll, stiff):
    result = analysed("fixed", [], {"node": "b", stiff: 1.0}, end, roll=roll)
    assert result["compliance"] == pytest.approx(LENGTH**3 / (3 * BENDING))


@pytest.mark.parametrize(("end", "left"), [((4, 0, 0), "y"), ((-4, 0, 0), "-y"), ((0, 4, 0), "-x"), ((0, 0, -4), "y")])
def test_a_load_across_a_member_points_to_its_left(end, left):
    result = analysed("fixed", [], on_span(qn=1.0), end).sel(node="a")
    assert result[f"f{left[-1]}"] == pytest.approx(4 if left[0] == "-" else -4)


def test_snow_on_plan_and_wind_in_elevation():
    result = analysed("fixed", [], on_span(qx=2.0, qy=-1.0, projected=True), (4.0, 3.0)).sel(node="a")
    assert [result["fx"], result["fy"]] == pytest.approx([-6, 4])


@pytest.mark.parametrize("divisions", [1, 4])
@pytest.mark.parametrize(("a", "hinges"), [("pinned", False), ("fixed", True), ("pinned", ["b"]), ({"rx": 9}, ["a"])])
def test_a_free_spin_is_no_mechanism_until_a_moment_drives_it(a, hinges, divisions):
    a = a if isinstance(a, str) else dict.fromkeys("xyz", True) | a
    end, keys = LENGTH * np.array([2, 1, 2]) / 3, {"hinges": hinges, "divisions": divisions}
    result = analysed(a, "pinned", on_span(qn=3.0), end, **keys)
    assert result["deflection"].item() == pytest.approx(5 * 3 * LENGTH**4 / (384 * BENDING))
    assert result["frequency"][0] == pytest.approx(pi / 2 * sqrt(YOUNG * MINOR / MASS) / LENGTH**2)
    turns = np.stack([result[axis].fillna(0) for axis in ("rx", "ry", "rz")], axis=1)
    assert turns @ end == pytest.approx(0, abs=1e-9)
    for at in (0, 0.4, 1):
        with pytest.raises(InputError, match="mechanism"):
            analysed(a, "pinned", on_span(at=at, mx=1.0), end, **keys)


def test_a_divided_beam_far_from_the_origin_spins_as_one():
    study = span("pinned", "pinned", on_span(qn=3.0), (0, 0, 0), divisions=30)
    study["nodes"] = {"a": [5e6, 100, 5e6], "b": np.add([5e6, 100, 5e6], LENGTH * np.array([2, 1, 2]) / 3)}
    assert raystudy.analyse(study)["deflection"].item() == pytest.approx(5 * 3 * LENGTH**4 / (384 * BENDING), rel=1e-6)


def test_the_peak_stress_is_found_beside_a_change_of_sign():
    """N passes through 0 at midspan, so that |N|/A + M/W has a hump on each side."""
    result = analysed("pinned", "pinned", on_span(qx=3.0, qy=1.0), tables={"sections": {"s": {"shape": "square"}}})
    modulus = AREA**1.5 / 6
    assert result["stress"].item() == pytest.approx(2 / modulus + (3 / AREA) ** 2 * modulus / 2, rel=1e-12)


@pytest.mark.parametrize("at", [0.03, 0.5])
def test_only_the_part_of_a_cantilever_below_its_load_buckles(at):
    result = analysed("fixed", [], on_span(at=at, fx=-1.0))
    assert result["buckling_factor"] == pytest.approx(pi**2 * BENDING / (2 * at * LENGTH) ** 2, rel=1e-8)


def test_a_support_that_holds_any_part_of_the_spin_takes_the_torque():
    torque = {"node": "b", "mx": 0.6, "mz": 0.8}
    result = analysed(["x", "y", "z", "rx"], "pinned", torque, (2.4, 0, 3.2))
    assert result["mx"].sel(node="a") == pytest.approx(-1 / 0.6)


def test_the_largest_deflection_its_place_and_the_rotations_at_hinges():
    """A load at b = 1 from the end of a simple span, and a propped cantilever whose prop is a hinge."""
    result = analysed("fixed", "fixed", on_span(at=0.75, fy=-2.0), hinges=True, divisions=3)
    assert result["deflection"].item() == pytest.approx(2 * 15**1.5 / (9 * sqrt(3) * LENGTH * BENDING))
    assert result["deflection_at"].item() == result["peak_at"] == pytest.approx(sqrt(5) / LENGTH, abs=1e-6)
    ends = [result["rz_start"].sel(element="ab.1"), result["rz_end"].sel(element="ab.3")]
    assert ends == pytest.approx(np.array([-5, 7]) * 2 * 3 / (6 * LENGTH * BENDING))
    result = analysed("fixed", "fixed", {"members": "ab", "qz": 2.0}, (LENGTH, 0, 0), hinges=["b"])
    assert result["ry_end"].item() == pytest.approx(2 * LENGTH**3 / (48 * YOUNG * MINOR))
    assert result["deflection_at"].item() == pytest.approx((15 - sqrt(33)) / 16, abs=1e-6)


@pytest.mark.parametrize(("shape", "combined"), [({"shape": "square"}, 6 * 7), ({"shape": "circle"}, 4 * sqrt(pi) * 5)])
def test_bending_about_both_axes_adds_at_a_corner_and_as_a_vector_in_a_circle(shape, combined):
    result = analysed("pinned", "pinned", on_span(qy=[0, 3.0], qz=[0, 4.0]), (LENGTH, 0, 0), {"sections": {"s": shape}})
    assert result["stress"].item() == pytest.approx(combined * LENGTH**2 / (9 * sqrt(3)) / AREA**1.5, rel=1e-10)


# The first three roots βL of the frequency equation, and the buckling load in units of π²EI/L².
COLUMNS = {
    "cantilever": ("fixed", [], False, [1.8751040687, 4.6940911330, 7.8547574382], 1 / 4),
    "pinned": ("pinned", "roller", False, [pi, 2 * pi, 3 * pi], 1),
    "hinged": ("fixed", ["y", "rz"], True, [pi, 2 * pi, 3 * pi], 1),
    "propped": ("fixed", "roller", False, [3.9266023120, 7.0685827456, 10.2101761228], (4.4934094579 / pi) ** 2),
    "clamped": ("fixed", ["y", "rz"], False, [4.7300407449, 7.8532046241, 10.9956078380], 4),
}


@pytest.mark.parametrize("divisions", [1, 2, 7, 300])
@pytest.mark.parametrize("name", COLUMNS)
def test_frequencies_and_buckling_factors_do_not_depend_on_the_divisions(name, divisions):
    a, b, hinges, roots, euler = COLUMNS[name]
    result = analysed(a, b, PUSH, hinges=hinges, divisions=divisions)
    expected = np.square(roots) * sqrt(BENDING / MASS) / (2 * pi * LENGTH**2)
    assert result["frequency"].values[:3] == pytest.approx(expected, rel=1e-6)
    assert result["buckling_factor"] == pytest.approx(euler * pi**2 * BENDING / LENGTH**2, rel=1e-6)


def test_a_short_cantilever_in_space_also_stretches_and_twists():
    found = analysed("fixed", [], PUSH, (0.03, 0, 0))
    bends = [1.8751040687**2 * sqrt(YOUNG * inertia / MASS) / (2 * pi * 0.03**2) for inertia in (MINOR, MAJOR)]
    waves = [sqrt(YOUNG / DENSITY), sqrt(SHEAR * TORSION / (DENSITY * (MAJOR + MINOR)))]
    expected = sorted([*bends, *(odd * speed / 0.12 for speed in waves for odd in (1, 3))])[:5]
    assert found["frequency"].values == pytest.approx(expected, rel=1e-7)
    assert found["buckling_factor"] == pytest.approx(pi**2 * YOUNG * MINOR / 0.06**2)


@pytest.mark.parametrize(("units", "factor"), [({}, 1), ({"length": "m", "force": "kN", "mass": "kg"}, sqrt(1000))])
def test_a_mass_on_a_weightless_cantilever(units, factor):
    tables = {"materials": {"m": {"young": YOUNG, "density": 0}}, "masses": {"b": 3.0}, "units": units}
    stiffnesses = np.array([3 * BENDING / LENGTH**3, YOUNG * AREA / LENGTH])
    found = analysed("fixed", [], PUSH, tables=tables)["frequency"]
    assert found.values == pytest.approx(factor * np.sqrt(stiffnesses / 3) / (2 * pi))


def test_a_column_buckles_under_its_own_weight_as_greenhill_found():
    critical = 9 / 4 * brentq(lambda x: jv(-1 / 3, x), 1, 3) ** 2 * BENDING / LENGTH**3
    assert analysed("fixed", [], {"gravity": 9.0}, (0, LENGTH))["buckling_factor"] == pytest.approx(
        critical / (9 * MASS)
    )


def test_a_bar_without_inertia_tips_over_against_a_spring_and_a_tie_never_buckles():
    bar = {"sections": {"s": {"inertia": [0, 0, 0]}}}
    assert analysed("pinned", {"y": 3.0}, PUSH, tables=bar)["buckling_factor"] == pytest.approx(3 * LENGTH)
    assert analysed("pinned", "roller", PUSH, tables=bar)["buckling_factor"] == inf
    assert analysed("fixed", [], {"node": "b", "fx": 1.0})["buckling_factor"] == inf
    assert analysed("fixed", [], on_span(qn=1.0), (3.1, 1.7))["buckling_factor"] == inf


def test_a_portal_sways_long_before_its_columns_buckle_as_struts(capsys):
    """On pins, with a beam like the columns: μL·tan μL = 6. The members hardly stretch."""
    members = {name: {"nodes": list(name), "material": "m", "section": "s", "area": 1e3} for name in ("ab", "bc", "dc")}
    nodes = {"a": [0, 0], "b": [0, 4], "c": [4, 4], "d": [4, 0]}
    portal = {"nodes": nodes, "members": members, "supports": dict.fromkeys("ad", "pinned")}
    result = analysed([], [], {"nodes": ["b", "c"], "fy": -100.0}, tables=portal)
    root = brentq(lambda x: x * tan(x) - 6, 1, 1.5)
    assert result["buckling_factor"] == pytest.approx(root**2 * BENDING * 2e3 / 16 / 100, rel=1e-3)
    assert result["peak_buckling_ratio"] < 0.5 and "buckles as a whole" in capsys.readouterr().err


def test_a_slender_tie_does_not_hide_the_buckling_of_a_stocky_strut():
    study = span("pinned", "roller", PUSH)
    study["nodes"] |= {"c": [0, 1], "d": [4, 1]}
    study["members"]["tie"] = {"nodes": ["c", "d"], "material": "m", "section": "s", "area": 1e-5, "divisions": 200}
    study["supports"] |= {"c": "pinned", "d": "roller"}
    study["loads"]["pull"] = {"node": "d", "fx": 50.0}
    assert raystudy.analyse(study)["buckling_factor"].item() == pytest.approx(pi**2 * BENDING / LENGTH**2)

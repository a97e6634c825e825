import json
from math import pi, sqrt

import pytest

import raystudy
from raystudy.study.load import load_study
from raystudy.sweep.driver import run_study
from raystudy.sweep.in_process import InProcess
from tests.study.samples import CANTILEVER, TRUSS, command, edited, write

SWEEP = '[sweep]\nload = { key = "loads.down.fy", values = [-1.0, -2.0] }'


def tables(*words):
    result = command("analyse", *words, "--format", "json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_a_cantilever_of_fixed_area_follows_beam_theory(tmp_path):
    """P = 3, L = 2, E = 200 and a square of side 1: the tip moves by PL³/3EI, and the stress is 6PL."""
    text = edited(CANTILEVER, ('group = "all"', "area = 1"), ("inertia = [0.0, 1.0, 0.0]", 'shape = "square"'))
    found = tables(write(tmp_path, text.partition("[problem]")[0]))
    tip, (wall,), (arm,) = found["displacements"][1], found["reactions"], found["end_forces"]
    assert (tip["node"], tip["uy"], tip["rz"]) == ("tip", pytest.approx(-0.48), pytest.approx(-0.36))
    assert (wall["fy"], wall["mz"]) == pytest.approx((3, 6))
    assert (arm["moment_start"], arm["stress"]) == pytest.approx((-6, 36))


def test_sel_picks_a_case_of_the_sweep(tmp_path):
    path = write(tmp_path, edited(TRUSS, ('"bar" }', '"bar", area = 1 }')) + SWEEP)
    strut, tie = tables(path, "--sel", "load=-2")["end_forces"]
    assert (strut["axial_start"], tie["axial_start"]) == pytest.approx((-2, 2 * sqrt(2)))
    assert strut["buckling_ratio"] == pytest.approx(2 / (pi**2 / 12))


def test_free_areas_need_a_design(tmp_path):
    result = command("analyse", write(tmp_path, TRUSS))
    assert result.exit_code == 2
    assert '"ac" and "bc"' in result.stderr and "--design" in result.stderr


def test_a_design_is_analysed_under_the_loads_of_its_own_case(tmp_path):
    path, cube = write(tmp_path, TRUSS + "[relaxation]\norder = 1\n" + SWEEP), tmp_path / "cube.zarr"
    run_study(load_study(path), cube, InProcess(), quiet=True)
    (summary,) = tables(path, "--design", cube, "--sel", "load=-2")["summary"]
    assert (summary["compliance"], summary["weight"]) == pytest.approx((9, 4), rel=1e-5)

    unnamed = command("analyse", path, "--design", cube)
    assert unnamed.exit_code == 2 and "--sel load=VALUE" in unnamed.stderr
    doubled = command("analyse", path, "--design", cube, "--sel", "load=-1", "--set", "loads.down.scale=2")
    assert doubled.exit_code == 0 and "differs from the frame or the loads" in doubled.stderr
    regrouped = command("analyse", path, "--design", cube, "--sel", "load=-1", "--set", "members.ac.group=new")
    assert regrouped.exit_code == 2 and 'no area for "new"' in regrouped.stderr


def test_a_design_that_cannot_carry_a_new_load_says_so(tmp_path):
    text = edited(TRUSS, ("fy = -1.0", "fx = 4.0")) + "[relaxation]\norder = 1"
    path, cube = write(tmp_path, text), tmp_path / "cube.zarr"
    run_study(load_study(path), cube, InProcess(), quiet=True)
    result = command("analyse", path, "--design", cube, "--set", "loads.down.fy=-1")
    assert result.exit_code == 1 and "cannot carry" in result.stderr


def test_units_label_the_tables_and_the_dataset_but_not_csv_or_json(tmp_path):
    path = write(tmp_path, edited(CANTILEVER, ('group = "all"', "area = 1")) + '[units]\nlength = "M"\nforce = "kN"')
    printed = command("analyse", path).stdout
    assert "uy (m)" in printed and "moment_start (kN·m)" in printed and "weight (" not in printed
    assert tables(path)["reactions"][0]["mz"] == pytest.approx(6)
    assert raystudy.analyse(path)["area"].attrs == {"units": "m²"}


def test_a_design_that_is_a_mechanism_without_its_vanished_members_has_no_spectra(tmp_path):
    path = write(tmp_path, edited(TRUSS, ("fy = -1.0", "fx = 4.0")))
    result = raystudy.analyse(path, raystudy.run(path, tmp_path / "cube.zarr", quiet=True))
    assert "frequency" not in result and result["buckling_factor"].isnull().all()
    assert "is a mechanism" in result.attrs["warnings"][-1]
    assert result["displacement"].notnull().values.tolist() == [[True, False]]

"""The published problems, and two real frames: the best known objective, and the limits by PyNite's analysis."""

import csv
import re
import tomllib

import pytest

import raystudy
from tests.limits.by_pynite import utilisations_by_pynite
from tests.study.samples import ROOT

QUICK = ("truss3", "truss10_stress", "truss18", "portal")
HARD = ("truss52_discrete", "truss72", "truss200", "frame3x3")
PUBLISHED = sorted((ROOT / "studies" / "published").glob("*.toml"))
SHEAR_STRENGTH = 235e6 / 3**0.5


def solved(path, tmp_path, *overrides):
    return raystudy.run(path, tmp_path / "cube.zarr", overrides=overrides, quiet=True, workers=1)


def assert_meets_its_limits(path, cube):
    theirs = utilisations_by_pynite(tomllib.loads(path.read_text("utf-8")), cube)
    assert max(theirs.values()) <= 1 + 1e-6
    assert cube["utilisation"].to_series().to_dict() == pytest.approx(theirs, abs=1e-3)


@pytest.mark.parametrize(
    "path",
    [pytest.param(path, id=path.stem, marks=() if path.stem in QUICK else pytest.mark.slow) for path in PUBLISHED],
)
def test_the_best_known_design_is_reached(path, tmp_path):
    best = float(re.search(r"The best known \w+ is ([\d.]+)\.$", path.read_text("utf-8"), re.MULTILINE)[1])
    cube = solved(path, tmp_path, f"relaxation.time_limit={8 if path.stem in HARD else 60}")
    assert cube["upper_bound"].item() == pytest.approx(best, rel=1e-3)
    assert cube["status"].item() == "certified" or (path.stem in HARD and cube["gap"].item() < 0.3)
    if path.stem not in ("frame10", "cantilever5"):
        assert_meets_its_limits(path, cube)
    if "profile" in cube:
        _, *rows = csv.reader((ROOT / "raystudy/frame/steel/european_i.csv").read_text("utf-8").splitlines())
        webs = {name: (float(h) - 2 * float(flange)) * float(web) / 1e6 for name, h, _, web, flange, _ in rows}
        found = raystudy.analyse(path, design=cube)
        for end in ("shear_start", "shear_end"):
            assert (abs(found[end]) / [webs[name] for name in found["profile"].values]).max() < SHEAR_STRENGTH


@pytest.mark.parametrize("name", ["two_bay_portal", pytest.param("roof_truss", marks=pytest.mark.slow)])
def test_a_real_frame_is_certified_in_catalogue_steel(name, tmp_path, capsys):
    cube = solved(path := ROOT / "studies" / f"{name}.toml", tmp_path)
    assert (cube["status"].item(), capsys.readouterr().err) == ("certified", "")
    assert_meets_its_limits(path, cube)

"""Limits and profiles in the cube, and in the commands that read it."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray

import raystudy
from raystudy.certify.limit_search import LimitSearch
from raystudy.certify.state import CaseState
from raystudy.certify.task import Paused, RelaxationSettings, Resources
from raystudy.study.keys import format_document
from raystudy.study.load import load_study
from raystudy_storage import open_cube
from tests.limits.samples import PROFILES, arm
from tests.limits.test_input import CSV
from tests.report.test_page import column, written
from tests.study.samples import ROOT, command, write

STOCK = {"solid": {"profiles": PROFILES}}
TRUSS = ROOT / "studies" / "published" / "truss10.toml"


def test_a_sweep_over_a_limit_is_stored_shown_and_resumed(tmp_path):
    sweep = {"most": {"key": "limits.own.stress", "values": [40.0, 10.0, 4.0, 2.0]}}
    table, output = write(tmp_path, CSV, "own.csv"), tmp_path / "cube.zarr"
    path = write(
        tmp_path, format_document(arm({"stress": 1}, sections={"solid": {"profiles": "own.csv"}}, sweep=sweep))
    )
    first = raystudy.run(path, output, quiet=True)
    cube = xarray.open_zarr(output).sel(variable="all", limit="own")
    assert cube["status"].values.tolist() == ["certified"] * 3 + ["infeasible"]
    assert cube["profile"].values.tolist() == ["light", "deep", "heavy", ""]
    assert cube["utilisation"].values == pytest.approx([0.75, 0.8, 0.75, np.nan], nan_ok=True)
    assert cube["peak_stress"].values == pytest.approx([30, 8, 3, np.nan], nan_ok=True)
    assert cube["peak_displacement"].values == pytest.approx([0.4, 0.05, 0.04, np.nan], nan_ok=True)
    assert raystudy.run(path, output, quiet=True).identical(first)

    table.unlink()
    shown = command("show", output, "--format", "json")
    assert (json.loads(shown.stdout)[1]["profile[all]"], shown.stderr) == ("deep", "")
    view = written(output, tmp_path / "page.html").cases[1]
    assert column(view["limits"], "utilisation") == pytest.approx([0.8])

    write(tmp_path, CSV.replace("0.75", "0.5"), "own.csv")
    with pytest.raises(raystudy.InputError, match='the profiles have changed: "deep"'):
        raystudy.run(path, output, quiet=True)
    assert raystudy.run(path, output, quiet=True, overwrite=True)["profile"].values[1, 0] == "heavy"


def test_axes_may_have_the_names_of_the_later_results(tmp_path):
    sweep = {
        "limit": {"key": "limits.own.stress", "values": [10.0]},
        "Profile": {"key": "loads.push.fy", "values": [-3.0]},
        "peak_stress": {"key": "nodes.tip.x", "values": [2.0]},
    }
    cube = raystudy.run(arm({"stress": 1}, sections=STOCK, sweep=sweep), tmp_path / "cube.zarr", quiet=True)
    assert (cube["profile_"].item(), cube["limit_"].item()) == ("deep", "own")
    assert cube["peak_stress_"].item() == pytest.approx(8)


def sensitivity(study, tmp_path):
    result = command("sensitivity", write(tmp_path, format_document(study)), "--output", tmp_path / "cube.zarr")
    assert result.exit_code == 0, result.stderr
    return result.stdout, open_cube(tmp_path / "cube.zarr")


def test_the_derivatives_and_the_costs_of_limits(tmp_path):
    """For its stress the arm's area goes with (load/limit)^⅔."""
    said, cube = sensitivity(arm(limits={"strength": {"stress": 10}, "sag": {"displacement": 0.2}}), tmp_path)
    expected = {"loads.push.scale": 2 / 3, "limits.strength": -2 / 3, "limits.sag": 0}
    assert cube["elasticity"].to_series().to_dict() == pytest.approx(expected, abs=1e-5)
    assert cube["derivative"].sel(parameter="limits.strength") == pytest.approx(
        -2 / 3 * 2 * 3.6 ** (2 / 3) / 10, rel=1e-4
    )
    assert cube["limit_cost"].values == pytest.approx([2 * (3.6 ** (2 / 3) - 2.4**0.5), 0], rel=1e-5)
    assert said.startswith("The limit strength costs most")


def test_the_cost_of_a_limit_with_a_load_case_of_its_own(tmp_path):
    """The compliance alone asks for I = 0.12/0.1."""
    study = arm({"stress": 10, "load_cases": ["storm"]}, combinations={"storm": {"live": 4.0}})
    study["loads"]["push"]["case"] = "live"
    study["problem"] |= {"compliance_bound": 0.1, "load_cases": ["live"]}
    cost = sensitivity(study, tmp_path)[1]["limit_cost"].item()
    assert cost == pytest.approx(2 * (14.4 ** (2 / 3) - 14.4**0.5), rel=1e-5)


def test_regret_is_the_excess_of_utilisation(tmp_path):
    sweep = {"load": {"key": "loads.push.fy", "values": [-3.0, -6.0]}}
    said, cube = sensitivity(arm({"stress": 10}, sections=STOCK, sweep=sweep), tmp_path)
    assert cube["regret"].values == pytest.approx(np.array([[0, 0.6], [0, 0]]))
    assert "moves in steps" in said


def test_compare_recommends_no_partition(tmp_path):
    said = command("compare", write(tmp_path, format_document(arm({"stress": 10})))).stdout
    assert "every partition comes to the same" in said and "[relaxation]" not in said


def test_a_search_goes_on_from_a_pickle():
    task = replace(load_study(TRUSS).base_task(), relaxation=RelaxationSettings(gap=1e-3))
    with pytest.raises(Paused) as paused:
        LimitSearch(CaseState(task, Resources())).run(Resources(pause=lambda work: work > 0.01))
    outcome = pickle.loads(paused.value.checkpoint).run(Resources())
    assert outcome.status == "certified" and outcome.lower_bound < 5060.86 < outcome.upper_bound * (1 + 1e-5)


@pytest.mark.slow
def test_a_search_and_a_sweep_on_ray(pool, tmp_path):
    path = ROOT / "studies" / "published" / "truss72.toml"
    cube = raystudy.run(path, tmp_path / "one.zarr", quiet=True, overrides=["relaxation.gap=0.01"])
    assert cube["status"].item() == "certified" and cube["lower_bound"] <= 379.62
    sweep = {"most": {"key": "limits.own.stress", "values": [40.0, 10.0, 4.0]}}
    cube = raystudy.run(arm({"stress": 1}, sections=STOCK, sweep=sweep), quiet=True)
    assert cube["profile"].values[:, 0].tolist() == ["light", "deep", "heavy"]

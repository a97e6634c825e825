import json

import numpy as np
import pytest
import xarray as xr

from raystudy import plot
from raystudy.sensitivity.sobol import estimate, sample_points
from tests.study.samples import CANTILEVER, ROOT, TRUSS, command, edited, write

pytestmark = pytest.mark.usefixtures("pool")
QUICK = "\n[relaxation]\norder = 1\n"
RANGES = '[sensitivity]\nranges = { "loads.push.scale" = [1, 2], "nodes.wall.y" = [0, 1e-6] }\nsamples = 2\nseed = 5\n'


def sensitivity(tmp_path, text, *words):
    result = command("sensitivity", write(tmp_path, text), "--output", tmp_path / "out.zarr", *words)
    return result, xr.open_zarr(tmp_path / "out.zarr").load()


def test_the_cube_and_the_table_hold_the_derivatives(tmp_path):
    """The compliance is P²L⁵/3Ew² = 0.48."""
    result, cube = sensitivity(tmp_path, edited(CANTILEVER, ("loads.push", 'loads."a.b"')) + QUICK)
    assert result.exit_code == 0
    assert cube.parameter.values.tolist() == ['loads."a.b".scale', "problem.weight_bound"]
    assert cube.derivative.values == pytest.approx([0.96, -0.96])
    assert cube.elasticity.values == pytest.approx([2, -2])
    assert 'loads."a.b".scale matters most: 1% more of it changes the optimum by +2%.' in result.stdout


def test_samples_are_a_sweep_that_resumes_and_extends(tmp_path):
    text = CANTILEVER + QUICK + RANGES
    sensitivity(tmp_path, text)
    result, cube = sensitivity(tmp_path, text, "--set", "sensitivity.samples=8")
    assert result.exit_code == 0
    assert "8 kept" in result.stderr
    assert xr.open_zarr(tmp_path / "out.samples.zarr").sizes["sample"] == 32
    push, wall = (cube.sel(factor=key) for key in ("loads.push.scale", "nodes.wall.y"))
    exact = estimate(0.48 * sample_points([(1, 2), (0, 1e-6)], 8, seed=5)[:, 0] ** 2, 2, seed=5)
    found = [push[f"sobol_{order}{end}"].item() for order in ("first", "total") for end in ("", "_low", "_high")]
    assert found == pytest.approx([*exact.first[:, 0], *exact.total[:, 0]], rel=1e-6)
    assert wall.sobol_total_high < 1e-9
    assert [bar.get_width() for bar in plot.sobol(cube).axes[0].patches[2:]] == [push.sobol_total, wall.sobol_total]


def test_a_failed_sample_is_reported_and_withholds_the_indices(tmp_path):
    ranges = '[sensitivity]\nranges = { "materials.steel.young" = [-200, 200] }\nsamples = 2\n'
    result, cube = sensitivity(tmp_path, CANTILEVER + QUICK + ranges)
    assert result.exit_code == 1
    assert "No Sobol indices: 3 of 6 samples have no design" in result.stdout
    assert "invalid at sample=" in result.stderr and "materials.steel.young" in result.stderr
    assert cube.sobol_total.isnull().all() and cube.derivative.notnull().all()


def test_a_sweep_over_loads_gives_regret_and_the_changes_of_layout(tmp_path):
    """Without the force downwards one bar is enough. The axis `regret` keeps its name, and the result yields."""
    sweep = """
[loads.pull]
node = "c"
fx = 2.0
[sweep]
regret = { key = "materials.unit.young", values = [1.0, 2.0] }
down = { key = "loads.down.scale", values = [1.0, 0.0, 0.5] }
"""
    result, cube = sensitivity(tmp_path, TRUSS + QUICK + sweep, "--format", "json")
    assert result.exit_code == 0, result.stderr
    found = json.loads(result.stdout)
    assert cube.regret_.dims == ("regret", "down", "under")
    assert cube.regret_.sel(down=0.0, regret=2.0).values == pytest.approx([np.inf, 0, np.inf])
    assert {"regret": 1.0, "down": 0.0, "under": "down=1", "regret_": "Infinity"} in found["regret"]
    worst = cube.regret_.max("under")
    assert [row["down"] for row in found["least_worst_regret"]] == worst.idxmin("down").values.tolist()
    assert {(row["change"], row["from"], row["to"]) for row in found["layout_changes"]} == {("appears", "0", "0.5")}
    assert "∞" in [text.get_text() for text in plot.regret(cube.sel(regret=1.0)).axes[0].texts]
    assert command("report", tmp_path / "out.zarr").exit_code == 0


def test_too_many_samples_are_refused_before_any_case(tmp_path):
    path = write(tmp_path, CANTILEVER + RANGES.replace("samples = 2", "samples = 500000"))
    result = command("sensitivity", path, "--output", tmp_path / "out.zarr")
    assert result.exit_code == 2 and "samples" in result.stderr
    assert not (tmp_path / "out.zarr").exists()


def test_past_its_limit_regret_is_left_out_with_a_note(tmp_path, monkeypatch):
    monkeypatch.setattr("raystudy.sensitivity.sweep.MOST_PAIRS", 3)
    sweep = '[sweep]\npush = { key = "loads.push.scale", values = [1, 2] }'
    result, cube = sensitivity(tmp_path, CANTILEVER + QUICK + sweep)
    assert "No regret: 2 designs under 2 loads" in result.stdout
    assert "regret" not in cube and cube.derivative.notnull().all()
    assert command("report", tmp_path / "out.zarr").exit_code == 0


@pytest.mark.slow
def test_the_example_study_is_certified_and_its_brace_comes_with_the_wind(tmp_path):
    text = (ROOT / "studies" / "sensitivity.toml").read_text("utf-8")
    result, cube = sensitivity(tmp_path, text, "--set", "sensitivity.samples=2")
    assert result.exit_code == 0 and (cube.status == "certified").all()
    assert cube.vanished.sel(variable="upper brace").values.tolist() == [1, 0, 0, 0]
    # The compliance is quadratic in the loads, so their elasticities add up to 2.
    assert cube.elasticity.isel(parameter=slice(-1)).sum("parameter").values == pytest.approx(2)

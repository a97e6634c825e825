"""`raystudy compare`, on real Ray."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from raystudy.cli import app
from raystudy.compare import race
from raystudy.study.load import load_study, parse_study
from raystudy_storage import open_cube

EXAMPLE = Path(__file__).parents[2] / "studies" / "compare_partitions.toml"
NAMES = ["none", "elements", "groups", "bays", "contiguous", "metis", "auto"]


def compare(*options, study=EXAMPLE):
    return CliRunner().invoke(app, ["compare", str(study), "--quiet", *map(str, options)])


@pytest.fixture(scope="module")
def compared(pool, tmp_path_factory):
    output = tmp_path_factory.mktemp("compare") / "cube.zarr"
    result = compare("--output", output, "--set", "relaxation.order=1", "--set", "relaxation.parts=10")
    assert result.exit_code == 0, result.output
    return result.stdout, open_cube(output), output


def test_every_strategy_gives_the_same_bound(compared):
    cube = compared[1]
    assert cube.strategy.values.tolist() == NAMES and (cube.status == "bounded").all()
    assert cube.lower_bound.values == pytest.approx(cube.lower_bound.values[0], rel=1e-5)
    assert cube.subdomains.values[:6].tolist() == [1, 10, 7, 3, 10, 10]
    assert cube.speedup.values == pytest.approx(cube.seconds.values[0] / cube.seconds.values)


def test_equal_partitions_share_one_solve(compared):
    shared = compared[1].sel(strategy=["elements", "contiguous", "metis"])
    assert shared.same_as.values.tolist() == ["", "elements", "elements"]
    assert len(set(shared.seconds.values)) == 1 and len(set(compared[1].seconds.values[:4])) == 4


def test_the_lines_to_paste_select_the_quickest(compared):
    text, cube, _ = compared
    pasted = tomllib.loads(text[text.index("[relaxation]") :])["relaxation"]
    assert cube.seconds.sel(strategy=pasted["partition"]) == cube.seconds.min()


def test_the_cube_holds_its_study(compared):
    attributes = compared[1].attrs
    study = parse_study(attributes["study"], attributes["overrides"], "cube")
    assert list(study.axes[0].coordinates) == NAMES and study.task((0,)).relaxation.order == 1


def test_an_existing_cube_is_refused(compared):
    result = compare("--output", compared[2])
    assert result.exit_code == 2 and "--overwrite" in result.stderr


@pytest.mark.parametrize(("hopeless", "told"), [(np.inf, "cut off after"), (0.0, "not started")])
def test_slow_strategies_are_skipped(pool, monkeypatch, hopeless, told):
    for name, value in {"PATIENCE": 1e-6, "LEAST_SECONDS": 1e-6, "HOPELESS": hopeless}.items():
        monkeypatch.setattr(race, name, value)
    result = compare("--format", "json")
    rows = json.loads(result.stdout)
    none = next(row for row in rows if row["strategy"] == "none")
    assert result.exit_code == 0 and rows[0]["lower_bound"] > 0 and len(rows) == len(NAMES)
    assert none["status"] == "skipped" and told in none["message"]
    assert none["subdomains"] == 1 and none["lower_bound"] is None and none["speedup"] is None


def test_a_study_without_order_is_ranked_by_its_certificates(pool):
    small = [f"members.{name}.divisions=1" for name in load_study(EXAMPLE).document["members"]]
    options = [part for change in (*small, "relaxation={gap=0.5}") for part in ("--set", change)]
    rows = json.loads(compare("--format", "json", *options).stdout)
    seconds = [row["seconds"] for row in rows if row["status"] == "certified"]
    assert rows[0]["status"] == "certified" and seconds == sorted(seconds)

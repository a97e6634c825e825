"""A cube that was stored by the first version of format 1. It is never made anew."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from raystudy.study.load import parse_study
from raystudy.sweep.driver import preview
from raystudy_storage import open_cube
from raystudy_storage.fields import FIELDS

STORED = Path(__file__).with_name("format_1.zarr")


@pytest.mark.parametrize("opener", [xr.open_zarr, open_cube])
def test_it_opens(opener):
    cube = opener(STORED)
    assert cube.attrs["raystudy_format"] == 1
    assert cube["area"].dims == ("load", "partition", "variable")
    assert cube["status"].values.tolist() == [["bounded", "bounded", "invalid"]] * 2
    case = cube.sel(load=-1.0, partition="contiguous")
    assert case["blocks"] == "7x7 1x13 3x28 1x49"
    assert case["area"].sum() * 7.85 == pytest.approx(0.785)  # each element is 1 long
    assert case["lower_bound"] < case["upper_bound"] == case["compliance"].sel(loading="default")
    assert np.isnan(cube["lower_bound"].sel(partition="unknown")).all()


def test_its_cases_are_still_recognised():
    attributes = open_cube(STORED).attrs
    plan = preview(parse_study(attributes["study"], attributes["overrides"]), STORED)
    assert (plan.solves, plan.kept["bounded"]) == (0, 4)


def test_the_readme_defines_every_variable():
    readme = (Path(__file__).parents[2] / "storage" / "README.md").read_text()
    assert [name for name in FIELDS if f"`{name}`" not in readme and f"`{name}[" not in readme] == []

"""`check`, `analyse` and `write_report` from Python, and the manual's page on them."""

import json
import re
import tomllib
from math import pi, sqrt

import pytest
import xarray as xr
from mypy import api as mypy

import raystudy
from raystudy import InputError
from tests.study.samples import CANTILEVER, ROOT, TRUSS, command, edited, write

SWEEP = '[sweep]\nload = { key = "loads.down.fy", values = [-1.0, -2.0] }\n'
FIXED_TRUSS = edited(TRUSS, ('"bar" }', '"bar", area = 1 }'))


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    path = write(folder, TRUSS + SWEEP + 'stiff = { key = "materials.unit.young", values = [1.0, 2.0] }')
    return path, raystudy.run(path, folder / "cube.zarr", quiet=True), folder / "cube.zarr"


def test_check_gives_the_commands_warnings_and_prints_nothing(tmp_path, capsys):
    assert raystudy.check(tomllib.loads(CANTILEVER)) == []
    path = write(tmp_path, edited(CANTILEVER, ('node = "tip"\nfy', 'members = ["arm"]\nqy')))
    (warning,) = raystudy.check(path)
    assert capsys.readouterr() == ("", "")
    assert 'problem.compliance = "exact"' in warning and f"warning: {warning}" in command("check", path).stderr
    assert raystudy.check(path, overrides=["problem.compliance=exact"]) == []


def test_check_raises_for_a_refused_study_and_for_one_invalid_case():
    with pytest.raises(InputError, match="mechanism"):
        raystudy.check(tomllib.loads(edited(CANTILEVER, ('"clamped"', '"pinned"'))))
    with pytest.raises(InputError, match=r"(?s)1 of 2 cases.*e=-1.*young"):
        raystudy.check(tomllib.loads(CANTILEVER + '[sweep]\ne = { key = "materials.steel.young", values = [1, -1] }'))


def test_a_cantilever_follows_beam_theory():
    """P = 3, L = 2, E = 200 and a square of side 1: the tip moves by PL³/3EI, and the stress is 6PL."""
    text = edited(CANTILEVER, ('group = "all"', "area = 1"), ("inertia = [0.0, 1.0, 0.0]", 'shape = "square"'))
    found = raystudy.analyse(tomllib.loads(text)).sel(loading="default")
    assert found["uy"].sel(node="tip") == pytest.approx(-0.48)
    assert (found["fy"].sum(), found["mz"].sel(node="wall")) == pytest.approx((3, 6))
    assert (found["stress"].sel(element="arm"), found["compliance"]) == pytest.approx((36, 1.44))


def test_the_dataset_holds_every_cell_of_the_commands_tables(solved):
    path, cube, stored = solved
    found = raystudy.analyse(path, design=cube.sel(load=-2, stiff=2))
    printed = command("analyse", path, "--design", stored, "--sel", "load=-2", "--sel", "stiff=2", "--format", "json")
    seen = set()
    for table, rows in json.loads(printed.stdout).items():
        for row in rows:
            place = found.sel({name: row.pop(name) for name in found.dims if name in row})
            for column, value in row.items():
                name = "peak_buckling_ratio" if (table, column) == ("summary", "buckling_ratio") else column
                assert place[name].isnull() if value is None else place[name] == value
                seen.add(name)
    assert seen == set(found.data_vars)
    assert found["compliance"] == pytest.approx(9)  # the bound, so these are the loads that it was made for
    assert found["axial_start"].values[0] == pytest.approx([-2, 2 * sqrt(2)])
    assert [f"warning: {line}" for line in found.attrs["warnings"]] == printed.stderr.splitlines()


def test_a_case_can_be_picked_in_any_way(solved):
    path, cube, stored = solved
    wanted = raystudy.analyse(path, cube.sel(load=-2, stiff=1))
    for design, sel in [
        (cube.isel(load=[1], stiff=0), None),
        (xr.open_zarr(stored).sel(load=-2), {"stiff": 1}),
        (stored, {"load": cube["weight"].sel(stiff=1).idxmax(), "stiff": 1.0}),
    ]:
        xr.testing.assert_identical(raystudy.analyse(path, design, sel=sel), wanted)
    fixed = raystudy.analyse(tomllib.loads(FIXED_TRUSS + SWEEP), sel={"load": -2})
    assert fixed["buckling_ratio"].values[0, 0] == pytest.approx(2 / (pi**2 / 12))


def test_mistakes_are_told_in_pythons_terms(solved):
    path, cube, _ = solved
    for design, words in [
        (None, "give design=cube.sel"),
        (cube.sel(load=-1), r"give sel=\{'stiff': \.\.\.\} \(stiff has 1, 2\)"),
        (cube.sel(load=-1, stiff=1, drop=True), "without drop=True"),
        (cube["area"], "not a cube"),
        (cube[["area", "status"]], "keep every variable"),
        (cube.sel(variable="ac"), "only along the sweep's axes"),
        (cube.where(cube["load"] < -1), "not with where"),
        ({"ac": 1.0}, "not a cube"),
    ]:
        with pytest.raises(InputError, match=words):
            raystudy.analyse(path, design)


def test_write_report_writes_the_commands_page(solved, tmp_path):
    _, cube, stored = solved
    raystudy.write_report(cube.sel(stiff=2), tmp_path / "new" / "page.html")
    assert command("report", stored, "--sel", "stiff=2", "--output", tmp_path / "page.html").exit_code == 0
    assert (tmp_path / "new" / "page.html").read_text("utf-8") == (tmp_path / "page.html").read_text("utf-8")
    for place in (solved[0], solved[0] / "page.html"):
        with pytest.raises(InputError, match="cannot write"):
            raystudy.write_report(stored, place)


@pytest.mark.slow
def test_a_type_checker_sees_the_public_names():
    code = "import raystudy\n" + "".join(f"reveal_type(raystudy.{name})\n" for name in raystudy.__all__)
    printed, _, _ = mypy.run(
        [
            "-c",
            code + "raystudy.rnu\nraystudy.check(1)",
            "--config-file",
            "",
            "--ignore-missing-imports",
            "--follow-imports",
            "silent",
        ]
    )
    assert printed.count("Revealed type") == len(raystudy.__all__) and 'is "Any"' not in printed
    assert 'no attribute "rnu"' in printed and "incompatible type" in printed


def test_the_manuals_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.DOTALL):
        exec(block, names)
    assert (names["cube"]["status"] == "certified").all()
    assert {"weight.png", "design.png", "truss.html"} <= {path.name for path in tmp_path.iterdir()}

"""The commands that solve or export, on a cantilever whose least exact compliance is q²L⁵/(20·EI) = 0.288."""

import json

import pytest

from raystudy.sdp.backends import solve_sdp
from raystudy.sdp.sdpa import read_sdpa
from raystudy.sdp.solution import SolverSettings
from tests.sdp.test_export_command import converted
from tests.study.samples import CANTILEVER, command, edited, write

NODAL = edited(CANTILEVER, ('node = "tip"\nfy = -3.0', 'members = ["arm"]\nqy = -3.0'))
EXACT = NODAL + 'compliance = "exact"\n'


@pytest.mark.parametrize("basis", ["standard", "nmt", "local"])
def test_the_exported_sdp_has_the_exact_optimum(tmp_path, basis):
    path, sdpa = write(tmp_path, f'{EXACT}[relaxation]\norder = 3\nbasis = "{basis}"'), tmp_path / "arm.dat-s"
    note = command("export", path, "--output", sdpa).stdout
    solution = solve_sdp(read_sdpa(sdpa), SolverSettings("clarabel", threads=1))
    assert converted(note, solution.objective) == pytest.approx(0.288, rel=1e-4)


def test_every_partition_of_a_comparison_proves_it(tmp_path):
    path = write(tmp_path, edited(EXACT, ('group = "all"', 'group = "all"\ndivisions = 3')))
    rows = json.loads(command("compare", path, "--format", "json", "--quiet").stdout)
    assert {1, 3} <= {row["subdomains"] for row in rows}
    assert all(0.288 * (1 - 1.001e-4) <= row["lower_bound"] <= 0.288 for row in rows)


@pytest.mark.parametrize(("text", "optimum"), [(EXACT, 0.288), (NODAL, 0.28)], ids=["exact", "nodal"])
def test_sensitivity_follows_the_chosen_compliance_and_warns_of_the_nodal_one(tmp_path, text, optimum):
    result = command("sensitivity", write(tmp_path, text), "--output", tmp_path / "cube.zarr", "--format", "json")
    derivatives = [row["derivative"] for row in json.loads(result.stdout)["derivatives"]]
    assert derivatives == pytest.approx([2 * optimum, -2 * optimum], rel=1e-6)
    assert ("with the sag between the nodes, is 0.288" in result.stderr) == (text == NODAL)

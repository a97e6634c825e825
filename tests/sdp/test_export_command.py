import re

import mosek
import pytest
from typer.testing import CliRunner

from raystudy.cli import app
from raystudy.sdp.backends import solve_sdp
from raystudy.sdp.sdpa import read_sdpa, writer
from raystudy.sdp.solution import SolverSettings
from tests.sdp.mosek_stand_in import INTERIOR, solve_task

BEAM = """
materials.steel = { young = 210e6, density = 7.85 }
sections.girder.inertia = [0.0, 0.7592592592592593, 0.0]
nodes = { support = [0.0, 0.0], midspan = [5.0, 0.0] }
supports = { support = "pinned", midspan = ["x", "rz"] }
members.beam = { nodes = ["support", "midspan"], material = "steel", section = "girder", divisions = 5 }
loads = { floor = { members = ["beam"], qy = -1.0 }, own_weight = { gravity = 9.82 } }
problem = { minimize = "compliance", weight_bound = 0.785 }
relaxation = { partition = "contiguous", parts = 4, interface = "symmetric" }
sweep.load = { key = "loads.floor.qy", values = [-2.0, -3.0] }
"""
# The relaxations' values. Handa, Tyburec, Fantuzzi, Magron and Kočvara give their first three digits.
FIVE_ELEMENTS_ORDER_1, THREE_ELEMENTS_ORDER_2 = 7.913711e-3, 3.914783e-2


@pytest.fixture
def export(tmp_path):
    study = tmp_path / "beam.toml"
    study.write_text(BEAM)

    def invoke(name, *changes):
        options = [word for change in changes for word in ("--set", change)]
        arguments = ["export", str(study), "--output", str(tmp_path / name), *options]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    return invoke


def converted(note, objective):
    scale, offset = re.search(r"scale = (\S+) offset = (\S+)", note).groups()
    return float(scale) * objective + float(offset)


def test_sdpa_file_has_the_value_of_the_unswept_case(export, tmp_path):
    path = tmp_path / "new folder" / "beam.DAT-S"
    result = export(path, "relaxation.order=2", "members.beam.divisions=3", "relaxation.parts=2")
    first_line = path.read_text().splitlines()[0]
    assert (result.exit_code, f"* {result.stdout.strip()}") == (0, first_line)
    solution = solve_sdp(read_sdpa(path), SolverSettings("clarabel", threads=1))
    assert converted(first_line, solution.objective) == pytest.approx(THREE_ELEMENTS_ORDER_2, rel=1e-5)


def test_mosek_task_has_the_value_of_the_lowest_order(export, tmp_path):
    assert "sets no order" in export("beam.task").stderr
    with mosek.Env() as environment, environment.Task() as task:
        task.readdata(str(tmp_path / "beam.task"))
        solve_task(task)
        value = converted(task.gettaskname(), task.getprimalobj(INTERIOR))
    assert value == pytest.approx(FIVE_ELEMENTS_ORDER_1, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("beam.toml", [], "must end in one of .dat-s"),
        ("beam.toml/beam.dat-s", [], "cannot write"),
        ("beam.dat-s", ["supports.support=['x']"], "mechanism"),
        ("beam.dat-s", ["members.beam.area=0.01"], "every area is fixed"),
        ("beam.dat-s", ["members.beam.divisions=30", "relaxation.order=6", "relaxation.basis=standard"], "GiB"),
    ],
)
def test_a_refusal_writes_nothing(export, tmp_path, name, changes, message):
    result = export(name, *changes)
    assert result.exit_code == 2
    assert message in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == [BEAM]


def test_a_failed_write_leaves_the_earlier_file(export, tmp_path, monkeypatch):
    def fill_the_disk(_, path, *__):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "beam.dat-s").write_text("earlier")
    monkeypatch.setattr(writer, "write_sdpa", fill_the_disk)
    assert "No space left" in export("beam.dat-s").stderr
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == [BEAM, "earlier"]


def test_the_local_basis_of_one_subdomain_is_the_standard_relaxation(export, tmp_path):
    result = export("local.dat-s", "relaxation.basis=local", "relaxation.partition=none")
    solution = solve_sdp(read_sdpa(tmp_path / "local.dat-s"), SolverSettings())
    assert converted(result.stdout, solution.objective) == pytest.approx(FIVE_ELEMENTS_ORDER_1, rel=1e-5)

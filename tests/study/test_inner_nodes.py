"""Loads and supports on the nodes between a member's divisions, against the closed forms of beams."""

import tomllib

import pytest

from raystudy.certify.case import solve_case
from raystudy.errors import InputError
from raystudy.study.load import load_study
from tests.study.samples import CANTILEVER, command, edited, line_of, write

# The arm has length 2 and EI = 200, and carries a force of 3.
ARM = edited(CANTILEVER, ('group = "all"', "area = 1.0\ndivisions = 5"), ("weight_bound = 1.0", "weight_bound = 9.0"))


def compliance(text, *overrides):
    return solve_case(load_study(tomllib.loads(text), overrides).base_task()).compliance[0]


@pytest.mark.parametrize(("node", "divisions", "reach"), [("1/5", 5, 0.4), ("1/5", 10, 0.4), ("6/8", 4, 1.5)])
def test_a_load_on_an_inner_node_bends_the_part_before_it(node, divisions, reach):
    found = compliance(ARM, f"loads.push.node=arm@{node}", f"members.arm.divisions={divisions}")
    assert found == pytest.approx(9 * reach**3 / (3 * 200))


def test_a_support_on_an_inner_node_leaves_an_overhang():
    text = edited(ARM, ('wall = "clamped"', 'wall = "pinned"\n"arm@3/5" = "roller"'))
    assert compliance(text) == pytest.approx(9 * 0.8**2 * 2 / (3 * 200))


def test_a_node_of_the_file_keeps_its_name():
    text = edited(ARM, ("tip =", '"arm@1/5" ='), ('"tip"', '"arm@1/5"'))
    assert compliance(text) == pytest.approx(9 * 2**3 / (3 * 200))
    assert compliance(text, "loads.push.node=arm@2/10") == pytest.approx(9 * 0.4**3 / (3 * 200))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('node = "tip"', 'node = "arm@1/4"', "has divisions = 5, and so no node at 1/4"),
        ('node = "tip"', 'node = "arm@5/5"', "is not between the ends"),
        ('node = "tip"', 'node = "arm@1/0"', "is not between the ends"),
        ('node = "tip"', 'node = "amr@1/5"', 'unknown member "amr". Did you mean "arm"?'),
        ('wall = "clamped"', '"arm@1/3" = "clamped"', "no node at 1/3"),
        ("area = 1.0", 'hinges = ["arm@1/5"]', "make it two members"),
    ],
)
def test_what_is_no_inner_node_is_refused_with_its_line(tmp_path, old, new, message):
    text = edited(ARM, (old, new))
    with pytest.raises(InputError) as refusal:
        load_study(write(tmp_path, text))
    assert message in str(refusal.value) and f"line {line_of(text, new)}:" in str(refusal.value)


def test_a_mesh_without_the_node_makes_only_its_own_case_invalid(tmp_path):
    sweep = '[sweep.mesh]\nkey = "members.arm.divisions"\nvalues = [2, 3, 4]\n'
    path = write(tmp_path, edited(ARM, ('node = "tip"', 'node = "arm@1/2"')) + sweep)
    result = command("check", path, "--plot", tmp_path / "model.svg")
    assert "2 valid, 1 invalid" in result.stdout and "mesh=3" in result.stderr

"""A study that is given as a dict has no lines, so its messages give the key alone."""

import tomllib

import pytest

import raystudy
from raystudy.study.load import load_study, with_sweep
from tests.study.samples import CANTILEVER


def study(**tables):
    return tomllib.loads(CANTILEVER) | tables


def refusal(attempt):
    with pytest.raises(raystudy.InputError) as caught:
        attempt()
    return str(caught.value)


def test_a_fault_starts_with_its_key():
    faulty = study(loads={"push": {"node": "top", "fy": -3.0}})
    assert refusal(lambda: raystudy.run(faulty)).startswith('loads.push.node: unknown node "top"')
    assert refusal(lambda: load_study(study(), ["loads.push.fy=x"])).startswith("override: loads.push.fy: ")
    several = refusal(lambda: load_study(faulty | {"problem": {"minimize": "cost"}})).splitlines()[1:]
    assert [line.split(":")[0].strip() for line in several] == ["loads.push.node", "problem.minimize"]


def test_so_does_a_warning():
    nodes = study()["nodes"] | {"spare": [9.0, 9.0]}
    assert load_study(study(nodes=nodes)).warnings == ("nodes.spare: no member reaches this node, so it is left out",)


def test_an_invalid_case_names_its_axis_and_key():
    sweep = {"stiffness": {"key": "materials.steel.young", "values": [1.0, -1.0]}}
    for loaded in (load_study(study(sweep=sweep)), with_sweep(load_study(study()), sweep)):
        message = refusal(lambda loaded=loaded: loaded.task((1,)))
        assert "sweep.stiffness" in message and "materials.steel.young" in message and "line" not in message

"""Units, the order of the file and the plane that a frame lies in change nothing."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import raystudy
from raystudy.certify.case import solve_case
from raystudy.certify.task import RelaxationSettings, Task
from raystudy.frame.skeleton import skeleton_of
from raystudy.study.load import load_study
from tests.structures import beam, converted, random_frame, trap, truss

# How many of each unit make a kN, a metre and a tonne.
UNITS = {"N, mm, kg": (1e3, 1e3, 1e3), "kip, inch, lb": (0.2248089431, 39.37007874, 2204.622622)}
STRUCTURES = {
    "beam": beam(3),
    "trap": trap(),
    "truss": truss([(0.0, -1.0), (4.0, 0.0)], max_area=2.0),
    "irregular": random_frame(3, nodes=4, extra=2, hinges=0.5, gravity=True, fixed=1),
}
PATHS = {"order 2": RelaxationSettings(order=2, partition="elements"), "default": RelaxationSettings()}


def shuffled(frame):
    """Nodes, elements and variables in another order, with every element drawn the other way."""
    rng = np.random.default_rng(1)
    nodes, elements, variables = (rng.permutation(len(x)) for x in (frame.nodes, frame.elements, frame.variables))
    node_at, element_at, variable_at = (np.argsort(order).tolist() for order in (nodes, elements, variables))

    def element(e):
        variable = None if e.variable is None else variable_at[e.variable]
        return replace(e, start=node_at[e.end], end=node_at[e.start], hinges=e.hinges[::-1], variable=variable)

    def load(given):
        nodes = tuple(node_at[node] for node in given.nodes)
        return replace(given, nodes=nodes, elements=tuple(element_at[i] for i in given.elements))

    return variable_at, replace(
        frame,
        nodes=tuple(frame.nodes[i] for i in nodes),
        elements=tuple(element(frame.elements[i]) for i in elements),
        variables=tuple(frame.variables[i] for i in variables),
        loads=tuple(map(load, frame.loads)),
    )


@pytest.fixture(scope="module", params=[(name, path) for name in STRUCTURES for path in PATHS], ids=str)
def solved(request):
    task = Task(*STRUCTURES[request.param[0]], PATHS[request.param[1]])
    outcome = solve_case(task)
    assert outcome.status == "certified" or (task.relaxation.order and outcome.status == "bounded")
    return task, outcome


def assert_same(outcome, expected, objective_unit, areas):
    assert outcome.status == expected.status
    assert outcome.upper_bound / objective_unit == pytest.approx(expected.upper_bound, rel=1e-8)
    assert outcome.lower_bound / objective_unit == pytest.approx(expected.lower_bound, rel=1e-4)
    assert areas == pytest.approx(expected.area, rel=1e-4)


@pytest.mark.parametrize("units", UNITS)
def test_units(solved, units):
    (task, expected), (force, length, mass) = solved, UNITS[units]
    outcome = solve_case(Task(*converted(task.frame, task.goal, force, length, mass), task.relaxation))
    unit = mass if task.goal.minimize == "weight" else force * length
    assert_same(outcome, expected, unit, np.array(outcome.area) / length**2)


def test_ordering(solved):
    task, expected = solved
    places, frame = shuffled(task.frame)
    outcome = solve_case(replace(task, frame=frame))
    assert_same(outcome, expected, 1.0, np.array(outcome.area)[places])


def gable():
    """Clamped, with a hinged tie, a spring, and loads of every kind that turns with the frame."""
    ends = {"left": "ab", "up": "bc", "down": "dc", "right": "ed", "tie": "bd"}
    members = {name: {"nodes": list(pair), "material": "steel", "section": "i"} for name, pair in ends.items()}
    members["tie"] |= {"hinges": True, "min_area": 2e-4}
    return {
        "materials": {"steel": {"young": 210e6, "density": 7.85}},
        "sections": {"i": {"shape": "i", "width_ratio": 0.5, "flange_ratio": 0.04, "web_ratio": 0.025}},
        "nodes": {"a": [0, 0], "b": [0, 4], "c": [5, 6], "d": [10, 4], "e": [10, 0]},
        "supports": {"a": "fixed", "e": "fixed", "c": {"x": 300.0, "y": 300.0}},
        "members": members,
        "loads": {
            "wind": {"members": ["up", "down"], "qn": [-3.0, -1.0], "between": [0.1, 0.8]},
            "hoist": {"members": ["down"], "at": 0.3, "fx": 0.0, "fy": -20.0, "mz": 4.0},
            "sway": {"nodes": ["b", "d"], "fx": 6.0, "fy": 0.0, "mz": 0.0},
        },
        "problem": {"minimize": "weight", "compliance_bound": 0.3, "compliance": "exact"},
    }


def in_space(study, turn):
    """The plane study turned into space. Each member is rolled so that its depth stays in the frame's plane."""
    study["nodes"] = {name: turn.apply([*point, 0]) for name, point in study["nodes"].items()}
    study["supports"]["c"]["z"] = 300.0
    for load in (load for load in study["loads"].values() if "mz" in load):
        vectors = turn.apply([[load["fx"], load["fy"], 0], [0, 0, load["mz"]]])
        load |= dict(zip(("fx", "fy", "fz", "mx", "my", "mz"), vectors.ravel(), strict=True))
    unrolled = skeleton_of(load_study(study).base_task().frame).geometry.axes @ turn.apply([0, 0, 1])
    for member, (_, y, z) in zip(study["members"].values(), unrolled, strict=True):
        member["roll"] = np.degrees(np.arctan2(-y, z))
    return study


@pytest.mark.parametrize("angles", [(0, 0, 0), (90, 0, 0), (0, 90, 0), (25, -130, 40)])
def test_a_plane_frame_in_any_plane_of_space(angles):
    turn = Rotation.from_euler("xyz", angles, degrees=True)
    plane, space = (raystudy.run(study, quiet=True) for study in (gable(), in_space(gable(), turn)))
    assert plane["status"] == space["status"] == "certified"
    assert space["upper_bound"].item() == pytest.approx(plane["upper_bound"].item(), rel=1e-8)
    assert space["area"].values == pytest.approx(plane["area"].values, rel=1e-4)

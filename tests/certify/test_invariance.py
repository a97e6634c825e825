"""Units and the order of the file change nothing."""

from dataclasses import replace

import numpy as np
import pytest

from raystudy.certify.case import solve_case
from raystudy.certify.task import RelaxationSettings, Task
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
        node = None if given.node is None else node_at[given.node]
        return replace(given, node=node, elements=tuple(element_at[i] for i in given.elements))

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

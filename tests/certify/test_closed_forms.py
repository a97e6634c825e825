"""Frames whose optimum is known in closed form, through the whole of solve_case."""

from dataclasses import replace
from math import pi, sqrt

import pytest

from raystudy.certify.case import solve_case
from raystudy.certify.task import RelaxationSettings, Task
from raystudy.frame.model import Goal, Load, Section, Variable
from tests.structures import cantilever, one_loading, truss

PATHS = {
    "default": RelaxationSettings(),
    "whole": RelaxationSettings(basis="standard", partition="none"),
    "posterior": RelaxationSettings(basis="nmt", partition="elements"),
}


def with_load(structure, load):
    frame, goal = structure
    loads = (*frame.loads, load)
    return replace(frame, loads=loads, loadings=one_loading(loads)), goal


def with_section(structure, inertia):
    frame, goal = structure
    return replace(frame, elements=tuple(replace(e, section=Section(inertia)) for e in frame.elements)), goal


def with_first_bar(structure, variable=None, area=0.0):
    """Gives the truss's bar ac limits, or else a fixed area."""
    (frame, goal), (first, second) = structure, structure[0].elements
    if variable:
        return replace(frame, variables=(variable, frame.variables[1])), goal
    elements = (replace(first, variable=None, area=area), replace(second, variable=0))
    return replace(frame, elements=elements, variables=frame.variables[1:]), goal


def line_load(n, swapped):
    return cantilever([], n, line=(0.0, -1.0), swapped=swapped), 0.032 - 1 / (1125 * n**4), [0.5]


# The truss has the compliance 1/a + 2√2/b under fy = −1, and 16/a under fx = 4. Its weight is a + √2·b.
TWO_CASES = [(0.0, -1.0), (4.0, 0.0)]
CASES = {
    "tip load": (cantilever(), 0.48, [0.5]),
    "100 divisions": (cantilever(divisions=100), 0.48, [0.5]),
    "two loads on a node": (cantilever([(0.0, -1.0, 0.0), (0.0, -2.0, 0.0)]), 0.48, [0.5]),
    "ends swapped": (cantilever(swapped=True), 0.48, [0.5]),
    "turned": (cantilever(angle=pi / 6), 0.48, [0.5]),
    "load on the support": (with_load(cantilever(), Load("root", nodes=(0,), force=(7.0, 8.0, 9.0))), 0.48, [0.5]),
    "inclined load": (cantilever([(4.0, -3.0, 0.0)]), 0.80, [0.5]),
    **{f"line load {n} {swapped}": line_load(n, swapped) for n in (1, 2, 5) for swapped in (False, True)},
    "cubic inertia": (with_section(cantilever(divisions=2), (0.0, 0.0, 1.0)), 0.96, [0.5]),
    "truss": (truss(), 1.0, [1 / 3, sqrt(2) / 3]),
    "truss, worst of two": (truss(TWO_CASES), 304 / 135, [16 / 9, 32 * sqrt(2) / 135]),
    "truss, sum of two": (truss(TWO_CASES, aggregate="sum"), (sqrt(17) + 2) ** 2 / 9, None),
    "truss, a bar vanishes": (truss([(4.0, 0.0)]), 16 / 9, [16 / 9, 0.0]),
    "truss, least compliance": ((truss()[0], Goal("compliance", 1.0)), 9.0, [1 / 3, sqrt(2) / 3]),
    "truss, fixed bar": (with_first_bar(truss(), area=1.0), 1.5, [sqrt(2) / 4]),
    "truss, min_area": (with_first_bar(truss(), Variable("ac", min_area=1.0)), 1.5, [1.0, sqrt(2) / 4]),
    "truss, max_area": (with_first_bar(truss(), Variable("ac", max_area=0.2)), 1.2, [0.2, sqrt(2) / 2]),
    "truss, equal limits": (with_first_bar(truss(), Variable("ac", 0.2, 0.2)), 1.2, [0.2, sqrt(2) / 2]),
}


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("name", CASES)
def test_the_closed_form_is_certified(name, path):
    structure, optimum, areas = CASES[name]
    outcome = solve_case(Task(*structure, PATHS[path]))
    assert (outcome.status, outcome.message) == ("certified", "")
    assert optimum * (1 - 1e-4) <= outcome.lower_bound <= optimum * (1 + 1e-9)
    assert outcome.upper_bound == pytest.approx(optimum, rel=1e-9)
    assert areas is None or outcome.area == pytest.approx(areas, rel=1e-5)


@pytest.mark.parametrize("path", PATHS)
def test_a_truss_with_too_little_area_is_infeasible(path):
    outcome = solve_case(Task(*truss(max_area=0.1), PATHS[path]))
    assert outcome.status == "infeasible" and "38.28427" in outcome.message and outcome.area == ()

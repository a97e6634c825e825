"""Every method under the exact compliance, against optima from beam theory."""

from dataclasses import replace
from math import sqrt

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from raystudy.certify.case import solve_case
from raystudy.certify.task import RelaxationSettings, Task
from raystudy.frame.model import Element, Frame, Goal, Load, Loading, Node, Variable
from tests.structures import CLAMPED, FREE, PINNED, exact, one_loading, quadratic, single_span

METHODS = {
    "search": RelaxationSettings(),
    "search by elements": RelaxationSettings(partition="elements"),
    "local": RelaxationSettings(4, basis="local", partition="none"),
    "standard": RelaxationSettings(basis="standard", partition="none"),
    "nmt": RelaxationSettings(basis="nmt", partition="elements"),
    "symmetric": RelaxationSettings(basis="standard", partition="elements", interface="symmetric"),
    "full": RelaxationSettings(basis="standard", partition="elements", interface="full"),
    "prior": RelaxationSettings(3, basis="standard", partition="elements", decomposition="prior"),
}


def two_spans(held, loads, loadings=None):
    """Two members 1 long in a row, with E = 1, ρ = 1 and I = A²."""
    nodes = tuple(Node(f"n{i}", float(i), 0.0, support) for i, support in enumerate(held))
    elements = tuple(Element(f"e{i}", f"e{i}", i, i + 1, 1.0, 1.0, quadratic(1.0), i) for i in range(2))
    return Frame(nodes, elements, (Variable("e0"), Variable("e1")), loads, loadings or one_loading(loads), "exact")


def floor(q, *elements):
    return Load(f"floor{elements}", elements=elements, line=(0.0, -q))


def least(compliance):
    """Of compliance(a, 1 − a): enumerated, and then refined."""
    grid = np.linspace(0, 1, 1001)
    best = 1 + int(np.argmin([compliance(a, 1 - a) for a in grid[1:-1]]))
    ends = grid[best - 1], grid[best + 1]
    return minimize_scalar(lambda a: compliance(a, 1 - a), bounds=ends, method="bounded", options={"xatol": 1e-12}).fun


def continuous_beam(a, b, gravity):
    """Over three pins, under 2 and 1. The moment m over the middle one minimises Σ(q²/120 − q·m/12 + m²/3)/I."""
    q, inertia = np.array([2 + gravity * a, 1 + gravity * b]), np.array([a, b]) ** 2
    moment = (q / inertia).sum() / (8 / inertia).sum()
    return ((q**2 / 120 - q * moment / 12 + moment**2 / 3) / inertia).sum()


def two_cases(aggregate):
    """Each of two clamped spans is loaded in a case of its own, and has the compliance q²/(720·A²)."""
    loadings = (Loading("left", (1.0, 0.0)), Loading("right", (0.0, 1.0)))
    return two_spans([CLAMPED] * 3, (floor(8.0, 0), floor(1.0, 1)), loadings), Goal("compliance", 1.0, aggregate)


STIFFEST, SPANS, OWN = Goal("compliance", 1.0), (floor(2.0, 0), floor(1.0, 1)), Load("own", gravity=3.0)
CASES = {
    "clamped, least weight": (
        (exact(single_span(CLAMPED, CLAMPED, (0.0, -3.0))), Goal("weight", 0.01)),
        2 * sqrt(9 * 2**5 / (720 * 200 * 0.01)),
    ),
    "hinged and cubic": (
        (exact(single_span(PINNED, PINNED, (0.0, -3.0), hinges=(True, True), inertia=(0.0, 0.0, 1.0))), STIFFEST),
        9 * 2**5 / (120 * 200 * 0.5**3),
    ),
    "axial, without inertia": (
        (exact(single_span(PINNED, PINNED, (3.0, 0.0), inertia=(0.0, 0.0, 0.0))), Goal("weight", 0.01)),
        2 * 9 * 2**3 / (12 * 200 * 0.01),
    ),
    # ∫M² is 31/20 over the inner half and 1/20 over the outer.
    "cantilever": ((two_spans([CLAMPED, FREE, FREE], (floor(1.0, 0, 1),)), STIFFEST), (31 ** (1 / 3) + 1) ** 3 / 20),
    "continuous": ((two_spans([PINNED] * 3, SPANS), STIFFEST), least(lambda a, b: continuous_beam(a, b, 0.0))),
    "self-weight": ((two_spans([PINNED] * 3, (*SPANS, OWN)), STIFFEST), least(lambda a, b: continuous_beam(a, b, 3.0))),
    # However thin, the second span would add 9/720 under its own weight.
    "a span vanishes": ((two_spans([CLAMPED] * 3, (floor(2.0, 0), OWN)), STIFFEST), 5**2 / 720),
    "worst of two": (two_cases("worst"), 9**2 / 720),
    "sum of two": (two_cases("sum"), 5**3 / 720),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CASES)
def test_the_optimum_is_certified(name, method):
    problem, optimum = CASES[name]
    outcome = solve_case(Task(*problem, METHODS[method]))
    assert (outcome.status, outcome.message) == ("certified", "")
    assert optimum * (1 - 1.001e-4) <= outcome.lower_bound <= optimum * (1 + 1e-9)
    assert outcome.upper_bound == pytest.approx(optimum, rel=1e-8)


def test_a_fixed_member_adds_its_sag():
    frame = two_spans([CLAMPED] * 3, SPANS)
    elements = (frame.elements[0], replace(frame.elements[1], variable=None, area=0.25))
    outcome = solve_case(Task(replace(frame, elements=elements, variables=frame.variables[:1]), STIFFEST))
    assert outcome.status == "certified"
    assert outcome.lower_bound == pytest.approx((2**2 / 0.75**2 + 1 / 0.25**2) / 720, rel=1e-4)


@pytest.mark.parametrize("gravity", [0.0, 9.0])
def test_sag_alone_can_make_a_bound_infeasible(gravity):
    """At the largest area the compliance is (3 + gravity·A)²·2⁵/(720·200·A²), and the nodal one is 0."""
    frame = exact(single_span(CLAMPED, CLAMPED, (0.0, -3.0), gravity))
    frame, reach = replace(frame, variables=(Variable("span", max_area=0.5),)), (6 + gravity) ** 2 / 4500
    assert solve_case(Task(frame, Goal("weight", 0.99 * reach))).status == "infeasible"
    assert solve_case(Task(frame, Goal("weight", 1.01 * reach))).status == "certified"

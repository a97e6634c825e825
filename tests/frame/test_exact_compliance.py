"""The exact compliance, against beam theory and against the nodal compliance of ever finer meshes."""

from dataclasses import replace
from math import cos, inf, sin

import numpy as np
import pytest

from raystudy.frame.analysis import analyse
from raystudy.frame.checks import find_faults
from raystudy.frame.compliance import Compliance
from raystudy.frame.model import Goal, Load, Node, Section
from raystudy.frame.structure import Structure
from tests.structures import CLAMPED, FREE, PINNED, exact, one_loading, random_frame, single_span

# ∫M²dx over t²L⁵, and ∫N²dx over p²L³.
SUPPORTS = {
    "simply supported": (PINNED, PINNED, (False, False), 1 / 120, 1 / 12),
    "hinged between clamps": (CLAMPED, CLAMPED, (True, True), 1 / 120, 1 / 12),
    "cantilever": (CLAMPED, FREE, (False, False), 1 / 20, 1 / 3),
    "clamped": (CLAMPED, CLAMPED, (False, False), 1 / 720, 1 / 12),
    "propped": (CLAMPED, PINNED, (False, False), 1 / 320, 1 / 12),
    "propped by a hinge": (CLAMPED, CLAMPED, (False, True), 1 / 320, 1 / 12),
}


@pytest.mark.parametrize("angle", [0.0, 0.6, np.pi / 2, 2.5])
@pytest.mark.parametrize(("line", "gravity"), [((0.0, -3.0), 0.0), ((2.0, 0.0), 0.0), (None, 9.0), ((1.0, 2.0), 9.0)])
@pytest.mark.parametrize("name", SUPPORTS)
def test_one_element_has_the_closed_form(name, line, gravity, angle):
    start, end, hinges, bending, stretching = SUPPORTS[name]
    frame, area = single_span(start, end, line, gravity, angle, hinges), 0.3
    qx, qy = np.subtract(line or (0.0, 0.0), (0.0, gravity * area))
    along, across = qx * cos(angle) + qy * sin(angle), qy * cos(angle) - qx * sin(angle)
    expected = bending * across**2 * 2**5 / (200 * area**2) + stretching * along**2 * 2**3 / (200 * area)
    assert analyse(Structure(exact(frame)), [area]).compliance == pytest.approx([expected], rel=1e-12)
    assert analyse(Structure(frame), [area]).exact_compliance == pytest.approx([expected], rel=1e-12)


def divided(frame, count):
    """Each element in `count` parts of the same area."""
    nodes, elements = list(frame.nodes), []
    for element in frame.elements:
        ends = [(frame.nodes[node].x, frame.nodes[node].y) for node in (element.start, element.end)]
        chain = [element.start, *range(len(nodes), len(nodes) + count - 1), element.end]
        nodes += [Node("", *point) for point in np.linspace(*ends, count + 1)[1:-1].tolist()]
        for k in range(count):
            hinges = (element.hinges[0] and k == 0, element.hinges[1] and k == count - 1)
            elements.append(replace(element, start=chain[k], end=chain[k + 1], hinges=hinges))
    loads = [replace(f, elements=tuple(count * e + k for e in f.elements for k in range(count))) for f in frame.loads]
    return replace(frame, nodes=tuple(nodes), elements=tuple(elements), loads=tuple(loads))


def random_design(seed):
    frame, _ = random_frame(seed, 4 + seed % 3, 2 + seed % 3, 0.5, gravity=seed % 3 > 0, loadings=2, fixed=seed % 2)
    laws = [(0.0, 0.4, 0.0), (0.0, 0.0, 3.0), (0.01, 0.2, 1.0)]
    frame = replace(
        frame, elements=tuple(replace(e, section=Section(laws[i % 3])) for i, e in enumerate(frame.elements))
    )
    return frame, np.random.default_rng(seed).uniform(0.02, 0.2, len(frame.variables))


@pytest.mark.parametrize("seed", range(12))
def test_it_is_the_limit_of_many_divisions(seed):
    """What the nodal compliance lacks falls with the square and the fourth power of the divisions."""
    frame, areas = random_design(seed)
    counts = np.array([8, 16, 32])
    nodal = [Compliance(Structure(divided(frame, count)))(areas) for count in counts]
    limit = np.linalg.solve(counts[:, None] ** [0.0, -2.0, -4.0], nodal)[0]
    found = Compliance(Structure(exact(frame)))(areas)
    assert found == pytest.approx(limit, rel=1e-9)
    assert (nodal[-1] < found).all()
    assert Compliance(Structure(exact(divided(frame, 3))))(areas) == pytest.approx(found, rel=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_the_gradient_matches_differences(seed):
    frame, areas = random_design(seed)
    compliance = Compliance(Structure(exact(frame)))
    steps = 1e-6 * np.eye(len(areas))
    differences = np.array([(compliance(areas + step) - compliance(areas - step)) / 2e-6 for step in steps]).T
    assert compliance.with_gradient(areas)[1] == pytest.approx(differences, abs=1e-6 * np.abs(differences).max())


def test_a_vanished_member_carries_its_own_weight_but_no_line_load():
    assert analyse(Structure(exact(single_span(CLAMPED, CLAMPED, None, 9.0))), [0.0]).compliance == [0.0]
    loaded = single_span(CLAMPED, CLAMPED, (0.0, -1.0))
    nodal = analyse(Structure(loaded), [0.0])
    assert (nodal.compliance, nodal.exact_compliance) == ([0.0], [inf])
    assert analyse(Structure(exact(loaded)), [0.0]).compliance == [inf]


def test_a_section_without_inertia_takes_a_load_along_its_axis_alone():
    goal, along = Goal("compliance", 1.0), exact(single_span(CLAMPED, CLAMPED, (3.0, 0.0), inertia=(0.0, 0.0, 0.0)))
    assert find_faults(along, goal) == []
    assert analyse(Structure(along), [0.5]).compliance == pytest.approx([9 * 2**3 / (12 * 200 * 0.5)])
    for load in (Load("snow", elements=(0,), line=(0.0, -1.0)), Load("own", gravity=9.0)):
        loads = (*along.loads, load)
        ((message, *_),) = find_faults(replace(along, loads=loads, loadings=one_loading(loads)), goal)
        assert "member 'span' sags freely" in message


def test_one_element_between_clamps_can_be_designed():
    frame, goal = single_span(CLAMPED, CLAMPED, (0.0, -1.0)), Goal("compliance", 1.0)
    assert find_faults(exact(frame), goal) == []
    assert 'problem.compliance = "exact"' in find_faults(frame, goal)[0].message
    assert "trivial 0" in find_faults(exact(single_span(CLAMPED, CLAMPED, None, 9.0)), goal)[0].message

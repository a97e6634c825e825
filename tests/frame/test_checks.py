"""Models that must be refused, and their neighbours that must not."""

from dataclasses import replace

import pytest

from raystudy.frame.checks import find_faults
from raystudy.frame.model import Goal, Load, Node, Section, Variable
from tests.structures import FREE, PINNED, ROLLER, beam, cantilever, one_loading, random_frame, tower, truss


def supported(frame, **held):
    return replace(frame, nodes=tuple(replace(node, held=held.get(node.name, FREE)) for node in frame.nodes))


def loaded(frame, *loads):
    return replace(frame, loads=loads, loadings=one_loading(loads))


def with_elements(frame, **changes):
    return replace(frame, elements=tuple(replace(element, **changes) for element in frame.elements))


def fault(frame, goal=None):
    (found,) = find_faults(frame, goal or Goal("compliance", 1.0))
    return found.message


def test_sound_frames_have_no_fault():
    sound = [beam(15), tower(10), truss(), cantilever(divisions=3000), *(random_frame(s, 7, 5, 0.8) for s in range(20))]
    assert [find_faults(*structure) for structure in sound] == [[]] * len(sound)


@pytest.mark.parametrize("divisions", [2, 200, 2000])
def test_a_hinge_in_a_simple_span_is_a_mechanism(divisions):
    frame = supported(cantilever(divisions=divisions)[0], n0=PINNED, **{f"n{divisions}": ROLLER})
    middle, elements = divisions // 2, list(frame.elements)
    frame = loaded(frame, Load("point", nodes=(middle,), force=(0.0, -1.0, 0.0)))
    assert find_faults(frame) == []
    elements[middle] = replace(elements[middle], hinges=(True, False))
    assert f"mechanism: node 'n{middle}' moves freely in y" in fault(replace(frame, elements=tuple(elements)))


def test_a_mechanism_is_found_although_no_load_drives_it():
    assert "moves freely in x" in fault(supported(cantilever(divisions=2, line=(0.0, -1.0))[0], n0=ROLLER, n2=ROLLER))


@pytest.mark.parametrize("angle", [0.0, 0.7])
def test_collinear_bars_are_a_mechanism(angle):
    frame = supported(cantilever(divisions=2, angle=angle)[0], n0=PINNED, n2=PINNED)
    frame = loaded(with_elements(frame, hinges=(True, True)), Load("point", nodes=(1,), force=(1.0, 0.0, 0.0)))
    assert "node 'n1' moves freely in y" in fault(frame)


def test_a_moment_on_a_truss_joint_is_a_mechanism():
    assert "node 'c' moves freely in rz" in fault(loaded(truss()[0], Load("twist", nodes=(2,), force=(0.0, 0.0, 1.0))))


@pytest.mark.parametrize("hinges", [(False, False), (True, True)])
def test_bars_without_inertia_carry_no_load_across_their_axis(hinges):
    frame = with_elements(truss()[0], section=Section((0.0, 0.0, 0.0)), hinges=hinges)
    assert find_faults(frame) == []
    assert "member 'bc' turns freely in rz" in fault(loaded(frame, Load("snow", elements=(1,), line=(0.0, -1.0))))


def test_layout_faults_name_their_cause():
    frame = cantilever()[0]
    assert "no supports" in fault(supported(frame))
    twin = Node("n1", 0.0, 0.0)
    assert "member 'arm' has length zero" in fault(replace(frame, nodes=(frame.nodes[0], twin)))
    stray = replace(frame, nodes=(*frame.nodes, Node("stray", 5.0, 5.0)))
    assert find_faults(stray) == []
    assert "load 'lost' acts on node 'stray'" in fault(loaded(stray, Load("lost", nodes=(2,), force=(1.0, 0.0, 0.0))))


def test_loads_that_leave_nothing_to_design():
    frame = cantilever()[0]
    assert "no load" in fault(loaded(frame, Load("tip", scale=0.0, nodes=(1,), force=(1.0, 0.0, 0.0))))
    assert "straight into the supports" in fault(loaded(frame, Load("root", nodes=(0,), force=(1.0, 0.0, 0.0))))
    hanging = loaded(frame, Load("own", gravity=9.8))
    assert "trivial 0" in fault(hanging) and "trivial 0" in fault(hanging, Goal("weight", 1.0))
    assert find_faults(replace(hanging, variables=(Variable("arm", min_area=0.1),)), Goal("compliance", 1.0)) == []

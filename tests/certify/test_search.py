"""Certification without an order: known optima and awkward ones."""

import time
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from raystudy.certify.case import solve_case
from raystudy.certify.levels import merged
from raystudy.certify.prices import PricedIncumbent
from raystudy.certify.search import FrameSearch
from raystudy.certify.state import CaseState
from raystudy.certify.task import Paused, RelaxationSettings, Resources, Task
from raystudy.frame.design import best_design
from raystudy.frame.model import Element, Frame, Goal, Load, Loading, Node, Variable
from raystudy.frame.partitions import canonical, split
from raystudy.frame.sizing import Sizing
from raystudy.frame.structure import Structure
from raystudy.sdp.solution import SolverSettings
from raystudy.search.interface import BoundJob
from tests.crews import Pretended
from tests.structures import CLAMPED, FREE, beam, cantilever, quadratic, random_frame, storeys, tower, trap

slow = pytest.mark.slow
# The optima that Handa et al.'s hierarchy, or an independent prototype of the local one, has certified.
OPTIMA = [
    pytest.param(trap(), 64.6268571, id="trap"),
    pytest.param(beam(5), 3.84288327e-02, id="beam 5"),
    pytest.param(tower(3), 1.18011618e-01, id="frame24"),
    pytest.param(beam(15), 3.78133134e-02, id="beam 15", marks=slow),
    pytest.param(tower(6), 2.55850853e-01, id="tower 6", marks=slow),
]


def assert_certifies(outcome, optimum):
    assert outcome.status == "certified", outcome.message
    assert outcome.upper_bound == pytest.approx(optimum, rel=1e-7)
    assert optimum / (1 + 1.001e-4) <= outcome.lower_bound <= optimum * (1 + 1e-8)


@pytest.mark.parametrize(("problem", "optimum"), OPTIMA)
@pytest.mark.parametrize("basis", [None, "local"], ids=["by forces", "by moments"])
def test_known_optima_are_certified(problem, optimum, basis):
    outcome = solve_case(Task(*problem, RelaxationSettings(basis=basis)))
    assert len(outcome.partition) == outcome.subdomains > 0 and bool(outcome.blocks) == (outcome.sdp_variables > 0)
    assert_certifies(outcome, optimum)
    assert all(a[1] <= b[1] and a[2] >= b[2] and a[0] <= b[0] for a, b in pairwise(outcome.history))


def test_a_better_design_found_on_the_way_becomes_the_incumbent():
    state = CaseState(Task(*trap()), Resources())
    sizing = Sizing(state.structure, state.task.goal)
    state.offer(sizing.design(sizing.scaled(np.ones(5))))
    assert state.upper > 69
    assert_certifies(FrameSearch(state).run(Resources()), 64.6268571)


@pytest.mark.parametrize("partition", ["auto", "elements"])
def test_mirror_image_optima_with_a_vanished_member(partition):
    """A moment between two equal clamped members. Stiffness grows like A², so one of them takes all the weight."""
    middle = Node("middle", 0.0, 0.0, (True, True, False))
    nodes = (Node("left", -1.0, 0.0, CLAMPED), middle, Node("right", 1.0, 0.0, CLAMPED))
    elements = tuple(Element(f"e{i}", f"e{i}", i, i + 1, 1.0, 1.0, quadratic(1.0), i) for i in range(2))
    loads = (Load("moment", nodes=(1,), force=(0.0, 0.0, 1.0)),)
    frame = Frame(nodes, elements, (Variable("e0"), Variable("e1")), loads, (Loading("default", (1.0,)),))
    outcome = solve_case(Task(frame, Goal("compliance", 1.0), RelaxationSettings(partition=partition)))
    assert_certifies(outcome, 0.25)
    assert sorted(outcome.area) == pytest.approx([0, 1], abs=1e-6)


def test_branching_keeps_both_mirror_images():
    """Between two clamps and held in the middle, a beam resists a moment there best with its weight on one side."""
    held = {0: CLAMPED, 2: (True, True, False), 4: CLAMPED}
    nodes = tuple(Node(f"n{i}", float(i), 0.0, held.get(i, FREE)) for i in range(5))
    elements = tuple(Element(f"e{i}", f"e{i}", i, i + 1, 1.0, 1.0, quadratic(1.0), i) for i in range(4))
    loads = (Load("moment", nodes=(2,), force=(0.0, 0.0, 1.0)),)
    variables = tuple(Variable(element.name, min_area=0.02) for element in elements)
    frame, goal = Frame(nodes, elements, variables, loads, (Loading("default", (1.0,)),)), Goal("compliance", 1.0)
    state = CaseState(Task(frame, goal, RelaxationSettings(partition="elements")), Resources())
    state.offer(best_design(state.structure, goal))
    certifier = FrameSearch(state)
    outcome = certifier.run(Resources())
    best, boxes = certifier.moments.incumbent.point, [node.variables for node in certifier.moments.nodes]
    assert outcome.status == "certified"
    assert np.abs(best - best[::-1]).max() > 0.1 * best.max()
    assert len(boxes) > 1
    for areas in (best, best[::-1]):
        assert any((box.lower <= areas).all() and (areas <= box.upper).all() for box in boxes)


@pytest.mark.parametrize("basis", [None, "local"])
def test_a_search_that_is_paused_at_every_step_ends_as_one_that_is_not(basis):
    task, checkpoint, pauses, heard = Task(*trap(), RelaxationSettings(basis=basis)), None, 0, []
    while True:
        answers = iter([False, True])
        resources = Resources(pause=lambda _, answers=answers: next(answers), progress=lambda *both: heard.append(both))
        try:
            outcome = solve_case(task, resources, checkpoint)
            break
        except Paused as paused:
            checkpoint, pauses = paused.checkpoint, pauses + 1
    straight = solve_case(task)
    assert pauses > 1
    for name in ("status", "lower_bound", "area", "iterations", "blocks"):
        assert getattr(outcome, name) == getattr(straight, name)
    assert heard == [step[1:] for step in outcome.history] == [step[1:] for step in straight.history]
    assert all(a[0] <= b[0] <= outcome.seconds for a, b in pairwise(outcome.history))


def test_the_clock_of_a_paused_case_stands_still(monkeypatch):
    task = Task(*trap(), RelaxationSettings(time_limit=500.0))
    with pytest.raises(Paused) as paused:
        solve_case(task, Resources(pause=lambda _: True))
    monotonic = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() + 1000)
    assert_certifies(solve_case(task, checkpoint=paused.value.checkpoint), 64.6268571)


def test_the_whole_price_on_one_loading_bounds_that_loadings_own_optimum():
    frame, goal = random_frame(26, 6, 1, hinges=0.0, loadings=3)
    state = CaseState(Task(frame, goal), Resources())
    state.offer(best_design(state.structure, goal))
    best = PricedIncumbent(state)
    for only, loading in enumerate(frame.loadings):
        relaxation = best.price_relaxation(10**5, 1.0, only)
        lower = relaxation.solve(
            BoundJob(relaxation, best.areas, best.cutoff, best.point, np.inf, (), best.sufficient)
        ).lower
        alone = best_design(Structure(replace(frame, loadings=(loading,))), goal).objective
        assert lower * best.objective_unit <= alone * (1 + 1e-9)
        assert lower * best.objective_unit > 0.8 * alone or only != best.prices.loadings.argmax()


def test_a_frame_that_is_best_without_its_only_free_member():
    """An overhang only adds its weight to a fixed cantilever, whose compliance under P and q has a closed form."""
    nodes = tuple(Node(f"n{i}", float(i), 0.0, CLAMPED if i == 0 else FREE) for i in range(3))
    arm, overhang = (Element(name, name, i, i + 1, 200.0, 1.0, quadratic(1.0)) for i, name in enumerate("ab"))
    loads = (Load("tip", nodes=(1,), force=(0.0, -1.0, 0.0)), Load("own", gravity=2.0))
    elements = (replace(arm, area=0.3), replace(overhang, variable=0))
    frame = Frame(nodes, elements, (Variable("b"),), loads, (Loading("default", (1.0, 1.0)),), "exact")
    assert_certifies(solve_case(Task(frame, Goal("compliance", 1.0))), (1 / 3 + 0.6 / 4 + 0.6**2 / 20) / (200 * 0.3**2))


def test_the_time_limit_leaves_valid_bounds_and_a_design():
    outcome = solve_case(Task(*tower(6), RelaxationSettings(time_limit=1.0, basis="local")))
    assert outcome.status == "bounded"
    assert "time limit" in outcome.message and outcome.timed_out
    assert outcome.lower_bound <= 2.55850853e-01 <= outcome.upper_bound * (1 + 1e-7)


def test_the_local_basis_at_a_fixed_order():
    frame24 = solve_case(Task(*tower(3), RelaxationSettings(2, basis="local", partition=storeys(3))))
    assert (frame24.sdp_variables, frame24.interface_variables, frame24.status) == (246, 6, "bounded")
    assert 0.1 < frame24.lower_bound < 1.18011618e-01


def test_one_subdomain_at_the_lowest_order_is_the_standard_relaxation():
    outcome = solve_case(Task(*tower(3), RelaxationSettings(1, basis="local", partition="none")))
    assert outcome.lower_bound == pytest.approx(5.151214e-02, rel=1e-5)


def test_a_group_may_span_subdomains():
    outcome = solve_case(Task(*cantilever(divisions=4), RelaxationSettings(partition="elements")))
    assert_certifies(outcome, 0.48)
    assert outcome.subdomains == 4


def test_a_subdomain_may_have_no_variable():
    frame, goal = beam(3)
    elements = (*frame.elements[:2], replace(frame.elements[2], variable=None, area=0.02))
    problem = replace(frame, elements=elements, variables=frame.variables[:2]), goal
    whole = solve_case(Task(*problem, RelaxationSettings(3, basis="standard", partition="none")))
    assert whole.status == "certified"
    assert_certifies(solve_case(Task(*problem, RelaxationSettings(partition="elements"))), whole.upper_bound)


def test_another_solver_certifies_too():
    assert_certifies(solve_case(Task(*beam(2), solver=SolverSettings("clarabel"))), 4.00313433e-02)


def test_merging_groups_finds_the_storeys():
    structure = Structure(tower(5)[0])
    assert canonical(merged(structure, split(structure, "groups"), 3)) == canonical(storeys(5))


@pytest.mark.parametrize("cores", [1, 3])
def test_a_solver_that_can_prove_nothing_ends_the_search(cores):
    task = Task(*trap(), RelaxationSettings(basis="local", time_limit=60.0), SolverSettings(max_iterations=1))
    outcome = solve_case(task, Resources(crew=Pretended(cores)))
    assert outcome.status == "bounded"
    assert "solver.max_iterations" in outcome.message


@pytest.mark.parametrize("order", [None, 2])
def test_a_set_up_far_beyond_the_time_limit_is_not_begun(order):
    settings = RelaxationSettings(order, time_limit=0.1, basis="local", partition="elements")
    outcome = solve_case(Task(*cantilever(divisions=600), settings))
    assert (outcome.status, outcome.iterations) == ("bounded", 0)
    assert outcome.upper_bound == pytest.approx(0.48, rel=1e-6)


def test_a_weight_bound_that_means_no_limit():
    frame, _ = beam(3)
    frame = replace(frame, variables=tuple(replace(variable, max_area=0.02) for variable in frame.variables))
    tight = solve_case(Task(frame, Goal("compliance", 0.8)))
    assert_certifies(solve_case(Task(frame, Goal("compliance", 1e12))), tight.upper_bound)


def test_a_sum_over_many_equal_loadings_is_that_multiple():
    frame, goal = beam(2)
    loadings = tuple(replace(frame.loadings[0], name=f"case {k}") for k in range(12))
    assert_certifies(
        solve_case(Task(replace(frame, loadings=loadings), replace(goal, aggregate="sum"))), 12 * 4.00313433e-02
    )

"""The verdict on a case that is solved on a global basis."""

from dataclasses import replace
from math import inf, isnan, pi

import numpy as np
import pytest

from raystudy.certify import case, global_order
from raystudy.certify.case import solve_case
from raystudy.certify.global_basis import build_relaxation
from raystudy.certify.predict import predict
from raystudy.certify.task import RelaxationSettings, Resources, Task
from raystudy.frame.design import polish
from raystudy.frame.model import Goal, Load, Section, Variable
from raystudy.frame.structure import Structure
from raystudy.sdp.solution import SolverSettings
from tests.structures import beam, cantilever, one_loading, random_frame, tower, trap, truss

BEAM_5 = 3.84288327e-02


def task(structure, solver=None, **relaxation):
    return Task(*structure, RelaxationSettings(**relaxation), solver or SolverSettings())


def test_the_beam_of_five_is_certified_at_order_three():
    """The sizes are those of the paper's table."""
    outcome = solve_case(task(beam(5), order=3, partition="contiguous", parts=4, interface="symmetric"))
    assert (outcome.status, outcome.sdp_variables, outcome.blocks) == ("certified", 755, "7x13 1x19 3x52 1x91")
    assert (outcome.subdomains, outcome.interface_variables, outcome.partition[0]) == (4, 1, (0, 1))
    assert BEAM_5 * (1 - 1e-5) < outcome.lower_bound <= BEAM_5 * (1 + 1e-8)
    assert outcome.gap == pytest.approx(outcome.upper_bound / outcome.lower_bound - 1)


def test_a_lower_order_is_bounded_and_says_what_to_do():
    outcome = solve_case(task(beam(5), order=2, partition="contiguous", parts=4, interface="symmetric"))
    assert outcome.status == "bounded" and "Raise relaxation.order" in outcome.message
    assert outcome.lower_bound == pytest.approx(3.629319e-02, rel=1e-5)


def test_climbing_stops_at_the_first_order_that_certifies():
    heard = []
    outcome = solve_case(task(beam(4), basis="nmt"), Resources(progress=lambda *bounds: heard.append(bounds)))
    assert (outcome.status, outcome.relaxation_order) == ("certified", 3)
    seconds, lower, upper = map(list, zip(*outcome.history, strict=True))
    assert seconds == sorted(seconds) and lower == sorted(lower) and upper == sorted(upper, reverse=True)
    assert len(set(lower)) == 4 and heard == list(zip(lower, upper, strict=True))
    assert heard[-1] == (outcome.lower_bound, outcome.upper_bound)


def test_flatness_is_tested_on_the_standard_basis_alone():
    assert solve_case(task(beam(2), order=3, basis="standard")).flat == 1
    assert solve_case(task(beam(4), order=2, basis="standard")).flat == 0
    assert isnan(solve_case(task(beam(2), order=2)).flat)


def test_the_moments_lead_out_of_a_local_optimum(monkeypatch):
    frame, goal = trap()
    stuck = polish(Structure(frame), goal, np.array([0.27, 0.0, 0.03, 0.0, 0.18]))
    assert stuck.objective == pytest.approx(69.252, rel=1e-4)
    monkeypatch.setattr(case, "best_design", lambda *_: stuck)
    outcome = solve_case(task((frame, goal), order=3, partition="elements"))
    assert outcome.lower_bound <= outcome.upper_bound == pytest.approx(64.6268571, rel=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_bounds_agree_across_partitions_and_stay_below_the_design(seed):
    frame, goal = random_frame(seed, 4, 2, 0.5, gravity=seed % 2 == 0, loadings=1 + seed // 4, fixed=seed % 3 == 0)
    goal = Goal("weight", 1.0, "sum") if seed % 4 == 1 else goal
    whole, split = (solve_case(task((frame, goal), order=2, partition=p, interface="full")) for p in ("none", "metis"))
    assert {whole.status, split.status} <= {"certified", "bounded"}
    assert 0 < split.lower_bound == pytest.approx(whole.lower_bound, rel=1e-4)


@pytest.mark.parametrize("bound", [1.01, inf])
def test_a_lower_bound_above_a_design_is_a_fault(monkeypatch, bound):
    solve = global_order.solve_sdp
    monkeypatch.setattr(global_order, "solve_sdp", lambda *given, **named: replace(solve(*given, **named), bound=bound))
    outcome = solve_case(task(beam(2), order=1))
    assert outcome.status == "failed" and isnan(outcome.lower_bound) and isnan(outcome.gap)
    assert all(isnan(lower) for _, lower, _ in outcome.history) and outcome.upper_bound > 0


def test_a_solver_that_breaks_fails_the_case_and_keeps_its_design(monkeypatch):
    monkeypatch.setattr(global_order, "solve_sdp", lambda *given, **named: 1 / 0)
    outcome = solve_case(task(beam(5), order=1))
    assert outcome.status == "failed" and "ZeroDivisionError" in outcome.message
    assert outcome.upper_bound == pytest.approx(BEAM_5)


def test_an_early_bound_is_raised_to_zero():
    outcome = solve_case(task(beam(5), SolverSettings(max_iterations=1), order=2))
    assert (outcome.status, outcome.lower_bound, outcome.gap) == ("bounded", 0.0, inf)
    assert "stopped early" in outcome.message


def test_the_time_limit_leaves_valid_bounds():
    outcome = solve_case(task(tower(3), order=3, time_limit=1e-6))
    assert outcome.status == "bounded" and "time limit" in outcome.message and outcome.iterations == 0
    assert outcome.lower_bound <= 0.118011618 <= outcome.upper_bound and outcome.compliance[0] <= 5000


@pytest.mark.parametrize("relaxation", [{}, {"order": 2}, {"order": 2, "basis": "local"}, {"basis": "standard"}])
def test_a_time_out_before_the_first_bound_is_told_in_plain_words(relaxation):
    outcome = solve_case(task(beam(5), time_limit=1e-9, **relaxation))
    assert (outcome.status, outcome.lower_bound, outcome.gap) == ("bounded", 0.0, inf)
    assert "no lower bound above 0 was proved" in outcome.message and "time limit of 1e-09 s" in outcome.message
    assert "inf" not in outcome.message


def test_a_time_out_before_the_first_design_blames_the_time_limit():
    outcome = solve_case(task(hanging_rod(1.19, inf), time_limit=1e-9))
    assert outcome.status == "failed" and "relaxation.time_limit" in outcome.message
    assert "max_area" not in outcome.message


def test_what_cannot_fit_is_skipped_with_its_sizes():
    outcome = solve_case(task(beam(15), order=4), Resources(memory=2**30))
    assert outcome.status == "skipped" and "GiB" in outcome.message
    assert outcome.sdp_variables == predict(task(beam(15), order=4)).sizes.sdp_variables and isnan(outcome.lower_bound)


def test_climbing_keeps_the_last_order_that_fits():
    memory = 1.01 * predict(task(beam(5), order=2)).memory
    outcome = solve_case(task(beam(5), basis="nmt"), Resources(memory=memory))
    assert (outcome.status, outcome.relaxation_order) == ("bounded", 2) and "order 3 needs" in outcome.message


def test_faults_of_the_case_make_it_invalid():
    frame, goal = cantilever()
    pinned = replace(frame, nodes=(replace(frame.nodes[0], held=(True, True, False)), frame.nodes[1]))
    outcome = solve_case(task((pinned, goal)))
    assert outcome.status == "invalid" and "mechanism: node 'n1' moves freely in y" in outcome.message
    cubic = replace(frame, elements=(replace(frame.elements[0], section=Section((0.0, 0.0, 1.0))),))
    outcome = solve_case(task((cubic, goal), order=1))
    assert outcome.status == "invalid" and "order 2" in outcome.message


@pytest.mark.parametrize(
    ("goal", "status", "objective"),
    [
        (Goal("compliance", inf), "certified", 0.48),
        (Goal("compliance", 1.0), "certified", 0.48),
        (Goal("weight", 0.48), "certified", 1.0),
        (Goal("compliance", 0.9), "infeasible", None),
        (Goal("weight", 0.4), "infeasible", None),
    ],
)
def test_a_frame_without_free_areas_is_analysed(goal, status, objective):
    frame = cantilever()[0]
    frame = replace(frame, variables=(), elements=(replace(frame.elements[0], variable=None, area=0.5),))
    outcome = solve_case(task((frame, goal), order=2))
    assert outcome.status == status and predict(task((frame, goal))).sizes is None
    assert objective is None or outcome.lower_bound == outcome.upper_bound == pytest.approx(objective)


def test_least_areas_that_are_too_heavy_are_infeasible():
    frame, goal = cantilever()
    outcome = solve_case(task((replace(frame, variables=(Variable("arm", min_area=0.6),)), goal)))
    assert outcome.status == "infeasible" and "weigh 1.2" in outcome.message


def hanging_rod(bound, max_area):
    """Its compliance (3 + 10A)²/(100A) is least at A = 0.3, where it is 1.2."""
    loads = (Load("tip", nodes=(1,), force=(0.0, -3.0, 0.0)), Load("own", gravity=10.0))
    frame = replace(cantilever(angle=-pi / 2)[0], loads=loads, loadings=one_loading(loads))
    return replace(frame, variables=(Variable("arm", max_area=max_area),)), Goal("weight", bound)


@pytest.mark.parametrize("relaxation", [{}, {"order": 1}, {"order": 2, "basis": "local"}])
def test_with_self_weight_a_relaxation_proves_infeasibility(relaxation):
    assert solve_case(task(hanging_rod(1.19, 5.0), **relaxation)).status == "infeasible"


def test_with_self_weight_the_largest_areas_prove_nothing():
    """Only 0.2 ≤ A ≤ 0.45 is feasible."""
    outcome = solve_case(task(hanging_rod(1.25, 5.0), order=1))
    assert outcome.status == "certified" and outcome.area == pytest.approx([0.2])


def test_a_relaxation_finds_the_design_that_the_local_search_missed(monkeypatch):
    monkeypatch.setattr(case, "best_design", lambda *_: None)
    outcome = solve_case(task(hanging_rod(1.25, 5.0), order=1))
    assert outcome.status == "certified" and outcome.area == pytest.approx([0.2])


def test_without_a_design_or_a_box_the_case_asks_for_max_area():
    outcome = solve_case(task(hanging_rod(1.19, inf)))
    assert outcome.status == "failed" and "max_area" in outcome.message


def test_the_exported_relaxation_is_the_one_that_is_solved():
    given = task(truss([(0.0, -1.0), (4.0, 0.0)]), order=1)
    statement, relaxation = build_relaxation(given)
    solution = global_order.solve_sdp(relaxation.sdp, SolverSettings("clarabel"))
    assert statement.scale * solution.objective + statement.offset == pytest.approx(304 / 135, rel=1e-6)
    assert relaxation.sizes.blocks == solve_case(given).blocks


@pytest.mark.parametrize("link_area", [1e7, 1e9, 1e12])
def test_an_analysis_that_loses_its_precision_proves_no_infeasibility(link_area):
    frame, _ = cantilever(divisions=2)
    root, tip = frame.elements
    link = replace(tip, variable=None, area=link_area, density=0.0)
    frame = replace(frame, elements=(root, link), variables=(Variable("root", max_area=0.01),))
    assert solve_case(task((frame, Goal("weight", 1e9)), order=2)).status != "infeasible"

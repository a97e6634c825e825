from dataclasses import replace

import numpy as np
import pytest

from raystudy.frame.design import best_design, polish
from raystudy.frame.model import Goal, Load, Loading
from raystudy.frame.structure import Structure
from raystudy.sensitivity.derivatives import KINK, NOT_CARRIED, NOT_STATIONARY, optimum_slopes
from tests.structures import beam, cantilever, elaborated, exact, random_frame, tower, trap, truss

STEP = 1e-3


def limited_beam():
    frame, goal = beam(5)
    return replace(frame, variables=tuple(replace(v, min_area=0.014, max_area=0.023) for v in frame.variables)), goal


def several_loadings(seed, minimize, aggregate, compliance="nodal"):
    frame, goal = random_frame(seed, gravity=True, loadings=2, fixed=1)
    frame, goal = replace(frame, compliance=compliance), replace(goal, aggregate=aggregate)
    if minimize == "weight":
        goal = Goal("weight", 1.5 * best_design(Structure(frame), goal).objective, aggregate)
    return frame, goal


def sprung(seed, space):
    frame, goal = random_frame(seed, gravity=True)
    return exact(elaborated(frame, seed, space)), goal


PROBLEMS = {
    "springs and partial loads": lambda: sprung(1, space=False),
    "in space": lambda: sprung(2, space=True),
    "beam": lambda: beam(5),
    "beam at its limits": limited_beam,
    "frame24": lambda: tower(3),
    "trap, with vanished members": trap,
    "two load cases that both govern": lambda: truss(((1.0, -1.0), (2.0, 0.2))),
    "worst compliance": lambda: several_loadings(1, "compliance", "worst"),
    "summed compliance": lambda: several_loadings(2, "compliance", "sum"),
    "weight under the worst": lambda: several_loadings(3, "weight", "worst"),
    "weight under the sum": lambda: several_loadings(4, "weight", "sum"),
    "exact, one element": lambda: (exact(beam(1, clamped=True)[0]), beam(1)[1]),
    "exact, weight under the sum": lambda: several_loadings(4, "weight", "sum", "exact"),
}


def optimum(frame, goal):
    return best_design(Structure(frame), goal)


def central_differences(frame, goal, areas):
    """Of the optimum, found again after each parameter is moved."""

    def moved(parameter, factor):
        loads = tuple(replace(x, scale=x.scale * factor) if j == parameter else x for j, x in enumerate(frame.loads))
        bound = goal.bound * (factor if parameter == len(loads) else 1)
        return polish(Structure(replace(frame, loads=loads)), replace(goal, bound=bound), areas).objective

    values = [*(load.scale for load in frame.loads), goal.bound]
    return np.array([(moved(j, 1 + STEP) - moved(j, 1 - STEP)) / (2 * STEP * x) for j, x in enumerate(values)]), values


@pytest.mark.parametrize("name", PROBLEMS)
def test_derivatives_match_central_differences_of_reoptimised_designs(name):
    frame, goal = PROBLEMS[name]()
    frame = replace(frame, loads=(replace(frame.loads[0], scale=1.25), *frame.loads[1:]))
    design = optimum(frame, goal)
    expected, values = central_differences(frame, goal, design.areas)
    slopes = optimum_slopes(frame, goal, design.areas)
    assert slopes.derivatives == pytest.approx(expected, rel=1e-3, abs=1e-6 * design.objective)
    assert slopes.elasticities == pytest.approx(expected * values / design.objective, rel=1e-3, abs=1e-6)


def test_a_cantilever_has_the_exponents_of_beam_theory():
    """With I = A², the compliance goes as P²/w², so the least weight goes as P/√γ."""
    frame, goal = cantilever()
    for asked, exponents in ((goal, [2, -2]), (Goal("weight", 0.3), [1, -0.5])):
        assert optimum_slopes(frame, asked, optimum(frame, asked).areas).elasticities == pytest.approx(exponents)


def test_fixed_areas_give_the_derivative_of_the_compliance():
    frame, _ = cantilever()
    frame = replace(frame, elements=(replace(frame.elements[0], variable=None, area=1.0),), variables=())
    slopes = optimum_slopes(frame, Goal("compliance", np.inf), np.zeros(0))
    assert slopes.derivatives == pytest.approx([2 * 9 * 8 / (3 * 200), 0])


def test_a_kink_gives_no_derivative():
    """Raising one of two mirrored load cases costs weight, and lowering it saves none. The bound acts on both."""
    frame, _ = cantilever(forces=((0.0, -3.0, 0.0), (0.0, 3.0, 0.0)))
    frame, goal = replace(frame, loadings=(Loading("down", (1, 0)), Loading("up", (0, 1)))), Goal("weight", 0.3)
    slopes = optimum_slopes(frame, goal, optimum(frame, goal).areas)
    assert slopes.notes == (KINK, KINK, "")
    assert slopes.elasticities == pytest.approx([np.nan, np.nan, -0.5], nan_ok=True)


def test_a_load_that_needs_a_vanished_member_gives_no_derivative():
    frame, goal = truss(((1.0, 0.0),))
    loads = (*frame.loads, Load("idle", scale=0.0, nodes=(2,), force=(0.0, 1.0, 0.0)))
    frame = replace(frame, loads=loads, loadings=(Loading("default", (1.0, 1.0)),))
    slopes = optimum_slopes(frame, goal, optimum(frame, goal).areas)
    assert slopes.notes == ("", NOT_CARRIED, "")
    assert slopes.elasticities == pytest.approx([2, np.nan, -1], nan_ok=True)


def test_a_design_that_is_no_optimum_gives_no_derivative():
    frame, goal = beam(5)
    slopes = optimum_slopes(frame, goal, np.full(5, 0.02))
    assert set(slopes.notes) == {NOT_STATIONARY}
    assert np.isnan(slopes.derivatives).all()

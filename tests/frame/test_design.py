"""The local optimiser, against the best known optima and its own constraints."""

import time
from dataclasses import replace

import numpy as np
import pytest

from raystudy.frame.analysis import analyse
from raystudy.frame.design import best_design, polish
from raystudy.frame.design_box import design_box
from raystudy.frame.model import Goal, Load, Variable
from raystudy.frame.structure import Structure
from tests.structures import beam, cantilever, one_loading, random_frame, tower, trap, truss

# Found by prototypes of this method. All but the last were certified to 4e-6 or better.
BEST_KNOWN = {
    "beam1": (beam(1), 4.17670685e-02),
    "beam5": (beam(5), 3.84288327e-02),
    "beam15": (beam(15), 3.78133134e-02),
    "frame24": (tower(3), 1.18011618e-01),
    "trap": (trap(), 6.46268571e01),
    "tower6": (tower(6), 2.55850853e-01),
    "tower10": (tower(10), 6.23794221e-01),
}


@pytest.mark.parametrize("name", BEST_KNOWN)
def test_the_best_known_optimum_is_reached(name):
    (frame, goal), known = BEST_KNOWN[name]
    assert known * (1 - 2e-7) <= best_design(Structure(frame), goal).objective <= known * (1 + 1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_a_design_meets_every_constraint_as_analysed(seed):
    frame, goal = random_frame(seed, gravity=seed % 2 == 0, loadings=2, fixed=seed % 2)
    limits = [(0.0, np.inf), (0.01, np.inf), (0.0, 0.15), (0.05, 0.05)]
    frame = replace(frame, variables=tuple(Variable(v.label, *limits[i % 4]) for i, v in enumerate(frame.variables)))
    goal = Goal("weight", 50.0, "sum") if seed % 3 == 0 else goal
    structure = Structure(frame)
    design = best_design(structure, goal)
    result = analyse(structure, design.areas)
    assert (structure.min_area <= design.areas).all() and (design.areas <= structure.max_area).all()
    if goal.minimize == "weight":
        assert result.compliance.sum() <= goal.bound and design.objective == result.weight
    else:
        assert result.weight <= goal.bound and design.objective == result.compliance.max()
    box = design_box(structure, goal, design)
    assert (box.lower <= design.areas).all() and (design.areas <= box.upper).all()


def test_the_two_problems_are_each_others_inverse():
    frame, goal = beam(6)
    stiffest = best_design(Structure(frame), goal)
    lightest = best_design(Structure(frame), Goal("weight", stiffest.objective))
    assert lightest.objective == pytest.approx(goal.bound, rel=1e-8)
    assert lightest.areas == pytest.approx(stiffest.areas, rel=1e-4)


def test_self_weight_can_leave_weight_unused():
    """A hanging rod has the compliance (P + gρAℓ/2)²·ℓ/(EA), which is least at A = 2P/(gρℓ)."""
    frame, _ = cantilever(angle=-np.pi / 2)
    loads = (Load("tip", nodes=(1,), force=(0.0, -3.0, 0.0)), Load("own", gravity=10.0))
    design = best_design(Structure(replace(frame, loads=loads, loadings=one_loading(loads))), Goal("compliance", 50.0))
    assert design.areas == pytest.approx([0.3], rel=1e-5)
    assert design.objective == pytest.approx(6**2 * 2 / (200 * 0.3), rel=1e-10)


def test_a_member_that_a_tiny_load_needs_is_kept():
    frame, goal = truss([(4.0, -1e-8)])
    design = best_design(Structure(frame), goal)
    assert design.areas[1] > 0 and design.objective == pytest.approx((4 + 1e-8) ** 2 / 9, rel=1e-7)


@pytest.mark.parametrize("start", [[0.0, 0.0], [1e-12, 0.0], [0.0, 1e9], [-1.0, 3.0], [np.nan, 1.0]])
def test_polishing_survives_any_start(start):
    frame, goal = truss()
    design = polish(Structure(frame), goal, np.array(start))
    assert design.objective == pytest.approx(1.0, rel=1e-9) if any(start) else design is None


def test_polishing_never_spoils_a_design():
    frame, goal = random_frame(135, gravity=True, loadings=3, fixed=1)
    structure = Structure(frame)
    goal = Goal("weight", 1.3 * best_design(structure, goal).objective)
    design = best_design(structure, goal)
    assert polish(structure, goal, design.areas).objective <= design.objective


def test_many_variables_are_resized_to_near_the_optimum():
    coarse, fine = (best_design(Structure(frame), goal).objective for frame, goal in (beam(100), beam(600)))
    assert coarse * 0.999 < fine < coarse


def test_a_passed_deadline_still_gives_a_feasible_design():
    frame, goal = tower(3)
    design = best_design(Structure(frame), goal, deadline=time.monotonic())
    assert design.compliance.max() <= goal.bound and design.objective > 0.12


def test_there_is_no_design_past_the_limits():
    frame, goal = truss(max_area=0.1)
    assert best_design(Structure(frame), goal) is None

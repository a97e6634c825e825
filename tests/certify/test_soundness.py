"""The soundness suite: no relaxation cuts off a good design, and no method's bound is above one."""

import multiprocessing
from itertools import product

import numpy as np
import pytest

from raystudy.certify.case import solve_case
from raystudy.certify.task import Method, RelaxationSettings, Task
from raystudy.frame.design import best_design
from raystudy.frame.structure import Structure
from raystudy.sdp.solution import SolverSettings
from tests.soundness import RELAXATIONS, bounds_near_vanished_areas, check_soundness, many_designs, random_problem

MODES = ("plain", "stuck", "hasty")
ORDERS = {
    Method.LOCAL_ORDER: RelaxationSettings(2, basis="local", partition="elements"),
    Method.GLOBAL_ORDER: RelaxationSettings(2, partition="elements"),
    Method.RISING_ORDERS: RelaxationSettings(basis="standard", gap=0.2),
}


@pytest.mark.parametrize(("row", "relaxations"), list(enumerate(RELAXATIONS)))
@pytest.mark.parametrize("compliance", ["nodal", "exact"])
def test_no_good_design_is_cut_off(row, relaxations, compliance):
    """The check means something only if boxes shrink. One may stay whole where the first bound certifies."""
    seeds = range(3 * row, 3 * row + 3)
    checked = [check_soundness(seed, MODES[seed % 3], 0.3, 2, compliance, relaxations) for seed in seeds]
    assert all(each.lower > 0.5 and (each.certified or each.width < 0.9) for each in checked), checked
    assert min(each.width for each in checked) < 0.6


def test_every_method_is_in_the_suite():
    searches = {settings.method for settings, _ in RELAXATIONS.values()}
    assert searches | {settings.method for settings in ORDERS.values()} == set(Method)


@pytest.mark.parametrize("method", ORDERS, ids=lambda method: method.name)
def test_no_bound_of_a_fixed_order_is_above_a_design_however_early_its_solver_stops(method):
    shares = []
    for seed, iterations in product((1, 6), (5, 12, 100)):
        frame, goal = random_problem(seed, ("exact", "nodal")[seed % 2])
        structure, settings = Structure(frame), ORDERS[method]
        least = min(each.objective for each in many_designs(structure, goal, best_design(structure, goal), seed, 2))
        shares.append(
            solve_case(Task(frame, goal, settings, SolverSettings(max_iterations=iterations))).lower_bound / least
        )
    assert 0.7 < max(shares) <= 1 + 1e-9


@pytest.mark.parametrize(("seed", "compliance"), [(3, "nodal"), (75, "nodal"), (97, "nodal"), (3, "exact")])
def test_a_box_that_leaves_a_vanished_area_almost_no_room_still_holds_the_design(seed, compliance):
    assert 0.9 < max(bounds_near_vanished_areas(seed, [1e-13], compliance)) <= 1 + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("compliance", ["nodal", "exact"])
def test_no_good_design_is_cut_off_in_300_frames(compliance, capsys):
    """Each frame gets 20 modelled seconds of work. 120 more are searched in the awkward modes."""
    jobs = [(seed, "plain", 20.0, 6, compliance) for seed in range(300)]
    awkward, rows = ("poor", "stuck", "hasty"), list(RELAXATIONS)
    jobs += [(seed, awkward[seed % 3], 1.0, 3, compliance, rows[seed // 4 % len(rows)]) for seed in range(300, 420)]
    with multiprocessing.get_context("spawn").Pool() as pool:
        checked = pool.starmap(check_soundness, jobs, chunksize=1)
    missed = [seed for seed, each in enumerate(checked[:300]) if not each.certified]
    with capsys.disabled():
        median = np.median([each.work for each in checked[:300]])
        print(f"\n{300 - len(missed)} of 300 certified (median work {median:.2f} s); not: {missed}")
    assert len(missed) <= 9
    assert np.median([each.width for each in checked[300:]]) < 0.5

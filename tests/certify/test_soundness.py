"""The soundness suite: no relaxation cuts off a good design, and no method's bound is above one."""

import multiprocessing
from itertools import product

import numpy as np
import pytest

from raystudy.certify.case import solve_case
from raystudy.certify.task import Method, RelaxationSettings, Task
from raystudy.frame.design import best_design
from raystudy.frame.structure import Structure
from raystudy.machine import usable_cpus
from raystudy.sdp.solution import SolverSettings
from tests.soundness import (
    ELABORATE,
    PRICED,
    RELAXATIONS,
    bounds_near_vanished_areas,
    check_soundness,
    many_designs,
    random_problem,
)

COMPLIANCES = ("nodal", "exact")
MODES = ("plain", "stuck", "hasty")
ORDERS = {
    Method.LOCAL_ORDER: RelaxationSettings(2, basis="local", partition="elements"),
    Method.GLOBAL_ORDER: RelaxationSettings(2, partition="elements"),
    Method.RISING_ORDERS: RelaxationSettings(basis="standard", gap=0.2),
}


@pytest.mark.parametrize(("row", "relaxations"), list(enumerate(RELAXATIONS)))
@pytest.mark.parametrize("compliance", COMPLIANCES)
def test_no_good_design_is_cut_off(row, relaxations, compliance):
    """The check means something only if boxes shrink. One may stay whole where the first bound certifies."""
    seeds = range(3 * row, 3 * row + 3)
    checked = [check_soundness(seed, MODES[seed % 3], 0.3, 2, compliance, relaxations) for seed in seeds]
    assert all(each.lower > 0.5 and (each.certified or each.width < 0.9) for each in checked), checked
    assert min(each.width for each in checked) < 0.6


@pytest.mark.parametrize("relaxations", [*PRICED, "mixture"])
def test_no_bound_by_prices_is_above_the_lagrangian(relaxations):
    """These frames have both objectives, self-weight, vanishing members and two priced loadings among them."""
    modes = {1: "plain", 6: "stuck", 11: "hasty", 12: "poor", 19: "plain", 46: "plain"}
    checked = [check_soundness(seed, mode, 0.2, 2, COMPLIANCES[seed > 11], relaxations) for seed, mode in modes.items()]
    assert checked[0].certified and np.median([each.lower for each in checked]) > 0.8, checked


@pytest.mark.parametrize(("row", "relaxations"), list(enumerate(["all", *PRICED, "mixture"])))
def test_no_bound_is_too_high_in_space_or_with_springs(row, relaxations):
    seeds = [ELABORATE + row + offset for offset in (0, 7, 17)]
    checked = [check_soundness(seed, MODES[seed % 3], 0.2, 2, COMPLIANCES[seed % 2], relaxations) for seed in seeds]
    assert np.median([each.lower for each in checked]) > 0.5, checked


@pytest.mark.parametrize("seed", [273, 351, 387])
def test_rounding_in_the_weight_of_an_area_that_cannot_vary_empties_no_box(seed):
    assert check_soundness(seed, "poor", 0.01, 1, "exact", "prices").lower <= 1 + 1e-9


def test_every_method_is_in_the_suite():
    searches = {settings.method for settings, _ in RELAXATIONS.values()}
    assert searches | {settings.method for settings in ORDERS.values()} == set(Method)


@pytest.mark.parametrize("method", ORDERS, ids=lambda method: method.name)
def test_no_bound_of_a_fixed_order_is_above_a_design_however_early_its_solver_stops(method):
    shares = []
    for seed, iterations in [*product((1, 6), (5, 12, 100)), (ELABORATE + 1, 100)]:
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
@pytest.mark.parametrize("relaxations", [*RELAXATIONS, *PRICED, "mixture"])
@pytest.mark.parametrize("first", [300, ELABORATE], ids=["plain", "elaborate"])
def test_no_good_design_is_cut_off_in_many_frames(relaxations, first):
    """With poor incumbents and cut-short solves, and a little work each. The parts of `all` get fewer frames."""
    modes, count = (
        ("plain", "poor", "stuck", "hasty", "plain"),
        500 if relaxations in ("all", "mixture", *PRICED) else 60,
    )
    seeds = range(first, first + count) if first < ELABORATE else range(first, first + count * 2 // 5)
    jobs = [(seed, modes[seed % 5], 0.3, 2, COMPLIANCES[seed // 4 % 2], relaxations) for seed in seeds]
    # Most space frames have too many redundant forces for the price bound alone.
    share = 0.8 if (relaxations, first) == ("prices", ELABORATE) else 0.5
    assert np.quantile([each.lower for each in in_parallel(jobs)], share) > 0.7


@pytest.mark.slow
@pytest.mark.parametrize("compliance", COMPLIANCES)
def test_nearly_all_of_300_frames_are_certified(compliance, capsys):
    """Each gets 20 modelled seconds of work."""
    checked = in_parallel([(seed, "plain", 20.0, 6, compliance, "mixture") for seed in range(300)])
    missed = [seed for seed, each in enumerate(checked) if not each.certified]
    with capsys.disabled():
        median = np.median([each.work for each in checked])
        print(f"\n{300 - len(missed)} of 300 certified (median work {median:.2f} s); not: {missed}")
    assert len(missed) <= 9


def in_parallel(jobs):
    with multiprocessing.get_context("spawn").Pool(usable_cpus()) as pool:
        return pool.starmap(check_soundness, jobs, chunksize=1)

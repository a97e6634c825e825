"""Under limits: catalogues against full enumeration, and continuous areas against many feasible designs."""

import multiprocessing
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from raystudy.certify.case import solve_case
from raystudy.machine import usable_cpus
from tests.limits.problems import random_task
from tests.limits.soundness import check_against_enumeration, check_limited_soundness


@pytest.mark.parametrize("seed", range(7))
def test_a_catalogue_gives_what_full_enumeration_does(seed):
    assert check_against_enumeration(seed) in ("certified", "infeasible")


@pytest.mark.parametrize("seed", [0, 12, 15, 16])
def test_a_list_may_have_a_hair_for_an_absent_member(seed):
    """Its flexibility swamps the force method."""
    task = random_task(seed, "all")
    variables = (
        own if own.profiles else replace(own, min_area=1e-9, areas=(1e-9, *own.areas[1:]))
        for own in task.frame.variables
    )
    task = replace(task, frame=replace(task.frame, variables=tuple(variables)))
    assert check_against_enumeration(seed, task) in ("certified", "infeasible")


def test_round_and_square_profiles_in_space_beside_a_free_area():
    """A row at a corner must be exact for the one kind, and hold for the other."""
    assert solve_case(random_task(264, "some")).status == "certified"


@pytest.mark.parametrize("seed", range(7))
def test_no_feasible_design_is_cut_off(seed):
    """The seeds have each kind of limit in turn."""
    _, width = check_limited_soundness(seed, 0.03, starts=1)
    assert width < 1


@pytest.mark.slow
def test_300_catalogues_give_what_full_enumeration_does():
    with multiprocessing.get_context("spawn").Pool(usable_cpus()) as pool:
        statuses = Counter(pool.map(check_against_enumeration, range(300), chunksize=1))
    assert statuses["infeasible"] > 10 and statuses["certified"] > 200


@pytest.mark.slow
def test_no_feasible_design_is_cut_off_in_many_frames():
    with multiprocessing.get_context("spawn").Pool(usable_cpus()) as pool:
        shares, widths = np.transpose(
            pool.starmap(check_limited_soundness, [(seed, 0.3) for seed in range(280)], chunksize=1)
        )
    assert np.median(shares) > 0.99 and np.median(widths) < 0.7

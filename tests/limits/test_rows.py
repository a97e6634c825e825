"""The rows that the optimiser and the relaxations see are the limits that an analysis finds."""

import numpy as np
import pytest

from raystudy.frame.limits.problem import LimitedSizing
from raystudy.frame.limits.responses import Responses
from raystudy.relaxation.compatible.reanalysis import Reanalysis
from raystudy.relaxation.compatible.statics import Statics
from tests.limits.problems import random_task


def random_design(seed):
    task = random_task(seed, ("none", "some", "all")[seed // 7 % 3])
    sizing = LimitedSizing(task.frame, task.goal)
    areas = np.exp(np.random.default_rng(seed).uniform(np.log(1e-3), np.log(6e-3), len(sizing.discrete)))
    return sizing, sizing.assess(sizing.point_of(areas))


@pytest.mark.parametrize("seed", range(35))
def test_rows_reach_each_utilisation_at_its_worst_site_and_pass_it_nowhere(seed):
    sizing, found = random_design(seed)
    reanalysis = Reanalysis(sizing.form, Statics(sizing.form, np.zeros(sizing.form.shape[1], int)))
    features, forces, objective, bounded = reanalysis.respond(found.point[None])
    assert (objective[0], bounded[0]) == pytest.approx((found.design.objective, found.bounded), rel=1e-8)
    for rows, reaches in ((sizing.rows, False), (sizing.rows_at(found, every=True), True)):
        by_forces = reanalysis.matrices(rows).utilisations(features, forces)[:, 0]
        assert Responses(sizing, rows)(found.point).values[: len(rows)] == pytest.approx(by_forces, abs=1e-7)
        for number, (limit, own) in enumerate(zip(sizing.goal.limits, found.utilisations, strict=True)):
            most, expected = (
                by_forces[rows.limit == number].max(initial=0.0),
                own.value ** (1 + (limit.kind == "frequency")),
            )
            assert most <= expected + 1e-7
            assert not reaches or most == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(7))
def test_the_gradients_match_differences(seed):
    sizing, found = random_design(seed)
    responses = Responses(sizing, sizing.rows)
    exact, steps = responses(found.point), np.exp(1e-5 * np.eye(len(found.point)))
    pairs = [(responses(found.point * step), responses(found.point / step)) for step in steps]
    for values, slopes in (("values", exact.slopes), ("objectives", exact.objective_slopes)):
        differences = np.transpose([getattr(up, values) - getattr(down, values) for up, down in pairs]) / 2e-5
        assert slopes == pytest.approx(differences, abs=1e-5 * np.abs(differences).max())

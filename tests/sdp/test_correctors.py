"""Gondzio's correctors change the path to the optimum, and nothing else."""

import numpy as np
import pytest

from raystudy.certify.global_basis import build_relaxation
from raystudy.certify.task import RelaxationSettings, Task
from raystudy.sdp import interior
from raystudy.sdp.block_group import BlockGroup
from raystudy.sdp.problem import GivenBlocks
from raystudy.sdp.solution import SolverSettings
from tests.sdp.known_problems import linear_block
from tests.sdp.test_newton import ThreeGroups
from tests.structures import beam


@pytest.mark.parametrize("size", [1, 3, 9, 40])
def test_a_corrector_aims_the_outlying_eigenvalues_at_the_band(size):
    rng, group = np.random.default_rng(size), BlockGroup()
    group.load([GivenBlocks([linear_block(np.eye(size), np.eye(size))])], 2, 1)
    group.start(1.0, 1.0)
    state, spectrum, centre = group._state, rng.uniform(0.1, 3, size), 0.9
    dual, slack = ((a + a.T) / (4 * size**0.5) for a in rng.normal(size=(2, size, size)))
    state.spectrum[:], state.dual_step[:], state.slack_step[:] = spectrum, dual.ravel(), slack.ravel()
    product = (np.diag(spectrum) + 0.8 * dual) @ (np.diag(spectrum) + 0.6 * slack)
    values, vectors = np.linalg.eigh((product + product.T) / 2)
    wanted = np.maximum(np.clip(values, centre / 2, 2 * centre) - values, -2 * centre)

    group.recentre((0.8, 0.6), centre)
    change = state.dual_step.reshape(size, size) - dual
    assert wanted.any()
    np.testing.assert_allclose(change * (spectrum[:, None] + spectrum) / 2, vectors * wanted @ vectors.T, atol=1e-11)
    group.undo()
    np.testing.assert_array_equal(state.dual_step, dual.ravel())


def solve_beam(monkeypatch, correctors, groups=None, **settings):
    monkeypatch.setattr(interior, "corrector_count", lambda *_: correctors)
    sdp = build_relaxation(Task(*beam(6), RelaxationSettings(2, partition="contiguous", parts=5)))[1].sdp
    return interior.solve_builtin(sdp, SolverSettings(**settings), groups=groups)


def test_correctors_reach_the_same_optimum_in_fewer_iterations(monkeypatch):
    plain, corrected = solve_beam(monkeypatch, 0), solve_beam(monkeypatch, 3)
    assert (plain.status, corrected.status) == ("optimal", "optimal")
    assert corrected.bound == pytest.approx(plain.bound, abs=1e-7)
    assert corrected.iterations < plain.iterations
    for iterations in (2, 5, 9):
        assert solve_beam(monkeypatch, 3, max_iterations=iterations).bound <= plain.objective


def test_several_groups_correct_as_one_does(monkeypatch):
    alone, shared = (solve_beam(monkeypatch, 3, groups, max_iterations=5) for groups in (None, ThreeGroups(True)))
    assert shared.bound == pytest.approx(alone.bound, rel=1e-6)

"""The secant relaxation and the determinate forces, against statics, plain analysis and SciPy."""

import numpy as np
import pytest
from scipy.optimize import minimize

from raystudy.certify.incumbent import FrameIncumbent
from raystudy.certify.prices import PricedIncumbent
from raystudy.certify.state import CaseState
from raystudy.certify.task import Resources, Task
from raystudy.certify.window_relaxation import in_windows
from raystudy.frame.compliance import Compliance
from raystudy.frame.design import best_design
from raystudy.frame.model import Goal
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.determinate import Determinate
from raystudy.relaxation.forces.secant import solver
from raystudy.relaxation.forces.secant.solver import SecantSolver
from raystudy.search.interface import BoundJob
from raystudy.search.node import open_sides
from tests.soundness import random_problem
from tests.structures import cantilever, random_frame, tower, welded_truss


def state_of(frame, goal):
    state = CaseState(Task(frame, goal), Resources())
    state.offer(best_design(state.structure, goal))
    return state


def lagrangian(best, areas):
    compliance = Compliance(best.state.structure)(areas * best.area_unit) / best.box.compliance_bound
    return best.prices.weights @ areas + best.prices.loadings @ compliance - best.prices.offset


def test_statics_alone_sizes_a_determinate_member():
    frame, _ = cantilever(forces=((0.0, -3.0, 0.0),))
    best = FrameIncumbent(state_of(frame, Goal("compliance", 1.0)))
    assert best.areas_by_statics().lower == pytest.approx(best.point, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_the_fixed_forces_split_each_terms_energy_in_every_design(seed):
    frame, goal = random_frame(seed, 6, 1, gravity=seed % 2, loadings=1 + seed // 4)
    best, rng = PricedIncumbent(state_of(frame, goal)), np.random.default_rng(seed)
    box = Bounds(0.7 * best.point + 0.01, 1.2 * best.point + 0.02)
    form, prices = best.redundant_form(box.upper), rng.uniform(0.5, 1, len(frame.loadings))
    fixed, modes = Determinate(form, prices, box.upper, 1e3).over(box), form.modes
    assert fixed.squares.any()
    for _ in range(20):
        areas, redundants = rng.uniform(box.lower, box.upper), rng.normal(size=(len(prices), len(form.redundants)))
        forces = form.constant + form.by_area @ areas[: form.by_area.shape[2]] + redundants @ form.self_stresses.T
        forces *= np.sqrt(prices)[:, None]
        rest = forces - fixed.forces.reshape(-1, len(prices)).T
        whole, left = (np.bincount(modes.term, (each**2).sum(axis=0)) for each in (forces, rest))
        third = (whole - left - fixed.squares) / modes.stiffnesses(areas)
        assert third.min() > -1e-9 and third.sum() >= fixed.slopes @ areas + fixed.constant - 1e-9
        assert seed % 2 or third.max() < 1e-5
        assert fixed.slopes @ areas + fixed.constant <= fixed.hidden.sum() + 1e-9


@pytest.mark.parametrize("problem", [tower(2), *(random_frame(seed, 6, 2, loadings=1 + seed % 2) for seed in range(4))])
def test_without_stationarity_the_bound_is_the_least_of_the_relaxed_lagrangian(problem):
    best = PricedIncumbent(state_of(*problem))
    relaxation, box = best.secant_relaxation(), Bounds(0.6 * best.point + 0.01, 1.7 * best.point + 0.05)
    given, form = relaxation.conditions(box, best.cutoff), best.redundant_form(box.upper)
    modes, priced = form.modes, best.prices.loadings > 0
    rest = form.constant[priced].T * np.sqrt(best.prices.loadings[priced])
    rest -= given.fixed_forces.reshape(rest.shape)

    def relaxed(positions):
        areas, low, high = box.lower + 2 * box.radius * positions, *map(modes.stiffnesses, (box.lower, box.upper))
        roots = np.sqrt(low + (high - low) * modes.by_term(positions))[modes.term, None]
        self_stresses = form.self_stresses / roots
        least = rest / roots - self_stresses @ np.linalg.lstsq(self_stresses, rest / roots)[0]
        return best.prices.weights @ areas + (least**2).sum() + (given.fixed_squares / modes.stiffnesses(areas)).sum()

    count = len(best.point)
    least = minimize(relaxed, np.full(count, 0.5), bounds=[(0, 1)] * count, options={"ftol": 1e-14}).fun
    free = given._replace(
        least_weights=0 * given.weights, most_weights=given.weights + np.inf, cutoff=least * (1 + 1e-4)
    )
    found = SecantSolver(relaxation.program, free, 100).bound(box, best.point)
    assert least * (1 - 1e-5) <= found.bound <= least * (1 + 1e-10)


@pytest.mark.parametrize("seed", [1, 3, 6, 19, 46])
def test_around_the_optimum_the_error_falls_with_the_square_of_the_box(seed):
    best = PricedIncumbent(state_of(*random_problem(seed, "exact")))
    relaxation, errors = best.secant_relaxation(), []
    for width in (1e-1, 1e-2):
        box = Bounds((1 - width) * best.point, (1 + width) * best.point).meet(relaxation.limits)
        lower = relaxation.solve(BoundJob(relaxation, box, best.cutoff, best.point, np.inf)).lower
        errors.append(lagrangian(best, best.point) - lower)
    assert -1e-12 < errors[1] < max(errors[0] / 50, 1e-7) and errors[0] < 0.02


def test_tightening_shrinks_a_box_onto_the_optimum():
    best = PricedIncumbent(state_of(*welded_truss(6)))
    relaxation = best.secant_relaxation()
    box = relaxation.first_box
    for _ in range(12):
        job = BoundJob(relaxation, box, best.cutoff, best.point, np.inf, open_sides(box, range(len(best.point))))
        box = relaxation.solve(job).bounds
        assert (box.lower <= best.point * (1 + 1e-6)).all() and (best.point <= box.upper * (1 + 1e-6)).all()
    assert (box.radius <= 0.02 * best.point.max()).all()


@pytest.mark.parametrize("gravity", [0.0, 9.81])
def test_a_window_moves_a_side_nearly_as_far_as_the_whole_program_and_never_further(gravity, monkeypatch):
    monkeypatch.setattr(solver, "SIDE_ACCURACY", (1e-5, 1e-6, 1e-8))
    best = PricedIncumbent(state_of(*welded_truss(50, gravity)))
    whole = best.secant_relaxation()
    windowed, box = in_windows(whole), Bounds(0.7 * best.point, 1.5 * best.point).meet(whole.limits)
    moved = []
    for area, sign in open_sides(box, range(len(best.point)))[::13]:
        job = BoundJob(windowed, box, best.cutoff, best.point, np.inf, [(area, sign)])
        moved.append([1 - each.solve(job).bounds.radius[area] / box.radius[area] for each in (windowed, whole)])
    by_window, by_whole = np.transpose(moved)
    assert windowed.share < 0.3 and by_window.sum() > 0.8 * by_whole.sum() > 1
    assert (by_window <= by_whole + 1e-3).all()

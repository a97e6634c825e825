"""The force forms and the pieces of their bounds, against plain analysis and SciPy."""

import numpy as np
import pytest
from scipy.optimize import linprog, minimize_scalar

from raystudy.frame.compliance import Compliance
from raystudy.frame.mode_form import mode_form, redundancy
from raystudy.frame.structure import Structure
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.modes import Prices
from raystudy.relaxation.forces.price.groups import best_area
from raystudy.relaxation.forces.redundants import redundant_form
from raystudy.relaxation.forces.stationarity import WeightShifts
from raystudy.relaxation.knapsack import knapsack
from tests.soundness import random_problem
from tests.structures import beam, random_frame, tower, truss


def elastic(form, areas):
    """The forces of least energy under each loading, and each mode's stiffness."""
    stiffness = form.modes.stiffnesses(areas)[form.modes.term]
    forces = form.constant + form.by_area @ areas[: form.by_area.shape[2]]
    scaled = form.self_stresses / np.sqrt(stiffness)[:, None]
    return forces - (form.self_stresses @ np.linalg.lstsq(scaled, (forces / np.sqrt(stiffness)).T)[0]).T, stiffness


@pytest.mark.parametrize("seed", range(16))
def test_the_least_energy_over_the_redundants_is_the_compliance(seed):
    structure, rng = Structure(random_problem(seed, ("nodal", "exact")[seed // 2 % 2])[0]), np.random.default_rng(seed)
    unit, (areas, reference) = (
        1e-2 * structure.lengths.mean() ** 2,
        np.exp(rng.normal(size=(2, len(structure.weights)))),
    )
    compliance = Compliance(structure)(unit * areas)
    form = redundant_form(mode_form(structure, unit, compliance.max()), reference, areas)
    forces, stiffness = elastic(form, areas)
    assert (forces**2 / stiffness).sum(axis=1) == pytest.approx(compliance / compliance.max(), rel=1e-8)
    assert form.self_stresses.shape[1] == redundancy(structure)
    assert (np.abs(forces @ form.redundants.T) <= form.reach(areas, 1.0)).all()


def test_redundancy_is_the_degree_of_static_indeterminacy():
    assert [redundancy(Structure(frame)) for frame, _ in (truss(), beam(7), beam(7, clamped=True), tower(2))] == [
        0,
        1,
        2,
        24,
    ]


@pytest.mark.parametrize("seed", range(6))
def test_the_shifted_weights_hold_those_of_every_design_in_the_box(seed):
    """Here no area is taken to be stationary, so the strains are bounded by the energy alone."""
    structure, rng = Structure(random_frame(seed, gravity=True, loadings=2)[0]), np.random.default_rng(seed)
    ones = np.ones(len(structure.weights))
    form = redundant_form(mode_form(structure, 0.1, 1.0), ones, 2 * ones)
    shifts, prices = WeightShifts(form, Prices(ones, np.array([0.3, 0.7]), 0.0)), np.array([0.3, 0.7])
    for width in (0.5, 1e-9):
        box = Bounds(ones * (1 - width), ones * (1 + width))
        areas = rng.uniform(box.lower, box.upper)
        forces, stiffness = elastic(form, areas)
        true = ones + 2 * np.einsum("l,li,lig->g", prices, forces / stiffness, form.by_area)
        found = shifts.shifted_weights(box, ones < 0, prices @ (forces**2 / stiffness).sum(axis=1))
        assert (found.lower <= true + 1e-9 * abs(true)).all() and (true - 1e-9 * abs(true) <= found.upper).all()
    assert found.upper == pytest.approx(true, rel=1e-5)


def test_a_rough_best_area_still_brackets_the_true_one():
    rng = np.random.default_rng(0)
    for _ in range(200):
        laws = rng.random((2, 3)) * (rng.random((2, 3)) < 0.6) + [[1e-3, 0, 0], [0, 0, 1e-3]]
        m, w, start = 10 ** rng.uniform(-6, 3, 2), 10 ** rng.uniform(-2, 1), 10 ** rng.uniform(-5, 3)

        def share(t, laws=laws, m=m, w=w):
            return w * np.exp(t) + (m / (laws @ np.exp(t * np.arange(1, 4)))).sum()

        true = np.exp(minimize_scalar(share, bounds=np.log([1e-3, 50]), method="bounded", options={"xatol": 1e-9}).x)
        low, high = best_area(laws, 0, 2, m, w, 1e-3, 50.0, start, 0.2)
        assert low * (1 - 1e-5) <= true <= high * (1 + 1e-5) and high < 1.3 * low


def test_the_knapsack_equals_its_linear_program():
    rng = np.random.default_rng(0)
    forms, widths, affordable = rng.normal(size=(20, 6)), rng.random(6), 2 * rng.random(6)
    best = [-linprog(-form, [1 / affordable], [1], bounds=np.c_[0 * widths, widths]).fun for form in forms]
    assert knapsack(forms, widths, affordable) == pytest.approx(best)

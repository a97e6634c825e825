"""The soundness suite's checks under limits."""

from contextlib import suppress
from dataclasses import replace
from itertools import product
from unittest.mock import patch

import numpy as np

from raystudy.certify import limit_relaxation
from raystudy.certify.case import solve_case
from raystudy.certify.limit_search import LimitSearch
from raystudy.certify.state import CaseState
from raystudy.certify.task import Paused, RelaxationSettings, Resources
from raystudy.frame.limits.design import LocalSearch
from raystudy.frame.limits.problem import LimitedSizing
from raystudy.relaxation.bounds import Bounds
from raystudy.sdp.solution import SolverSettings
from raystudy.search.interface import BoundJob
from raystudy.search.node import open_sides
from tests.limits.problems import random_task
from tests.soundness import crew_for


def check_against_enumeration(seed, task=None):
    """Gives the status. Half of the seeds have no local search and enumerate no box of over two designs, so that the
    relaxation has to find and prove all."""
    task = task or random_task(seed, "all")
    sizing = LimitedSizing(task.frame, task.goal)
    designs = (
        sizing.assess(np.array(point, float))
        for point in product(*(range(len(own.areas)) for own in task.frame.variables))
    )
    least = min((found.design.objective for found in designs if found.is_feasible), default=None)
    if seed // 2 % 2:
        with (
            patch.object(limit_relaxation, "MOST_DESIGNS", 2),
            patch.object(LocalSearch, "polish", lambda *_, **__: None),
        ):
            outcome = solve_case(replace(task, relaxation=RelaxationSettings(gap=1e-12)))
    else:
        outcome = solve_case(task)
    assert outcome.status == ("infeasible" if least is None else "certified"), (seed, outcome.message)
    assert least is None or outcome.lower_bound <= least * (1 + 1e-10) >= outcome.upper_bound >= least, (
        seed,
        least,
        outcome,
    )
    return outcome.status


def feasible_designs(sizing, reanalysis, seed, starts):
    """Local optima from random starts, and feasible designs scattered around each."""
    rng, optima = np.random.default_rng(seed), []
    for _ in range(starts):
        local = LocalSearch(sizing, reanalysis)
        local._rng = rng
        local.restart(None)
        optima.append(local.best)
    nearby = [
        sizing.assess(
            np.where(
                sizing.discrete,
                own.point,
                np.clip(
                    own.point * np.exp(size * rng.normal(0.8, 1, len(own.point))), sizing.box.lower, sizing.box.upper
                ),
            )
        )
        for own in optima
        for size in (1e-3, 0.03, 0.2)
    ]
    return [found for found in optima + nearby if found.is_feasible]


def check_limited_soundness(seed, work, starts=2):
    """No box about a feasible design loses it, and a search keeps every good design. Gives the search's lower bound
    over its upper one, and the mean share that tightening left of the boxes."""
    task = random_task(seed, "some" if seed % 6 == 0 else "none")
    solver = SolverSettings(max_iterations=3 + seed % 7) if seed % 9 == 5 else SolverSettings()
    search = LimitSearch(
        CaseState(replace(task, solver=solver, relaxation=RelaxationSettings(time_limit=1e9)), Resources())
    )
    with suppress(Paused):
        search.run(Resources(crew=crew_for(seed), pause=lambda reached: reached > work))
    state, sizing, relaxation, widths = search.state, search.sizing, search.relaxation, [1.0]
    designs = feasible_designs(sizing, relaxation.reanalysis, seed, starts)
    assert state.design is not None, seed
    assert state.lower <= min([state.upper, *(found.design.objective for found in designs)]) * (1 + 1e-9), seed
    rng = np.random.default_rng(seed)
    for found in (own for own in designs if ((own.point == 0) | (own.point >= relaxation.floor)).all()):
        point, objective = found.point, found.design.objective / relaxation.unit
        if search.search and found.design.objective <= state.upper:
            assert any(
                _holds(node.variables, point) and node.lower <= objective * (1 + 1e-9) for node in search.search.nodes
            ), seed
        below, above = np.exp(rng.choice([1e-5, 0.05, 0.5, 3.0]) * rng.random((2, len(point))))
        lower = np.where(sizing.may_vanish & (rng.random(len(point)) < 0.2), 0.0, point / below)
        upper = point * above + (point == 0) * rng.choice([0.0, 1e-3, 1.0])
        box = Bounds(np.where(sizing.discrete, point - 1, lower), np.where(sizing.discrete, point + 1, upper)).meet(
            sizing.box
        )
        cutoff = objective * rng.choice([1 + 1e-7, 1.01, 1.3])
        bounds = relaxation.enclose(box, cutoff)
        for turn in range(3):
            sides = open_sides(bounds, range(len(bounds.lower))) if turn == 1 else ()
            result = relaxation.solve(BoundJob(relaxation, bounds, cutoff, point, np.inf, sides))
            bounds = bounds.meet(result.bounds)
            assert result.lower <= objective * (1 + 1e-9) and _holds(bounds, _quantities(relaxation, point)), (
                seed,
                turn,
            )
        wide = box.radius > 0
        widths += list(bounds.radius[: len(point)][wide] / box.radius[wide])
    return state.lower / state.upper if state.upper else 1.0, float(np.mean(widths))


def _quantities(relaxation, point):
    """The variables, and unless one has vanished also the forces and the strains."""
    if not (point[~relaxation.sizing.discrete] > 1e-5).all():
        return point
    features, forces, _, _ = relaxation.reanalysis.respond(point[None])
    forces = forces.reshape(relaxation.form.shape)
    strains = forces * features[relaxation.form.flexibility, 0]
    return np.concatenate((point, forces[:, relaxation._open].ravel(), strains[:, relaxation._open].ravel()))


def _holds(bounds, values):
    margin = 1e-9 * np.abs(values)
    return (bounds.lower[: len(values)] <= values + margin).all() and (
        values - margin <= bounds.upper[: len(values)]
    ).all()

"""Seeded random frames, and the check that certifying them cuts off no good design."""

from dataclasses import replace
from itertools import product
from unittest import mock

import numpy as np

from raystudy.certify import search
from raystudy.certify.state import CaseState
from raystudy.certify.task import RelaxationSettings, Resources, Task
from raystudy.certify.tightening import answer
from raystudy.frame.design import best_design, polish
from raystudy.frame.model import Goal, Variable
from raystudy.frame.sizing import Sizing
from raystudy.frame.structure import Structure
from raystudy.sdp.solution import SolverSettings
from tests.structures import converted, random_frame


def random_problem(seed, compliance="nodal"):
    """Both objectives, with and without self-weight, in odd units. Some have hinges, two loadings, a fixed member,
    limits on the areas or a group."""
    rng = np.random.default_rng([seed, 1])
    nodes, extra = int(rng.integers(4, 6)), int(rng.integers(1, 4))
    loadings, fixed = 1 + (rng.random() < 0.2), int(rng.random() < 0.2)
    frame, goal = random_frame(seed, nodes, extra, gravity=seed % 2, loadings=loadings, fixed=fixed)
    frame = replace(frame, compliance=compliance)
    if rng.random() < 0.2 and len(frame.variables) > 2:
        elements = (*frame.elements[:-1], replace(frame.elements[-1], variable=0))
        frame = replace(frame, elements=elements, variables=frame.variables[:-1])
    if rng.random() < 0.2:
        frame = replace(frame, variables=tuple(Variable(variable.label, 0.01, 0.4) for variable in frame.variables))
    goal = replace(goal, aggregate=str(rng.choice(["worst", "sum"])))
    if seed // 2 % 2:
        goal = Goal("weight", 1.5 * best_design(Structure(frame), goal).objective, goal.aggregate)
    return converted(frame, goal, *10 ** rng.uniform(-3, 4, 3))


def many_designs(structure, goal, best, seed, starts):
    """Local optima from random starts, and feasible designs scattered around each."""
    rng, sizing, scale = np.random.default_rng(seed), Sizing(structure, goal), best.areas.max()
    optima = [best, *(polish(structure, goal, scale * rng.random(len(best.areas)) ** 3) for _ in range(starts))]
    optima = list(filter(None, optima))
    nearby = [
        sizing.design(sizing.scaled(np.abs(design.areas + size * scale * rng.normal(size=len(design.areas)))))
        for design in optima[:4]
        for size in (1e-4, 1e-2, 0.03, 0.1, 0.3)
    ]
    return optima + list(filter(None, nearby))


def check_soundness(seed, mode, seconds, starts=6, compliance="nodal"):
    """Certifies one frame and checks the result against many designs. Gives the outcome.

    Mode `poor` starts from an incumbent that is not optimal, and `stuck` also keeps it. `hasty` stops each solve early.
    """
    frame, goal = random_problem(seed, compliance)
    solver = SolverSettings(max_iterations=3 + seed % 7) if mode == "hasty" else SolverSettings()
    structure = Structure(frame)
    designs = many_designs(structure, goal, best_design(structure, goal), seed, starts)
    state = CaseState(Task(frame, goal, RelaxationSettings(time_limit=seconds), solver), Resources())
    if mode in ("poor", "stuck"):
        worst = 1.3 * designs[0].objective
        state.offer(max((design for design in designs if design.objective < worst), key=lambda d: d.objective))
    else:
        state.offer(best_design(structure, goal))
    with mock.patch.object(search, "polish", (lambda *_: None) if mode == "stuck" else polish):
        finished = search.Search(state, Resources())
        outcome = state.outcome(finished.run())

    assert outcome.status in ("certified", "bounded"), (seed, mode, outcome.message)
    assert outcome.lower_bound <= min(design.objective for design in designs) * (1 + 1e-9), (seed, mode)
    for design in designs:
        if design.objective <= outcome.upper_bound:
            areas = design.areas / finished.area_unit
            assert any(
                (region.areas.lower <= areas).all()
                and (areas <= region.areas.upper * (1 + 1e-12)).all()
                and region.lower * finished.objective_unit <= design.objective * (1 + 1e-9)
                for region in finished.regions
            ), (seed, mode, design)
    return outcome


def bounds_near_vanished_areas(seed, widths, compliance="nodal"):
    """For each quick relaxation and each of the `widths` that are left to the best design's zero areas, the bound on a
    box around that design over its objective. Both solves are tried: the bound's, and the search for a centre."""
    frame, goal = random_problem(seed, compliance)
    state = CaseState(Task(frame, goal, RelaxationSettings()), Resources())
    state.offer(best_design(state.structure, goal))
    finder = search.Search(state, Resources())
    areas, box, ratios = finder._guess(), finder.regions[0].areas, []
    quick = [level for level in finder._levels if level.iteration_seconds < 0.01]
    for level, width in product(quick, widths if (areas == 0).any() else ()):
        lower, upper = np.maximum(0.98 * areas, box.lower), np.minimum(1.02 * areas + width, box.upper)
        bounds = level.model.enclose(lower, upper, finder._current_budget().limit)
        for sides in ((), [(int(areas.argmax()), 1)]):
            ratios.append(answer(finder._question(level, bounds, sides)).lower * finder.objective_unit / state.upper)
    return ratios

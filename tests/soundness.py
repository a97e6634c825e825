"""The soundness suite's parts: seeded random frames, and the check that a search cuts off no good design.

Every relaxation that the search can use has a row in RELAXATIONS.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from raystudy.certify.incumbent import FrameIncumbent
from raystudy.certify.search import frame_relaxations
from raystudy.certify.state import CaseState
from raystudy.certify.task import RelaxationSettings, Resources, Task
from raystudy.frame.design import best_design, polish
from raystudy.frame.model import Goal, Variable
from raystudy.frame.sizing import Sizing
from raystudy.frame.structure import Structure
from raystudy.relaxation.bounds import Bounds
from raystudy.sdp.solution import SolverSettings
from raystudy.search.interface import BoundJob
from raystudy.search.tree import Search, Stop
from tests.structures import converted, random_frame

MEMORY = 2e9
# The settings of a task, and which of its relaxations the search is left with.
RELAXATIONS = {
    "all": (RelaxationSettings(), lambda relaxation: True),
    "elements": (RelaxationSettings(partition="elements"), lambda relaxation: True),
    "whole": (RelaxationSettings(), lambda relaxation: not relaxation.decomposed),
    "higher orders": (
        RelaxationSettings(partition="groups"),
        lambda relaxation: relaxation.order > relaxation.level.model.half_degree + 1,
    ),
}


@dataclass(frozen=True)
class Checked:
    """`width` is the mean, over the areas, of what the nodes together leave of the first box."""

    certified: bool
    lower: float
    width: float
    work: float


class Stuck(FrameIncumbent):
    def improve_from(self, point, gap):
        pass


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


def first_box(incumbent):
    return Bounds(incumbent.box.lower / incumbent.area_unit, incumbent.box.upper / incumbent.area_unit)


def check_soundness(seed, mode, work, starts=6, compliance="nodal", relaxations="all"):
    """Searches one frame until it is certified or has done `work` modelled seconds, and checks the nodes against many
    designs. No clock decides how much is checked.

    Mode `poor` starts from an incumbent that is not optimal, and `stuck` also keeps it. `hasty` stops each solve early.
    """
    frame, goal = random_problem(seed, compliance)
    solver = SolverSettings(max_iterations=10 + seed % 7) if mode == "hasty" else SolverSettings()
    settings, wanted = RELAXATIONS[relaxations]
    state = CaseState(Task(frame, goal, replace(settings, time_limit=1e9), solver), Resources())
    best = best_design(state.structure, goal)
    designs = many_designs(state.structure, goal, best, seed, starts)
    worse = max((design for design in designs if design.objective < 1.3 * best.objective), key=lambda d: d.objective)
    state.offer(worse if mode in ("poor", "stuck") else best)
    incumbent = (Stuck if mode == "stuck" else FrameIncumbent)(state)
    box = first_box(incumbent)
    search = Search(list(filter(wanted, frame_relaxations(incumbent, MEMORY))), incumbent, box)
    stop = search.run(pause=lambda _: search.effort.work > work)

    assert state.lower <= min(design.objective for design in designs) * (1 + 1e-9), (seed, mode)
    for design in designs:
        if design.objective <= state.upper:
            areas = design.areas / incumbent.area_unit
            assert any(
                (node.variables.lower <= areas).all()
                and (areas <= node.variables.upper * (1 + 1e-12)).all()
                and node.lower * incumbent.objective_unit <= design.objective * (1 + 1e-9)
                for node in search.nodes
            ), (seed, mode, design)
    boxes = [node.variables for node in search.nodes if node.lower <= incumbent.cutoff]
    widths = np.max([left.upper for left in boxes], axis=0) - np.min([left.lower for left in boxes], axis=0)
    width = float(np.mean(widths / (2 * box.radius)))
    return Checked(stop is Stop.GAP_MET, state.lower / state.upper, width, search.effort.work)


def bounds_near_vanished_areas(seed, widths, compliance="nodal"):
    """For each quick relaxation and each of the `widths` that are left to the best design's zero areas, the bound on a
    box around that design over its objective. Both solves are tried: the bound's, and the search for a centre."""
    frame, goal = random_problem(seed, compliance)
    state = CaseState(Task(frame, goal, RelaxationSettings()), Resources())
    state.offer(best_design(state.structure, goal))
    incumbent = FrameIncumbent(state)
    areas, box, ratios = incumbent.point, first_box(incumbent), []
    quick = [relaxation for relaxation in frame_relaxations(incumbent, MEMORY) if relaxation.iteration_seconds < 0.01]
    for relaxation, width in product(quick, widths if (areas == 0).any() else ()):
        near = Bounds(0.98 * areas, 1.02 * areas + width).meet(box)
        bounds = relaxation.enclose(near, incumbent.cutoff)
        for sides in ((), [(int(areas.argmax()), 1)]):
            result = relaxation.solve(BoundJob(relaxation, bounds, incumbent.cutoff, areas, np.inf, sides))
            ratios.append(result.lower * incumbent.objective_unit / state.upper)
    return ratios

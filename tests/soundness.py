"""The soundness suite's parts: seeded random frames, and the check that a search cuts off no good design.

Every relaxation has a row in RELAXATIONS, or in PRICED if it bounds the Lagrangian.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize

from raystudy.certify import window_relaxation
from raystudy.certify.incumbent import FrameIncumbent
from raystudy.certify.moment_relaxation import moment_relaxations
from raystudy.certify.prices import PricedIncumbent
from raystudy.certify.search import FrameSearch
from raystudy.certify.state import CaseState
from raystudy.certify.task import Paused, RelaxationSettings, Resources, Task
from raystudy.frame.compliance import Compliance
from raystudy.frame.design import best_design, polish
from raystudy.frame.model import Goal, Section, Variable
from raystudy.frame.sizing import Sizing
from raystudy.frame.structure import Structure
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.forces.secant import windows
from raystudy.sdp.solution import SolverSettings
from raystudy.search.interface import BoundJob
from raystudy.search.step import Stop
from raystudy.search.tree import Search
from tests.crews import Pretended
from tests.structures import converted, elaborated, random_frame

MEMORY = 2e9
ELABORATE = 1000


def moments(wanted=lambda relaxation: True):
    return lambda incumbent: list(filter(wanted, moment_relaxations(incumbent, MEMORY)))


def small_windows(whole):
    """So that even these frames have edges: two areas in each, and in every other frame their neighbours."""
    with (
        patch.multiple(windows, CORE=2, RINGS=len(whole.modes.term) % 2),
        patch.object(window_relaxation, "LARGEST_SHARE", 1.0),
    ):
        return window_relaxation.in_windows(whole) or whole


# The settings of a task, and the relaxations that its search is given.
RELAXATIONS = {
    "all": (RelaxationSettings(), moments()),
    "elements": (RelaxationSettings(partition="elements"), moments()),
    "whole": (RelaxationSettings(), moments(lambda relaxation: not relaxation.decomposed)),
    "higher orders": (
        RelaxationSettings(partition="groups"),
        moments(lambda relaxation: relaxation.order > relaxation.level.model.half_degree + 1),
    ),
}
# The relaxation, and the box that its search starts from.
PRICED = {
    "prices": lambda best, hasty: (best.price_relaxation(300 if hasty else 20_000, 5e-6), best.areas),
    "secant": lambda best, hasty: (relaxation := best.secant_relaxation(), relaxation.first_box),
    "windows": lambda best, hasty: (relaxation := small_windows(best.secant_relaxation()), relaxation.first_box),
    "priced moments": lambda best, hasty: (
        min(moment_relaxations(best, MEMORY), key=lambda relaxation: relaxation.iteration_seconds),
        best.secant_relaxation().first_box,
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


class StuckWithPrices(PricedIncumbent):
    improve_from = Stuck.improve_from


def awkward(frame, rng):
    """Sections with mixed laws, and areas that cannot vary or that have little room. The first area stays free."""
    laws = [
        np.array([0.02, 0.3, 3]) * rng.random(3) * rng.permutation([1, *(rng.random(2) < 0.5)]) for _ in frame.elements
    ]
    elements = (
        replace(own, section=Section(tuple(law.tolist()))) for own, law in zip(frame.elements, laws, strict=True)
    )
    variables = [frame.variables[0]]
    for variable in frame.variables[1:]:
        least = float(rng.choice([0.005, 0.05, 0.1]))
        variables.append(Variable(variable.label, least, float(rng.choice([least, least, 2 * least, np.inf]))))
    return replace(frame, elements=tuple(elements), variables=tuple(variables))


def random_problem(seed, compliance="nodal"):
    """Both objectives, with and without self-weight, in odd units. Some have hinges, two loadings, a fixed member,
    limits on the areas or a group. From seed 100 on, a third are `awkward`. From ELABORATE on they have springs and
    every kind of load, and three in five are in space."""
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
    if seed >= 100 and seed % 3 == 0:
        frame = awkward(frame, rng)
    if seed >= ELABORATE:
        frame = elaborated(frame, seed, space=seed // 5 % 5 < 3)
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


def begun(seed, mode, starts, compliance, settings, hasty_iterations):
    frame, goal = random_problem(seed, compliance)
    solver = SolverSettings(max_iterations=hasty_iterations + seed % 7) if mode == "hasty" else SolverSettings()
    state = CaseState(Task(frame, goal, replace(settings, time_limit=1e9), solver), Resources())
    best = best_design(state.structure, goal)
    designs = many_designs(state.structure, goal, best, seed, starts)
    worse = max((design for design in designs if design.objective < 1.3 * best.objective), key=lambda d: d.objective)
    state.offer(worse if mode in ("poor", "stuck") else best)
    return state, designs


def crew_for(seed):
    """One frame in five is searched in outings."""
    return Pretended(3 if seed % 5 == 4 else 1)


def width_left(search, box):
    return float(np.mean(search.hull().radius[box.radius > 0] / box.radius[box.radius > 0])) if search.gap else 0.0


def check_soundness(seed, mode, work, starts=6, compliance="nodal", relaxations="all"):
    """Searches one frame until it is certified or has done `work` modelled seconds, and checks the nodes against many
    designs. No clock decides how much is checked.

    Mode `poor` starts from an incumbent that is not optimal, and `stuck` also keeps it. `hasty` stops each solve early.
    """
    if relaxations in PRICED:
        return check_prices(seed, mode, work, starts, compliance, relaxations)
    if relaxations == "mixture":
        return check_mixture(seed, mode, work, starts, compliance)
    settings, relaxations_of = RELAXATIONS[relaxations]
    state, designs = begun(seed, mode, starts, compliance, settings, 10)
    incumbent = (Stuck if mode == "stuck" else FrameIncumbent)(state)
    box = incumbent.areas_by_statics()
    search = Search(relaxations_of(incumbent), incumbent, box)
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
    return Checked(stop is Stop.GAP_MET, state.lower / state.upper, width_left(search, box), search.effort.work)


def lagrangian_minima(best, designs, box):
    """Local minima of the Lagrangian in the box, by plain analysis and SciPy: the bound that each allows, its areas,
    and whether it is stationary with no vanishing area."""
    compliance, prices = Compliance(best.state.structure), best.prices

    def lagrangian(logarithms):
        areas = np.exp(logarithms)
        values, gradients = compliance.with_gradient(areas * best.area_unit)
        shares = prices.loadings / best.box.compliance_bound
        slopes = prices.weights + best.area_unit * shares @ gradients
        return prices.weights @ areas + shares @ values - prices.offset, slopes * areas

    low, high = np.log(np.maximum(box.lower, 1e-4)), np.log(np.maximum(box.upper, 1e-4))
    for design in designs[:8]:
        start = np.log(np.maximum(design.areas / best.area_unit, 1e-4))
        options = {"ftol": 1e-15, "gtol": 1e-9}
        found = minimize(lagrangian, start, jac=True, bounds=np.c_[low, high], method="L-BFGS-B", options=options)
        slopes = np.where(found.x <= low, np.minimum(found.jac, 0), found.jac)
        slopes = np.where(found.x >= high, np.maximum(slopes, 0), slopes)
        yield found.fun, np.exp(found.x), np.abs(slopes).max() < 1e-7 and found.x.min() > np.log(1e-2)


def check_prices(seed, mode, work, starts, compliance, name):
    """The bound is on the Lagrangian. Nodes on the areas must also hold each of its stationary points that is low."""
    state, designs = begun(seed, mode, starts, compliance, RelaxationSettings(), 10 if "moments" in name else 5)
    best = (StuckWithPrices if mode == "stuck" else PricedIncumbent)(state)
    if not (best.loadings and best.prices.weights.all()):
        return Checked(False, 0.0, 1.0, 0.0)
    relaxation, box = PRICED[name](best, mode == "hasty")
    search = Search([relaxation], best, box)
    stop = search.run(crew_for(seed), pause=lambda _: search.effort.work > work)

    assert state.lower <= min(design.objective for design in designs) * (1 + 1e-9), (seed, mode)
    for value, areas, stationary in lagrangian_minima(best, designs, box):
        if name == "prices" and not is_good(best, areas):
            continue
        assert state.lower / best.objective_unit <= max(value, 0) + 1e-8, (seed, mode, areas)
        if name != "prices" and stationary and value < best.cutoff:
            assert any(
                (node.variables.lower <= areas * (1 + 1e-4)).all()
                and (areas * (1 - 1e-4) <= node.variables.upper).all()
                and node.lower <= max(value, 0) + 1e-8
                for node in search.nodes
            ), (seed, mode, areas)
    return Checked(stop is Stop.GAP_MET, state.lower / state.upper, width_left(search, box), search.effort.work)


def is_good(best, areas):
    design = Sizing(best.state.structure, best.state.task.goal).design(areas * best.area_unit)
    return design is not None and design.objective <= best.state.upper


def check_mixture(seed, mode, work, starts, compliance):
    """The whole of a case's search, with all its relaxations."""
    state, designs = begun(seed, mode, starts, compliance, RelaxationSettings(), 10)
    search = FrameSearch(state)
    with suppress(Paused):
        search.run(Resources(crew=crew_for(seed), pause=lambda reached: reached > work))
    assert state.lower <= min(design.objective for design in designs) * (1 + 1e-9), (seed, mode)
    return Checked(state.settled, state.lower / state.upper, 1.0, search.work)


def bounds_near_vanished_areas(seed, widths, compliance="nodal"):
    """For each quick relaxation and each of the `widths` that are left to the best design's zero areas, the bound on a
    box around that design over its objective. Both solves are tried: the bound's, and the search for a centre."""
    frame, goal = random_problem(seed, compliance)
    state = CaseState(Task(frame, goal, RelaxationSettings()), Resources())
    state.offer(best_design(state.structure, goal))
    incumbent = FrameIncumbent(state)
    areas, box, ratios = incumbent.point, incumbent.areas, []
    quick = [relaxation for relaxation in moment_relaxations(incumbent, MEMORY) if relaxation.iteration_seconds < 0.01]
    for relaxation, width in product(quick, widths if (areas == 0).any() else ()):
        near = Bounds(0.98 * areas, 1.02 * areas + width).meet(box)
        bounds = relaxation.enclose(near, incumbent.cutoff)
        for sides in ((), [(int(areas.argmax()), 1)]):
            result = relaxation.solve(BoundJob(relaxation, bounds, incumbent.cutoff, areas, np.inf, sides))
            ratios.append(result.lower * incumbent.objective_unit / state.upper)
    return ratios

"""Good designs by local optimisation. They are the upper bounds."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.descent import descend, expired, resize
from raystudy.frame.model import Goal
from raystudy.frame.sizing import Design, Sizing
from raystudy.frame.structure import Structure

__all__ = ["Design", "best_design", "polish", "rough_design"]

ROUGH, FINE = 1e-6, 1e-13
# Optima closer than this count as the same one.
SAME = 1e-4
# The least share of the weight that a member keeps until it is taken out. The second is for one that cannot go.
FLOORS = (1e-6, 1e-11)
# Past this many variables a dense quadratic programme is too slow, and resizing works alone.
DESCENT_VARIABLES = 400
ROUGH_STEPS = 15


def best_design(structure: Structure, goal: Goal, deadline: float | None = None) -> Design | None:
    """The best local optimum from seeded starts, or None if none of them is feasible.

    The search ends when the best has stood for a few starts, or for many once optima differ or members vanish. The
    first start is always scaled and analysed, even past the deadline (on time.monotonic()).
    """
    sizing, count = Sizing(structure, goal), len(structure.weights)
    lightest = sizing.design(structure.min_area)
    no_spare_weight = goal.minimize == "compliance" and structure.weight(structure.min_area) >= goal.bound
    if count == 0 or no_spare_weight or (lightest and goal.minimize == "weight"):
        return lightest
    most = 1 if count == 1 else int(np.clip(600 // count, 2, 30))
    best, stood, varied = None, 0, False
    for start in islice(_starts(sizing), most):
        found = _settle(sizing, resize(sizing, start, FLOORS[0], 3, deadline), ROUGH, deadline)
        varied |= found is None or not found.areas.all() or abs(found.objective / (best or found).objective - 1) > SAME
        stood = 0 if _improves(found, best) else stood + 1
        best = _best(best, found)
        if stood >= (12 if varied else 3) or expired(deadline):
            break
    if best is None:
        return lightest
    best = _thinned(sizing, best, most // 3, deadline)
    return _best(lightest, best, _settle(sizing, best.areas, FINE, deadline))


def rough_design(structure: Structure, goal: Goal) -> Floats:
    """Areas near a local optimum, from a fixed number of cheap steps. They may break the bound."""
    sizing = Sizing(structure, goal)
    return sizing.scaled(resize(sizing, next(_starts(sizing)), FLOORS[0], ROUGH_STEPS, None), ROUGH)


def polish(structure: Structure, goal: Goal, areas: Floats, deadline: float | None = None) -> Design | None:
    """The local optimum near any areas, such as a relaxation's first moments. None if it finds no feasible design."""
    sizing = Sizing(structure, goal)
    areas = np.clip(np.nan_to_num(areas, posinf=0.0), structure.min_area, structure.max_area)
    total = structure.weights @ areas
    if total == 0:
        return sizing.design(areas)
    # With self-weight a thin member sags as much as a thick one, so no descent leads to taking it out.
    whole = sizing.scaled(np.maximum(areas, FLOORS[0] * total / structure.weights))
    starts = [whole, _without(sizing, areas, structure.weights * areas < 1e-3 * total)]
    if not areas.all() and np.isfinite(sizing.compliance(areas)).all():
        starts.append(sizing.scaled(areas))
    found = (_settle(sizing, start, FINE, deadline) for start in starts if start is not None)
    return _best(sizing.design(areas), sizing.design(whole), *found)


def _starts(sizing: Sizing) -> Iterator[Floats]:
    """Equal areas, then random ones. They are dealt by label, so that the order of the file does not matter."""
    structure = sizing.structure
    labels = np.array([variable.label for variable in structure.frame.variables], dtype=object)
    ranks, rng = np.argsort(np.argsort(labels)), np.random.default_rng(0)
    slender = 1e-8 * structure.lengths.max() ** 2
    equal = sizing.scaled(np.full(len(ranks), slender), 1e-3)
    yield equal
    while True:
        yield sizing.scaled(equal * np.exp(rng.uniform(-4, 0, len(ranks)))[ranks], 1e-2)


def _settle(sizing: Sizing, areas: Floats, tolerance: float, deadline: float | None) -> Design | None:
    """Descends, takes out the members that end on the floor, and descends again."""
    structure, best = sizing.structure, None
    for floor in FLOORS:
        areas = _improve(sizing, areas, floor, tolerance, deadline)
        best = _best(best, sizing.design(areas))
        shares = structure.weights * areas
        faded = (structure.min_area == 0) & (areas > 0) & (shares < 10 * floor * shares.sum())
        if not faded.any():
            break
        if (rest := _without(sizing, areas, faded)) is not None:
            areas = _improve(sizing, rest, floor, tolerance, deadline)
            best = _best(sizing.design(areas), best)
    return best


def _improve(sizing: Sizing, areas: Floats, floor: float, tolerance: float, deadline: float | None) -> Floats:
    if np.count_nonzero(areas) > DESCENT_VARIABLES:
        return sizing.scaled(resize(sizing, areas, floor, 30, deadline))
    areas = descend(sizing, areas, floor, tolerance, deadline)
    # With self-weight the least compliance may leave weight unused, and scaling up would spoil it.
    if sizing.goal.minimize == "compliance" and sizing.structure.weight(areas) <= sizing.goal.bound:
        return areas
    return sizing.scaled(areas)


def _thinned(sizing: Sizing, design: Design, tries: int, deadline: float | None) -> Design:
    """Local optima differ in which members they keep, so this tries the design without each of its lightest."""
    for index in np.argsort(sizing.structure.weights * design.areas):
        if tries == 0 or expired(deadline):
            break
        if (rest := _without(sizing, design.areas, np.arange(len(design.areas)) == index)) is not None:
            found, tries = _settle(sizing, rest, ROUGH, deadline), tries - 1
            design = found if found and _improves(found, design) else design
    return design


def _without(sizing: Sizing, areas: Floats, unwanted: Floats) -> Floats | None:
    """The areas less those unwanted members that may vanish. None if there are none, or the rest cannot stand."""
    unwanted = unwanted & (sizing.structure.min_area == 0) & (areas > 0)
    rest = np.where(unwanted, 0.0, areas)
    return sizing.scaled(rest, 1e-6) if unwanted.any() and np.isfinite(sizing.compliance(rest)).all() else None


def _improves(found: Design | None, best: Design | None) -> bool:
    return found is not None and (best is None or found.objective < best.objective * (1 - SAME))


def _best(*designs: Design | None) -> Design | None:
    return min(filter(None, designs), key=lambda design: design.objective, default=None)

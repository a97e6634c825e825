"""Derivatives of the optimal objective, from the multipliers at the optimum.

By the envelope theorem the optimum changes with a load's scale as Σλ_l·c_l does at fixed areas, and with the bound by
minus the bound's multiplier.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from raystudy.arrays import Floats
from raystudy.frame.compliance import Compliance
from raystudy.frame.model import Frame, Goal, Loading
from raystudy.frame.multipliers import multipliers_at
from raystudy.frame.sag import sag_of
from raystudy.frame.structure import Structure

# All relative to the objective or to the limit in question.
_STATIONARY = 1e-3
_DEPENDENT = 1e-5
_UNIQUE = 1e-4

STEPS = "the optimum moves in steps, as some areas are chosen from a list: sweep the value instead"
KINK = "the optimum has a kink here, so a rise and a fall differ: several load cases or limits govern at once"
NOT_CARRIED = "the design cannot carry this load on its own, so any change of it calls for another layout"
NOT_STATIONARY = "the stored design is not a local optimum: raise `time_limit`"


@dataclass(frozen=True)
class Slopes:
    """One entry for each load's scale, and a last one for the bound. Where there is none it is NaN, with a `note`."""

    derivatives: Floats
    elasticities: Floats
    notes: tuple[str, ...]


def optimum_slopes(frame: Frame, goal: Goal, areas: Floats) -> Slopes:
    found, (by_scale, carried) = multipliers_at(Structure(frame), goal, areas), _compliance_by_scale(frame, areas)
    if goal.aggregate == "sum":
        by_scale = by_scale.sum(axis=0, keepdims=True)
    least_weight, count, unknowns = goal.minimize == "weight", found.governing.sum(), np.arange(len(found.values))
    objective = found.weight if least_weight else found.worst
    bounded = unknowns < count if least_weight else (unknowns == count) & found.weighed

    # Row j turns the multipliers into ∂log(objective)/∂(scale j), and the last row into the bound's elasticity.
    forms = np.zeros((len(frame.loads) + 1, len(unknowns)))
    forms[:-1, :count], forms[-1] = by_scale[found.governing].T / (found.worst or 1.0), -1.0 * bounded
    rates = forms @ found.values
    notes = np.where(is_unique(found.system, found.values, forms), "", KINK).astype(object)
    notes[:-1][~carried] = NOT_CARRIED
    if found.residual > _STATIONARY:
        notes[:] = NOT_STATIONARY
    rates[notes != ""] = np.nan
    scales = [load.scale for load in frame.loads]
    derivatives = objective * rates / np.append(np.ones(len(scales)), goal.bound)
    return Slopes(derivatives + 0.0, rates * np.append(scales, 1.0) + 0.0, tuple(notes))


def _compliance_by_scale(frame: Frame, areas: Floats) -> tuple[Floats, Floats]:
    """∂c_l/∂(scale j) = 2·factor_lj·f_jᵀu_l as (loadings, loads), and whether the design carries each f_j alone."""
    factors = np.array([loading.factors for loading in frame.loadings])
    rows = np.vstack([factors * [load.scale for load in frame.loads], np.eye(len(frame.loads))])
    unit_loads = tuple(replace(load, scale=1.0) for load in frame.loads)
    structure = Structure(replace(frame, loads=unit_loads, loadings=tuple(Loading("", tuple(row)) for row in rows)))
    response, count = Compliance(structure).response(areas), len(factors)
    work = response.displacements[:count] @ structure.loads(areas)[count:].T
    if structure.exact:
        sag = sag_of(structure, areas)
        work += sag.strains[:count] @ sag.forces[count:].T
    return 2 * factors * work, response.carried[count:] | ~factors.any(axis=0)


def is_unique(system: Floats, multipliers: Floats, forms: Floats) -> Floats:
    """Whether each form has one value on all multipliers that solve the system. If not, the optimum has a kink."""
    _, singular, directions = np.linalg.svd(system)
    free = directions[np.count_nonzero(singular > _DEPENDENT * singular[0]) :].T
    unique = np.ones(len(forms), dtype=bool)
    for index, form in enumerate(forms if free.size else ()):
        size = np.abs(form).max()
        along = form @ free / (size or 1.0)
        if np.abs(along).max() > _UNIQUE:
            ends = [linprog(sign * along, A_ub=-free, b_ub=multipliers, bounds=(None, None)) for sign in (1, -1)]
            unique[index] = all(end.success and -end.fun <= _UNIQUE for end in ends)
    return unique

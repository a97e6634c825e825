"""A frame in its mode forces, solved by SCIP from raystudy's own incumbent."""

import time

import numpy as np

from raystudy.certify.incumbent import FrameIncumbent
from raystudy.certify.state import CaseState
from raystudy.certify.task import Resources, Task
from raystudy.frame.design import best_design
from raystudy.frame.mode_form import mode_form


def scip_history(task: Task, seconds: float) -> list[tuple[float, float, float]]:
    """(seconds, lower, upper) at growing times. Finding the incumbent and building the model are not on its clock.

    min w·x or γ   s.t.   equilibrium,   ‖s_t‖² ≤ z_t·k_t,   k_t ≤ its law in x,   Σz ≤ γ,   w·x ≤ the capacity
    """
    from pyscipopt import Model, quicksum

    state = CaseState(task, Resources())
    state.offer(best_design(state.structure, task.goal))
    best = FrameIncumbent(state)
    modes, budget, box = mode_form(state.structure, best.area_unit, best.box.compliance_bound), best.budget, best.areas
    model = Model()
    model.hideOutput()
    x = [model.addVar(lb=low, ub=high) for low, high in zip(box.lower, box.upper, strict=True)]
    worst, most = model.addVar(ub=1.0), modes.stiffnesses(box.upper)
    stiffnesses = [model.addVar(lb=low, ub=high) for low, high in zip(modes.stiffnesses(box.lower), most, strict=True)]
    for k, law, variable in zip(stiffnesses, modes.laws, modes.variable, strict=True):
        if variable < len(x):
            model.addCons(k <= quicksum(share * x[variable] ** power for power, share in enumerate(law, 1) if share))
    totals, equations = [], modes.equilibrium.tolil()
    for loads, by_area in zip(modes.loads, modes.loads_by_area, strict=True):
        forces = [model.addVar(lb=-reach, ub=reach) for reach in np.sqrt(most[modes.term])]
        for columns, values, load, own in zip(equations.rows, equations.data, loads, by_area, strict=True):
            carried = quicksum(value * forces[column] for column, value in zip(columns, values, strict=True))
            model.addCons(carried == load + quicksum(own[g] * x[g] for g in np.flatnonzero(own)))
        energies = [model.addVar(ub=1.0) for _ in stiffnesses]
        for term, (z, k) in enumerate(zip(energies, stiffnesses, strict=True)):
            model.addCons(quicksum(forces[i] ** 2 for i in np.flatnonzero(modes.term == term)) <= z * k)
        totals.append(quicksum(energies))
    for total in [quicksum(totals)] if task.goal.aggregate == "sum" else totals:
        model.addCons(total <= worst)
    weight = budget.fixed + quicksum(w * area for w, area in zip(budget.weights, x, strict=True))
    model.addCons(weight <= 1.0)
    model.setObjective(weight if budget.least_weight else worst)
    model.setObjlimit(best.sufficient)

    history, started, until = [], time.monotonic(), 0.0
    while until < seconds and (not history or model.getStatus() == "timelimit"):
        until = min(max(1.25 * until, 0.05), seconds)
        model.setParam("limits/time", until)
        model.optimize()
        lower = float(np.clip(model.getDualbound(), 0.0, best.sufficient)) * best.objective_unit
        history.append((time.monotonic() - started, lower, state.upper))
    return history

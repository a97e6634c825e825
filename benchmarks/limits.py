"""The published problems under limits, and two real frames in catalogue steel, against SCIP on one core each.

SCIP gets the bilinear model, our best design as its cut-off, and our first bounds on the forces and strains.
`--sweep` instead times the 200 catalogue portals of studies/portals.toml as a command with two workers.
"""

import argparse
import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from raystudy.certify.case import solve_case
from raystudy.certify.limit_search import LimitSearch
from raystudy.certify.precompile import precompile
from raystudy.certify.state import CaseState
from raystudy.certify.task import Resources, Task
from raystudy.frame.model import is_limited
from raystudy.relaxation.compatible.rows import CAPACITY
from raystudy.report.tables import print_rows
from raystudy.sdp.threads import single_thread_blas
from raystudy.study.load import load_study
from raystudy_storage import open_cube

STUDIES = Path(__file__).resolve().parents[1] / "studies"
PROBLEMS = {path.stem: path for path in sorted((STUDIES / "published").glob("*.toml"))}
PROBLEMS |= {name: STUDIES / f"{name}.toml" for name in ("two_bay_portal", "roof_truss")}


def scip_result(task: Task, upper: float, seconds: float) -> tuple[float, float]:
    """Its seconds and its gap, for least weight. Building the model is not on its clock."""
    from pyscipopt import Model, quicksum

    search = LimitSearch(CaseState(task, Resources()))
    search.begin()
    assert search.relaxation is not None and search.search is not None
    form, rows = search.sizing.form, search.relaxation.rows
    box = search.relaxation.enclosure(
        search.relaxation.enclose(search.search.nodes[0].variables, 1.0), upper * (1 + 1e-8)
    )
    model, features = Model(), form.features

    def variables(lower: Any, upper: Any) -> Any:
        sides = [np.where(np.isfinite(side), side, None) for side in (lower, upper)]
        return np.vectorize(lambda low, high: model.addVar(lb=low, ub=high), otypes=[object])(*sides)

    model.hideOutput()
    phi, s, e = (variables(own.lower, own.upper) for own in (box.cells.ranges, box.forces, box.strains))
    u = variables(*np.multiply.outer([-np.inf, np.inf], np.ones(form.loads.shape)))
    used = {*form.stiffness, *form.areas, *rows.terms.feature}
    for variable, own in enumerate(form.own):
        choices = {
            k: model.addVar(vtype="B") for k in np.flatnonzero(box.cells.alive[variable]) if features.discrete[variable]
        }
        if choices:
            model.addCons(quicksum(choices.values()) == 1)
        for f in (f for f in used if features.variable[f] == variable and f != own):
            by_choice = quicksum(features.tables[f, k] * chosen for k, chosen in choices.items())
            model.addCons(phi[f] == (by_choice if choices else phi[own] ** features.powers[f]))
    strains, by_area = form.strains.toarray(), form.loads_by_area.toarray().reshape(*form.loads.shape, -1)

    def times(factors: Any, columns: Any) -> Any:
        return quicksum(factors[k] * columns[k] for k in np.flatnonzero(factors))

    for loading, loads in enumerate(form.loads):
        for mode, row in enumerate(strains):
            model.addCons(e[loading, mode] == times(row, u[loading]))
            model.addCons(s[loading, mode] == phi[form.stiffness[mode]] * e[loading, mode])
        for dof, load in enumerate(loads):
            model.addCons(times(strains[:, dof], s[loading]) == load + times(by_area[loading, dof], phi[form.areas]))
    sums: list[list[Any]] = [[] for _ in range(len(rows))]
    for row, mode, feature, value in zip(*rows.terms, strict=True):
        loading, factor = rows.loading[row], phi[feature] if feature else 1.0
        if mode >= 0:
            factor = e[loading, mode] if feature and feature == form.flexibility[mode] else s[loading, mode] * factor
        sums[row].append((-value if mode == CAPACITY else value) * factor)
    for row, dof, value in zip(*rows.movements, strict=True):
        sums[row].append(value * u[rows.loading[row], dof])
    for terms in sums:
        model.addCons(quicksum(terms) <= 0)
    model.setObjective(times(form.weights / upper, phi))
    model.setObjlimit(enough := 1 / (1 + task.relaxation.gap))
    model.setParam("limits/time", seconds)
    started = time.monotonic()
    model.optimize()
    return time.monotonic() - started, 1 / float(np.clip(model.getDualbound(), 1e-9, enough)) - 1


def run_row(name: str, seconds: float, scip_seconds: float) -> dict[str, Any]:
    from benchmarks.scip import scip_history

    task = load_study(PROBLEMS[name]).base_task()
    with single_thread_blas():
        outcome = solve_case(replace(task, relaxation=replace(task.relaxation, time_limit=seconds)))
        row = {"problem": name, "objective": outcome.upper_bound, "status": outcome.status}
        row |= {"seconds": round(outcome.seconds, 2), "gap": float(f"{outcome.gap:.2g}")}
        if scip_seconds:
            # A problem that we close in a moment needs no long run to tell the ratio.
            allowed = min(scip_seconds, max(30 * outcome.seconds, 20.0))
            if is_limited(task.frame, task.goal):
                took, gap = scip_result(task, outcome.upper_bound, allowed)
            else:
                took, lower, upper = scip_history(task, allowed)[-1]
                gap = upper / lower - 1 if lower else np.inf
            row |= {"SCIP seconds": round(took, 2), "SCIP gap": float(f"{gap:.2g}")}
    print(row, file=sys.stderr, flush=True)
    return row


def time_sweep() -> None:
    with tempfile.TemporaryDirectory() as folder:
        started, cube = time.perf_counter(), Path(folder, "cube.zarr")
        command = [
            sys.executable,
            "-m",
            "raystudy",
            "run",
            STUDIES / "portals.toml",
            "--output",
            cube,
            "--workers",
            "2",
        ]
        subprocess.run(list(map(str, command)), capture_output=True, check=True)
        seconds, found = time.perf_counter() - started, open_cube(cube)
    statuses = dict(Counter(found["status"].values.ravel().tolist()))
    print(
        f"{statuses}: {seconds:.1f} s for the command, and {found['seconds'].median().item():.2f} s for the median case"
    )


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks limits", description=__doc__)
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", help=f"default: {' '.join(PROBLEMS)}, and the sweep")
    parser.add_argument("--seconds", type=float, default=300.0, help="the time limit")
    parser.add_argument("--no-scip", action="store_true")
    parser.add_argument("--lanes", type=int, default=1, help="so many problems at a time, on a core each")
    parser.add_argument("--sweep", action="store_true", help="only the sweep")
    options = parser.parse_args(argv)
    if unknown := set(options.problems) - set(PROBLEMS):
        parser.error(f"unknown problems: {', '.join(sorted(unknown))}")
    precompile()
    if not options.sweep:
        jobs = [
            (name, options.seconds, options.seconds * (not options.no_scip)) for name in options.problems or PROBLEMS
        ]
        with multiprocessing.get_context("spawn").Pool(options.lanes, precompile) as pool:
            print_rows(pool.starmap(run_row, jobs, chunksize=1))
    if not options.problems:
        time_sweep()
    return 0

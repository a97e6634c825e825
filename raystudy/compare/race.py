"""Runs the strategies. The favourite goes first, and its time decides how long the others get."""

from collections.abc import Sequence
from math import nan
from typing import Any

import numpy as np
import xarray as xr

from raystudy.certify.state import HOPELESS
from raystudy.certify.task import Outcome
from raystudy.compare.strategies import AXIS, Strategy, strategy_sweep
from raystudy.sdp.backends import require_solver
from raystudy.study.study import Study
from raystudy.sweep.driver import run_study
from raystudy.sweep.executor import Executor
from raystudy_storage.fields import ANSWERS, FIELDS

# A strategy is cut off at this many times the favourite's seconds, but not before the least.
PATIENCE = 5.0
LEAST_SECONDS = 5.0


def race(study: Study, strategies: Sequence[Strategy], executor: Executor, quiet: bool) -> xr.Dataset:
    """A cube along `strategy`, with `predicted_seconds`, `speedup` and `same_as` beside the usual results."""
    task = strategies[0].task
    require_solver(task.solver.name)
    waiting = sorted((s for s in strategies if s.solved_as == s.name), key=lambda s: s.prediction.seconds)
    cubes: list[xr.Dataset] = []
    cut: dict[str, str] = {}
    out_of_time: list[str] = []

    def run(entrants: Sequence[Strategy], time_limit: float | None) -> xr.Dataset:
        def hear(case: int, outcome: Outcome) -> None:
            if time_limit is not None and outcome.status == "bounded" and outcome.timed_out:
                out_of_time.append(entrants[case].name)

        sweep = strategy_sweep(study, [strategy.name for strategy in entrants], time_limit)
        cube = run_study(sweep, None, executor, quiet=quiet, cores=task.solver.threads or 1, hear=hear)
        cubes.append(_with_plain_text(cube))
        return cubes[-1]

    while waiting:
        favourite = waiting.pop(0)
        if (result := run([favourite], None)).status.item() in ANSWERS:
            break
    pace = result.seconds.item()
    limit = max(PATIENCE * pace, LEAST_SECONDS)
    for strategy in waiting:
        ratio = strategy.prediction.seconds / favourite.prediction.seconds
        # The model knows one relaxation, and not how many a certificate will take.
        if (
            not task.relaxation.method.open_ended
            and ratio > PATIENCE
            and strategy.prediction.seconds > HOPELESS * limit
        ):
            cut[strategy.name] = f"not started: predicted to take {ratio:.0f} times as long as '{favourite.name}'"
    if others := [strategy for strategy in waiting if strategy.name not in cut]:
        run(others, limit if limit < task.relaxation.seconds_allowed else None)
    cut |= dict.fromkeys(out_of_time, f"cut off after {limit:.3g} s, where '{favourite.name}' took {pace:.3g} s")
    return _assemble(study, strategies, cubes, cut)


def _with_plain_text(cube: xr.Dataset) -> xr.Dataset:
    """Text as Python objects, which xarray can join and fill."""
    texts = {name: variable.astype(object) for name, variable in cube.variables.items() if variable.dtype.kind in "TU"}
    return cube.assign(texts)


def _assemble(
    study: Study, strategies: Sequence[Strategy], cubes: Sequence[xr.Dataset], cut: dict[str, str]
) -> xr.Dataset:
    names = [strategy.name for strategy in strategies]
    fills: dict[Any, Any] = {name: field.fill for name, field in FIELDS.items() if name in cubes[0]}
    joined = xr.concat(cubes, AXIS, data_vars="all", join="exact").drop_sel({AXIS: list(cut)}, errors="ignore")
    cube = joined.reindex({AXIS: [strategy.solved_as for strategy in strategies]}, fill_value=fills).copy(deep=True)
    cube = cube.assign_coords({AXIS: np.array(names, dtype=object)})
    # These cases ran under a time limit of their own, so no later run may take them for its results.
    cube.case_hash.values[:] = ""
    for position, strategy in enumerate(strategies):
        if strategy.solved_as in cut:
            known = {"status": "skipped", "message": cut[strategy.solved_as], **strategy.prediction.details()}
            for name in known.keys() & FIELDS.keys():
                cube[name].values[position] = known[name]
    seconds = np.where(np.isin(cube.status.values, ANSWERS), cube.seconds.values, nan)
    cube["predicted_seconds"] = AXIS, np.array([strategy.prediction.seconds for strategy in strategies])
    cube["speedup"] = AXIS, seconds[names.index("none")] / seconds
    cube["same_as"] = AXIS, np.array([s.solved_as * (s.solved_as != s.name) for s in strategies], dtype=object)
    return cube.assign_attrs(overrides=list(strategy_sweep(study, names).overrides))

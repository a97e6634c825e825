"""Derivatives and regret for the cases of a solved study, as variables for its cube."""

from collections.abc import Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from raystudy.arrays import Floats
from raystudy.certify.task import Task
from raystudy.frame.model import is_limited
from raystudy.sensitivity.derivatives import optimum_slopes
from raystudy.sensitivity.limited import limit_costs, limited_regrets, limited_slopes
from raystudy.sensitivity.regret import regrets
from raystudy.study.keys import format_key
from raystudy.study.stored_designs import StoredDesigns
from raystudy.study.study import Study
from raystudy_storage.fields import ANSWERS, stored_name

# Each pair of a design and a load is one analysis, and one number in the cube.
MOST_PAIRS, MOST_LIMITED_PAIRS = 1_000_000, 20_000
_LOAD_KEYS = ("loads.", "combinations.", "problem.load_cases")
# An area below this share of the design's largest counts as gone.
_VANISHED = 1e-6

Index = tuple[int, ...]


class SolvedSweep:
    """The cases that have an answer, and the designs of those that have one."""

    def __init__(self, study: Study, cube: xr.Dataset) -> None:
        self.study, self.cube = study, cube
        self.axes = [axis.name for axis in study.axes]
        status, stored = cube["status"].values, StoredDesigns(study, cube)
        self.tasks: dict[Index, Task] = {i: study.task(i) for i in study.indices() if status[i] in ANSWERS}
        self.designs = {
            own.place: own
            for own in map(stored.__getitem__, np.flatnonzero(stored.designed).tolist())
            if own.place in self.tasks
        }

    def derivatives(self) -> xr.Dataset:
        parameters = {index: _parameters(self.tasks[index]) for index in self.designs}
        names = list(dict.fromkeys(name for found in parameters.values() for name in found if name))
        names.sort(key=lambda name: not name.startswith("loads."))
        columns, shape = {name: column for column, name in enumerate(names)}, (*self.study.shape, len(names))
        derivative, elasticity, note = np.full(shape, np.nan), np.full(shape, np.nan), np.full(shape, "", dtype=object)
        for index, design in self.designs.items():
            frame, goal = self.tasks[index].frame, self.tasks[index].goal
            slopes = (
                limited_slopes(frame, goal, design)
                if is_limited(frame, goal)
                else optimum_slopes(frame, goal, design.areas(frame))
            )
            named = [position for position, name in enumerate(parameters[index]) if name]
            at: Any = (*index, [columns[parameters[index][position]] for position in named])
            derivative[at], elasticity[at], note[at] = (
                np.array(own)[named] for own in (slopes.derivatives, slopes.elasticities, slopes.notes)
            )
        found = {"derivative": derivative, "elasticity": elasticity, "derivative_note": note}
        return self._dataset(found, "parameter", names)

    def costs(self) -> xr.Dataset:
        """`limit_cost[limit]` and the most that it can be. Empty without limits."""
        if (dimension := stored_name("limit", self.axes)) not in self.cube.dims:
            return xr.Dataset()
        labels = self.cube[dimension].values.tolist()
        values, upper, seconds = (
            np.full((*self.study.shape, len(labels), 2), np.nan),
            self.cube["upper_bound"].values,
            self.cube["seconds"].values,
        )
        for index in self.designs:
            task = self.tasks[index]
            values[index][[labels.index(limit.name) for limit in task.goal.limits]] = limit_costs(
                task, upper[index], seconds[index]
            )
        return self._dataset({"limit_cost": values[..., 0], "limit_cost_most": values[..., 1]}, "limit", labels)

    def regret(self) -> xr.Dataset:
        """`regret[under]` compares the cases that differ on the load axes alone. Empty without such an axis."""
        loaded = [
            position
            for position, axis in enumerate(self.study.axes)
            if len(axis.coordinates) > 1 and axis.keys and all(key.startswith(_LOAD_KEYS) for key in axis.keys)
        ]
        if not loaded:
            return xr.Dataset()
        areas = self.cube["area"]
        vanished = (areas <= _VANISHED * areas.fillna(0).values.max(-1, keepdims=True, initial=0)).where(areas >= 0)
        found = xr.Dataset({stored_name("vanished", self.axes): vanished.variable})
        found.attrs["load_axes"] = [self.axes[position] for position in loaded]
        count = prod(self.study.shape[position] for position in loaded)
        most = MOST_LIMITED_PAIRS if any(is_limited(own.frame, own.goal) for own in self.tasks.values()) else MOST_PAIRS
        if count * self.study.size > most:
            found.attrs["regret_note"] = (
                f"No regret: {self.study.size} designs under {count} loads each are more than {most} pairs. "
                "Sweep fewer values."
            )
            return found

        values = np.full((*self.study.shape, count), np.nan)
        groups: dict[Index, list[Index]] = {}
        for index in self.tasks:
            groups.setdefault(tuple(i for position, i in enumerate(index) if position not in loaded), []).append(index)
        for group in groups.values():
            tasks, indices = [self.tasks[index] for index in group], np.array(group).T
            designs = [self.designs.get(index) for index in group]
            if is_limited(tasks[0].frame, tasks[0].goal):
                matrix = limited_regrets(tasks, designs)
            else:
                sizes = [own.areas(tasks[0].frame) if own else None for own in designs]
                matrix = regrets([task.frame for task in tasks], tasks[0].goal, sizes)
            under = np.ravel_multi_index(indices[loaded], [self.study.shape[position] for position in loaded])
            values[(*indices[:, :, None], under)] = matrix
        labels = point_labels(self.cube, found.attrs["load_axes"])
        regret = self._dataset({"regret": values, "worst_regret": np.fmax.reduce(values, axis=-1)}, "under", labels)
        return regret.merge(found).assign_attrs(found.attrs)

    def _dataset(self, arrays: dict[str, Floats], dimension: str, labels: list[str]) -> xr.Dataset:
        dimensions = [*self.axes, stored_name(dimension, self.axes)]
        variables = {stored_name(name, self.axes): (dimensions[: a.ndim], a) for name, a in arrays.items()}
        return xr.Dataset(variables, {dimensions[-1]: np.array(labels, dtype=object)})


def _parameters(task: Task) -> list[str]:
    """A bound that the limits replace has no name."""
    goal = task.goal
    bound = (
        "problem.weight_bound"
        if goal.minimize == "compliance"
        else "problem.compliance_bound" * bool(goal.bound < np.inf)
    )
    loads = (format_key(("loads", load.name, "scale")) for load in task.frame.loads)
    return [*loads, bound, *(format_key(("limits", limit.name)) for limit in goal.limits)]


def point_labels(cube: xr.Dataset, axes: Sequence[str]) -> list[str]:
    """AXIS=VALUE, … for each point on these axes, in C order."""
    settings = []
    for axis in axes:
        values = cube[axis].values.tolist()
        for digits in (5, 12, 17):
            texts = [
                f"{axis}={value:.{digits}g}" if isinstance(value, float) else f"{axis}={value}" for value in values
            ]
            if len(set(texts)) == len(texts):
                break
        settings.append(texts)
    return [", ".join(point) for point in product(*settings)]

"""Derivatives and regret for the cases of a solved study, as variables for its cube."""

from collections.abc import Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from raystudy.arrays import Floats
from raystudy.certify.task import Task
from raystudy.sensitivity.derivatives import optimum_slopes
from raystudy.sensitivity.regret import regrets
from raystudy.study.keys import format_key
from raystudy.study.study import Study
from raystudy_storage.fields import ANSWERS, stored_name

# Each pair of a design and a load is one analysis, and one number in the cube.
MOST_PAIRS = 1_000_000
_LOAD_KEYS = ("loads.", "combinations.", "problem.load_cases")
# An area below this share of the design's largest counts as gone.
_VANISHED = 1e-6

Index = tuple[int, ...]


class SolvedSweep:
    """The cases that have an answer, and the designs of those that have one."""

    def __init__(self, study: Study, cube: xr.Dataset) -> None:
        self.study, self.cube = study, cube
        self.axes = [axis.name for axis in study.axes]
        status, upper, areas = (cube[name].values for name in ("status", "upper_bound", "area"))
        columns = {label: column for column, label in enumerate(cube["variable"].values.tolist())}
        self.tasks: dict[Index, Task] = {i: study.task(i) for i in study.indices() if status[i] in ANSWERS}
        self.designs: dict[Index, Floats] = {
            index: areas[index][[columns[variable.label] for variable in task.frame.variables]]
            for index, task in self.tasks.items()
            if np.isfinite(upper[index])
        }

    def derivatives(self) -> xr.Dataset:
        parameters = {index: _parameters(self.tasks[index]) for index in self.designs}
        names = list(dict.fromkeys(name for found in parameters.values() for name in found))
        names.sort(key=lambda name: name.startswith("problem."))
        columns, shape = {name: column for column, name in enumerate(names)}, (*self.study.shape, len(names))
        derivative, elasticity, note = np.full(shape, np.nan), np.full(shape, np.nan), np.full(shape, "", dtype=object)
        for index, areas in self.designs.items():
            slopes = optimum_slopes(self.tasks[index].frame, self.tasks[index].goal, areas)
            at: Any = (*index, [columns[name] for name in parameters[index]])
            derivative[at], elasticity[at], note[at] = slopes.derivatives, slopes.elasticities, slopes.notes
        found = {"derivative": derivative, "elasticity": elasticity, "derivative_note": note}
        return self._dataset(found, "parameter", names)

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
        if count * self.study.size > MOST_PAIRS:
            found.attrs["regret_note"] = (
                f"No regret: {self.study.size} designs under {count} loads each are more than {MOST_PAIRS} pairs. "
                "Sweep fewer values."
            )
            return found

        values = np.full((*self.study.shape, count), np.nan)
        groups: dict[Index, list[Index]] = {}
        for index in self.tasks:
            groups.setdefault(tuple(i for position, i in enumerate(index) if position not in loaded), []).append(index)
        for group in groups.values():
            tasks, indices = [self.tasks[index] for index in group], np.array(group).T
            matrix = regrets([task.frame for task in tasks], tasks[0].goal, [self.designs.get(i) for i in group])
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
    bound = "weight_bound" if task.goal.minimize == "compliance" else "compliance_bound"
    return [*(format_key(("loads", load.name, "scale")) for load in task.frame.loads), f"problem.{bound}"]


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

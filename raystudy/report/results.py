"""A cube together with the study that it stores, so that each case's frame can be built again."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from raystudy.arrays import Floats
from raystudy.frame.model import Frame, Goal, Partition
from raystudy.report.selection import case_axes
from raystudy.report.source import study_of
from raystudy_storage.fields import result


@dataclass(frozen=True)
class Case:
    """`areas` is None without a design."""

    frame: Frame
    goal: Goal
    areas: Floats | None
    partition: Partition


class Results:
    """Cases are numbered in C order. The cube may be a selection."""

    def __init__(self, cube: xr.Dataset) -> None:
        self.cube = cube
        self.axes = case_axes(cube)
        self.shape = cube["status"].shape
        self.size = cube["status"].size
        self.study = study_of(cube)
        self._columns: dict[str, Any] = {}

    def column(self, name: str) -> Any:
        """A result's values, with one row for each case."""
        if name not in self._columns:
            values = result(self.cube, name).values
            self._columns[name] = values.reshape(self.size, *values.shape[len(self.shape) :])
        return self._columns[name]

    def case(self, number: int) -> Case:
        """Raises InputError for a case whose data is invalid."""
        index = np.unravel_index(number, self.shape)
        task = self.study.task(tuple(places[i] for places, i in zip(self._places, index, strict=True)))
        frame = task.frame
        areas = self.column("area")[number, [self._variables[variable.label] for variable in frame.variables]]
        designed = np.isfinite(self.column("upper_bound")[number]) and np.isfinite(areas).all()
        numbers = {element.name: index for index, element in enumerate(frame.elements)}
        names = json.loads(self.column("partition_elements")[number] or "[]")
        partition = tuple(tuple(numbers[name] for name in subdomain) for subdomain in names)
        return Case(frame, task.goal, areas if designed else None, partition)

    def history(self, number: int) -> Floats:
        """Rows of seconds, lower bound and upper bound."""
        return np.array(json.loads(self.column("history")[number] or "[]"), dtype=float).reshape(-1, 3)

    def labels(self, dimension: str) -> list[str]:
        if dimension not in self._columns:
            self._columns[dimension] = result(self.cube, dimension).values.tolist()
        return self._columns[dimension]

    @cached_property
    def objective(self) -> str:
        """What the bounds measure."""
        if any(key == "problem.minimize" for axis in self.study.axes for key in axis.keys):
            return "objective"
        valid = np.flatnonzero(np.isfinite(self.column("upper_bound")))
        return self.case(valid[0]).goal.minimize if valid.size else "objective"

    @cached_property
    def _variables(self) -> dict[str, int]:
        return {label: index for index, label in enumerate(self.labels("variable"))}

    @cached_property
    def _places(self) -> list[list[int]]:
        """Where the cube's coordinates lie on the study's axes."""
        places = []
        for axis in self.study.axes:
            known = {value: index for index, value in enumerate(axis.coordinates)}
            places.append([known[value] for value in self.cube[axis.name].values.tolist()])
        return places

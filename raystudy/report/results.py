"""A cube together with the study that it stores, so that each case's frame can be built again."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from raystudy.arrays import Floats
from raystudy.certify.task import Task
from raystudy.frame.model import Partition
from raystudy.frame.units import UNNAMED, Units
from raystudy.report.column_units import with_unit_heading
from raystudy.report.selection import case_axes
from raystudy.report.source import study_of
from raystudy.study.all_loadings import AllLoadings
from raystudy.study.stored_designs import StoredDesigns
from raystudy_storage.fields import result


@dataclass(frozen=True)
class Case:
    """`areas` is None without a design."""

    loaded: AllLoadings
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
        design = self._designs[number]
        loaded = self.study.all_loadings(design.place)
        designed = self._designs.designed[number]
        loaded = design.loaded(loaded) if designed else loaded
        frame, areas = loaded.frame, design.areas(loaded.frame)
        # A frame of fixed areas is its own design, even if it breaks a limit.
        designed = (
            np.isfinite(areas).all() if designed else not len(areas) and self.column("status")[number] == "infeasible"
        )
        numbers = {element.name: index for index, element in enumerate(frame.elements)}
        names = json.loads(self.column("partition_elements")[number] or "[]")
        partition = tuple(tuple(numbers[name] for name in subdomain) for subdomain in names)
        return Case(loaded, areas if designed else None, partition)

    def task(self, number: int) -> Task:
        return self.study.task(self._designs[number].place)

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
        return self.task(valid[0]).goal.minimize if valid.size else "objective"

    @cached_property
    def units(self) -> Units:
        """None are named where the cases differ in them."""
        swept = any(key[0] == "units" for axis in self.study.axes for key in axis.targets)
        return UNNAMED if swept else self.study.task(self.study.sound).frame.units

    @property
    def objective_title(self) -> str:
        return with_unit_heading(self.objective, self.units)

    @cached_property
    def _designs(self) -> StoredDesigns:
        return StoredDesigns(self.study, self.cube)

"""The designs of a cube, each with its case's place in the study."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.model import Frame
from raystudy.study.study import Index, Study

if TYPE_CHECKING:
    import xarray as xr


class StoredDesign(NamedTuple):
    """`number` counts the cube's cases in C order. `by_label` holds the areas, which are NaN without a design."""

    number: int
    place: Index
    by_label: dict[str, float]

    def areas(self, frame: Frame) -> Floats:
        return np.array([self.by_label[variable.label] for variable in frame.variables], dtype=float)


class StoredDesigns:
    """`designed` marks the cases that have a design. The cube may be a selection that keeps its axes."""

    def __init__(self, study: Study, cube: "xr.Dataset") -> None:
        self._shape, self._labels = cube["status"].shape, cube["variable"].values.tolist()
        self._areas = cube["area"].values.reshape(cube["status"].size, len(self._labels))
        self.designed = np.isfinite(cube["upper_bound"].values).ravel()
        self._positions = []
        for axis in study.axes:
            known = {value: position for position, value in enumerate(axis.coordinates)}
            self._positions.append([known[value] for value in cube[axis.name].values.tolist()])

    def __getitem__(self, number: int) -> StoredDesign:
        place = tuple(own[i] for own, i in zip(self._positions, np.unravel_index(number, self._shape), strict=True))
        return StoredDesign(number, place, dict(zip(self._labels, self._areas[number].tolist(), strict=True)))

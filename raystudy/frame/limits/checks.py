"""What every limit under loads offers: its utilisation in a design, and its rows at single sites."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.analysis import Analysis
from raystudy.frame.limits.row_writer import ScaledModes
from raystudy.frame.model import Limit
from raystudy.frame.structure import Structure
from raystudy.relaxation.compatible.rows import Rows

# A loaded member is first checked at so many places, and a vector's length in so many directions.
PLACES, ANGLES = 5, 8
CIRCLE = np.column_stack([np.round(own(2 * np.pi * np.arange(ANGLES) / ANGLES), 15) for own in (np.cos, np.sin)])


class Sites(NamedTuple):
    """Each is an `item` of its limit, such as a segment, under a `loading`, at a `place` from 0 to 1 along it. What is
    limited there is linear along its `direction`."""

    loading: Ints
    item: Ints
    place: Floats
    direction: Floats

    def where(self, kept: Floats) -> "Sites":
        return Sites(*(own[kept] for own in self))


class Check(ABC):
    """`is_exact` says that the `first_sites` alone decide it, in every design."""

    is_exact = False

    def __init__(self, limit: Limit, structure: Structure) -> None:
        self.limit, self.structure, self.loadings = limit, structure, np.array(limit.loadings)
        self.segments = np.flatnonzero(np.isin(structure.applied.segments.element, limit.elements))

    @abstractmethod
    def measure(self, analysis: Analysis) -> tuple[Floats, Sites]:
        """The utilisation at the worst site of each item, which is NaN where that has vanished."""

    @abstractmethod
    def first_sites(self) -> Sites: ...

    @abstractmethod
    def rows(self, sites: Sites, modes: ScaledModes, number: int) -> Rows: ...

    def describe(self, item: int) -> str:
        return self.structure.frame.elements[self.structure.applied.segments.element[item]].member

    def _flat(self, values: Floats, items: Ints, places: Floats | float, directions: Floats) -> tuple[Floats, Sites]:
        """From arrays that end in (loadings, items), or in that and the directions."""
        loading, item, place, values = np.broadcast_arrays(self.loadings[:, None], items, places, values)
        directions = np.broadcast_to(directions, (*values.shape, directions.shape[-1])).reshape(values.size, -1)
        return values.ravel(), Sites(loading.ravel(), item.ravel(), place.ravel(), directions)

    def _every(self, entries: list[tuple[int, float, Floats]]) -> Sites:
        """These items, places and directions under each loading."""
        items, places, directions = (np.array(own) for own in zip(*entries, strict=True))
        return self._flat(np.zeros(len(items)), items, places, directions)[1]

    def _curved(self, actions: list[int]) -> Floats:
        """The segments on which one of these internal forces is not linear, under some loading."""
        given, own = (cubics[self.loadings][:, :, actions, 2:] for cubics in self.structure.clamped_forces)
        return np.any(given, axis=(0, 2, 3)) | np.any(own, axis=(0, 2, 3))

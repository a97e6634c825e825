"""The designs of a cube, each with its case's place in the study."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from raystudy.arrays import Floats
from raystudy.errors import InputError
from raystudy.frame.catalogues import with_profiles
from raystudy.frame.model import Frame
from raystudy.study.all_loadings import AllLoadings
from raystudy.study.keys import show
from raystudy.study.study import Index, Study
from raystudy_storage.fields import stored_name

if TYPE_CHECKING:
    import xarray as xr


class StoredDesign(NamedTuple):
    """`number` counts the cube's cases in C order. `by_label` holds the areas, which are NaN without a design."""

    number: int
    place: Index
    by_label: dict[str, float]
    profiles: dict[str, str]

    def areas(self, frame: Frame) -> Floats:
        """Those of the frame's own profiles, where it has any."""
        chosen = {own.variable: own.section.profile.area for own in frame.elements if own.section.profile}
        return np.array(
            [chosen.get(number, self.by_label[own.label]) for number, own in enumerate(frame.variables)], dtype=float
        )

    def fitted(self, frame: Frame) -> Frame:
        """With this design's profiles. Raises InputError if the frame does not offer one."""
        for variable in frame.variables:
            name = self.profiles.get(variable.label, "")
            if (name or variable.profiles) and name not in {profile.name for profile in variable.profiles}:
                had = f"the profile {show(name)}" if name else "no profile"
                raise InputError(
                    f"the design has {had} for {show(variable.label)}, which its section in the study does not offer"
                )
        return with_profiles(frame, self.profiles)

    def loaded(self, case: AllLoadings) -> AllLoadings:
        return replace(case, frame=self.fitted(case.frame))


class StoredDesigns:
    """`designed` marks the cases that have a design. The cube may be a selection that keeps its axes."""

    def __init__(self, study: Study, cube: "xr.Dataset") -> None:
        self._shape, self._labels = cube["status"].shape, cube["variable"].values.tolist()
        self._areas = cube["area"].values.reshape(cube["status"].size, len(self._labels))
        profiles = cube.get(stored_name("profile", cube.attrs["axes"]))
        self._profiles = None if profiles is None else profiles.values.reshape(self._areas.shape)
        self.designed = np.isfinite(cube["upper_bound"].values).ravel()
        self._positions = []
        for axis in study.axes:
            known = {value: position for position, value in enumerate(axis.coordinates)}
            self._positions.append([known[value] for value in cube[axis.name].values.tolist()])

    def __getitem__(self, number: int) -> StoredDesign:
        place = tuple(own[i] for own, i in zip(self._positions, np.unravel_index(number, self._shape), strict=True))
        profiles = (
            {} if self._profiles is None else dict(zip(self._labels, self._profiles[number].tolist(), strict=True))
        )
        return StoredDesign(number, place, dict(zip(self._labels, self._areas[number].tolist(), strict=True)), profiles)

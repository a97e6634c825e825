"""A sizing problem with limits or choices. Its designs are *points*, with a number for each variable."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.analysis import analyse
from raystudy.frame.catalogues import with_profiles
from raystudy.frame.enriched import Enriched
from raystudy.frame.limits.checks import Sites
from raystudy.frame.limits.form import limit_form
from raystudy.frame.limits.properties import Properties
from raystudy.frame.limits.row_writer import ScaledModes
from raystudy.frame.limits.utilisation import Utilisation, check_of, utilisations
from raystudy.frame.limits.vibration import BUBBLES, Vibration
from raystudy.frame.model import Frame, Goal
from raystudy.frame.sizing import Design, aggregate
from raystudy.frame.structure import Structure
from raystudy.relaxation.bounds import Bounds
from raystudy.relaxation.compatible.rows import MET, Rows, joined

# A site gets a row of its own from this utilisation on.
NEAR = 0.8


@dataclass(frozen=True)
class Assessment:
    """A point, analysed in full. `design` meets the limits only if `worst` is at most MET. `bounded` is the compliance
    or the weight over its bound, and infinite under a load that is not carried."""

    point: Floats
    design: Design
    utilisations: list[Utilisation]
    bounded: float

    @property
    def worst(self) -> float:
        return max(self.bounded, *(own.value for own in self.utilisations), 0.0)

    @property
    def is_feasible(self) -> bool:
        return self.worst <= MET

    @property
    def rank(self) -> tuple[float, float]:
        """The lower the better: feasible designs by their objective, and the others by how near they come."""
        return max(self.worst, MET), self.design.objective


class LimitedSizing:
    """`rows` are the limits at their first sites. `box` holds all points, and may be infinite."""

    def __init__(self, frame: Frame, goal: Goal) -> None:
        self.frame, self.goal, self.structure = frame, goal, Structure(frame)
        structure, self.properties = self.structure, Properties(self.structure)
        self._modes = ScaledModes(structure, self.properties)
        self._checks = [None if limit.kind == "frequency" else check_of(limit, structure) for limit in goal.limits]
        self.discrete = np.array([bool(variable.areas) for variable in frame.variables], dtype=bool)
        self.rows = joined(
            [check.rows(check.first_sites(), self._modes, k) for k, check in enumerate(self._checks) if check]
        )
        self.frequencies = {k: limit.value for k, limit in enumerate(goal.limits) if limit.kind == "frequency"}
        self.vibration: Vibration | None = None
        if self.frequencies:
            reference, areas = self._built(self.properties.reference)
            self.vibration = Vibration(Enriched(reference, reference.element_areas(areas), BUBBLES), self.properties)
        self._hopeless: dict[bytes, bool] = {}
        self.form = limit_form(self._modes, goal)
        last = np.array([len(variable.areas) - 1.0 for variable in frame.variables])
        units = self.properties.units
        self.box = Bounds(
            structure.min_area / units * ~self.discrete, np.where(self.discrete, last, structure.max_area / units)
        )

    @property
    def is_exact(self) -> bool:
        """Whether `rows` decide every limit."""
        return all(check and check.is_exact for check in self._checks)

    @cached_property
    def may_vanish(self) -> Floats:
        """The variables that may be 0: not those of an element with a load of its own."""
        sag = self.structure.sag_modes
        return (self.structure.min_area == 0) & ~np.isin(
            np.arange(len(self.discrete)), sag.variable[np.any(sag.forces, axis=0)]
        )

    def areas(self, point: Floats) -> Floats:
        structure = self.structure
        areas = np.clip(point * self.properties.units, structure.min_area, structure.max_area)
        for number in np.flatnonzero(self.discrete):
            areas[number] = self.frame.variables[number].areas[int(point[number])]
        return areas

    def point_of(self, areas: Floats, profiles: tuple[str, ...] = ()) -> Floats:
        """With the next larger choice, where an area is none."""
        point = areas / self.properties.units
        for number in np.flatnonzero(self.discrete):
            variable = self.frame.variables[number]
            names = [profile.name for profile in variable.profiles]
            point[number] = (
                names.index(profiles[number])
                if profiles and names
                else np.searchsorted(variable.areas[:-1], areas[number])
            )
        return point

    def assess(self, point: Floats) -> Assessment:
        goal, (structure, areas) = self.goal, self._built(point)
        analysis = analyse(structure, areas)
        found, compliance = utilisations(analysis, goal.limits, self._checks), aggregate(goal, analysis.compliance)
        objective, bounded = (
            (analysis.weight, compliance) if goal.minimize == "weight" else (compliance, analysis.weight)
        )
        stands = np.isfinite(analysis.compliance).all() and (areas > 0)[~self.may_vanish].all()
        design = Design(
            areas,
            analysis.weight,
            analysis.compliance,
            objective,
            tuple(min(own.value, 1.0) for own in found),
            self._profiles(point),
        )
        return Assessment(point, design, found, bounded / goal.bound if stands else np.inf)

    def is_hopeless(self, vanished: Floats) -> bool:
        """Whether what is left without these variables has a limited movement or a frequency that nothing holds."""
        if (key := vanished.tobytes()) not in self._hopeless:
            found = self.assess(np.where(vanished, 0.0, self.properties.reference))
            self._hopeless[key] = found.bounded < np.inf and any(own.value == np.inf for own in found.utilisations)
        return self._hopeless[key]

    def rows_at(self, assessment: Assessment, least: float = NEAR, vibrating: bool = True, every: bool = False) -> Rows:
        """At the design's own worst sites, for `every` limit or for those that `rows` do not decide."""
        parts = []
        for number, (check, found) in enumerate(zip(self._checks, assessment.utilisations, strict=True)):
            if check and found.sites and (every or not check.is_exact):
                parts.append(self._rows_of(number, found.values, found.sites, least))
        return joined([*parts, self.frequency_rows_at(assessment.point)] if vibrating else parts)

    def rows_near(self, point: Floats) -> Rows:
        """As `rows_at`, without the cost of a whole assessment."""
        parts = [self.frequency_rows_at(point)]
        if inexact := [(number, check) for number, check in enumerate(self._checks) if check and not check.is_exact]:
            analysis = analyse(*self._built(point))
            parts += [self._rows_of(number, *check.measure(analysis), NEAR / 2) for number, check in inexact]
        return joined(parts)

    def _rows_of(self, number: int, values: Floats, sites: Sites, least: float) -> Rows:
        check, known = self._checks[number], np.isfinite(values)
        near = sites.where(known & (values >= least * min(values[known].max(initial=0.0), 1.0)) & (values > 0))
        return check.rows(near, self._modes, number) if check and len(near.item) else joined([])

    def frequency_rows_at(self, point: Floats) -> Rows:
        return self.frequency_rows(self.form.features.at(point[None])[:, 0]) if self.vibration else joined([])

    def frequency_rows(self, features: Floats) -> Rows:
        if self.vibration is None:
            return joined([])
        number = max(self.frequencies, key=self.frequencies.__getitem__)
        return self.vibration.rows(features, self.frequencies[number], number, bool(self.may_vanish.any()))

    def _profiles(self, point: Floats) -> tuple[str, ...]:
        chosen = zip(self.frame.variables, point.tolist(), strict=True)
        return tuple(variable.profiles[int(number)].name if variable.profiles else "" for variable, number in chosen)

    def _built(self, point: Floats) -> tuple[Structure, Floats]:
        names = dict(zip((variable.label for variable in self.frame.variables), self._profiles(point), strict=True))
        return Structure(with_profiles(self.frame, names)) if any(names.values()) else self.structure, self.areas(point)

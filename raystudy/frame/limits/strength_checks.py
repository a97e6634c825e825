"""Limits on stress and on buckling."""

from functools import cached_property
from itertools import product

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.frame.limits.checks import ANGLES, CIRCLE, PLACES, Check, Sites
from raystudy.frame.limits.properties import CORNER, MODULI
from raystudy.frame.limits.row_writer import RowWriter, ScaledModes
from raystudy.frame.sections import is_round
from raystudy.frame.segments import cubic_peak
from raystudy.frame.strength import euler_loads
from raystudy.relaxation.compatible.rows import Rows


class StressCheck(Check):
    """The direction holds the signs of N/A and of each M/W. A row is the limit times the major W."""

    def measure(self, analysis: Analysis) -> tuple[Floats, Sites]:
        stresses, places, signs = (own[:, self.loadings][:, :, self.segments] for own in analysis.stress_peaks)
        return self._flat(
            stresses / np.reshape((self.limit.value, self.limit.compression), (2, 1, 1)), self.segments, places, signs
        )

    def first_sites(self) -> Sites:
        structure, count = self.structure, len(self.structure.type.bendings)
        curved, entries = self._curved(list(range(count + 1))), []
        senses = [sense for sense, most in ((1.0, self.limit.value), (-1.0, self.limit.compression)) if most < np.inf]
        acting = structure.modes.element[structure.modes.action > 0]
        varies = np.any(np.array(structure.clamped_forces)[:, self.loadings, :, :, 1:], axis=(0, 1, 3, 4))
        self.is_exact = not curved[self.segments].any()
        for segment in self.segments.tolist():
            element = structure.applied.segments.element[segment]
            if not (varies[segment] or element in acting):
                entries += [(segment, 0.0, np.array([sense, *[0.0] * count])) for sense in senses]
                continue
            bendings = np.array(list(product((1.0, -1.0), repeat=count)))
            if self._mixed[element]:
                bendings, self.is_exact = np.vstack((bendings, CIRCLE[:: ANGLES // 4])), False
            elif count > 1 and is_round(structure.frame.elements[element].section):
                bendings, self.is_exact = CIRCLE, False
            places = np.linspace(0, 1, PLACES if curved[segment] else 2)
            entries += [
                (segment, place, np.array([sense, *signs]))
                for place in places
                for sense in senses
                for signs in bendings
            ]
        return self._every(entries)

    def rows(self, sites: Sites, modes: ScaledModes, number: int) -> Rows:
        writer, rows = RowWriter(modes, sites.loading), np.arange(len(sites.item))
        elements, directions = self.structure.applied.segments.element[sites.item], sites.direction
        most, major = np.where(directions[:, 0] > 0, self.limit.value, self.limit.compression), MODULI[0]
        bending = directions[:, 1:] * modes.properties.bends[elements, None]
        writer.internal_force(rows, sites.item, sites.place, 0, directions[:, 0] / most, {major: 1, 0: -1})
        cornered = self._mixed[elements] & (np.linalg.norm(bending, axis=1) > 1 + 1e-9)
        for own, share in [(~cornered, {}), (cornered, {CORNER: 1})][: 1 + self._mixed.any()]:
            for (action, _), signs, times in zip(
                self.structure.type.bendings, bending.T, ({}, {major: 1, MODULI[1]: -1}), strict=False
            ):
                writer.internal_force(
                    rows[own], sites.item[own], sites.place[own], action, (signs / most)[own], {**times, **share}
                )
        writer.capacity(rows, elements, 1.0, {major: 1})
        return writer.rows(number)

    @cached_property
    def _mixed(self) -> Floats:
        """The elements in space that choose among both round profiles and ones with corners."""
        frame = self.structure.frame
        mixed = [frame.space and len({profile.round for profile in own.profiles}) > 1 for own in frame.variables]
        return np.array([*mixed, False])[self.structure.variable]


class BucklingCheck(Check):
    """The direction picks the bending. A row is the limit times that second moment."""

    def measure(self, analysis: Analysis) -> tuple[Floats, Sites]:
        compression, places = cubic_peak(-analysis.internal_forces[self.loadings, 0][:, self.segments])
        loads = euler_loads(analysis.structure, analysis.element_areas)[
            self.structure.applied.segments.element[self.segments]
        ]
        weakest = np.eye(loads.shape[1])[np.nan_to_num(loads).argmin(axis=1)]
        return self._flat(self._factor * compression / loads.min(axis=1), self.segments, places, weakest)

    def first_sites(self) -> Sites:
        curved, axes = self._curved([0]), np.eye(len(self.structure.type.bendings))
        varies = np.any(np.array(self.structure.clamped_forces)[:, self.loadings, :, 0, 1], axis=(0, 1))
        self.is_exact, counts = not curved[self.segments].any(), np.where(curved, PLACES, 1 + varies)
        return self._every(
            [
                (own, place, axis)
                for own in self.segments.tolist()
                for place in np.linspace(0, 1, counts[own])
                for axis in axes
            ]
        )

    def rows(self, sites: Sites, modes: ScaledModes, number: int) -> Rows:
        writer, rows, skeleton = RowWriter(modes, sites.loading), np.arange(len(sites.item)), self.structure.skeleton
        elements = self.structure.applied.segments.element[sites.item]
        per_force = self._factor * (skeleton.spans**2 / skeleton.moduli[:, 0])[elements] / np.pi**2
        writer.internal_force(rows, sites.item, sites.place, 0, -per_force, {})
        for (action, _), chosen in zip(self.structure.type.bendings, sites.direction.T, strict=True):
            writer.capacity(rows, elements, chosen, {action: 1})
        return writer.rows(number)

    @property
    def _factor(self) -> float:
        return self.limit.value * self.limit.length_factor**2

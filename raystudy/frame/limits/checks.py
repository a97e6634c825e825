"""The kinds of limit that hold under loads: their utilisation in a design, and their rows at single sites."""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from raystudy.arrays import Floats, Ints
from raystudy.frame.analysis import Analysis
from raystudy.frame.deflection import elastic_lines, from_chords, largest_lengths, member_ends, member_places
from raystudy.frame.limits.properties import CORNER, MODULI
from raystudy.frame.limits.row_writer import RowWriter, ScaledModes
from raystudy.frame.model import Limit
from raystudy.frame.placement import positions_within
from raystudy.frame.sections import is_round
from raystudy.frame.segments import cubic_peak, evaluate
from raystudy.frame.strength import euler_loads
from raystudy.frame.structure import Structure
from raystudy.relaxation.compatible.rows import Rows

# A loaded member is first checked at so many places, and a vector's length in so many directions.
PLACES, ANGLES = 5, 8
_CIRCLE = np.column_stack([np.round(own(2 * np.pi * np.arange(ANGLES) / ANGLES), 15) for own in (np.cos, np.sin)])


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
                bendings, self.is_exact = np.vstack((bendings, _CIRCLE[:: ANGLES // 4])), False
            elif count > 1 and is_round(structure.frame.elements[element].section):
                bendings, self.is_exact = _CIRCLE, False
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


class NodeCheck(Check):
    """The displacement of a node, in one global direction."""

    is_exact = True

    def measure(self, analysis: Analysis) -> tuple[Floats, Sites]:
        nodes, directions, structure = np.array(self.limit.nodes), list(self.limit.directions), self.structure
        present = np.isin(nodes, structure.ends[analysis.element_areas > 0]) | np.any(
            structure.skeleton.springs[nodes], axis=1
        )
        moves = np.where(
            present[:, None], analysis.displacements[self.loadings][:, nodes][..., directions], np.nan
        ).transpose(2, 0, 1)
        signed = np.where(moves < 0, -1.0, 1.0)[..., None] * np.eye(structure.type.size)[directions][:, None, None]
        return self._flat(np.abs(moves) / self.limit.value, nodes, 0.0, signed)

    def first_sites(self) -> Sites:
        axes = np.eye(self.structure.type.size)[list(self.limit.directions)]
        return self._every([(node, 0.0, sign * axis) for node in self.limit.nodes for axis in axes for sign in (1, -1)])

    def rows(self, sites: Sites, modes: ScaledModes, number: int) -> Rows:
        writer, rows = RowWriter(modes, sites.loading), np.arange(len(sites.item))
        writer.movement(rows, sites.item, sites.direction / self.limit.value)
        writer.capacity(rows, 0 * rows, 1.0, {})
        return writer.rows(number)

    def describe(self, item: int) -> str:
        return self.structure.frame.nodes[item].name


class MemberCheck(Check):
    """A movement along members, in a direction in their own axes. Such a member vanishes whole or not at all."""

    def __init__(self, limit: Limit, structure: Structure) -> None:
        super().__init__(limit, structure)
        self.member, self.start, self.width = member_places(structure)
        self.firsts = np.flatnonzero(np.diff(self.member, prepend=-1))
        self.counts = np.diff(self.firsts, append=len(self.member))
        self.elements = structure.applied.segments.element
        self.most = limit.value * (
            structure.skeleton.spans[self.elements] if limit.relative else np.ones(len(self.member))
        )
        self.across = (
            np.array([[0.0, 1.0], [0.0, -1.0]]) if structure.type.dimensions == 2 else np.pad(_CIRCLE, ((0, 0), (1, 0)))
        )

    def _where_present(self, sizes: Floats, analysis: Analysis, segments: Ints) -> Floats:
        share = np.add.reduceat(analysis.element_areas[self.elements] > 0, self.firsts) / self.counts
        share = share[self.member[segments]]
        return np.where(share == 1, sizes / self.most[segments], np.where(share > 0, np.inf, np.nan))

    def _finish(self, writer: RowWriter, sites: Sites, number: int) -> Rows:
        elements = self.elements[sites.item]
        writer.capacity(np.arange(len(elements)), elements, self.most[sites.item], {})
        return writer.rows(number, self.structure.variable[elements])

    def _ends(self, writer: RowWriter, sites: Sites, of_start: Floats, of_end: Floats) -> None:
        """Adds the movements of each member's two ends."""
        structure, member, count = self.structure, self.member[sites.item], self.structure.type.dimensions
        vectors = np.einsum(
            "ni,nij->nj", sites.direction, structure.geometry.to_local[self.elements[sites.item], :count]
        )
        last = self.firsts + self.counts - 1
        for end, (segments, weights) in enumerate(((self.firsts, of_start), (last, of_end))):
            writer.movement(
                np.arange(len(member)), structure.ends[self.elements[segments[member]], end], vectors * weights[:, None]
            )

    def _from_chord(self, writer: RowWriter, sites: Sites) -> None:
        """Adds the movement against the chord: the work of the strains on a unit load's forces in a simple span."""
        structure, member = self.structure, self.member[sites.item]
        rows = np.repeat(np.arange(len(member)), self.counts[member])
        segments = self.firsts[member[rows]] + positions_within(self.counts[member])
        load = (self.start[sites.item] + self.width[sites.item] * sites.place)[rows]
        # Each segment in two parts, before the unit load and after it.
        cut = np.where(segments == sites.item[rows], sites.place[rows], segments < sites.item[rows])
        points, weights = (own / 2 for own in leggauss(3))
        starts, widths = np.array([0 * cut, cut]), np.array([cut, 1 - cut])
        places = starts + widths * (points[:, None, None] + 0.5)
        lengths, at = (
            widths * weights[:, None, None] * structure.applied.segments.lengths[segments],
            self.start[segments] + self.width[segments] * places,
        )
        moduli, spans = (
            structure.skeleton.moduli[self.elements[segments]],
            structure.skeleton.spans[self.elements[segments]],
        )
        if sites.direction[:, 0].any():
            pulls = np.array([1 - load, -load]) * sites.direction[rows, 0]
            writer.internal_force(rows, segments, places, 0, lengths * pulls / moduli[:, 0], {0: -1})
        moments = spans * np.minimum(at * (1 - load), load * (1 - at))
        for action, (_, across, sign) in structure.type.bendings:
            writer.internal_force(
                rows,
                segments,
                places,
                action,
                -sign * lengths * moments * sites.direction[rows, across] / moduli[:, action],
                {action: -1},
            )

    def _along(self, ends: bool) -> list[tuple[int, float]]:
        """Segments and places, evenly along each member."""
        found = []
        for member in np.unique(self.member[self.segments]):
            own = self.segments[self.member[self.segments] == member]
            for share in np.linspace(0, 1, PLACES)[slice(None) if ends else slice(1, -1)]:
                index = min(int(share * len(own)), len(own) - 1)
                found.append((int(own[index]), share * len(own) - index))
        return found


def _unit(vectors: Floats) -> Floats:
    """Directions across members, along the last axis, with the part along them in front."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.concatenate((0 * lengths, vectors / np.where(lengths > 0, lengths, 1.0)), axis=-1)


class DeflectionCheck(MemberCheck):
    def measure(self, analysis: Analysis) -> tuple[Floats, Sites]:
        across = from_chords(analysis, elastic_lines(analysis))
        sizes, places = largest_lengths(analysis, across)
        vectors = evaluate(across, places[:, None, :, None])[..., 0].mT
        sizes, places, vectors = (own[self.loadings][:, self.segments] for own in (sizes, places, vectors))
        return self._flat(self._where_present(sizes, analysis, self.segments), self.segments, places, _unit(vectors))

    def first_sites(self) -> Sites:
        return self._every([(*site, direction) for site in self._along(ends=False) for direction in self.across])

    def rows(self, sites: Sites, modes: ScaledModes, number: int) -> Rows:
        writer = RowWriter(modes, sites.loading)
        self._from_chord(writer, sites)
        return self._finish(writer, sites, number)


class DriftCheck(MemberCheck):
    """An item is a member's first segment."""

    def measure(self, analysis: Analysis) -> tuple[Floats, Sites]:
        items, (start, end) = np.intersect1d(self.firsts, self.segments), member_ends(analysis)
        vectors = (end - start)[self.loadings][:, self.member[items], 1:]
        return self._flat(
            self._where_present(np.linalg.norm(vectors, axis=-1), analysis, items), items, 0.0, _unit(vectors)
        )

    def first_sites(self) -> Sites:
        self.is_exact = self.structure.type.dimensions == 2
        return self._every(
            [(item, 0.0, direction) for item in np.intersect1d(self.firsts, self.segments) for direction in self.across]
        )

    def rows(self, sites: Sites, modes: ScaledModes, number: int) -> Rows:
        writer, ones = RowWriter(modes, sites.loading), np.ones(len(sites.item))
        self._ends(writer, sites, -ones, ones)
        return self._finish(writer, sites, number)


class PathCheck(MemberCheck):
    """The displacement in one global direction, anywhere along members."""

    def measure(self, analysis: Analysis) -> tuple[Floats, Sites]:
        lines, axes, found = elastic_lines(analysis), self._axes(np.arange(len(self.member))), []
        for axis in axes:
            along = np.einsum("lisc,si->lsc", lines, axis)
            sizes, places = largest_lengths(analysis, along[:, None])
            signs = np.where(evaluate(along, places[..., None]) < 0, -1.0, 1.0)
            found.append([own[self.loadings][:, self.segments] for own in (sizes, places, signs * axis)])
        sizes, places, directions = map(np.array, zip(*found, strict=True))
        return self._flat(self._where_present(sizes, analysis, self.segments), self.segments, places, directions)

    def first_sites(self) -> Sites:
        return self._every(
            [
                (item, place, sign * axis[0])
                for item, place in self._along(ends=True)
                for axis in self._axes(np.array([item]))
                for sign in (1, -1)
            ]
        )

    def rows(self, sites: Sites, modes: ScaledModes, number: int) -> Rows:
        writer, share = RowWriter(modes, sites.loading), self.start[sites.item] + self.width[sites.item] * sites.place
        self._ends(writer, sites, 1 - share, share)
        self._from_chord(writer, sites)
        return self._finish(writer, sites, number)

    def _axes(self, segments: Ints) -> Floats:
        """Each limited direction in each segment's own axes."""
        to_local = self.structure.geometry.to_local[self.elements[segments], : self.structure.type.dimensions]
        return to_local[:, :, list(self.limit.directions)].transpose(2, 0, 1)


def check_of(limit: Limit, structure: Structure) -> Check:
    kinds = {"stress": StressCheck, "buckling": BucklingCheck, "deflection": DeflectionCheck, "drift": DriftCheck}
    return kinds.get(limit.kind, NodeCheck if limit.nodes else PathCheck)(limit, structure)  # type: ignore[abstract]

"""Limits on displacement, deflection and drift."""

import numpy as np
from numpy.polynomial.legendre import leggauss

from raystudy.arrays import Floats, Ints
from raystudy.frame.analysis import Analysis
from raystudy.frame.deflection import elastic_lines, from_chords, largest_lengths, member_ends, member_places
from raystudy.frame.limits.checks import CIRCLE, PLACES, Check, Sites
from raystudy.frame.limits.row_writer import RowWriter, ScaledModes
from raystudy.frame.model import Limit
from raystudy.frame.placement import positions_within
from raystudy.frame.segments import evaluate
from raystudy.frame.structure import Structure
from raystudy.relaxation.compatible.rows import Rows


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
            np.array([[0.0, 1.0], [0.0, -1.0]]) if structure.type.dimensions == 2 else np.pad(CIRCLE, ((0, 0), (1, 0)))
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

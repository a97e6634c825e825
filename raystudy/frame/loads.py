"""A frame's loads under each loading, and what those along an element do to it."""

from dataclasses import dataclass
from math import prod

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.geometry import ROUNDING, Geometry, turn
from raystudy.frame.model import Frame
from raystudy.frame.placement import OverStretches, concentrated_loads, line_loads, positions_within
from raystudy.frame.segments import Segments
from raystudy.frame.skeleton import Skeleton


@dataclass(frozen=True)
class MemberLoads:
    """In the elements' own axes. `lines` (loadings, dimensions, segments, 2) are polynomials, and `points` (loadings,
    size, segments) act at the starts of the segments."""

    geometry: Geometry
    segments: Segments
    lines: Floats
    points: Floats

    def __bool__(self) -> bool:
        return bool(self.lines.any() or self.points.any())

    def end_loads(self) -> Floats:
        """The consistent loads (loadings, elements, 2, size), which do the same work on the elements' shapes."""
        kind, segments, lengths = self.geometry.type, self.segments, self.geometry.lengths
        if not self:
            return np.zeros((len(self.lines), len(lengths), 2, kind.size))
        total, arms = np.zeros((len(self.lines), len(segments.start), 2 * kind.size)), kind.arms(lengths)
        shapes = kind.shapes.reshape(kind.size, 4, -1)
        if self.lines.any():
            # The means of the powers of τ on each segment, which is w wide about c, and of those times ξ − ½.
            w, c = segments.width, segments.start + segments.width / 2 - 0.5
            means = np.column_stack((np.ones_like(c), c, c * c + w * w / 12, c * (c * c + w * w / 4)))
            skews = np.column_stack((0 * c, w / 12, c * w / 6, w * (c * c / 4 + w * w / 80)))
            start, rise = np.moveaxis(self.lines * segments.lengths[:, None], -1, 0)
            for values, powers in ((start + rise / 2, means), (rise, skews)):
                total += np.einsum("lds,dsj->lsj", values, powers @ shapes[: kind.dimensions])
        if self.points.any():
            powers = (segments.start[:, None] - 0.5) ** np.arange(4)
            total += np.einsum("lds,dsj->lsj", self.points / arms[segments.element].T, powers @ shapes)
        by_element = np.add.reduceat(total, segments.first, axis=1)
        return by_element.reshape(*by_element.shape[:2], 2, kind.size) * arms[:, None]

    def internal_forces(self, on_starts: Floats) -> Floats:
        """Cubics (loadings, size, segments, 4), given the forces on the elements' starts (loadings, elements, size).

        They act on the part before the cut, so tension is positive.
        """
        kind, segments = self.geometry.type, self.segments
        initial, jumps, straight = -on_starts.mT, -self.points, slice(kind.dimensions)
        forces = np.zeros((*self.points.shape, 4))
        forces[:, straight, :, :3] = segments.integral(-self.lines, initial[:, straight], jumps[:, straight])
        for direction, across, sign in kind.actions[1:]:
            rates = np.zeros_like(forces[:, 0, :, :3]) if across is None else -sign * forces[:, across, :, :3]
            forces[:, direction] = segments.integral(rates, initial[:, direction], jumps[:, direction])
        return forces


class Loads:
    """Under each loading: the forces `on_nodes` (nodes, size) in global axes, the `gravity`, the loads `on_members`,
    and the `own_weight` of elements of unit area."""

    def __init__(self, frame: Frame, skeleton: Skeleton) -> None:
        geometry, kind, count = skeleton.geometry, skeleton.geometry.type, len(frame.loadings)
        factors = np.array([loading.factors for loading in frame.loadings], dtype=float)
        factors = factors.reshape(count, len(frame.loads)) * [load.scale for load in frame.loads]
        (nodal, points), lines = concentrated_loads(frame, geometry), line_loads(frame, geometry)
        self.gravity = factors @ np.array([load.gravity for load in frame.loads], dtype=float)
        self.on_nodes = _combined(factors, nodal.load, nodal.node, nodal.force, len(frame.nodes))

        inside = lines.fractions < 1
        cut = np.concatenate((points.element, lines.element[np.nonzero(inside)[0]]))
        self.segments = segments = Segments(geometry.lengths, cut, np.append(points.fraction, lines.fractions[inside]))
        to_local, straight = geometry.to_local[segments.element], slice(kind.dimensions)
        no_points = at_starts = np.zeros((count, kind.size, len(to_local)))
        weights = polynomials = np.zeros((count, kind.dimensions, len(to_local), 2))
        if len(points.load):
            places = segments.find(points.element, points.fraction)
            at_starts = turn(to_local, _combined(factors, points.load, places, points.force, len(to_local))).mT
        if len(lines.load):
            combined = _combined(factors, *_on_segments(lines, segments), len(to_local))
            polynomials = turn(to_local[:, None, straight, straight], combined).transpose(0, 3, 1, 2)
        if self.gravity.any():
            downwards = -to_local[:, straight, 1].T * skeleton.density[segments.element]
            downwards *= np.abs(to_local[:, straight, 1].T) > ROUNDING
            weights = np.multiply.outer(self.gravity, downwards[..., None] * (1.0, 0.0))
        self.on_members = MemberLoads(geometry, segments, polynomials, at_starts)
        self.own_weight = MemberLoads(geometry, segments, weights, no_points)

    @property
    def act_on_members(self) -> bool:
        return bool(self.on_members or self.gravity.any())

    def along(self, element_areas: Floats) -> MemberLoads:
        """All that acts on the elements of a design."""
        given = self.on_members
        lines = given.lines + self.own_weight.lines * element_areas[self.segments.element, None]
        return MemberLoads(given.geometry, self.segments, lines, given.points)


def _on_segments(lines: OverStretches, segments: Segments) -> tuple[Ints, Ints, Floats]:
    """For each segment under each stretch: the load's number, the segment's, and the polynomials (2, dimensions)."""
    first, past = segments.find(lines.element[:, None], lines.fractions).T
    stretch = np.repeat(np.arange(len(first)), past - first)
    places = first[stretch] + positions_within(past - first)
    (low, high), (at_low, at_high) = lines.fractions[stretch].T, lines.lines[stretch].transpose(1, 2, 0)
    slopes = (at_high - at_low) / (high - low)
    values = np.array([at_low + slopes * (segments.start[places] - low), slopes * segments.width[places]])
    return lines.load[stretch], places, values.transpose(2, 0, 1)


def _combined(factors: Floats, loads: Ints, places: Ints, values: Floats, count: int) -> Floats:
    """Under each loading, the sum at each of `count` places of the values times the factors on their loads."""
    width = prod(values.shape[1:])
    slots, flat = places[:, None] * width + np.arange(width), values.reshape(len(values), width)
    sums = np.zeros((len(factors), count * width))
    for total, own in zip(sums, factors, strict=True):
        acting = np.flatnonzero(own[loads])
        total += np.bincount(slots[acting].ravel(), (own[loads[acting], None] * flat[acting]).ravel(), len(total))
    return sums.reshape(len(factors), count, *values.shape[1:])

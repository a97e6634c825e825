"""Diagrams of a design's internal forces and of its deflection, under each loading and as their envelope.

They are worked out together, as arrays. The page's script joins their points as `diagram_scenes` does.
"""

from functools import cache
from math import floor, log10
from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.analysis import Analysis
from raystudy.frame.deflection import elastic_lines
from raystudy.report.extremes import internal_forces, member_extremes
from raystudy.report.sketch import sketch_of

# The largest force is drawn up to so many pixels from its member, and the largest displacement is up to so long.
_ORDINATE, _DEFLECTION = 56.0, 48.0
# A member is drawn through at least so many points, and a segment through at least 3.
_POINTS = 13
# A value below this share of the largest gets no label: an axial force, and any other.
_LABELLED_AXIAL, _LABELLED_SHARE = 0.005, 0.08
# In the plane and in space, where members lie behind each other.
_MOST_LABELS = 200, 8
_FINE = np.linspace(0, 1, 257)
_SIGNS = np.array([1.0, -1.0])[:, None, None]


class Stations(NamedTuple):
    """In pixels: the `ends` of the segments and the `spans` of the members, with the own axes of both.
    `ordinate` is how far the largest force is drawn from its member. In a `truss` most members are bars.
    A diagram has no more than `most_labels`."""

    ends: Floats
    axes: Floats
    spans: Floats
    span_axes: Floats
    ordinate: float
    truss: bool
    most_labels: int


class Forces(NamedTuple):
    """The first two axes are the view, which is a loading or, last, the envelope, and the element type's forces.

    `shares` (views, forces, 2, segments, points) holds the highest and the lowest values over the `largest` size,
    which is in `member` under `loading`. `labels` (views, forces, members, 6) has the values worth a label, and
    zeros, and `places` where they are along the members.
    """

    shares: Floats
    largest: Floats
    member: Ints
    loading: Ints
    labels: Floats
    places: Floats


class Deflections(NamedTuple):
    """`shares` (loadings, segments, points, dimensions) holds the movements over each loading's `largest`, which is at
    the point `at` and moves it by `move`, again over the largest. What has vanished is not `present`. `factors`
    magnify each view, and `worst` is the loading with the largest movement in the envelope."""

    shares: Floats
    present: Floats
    largest: Floats
    at: Floats
    move: Floats
    factors: list[float]
    worst: int


def stations_of(analysis: Analysis) -> Stations:
    sketch, segments = sketch_of(analysis.structure.skeleton), analysis.structure.applied.segments
    ends = sketch.along(segments.element[:, None], np.column_stack((segments.start, segments.start + segments.width)))
    ordinate = min(_ORDINATE, max(0.22 * sketch.typical, 14.0))
    truss = bool(analysis.structure.skeleton.bars[sketch.firsts].mean() > 0.5)
    axes, span_axes = sketch.axes[segments.element], sketch.axes[sketch.firsts]
    return Stations(ends, axes, sketch.spans, span_axes, ordinate, truss, _MOST_LABELS[sketch.space])


@cache
def _powers(points: int, count: int) -> Floats:
    return np.linspace(0, 1, points) ** np.arange(count)[:, None]


def _point_count(analysis: Analysis) -> int:
    members = analysis.structure.skeleton.members
    return max(3, 1 - (1 - _POINTS) // int(np.bincount(members).min()))


def forces_of(analysis: Analysis, whole: int) -> Forces:
    """The envelope is of the first `whole` loadings."""
    cubics = internal_forces(analysis)
    values, extremes = cubics @ _powers(_point_count(analysis), 4), member_extremes(analysis, cubics)
    worst = extremes.peaks[:, :whole].argmax(axis=1)[:, None]

    def with_envelope(own: Floats, envelope: Floats | None = None) -> Floats:
        """From (2, loadings, …) to (views, forces, 2, …)."""
        envelope = own[:, :whole].max(axis=1, keepdims=True) if envelope is None else envelope
        return np.concatenate((own, envelope), axis=1).swapaxes(0, 1).swapaxes(1, 2)

    starts, ends, peaks = map(with_envelope, extremes[:3])
    places = with_envelope(extremes.places, np.take_along_axis(extremes.places, worst, axis=1))
    sizes = peaks.max(axis=2)
    largest, member = sizes.max(axis=2), (sizes >= (1 - 1e-9) * sizes.max(axis=2, keepdims=True)).argmax(axis=2)
    loading = np.arange(len(sizes))[:, None] + 0 * member
    loading[-1] = sizes[:whole, np.arange(sizes.shape[1]), member[-1]].argmax(axis=0)

    # A value that hardly changes along its member has one label, in the middle.
    even, inner = with_envelope(-extremes.peaks[::-1]) >= 0.98 * peaks, peaks > 1.002 * np.maximum(starts, ends)
    labels = np.stack((starts * ~even, ends * ~even, peaks * (even | inner)), axis=-1)
    least = largest * np.where(np.arange(largest.shape[1]), _LABELLED_SHARE, _LABELLED_AXIAL)
    labels *= (labels > least[..., None, None, None]) * _SIGNS
    places = np.stack((0 * places, 0 * places + 1, np.where(even, 0.5, places)), axis=-1)
    labels, places = (own.swapaxes(2, 3).reshape(*member.shape, -1, 6) for own in (labels, places))
    shares = (
        with_envelope(np.array([values, -values])) * _SIGNS / np.where(largest, largest, 1.0)[..., None, None, None]
    )
    return Forces(shares, largest, member, loading, labels, places)


def deflections_of(analysis: Analysis, whole: int) -> Deflections:
    sketch, segments = sketch_of(analysis.structure.skeleton), analysis.structure.applied.segments
    present = (analysis.element_areas > 0)[segments.element]
    lines = np.einsum("lisc,sij->lsjc", elastic_lines(analysis), sketch.axes[segments.element])
    lines[np.isinf(analysis.compliance)] = lines[:, ~present] = 0.0
    moves = lines @ _powers(max(_point_count(analysis), 5), 6)
    coarse, found = (moves * moves).sum(axis=2).max(axis=2), []
    for own, squares in zip(lines, coarse, strict=True):
        near = np.flatnonzero(squares >= 0.8 * squares.max())
        fine = own[near] @ _powers(len(_FINE), 6)
        row, column = divmod(int((fine * fine).sum(axis=1).argmax()), len(_FINE))
        fraction = segments.start[near[row]] + segments.width[near[row]] * _FINE[column]
        found.append((sketch.along(segments.element[near[row]], fraction), fine[row, :, column]))
    at, move = np.array(found).swapaxes(0, 1)
    largest = np.linalg.norm(move, axis=1)
    divisors, worst = np.where(largest, largest, 1.0), int(largest[:whole].argmax())
    room = min(_DEFLECTION, max(0.4 * sketch.typical, 20.0)) / sketch.scale
    factors = [_round_factor(room / size) if size else 1.0 for size in (*largest.tolist(), largest[worst])]
    return Deflections(
        moves.mT / divisors[:, None, None, None], present, largest, at, move / divisors[:, None], factors, worst
    )


def _round_factor(most: float) -> float:
    power = 10.0 ** floor(log10(most))
    return power * max(step for step in (1, 2, 3, 5) if step == 1 or step * power <= most)

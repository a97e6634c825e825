"""Diagrams of a design's internal forces and of its deflection, under each loading and as their envelope.

They are worked out together, as arrays. Those go into the page, whose script joins their points as the scenes here do.
"""

from collections.abc import Iterator
from functools import cache
from math import atan2, degrees, floor, log10
from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.analysis import Analysis
from raystudy.frame.deflection import elastic_lines
from raystudy.report.cells import cell
from raystudy.report.column_units import with_unit
from raystudy.report.extremes import internal_forces, member_extremes
from raystudy.report.scene import ACCENT, FAINT, PALETTE, Dot, Label, Line, Mark, Polygon, Scene, flat
from raystudy.report.sketch import sketch_of

# The largest force is drawn up to so many pixels from its member, and the largest displacement is up to so long.
_ORDINATE, _DEFLECTION = 56.0, 48.0
# A member is drawn through at least so many points, and a segment through at least 3.
_POINTS = 13
# A value below this share of the largest gets no label: an axial force, and any other.
_LABELLED_AXIAL, _LABELLED_SHARE = 0.005, 0.08
_WIDEST_BAR = 9.0
# In the plane and in space, where members lie behind each other.
_MOST_LABELS = 200, 8
_FINE = np.linspace(0, 1, 257)
_SIGNS = np.array([1.0, -1.0])[:, None, None]


class Quantity(NamedTuple):
    """It is drawn along one of the elements' own axes, `side`, times `sign`. `colours` are for positive values and for
    negative ones. Where they are equal, the labels have no sign."""

    title: str
    remark: str
    side: int = 1
    sign: int = 1
    colours: tuple[str, str] = (PALETTE[0], "#c77700")


_TENSION_SIDE = "Drawn on the side in tension."
QUANTITIES = {
    "moment": Quantity("Bending moment", _TENSION_SIDE, 1, -1, (ACCENT, ACCENT)),
    "shear": Quantity("Shear force", "Blue is positive, and orange negative."),
    "axial": Quantity("Axial force", "Blue is tension, and orange compression."),
    "moment_minor": Quantity("Bending moment about the minor axis", _TENSION_SIDE, 2, -1, (ACCENT, ACCENT)),
    "shear_minor": Quantity("Shear force across the depth", "Blue is positive, and orange negative.", 2),
    "torque": Quantity("Torque", "Blue is positive, and orange negative."),
}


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
    skeleton = analysis.structure.skeleton
    bars = (np.add.reduceat(skeleton.hinges.sum(axis=1), sketch.firsts) == 2) | ~skeleton.bends[sketch.firsts]
    axes = sketch.axes[segments.element], sketch.axes[sketch.firsts]
    return Stations(ends, axes[0], sketch.spans, axes[1], ordinate, bool(bars.mean() > 0.5), _MOST_LABELS[sketch.space])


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
    even, inner = np.minimum(starts, ends) >= 0.98 * peaks, peaks > 1.002 * np.maximum(starts, ends)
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


def force_scene(analysis: Analysis, whole: int, name: str, view: int) -> Scene:
    """Of one of the `QUANTITIES`. The view −1 is the envelope."""
    sketch, frame = sketch_of(analysis.structure.skeleton), analysis.structure.frame
    stations, forces, quantity = stations_of(analysis), forces_of(analysis, whole), QUANTITIES[name]
    own = Forces(*(array[view, analysis.structure.type.forces.index(name)] for array in forces))
    largest = with_unit(cell(own.largest, 4), name, frame.units)
    where = f"{cell(sketch.members[own.member])} under {cell(frame.loadings[own.loading].name)}"
    caption = f"Up to {largest}, in {where}. {quantity.remark}" if own.largest else "There is none."
    if name == "axial" and (stations.truss or sketch.space):
        return Scene([sketch.supports, list(_bars(stations, own, quantity))], sketch.space, caption)
    labels = list(_ordinate_labels(stations, own, quantity))
    return Scene(
        [list(_bands(stations, own, quantity)), sketch.outline, sketch.supports, labels], sketch.space, caption
    )


def _bands(stations: Stations, own: Forces, quantity: Quantity) -> Iterator[Mark]:
    for sign, colour, shares in zip((1, -1), quantity.colours, own.shares, strict=True):
        normals = sign * quantity.sign * stations.ordinate * stations.axes[:, quantity.side]
        for ends, normal, values in zip(stations.ends, normals, sign * shares, strict=True):
            if (values > 0).any():
                outline = [(1 - at, at) @ ends + value * normal for at, value in _positive_part(values)]
                yield Polygon(flat([ends[0], *outline, ends[1]]), f"{colour}38", "none")
                yield Line(flat(outline), colour)


def _ordinate_labels(stations: Stations, own: Forces, quantity: Quantity) -> Iterator[Mark]:
    slots = sorted(np.argwhere(own.labels).tolist(), key=lambda at: -abs(own.labels[tuple(at)]))
    for member, slot in slots[: stations.most_labels]:
        value, at, axes = own.labels[member, slot], own.places[member, slot], stations.span_axes[member]
        away = np.sign(quantity.sign * value) * axes[quantity.side]
        anchor = (1 - at, at) @ stations.spans[member] + stations.ordinate * abs(value) / own.largest * away
        text, colour = (
            cell(value if len(set(quantity.colours)) > 1 else abs(value), 3),
            quantity.colours[int(value < 0)],
        )
        yield Label(flat([anchor, anchor]), flat([away + (1 - 2 * at) * axes[0], away]), text, colour)


def _bars(stations: Stations, own: Forces, quantity: Quantity) -> Iterator[Mark]:
    """Bands would cover each other in a truss or in space. So width and colour show a member's largest force."""
    for rank, member in enumerate(np.argsort(-np.abs(own.labels).max(axis=1), kind="stable")):
        values = sorted((own.labels[member].max(), own.labels[member].min()), key=abs, reverse=True)
        span, (along, across, *_) = stations.spans[member], stations.span_axes[member]
        if not values[0]:
            yield Line(flat(span), FAINT)
            continue
        colour, width = quantity.colours[int(values[0] < 0)], 1.2 + _WIDEST_BAR * abs(values[0]) / own.largest
        angle = 0 if len(along) > 2 else 90 - round(90 - degrees(atan2(along[1], along[0]))) % 180
        aways = np.array([across, -across]) * (1 if across @ span.sum(axis=0) >= 0 else -1)
        text = " / ".join(cell(value, 3) for value in values if value)
        yield Line(flat(span), colour, width)
        if rank < stations.most_labels:
            yield Label(flat(span.mean(axis=0) + width / 3 * aways), flat(aways), text, colour, angle)


def _positive_part(values: Floats) -> Iterator[tuple[float, float]]:
    """Fractions of a segment and the values there, with the places where they change sign."""
    step = 1 / (len(values) - 1)
    for k, value in enumerate(values):
        if k and value * values[k - 1] < 0:
            yield step * (k - value / (value - values[k - 1])), 0.0
        yield step * k, max(value, 0.0)


def deflection_scene(analysis: Analysis, whole: int, view: int) -> Scene:
    """The elastic line, magnified by a round factor. The view −1 has the first `whole` loadings' together."""
    sketch, frame = sketch_of(analysis.structure.skeleton), analysis.structure.frame
    stations, moved = stations_of(analysis), deflections_of(analysis, whole)
    worst, pixels = moved.worst if view < 0 else view, moved.factors[view] * sketch.scale * moved.largest
    straight = np.linspace(stations.ends[:, 0], stations.ends[:, 1], moved.shares.shape[2], axis=1)
    marks: list[Mark] = []
    for loading in [*(k for k in range(whole if view < 0 else 0) if k != worst), worst]:
        curves = (straight + pixels[loading] * moved.shares[loading])[moved.present]
        marks += [
            Line(flat(curve), ACCENT, 2.2) if loading == worst else Line(flat(curve), PALETTE[4]) for curve in curves
        ]
    size = with_unit(cell(moved.largest[worst], 3), "displacement", frame.units)
    at = flat(moved.at[worst] + pixels[worst] * moved.move[worst])
    marks += [Dot(at, 3, ACCENT, ACCENT), Label(at, flat(moved.move[worst]), size, ACCENT, bold=True)]
    under, factor = cell(frame.loadings[worst].name), cell(moved.factors[view])
    caption = f"The largest displacement is {size}, under {under}. Drawn × {factor}."
    return Scene([sketch.ghost, sketch.supports, marks], sketch.space, caption)

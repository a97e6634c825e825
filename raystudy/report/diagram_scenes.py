"""The arrays of `diagrams`, joined into scenes. The page's script does the same."""

from collections.abc import Iterator
from math import atan2, degrees
from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.frame.model import Frame
from raystudy.report.cells import cell
from raystudy.report.column_units import with_unit
from raystudy.report.diagrams import Forces, Stations, deflections_of, forces_of, stations_of
from raystudy.report.scene import ACCENT, FAINT, INK, PALETTE, Dot, Label, Layer, Line, Mark, Polygon, Scene, flat
from raystudy.report.sketch import sketch_of

_WIDEST_BAR = 9.0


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


def backgrounds(analysis: Analysis) -> dict[str, Layer]:
    """The frame's `outline` for the forces, its `ghost` for the deflection, and its `supports`."""
    sketch, gone = sketch_of(analysis.structure.skeleton), tuple(np.flatnonzero(analysis.element_areas == 0).tolist())
    return {
        "outline": sketch.outline(INK, 1.6, gone),
        "ghost": sketch.outline(FAINT, 1.2, gone),
        "supports": sketch.supports,
    }


def force_scene(analysis: Analysis, whole: int, name: str, view: int) -> Scene:
    """Of one of the `QUANTITIES`. The view −1 is the envelope."""
    sketch, frame = sketch_of(analysis.structure.skeleton), analysis.structure.frame
    stations, forces, quantity = stations_of(analysis), forces_of(analysis, whole), QUANTITIES[name]
    own = Forces(*(array[view, analysis.structure.type.forces.index(name)] for array in forces))
    largest = with_unit(cell(own.largest, 4), name, frame.units)
    where = cell(sketch.members[own.member]) + _under(frame, int(own.loading))
    caption = f"Up to {largest}, in {where}. {quantity.remark}" if own.largest else "There is none."
    if name == "axial" and (stations.truss or sketch.space):
        return Scene([sketch.supports, list(_bars(stations, own, quantity))], sketch.space, caption)
    labels = list(_ordinate_labels(stations, own, quantity))
    return Scene(
        [list(_bands(stations, own, quantity)), backgrounds(analysis)["outline"], sketch.supports, labels],
        sketch.space,
        caption,
    )


def _under(frame: Frame, loading: int) -> str:
    return f" under {cell(frame.loadings[loading].name)}" * (len(frame.loadings) > 1)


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
    caption = f"The largest displacement is {size}{_under(frame, worst)}. Drawn × {cell(moved.factors[view])}."
    return Scene([backgrounds(analysis)["ghost"], sketch.supports, marks], sketch.space, caption)

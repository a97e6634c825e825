"""The drawings of a space frame. They show what those of a plane frame do."""

from collections.abc import Sequence

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.frame.model import Frame, Partition
from raystudy.report import scene_parts as parts
from raystudy.report.free_bodies import FreeBody
from raystudy.report.scene import (
    ACCENT,
    FAINT,
    FIXED_FILL,
    INK,
    LOAD,
    MEMBER_FILL,
    NODE_NAME,
    Dot,
    Line,
    Mark,
    Turnable,
    colour_of,
)
from raystudy.report.sketch import Labels
from raystudy.report.space_sketch import (
    RIGHT,
    UP,
    SpaceSketch,
    around,
    arrow,
    direction_of,
    labels_in_view,
    space_sketch_of,
    spatial,
    turnable,
)
from raystudy.report.tables import cell

_FORCE_LENGTH, _LINE_LENGTH, _WIDEST, _GAP = 40.0, 22.0, 9.0, 70.0
_SHEET = 1500.0


def model_scene(frame: Frame, partition: Partition) -> Turnable:
    """A tick across the middle of each beam that is not round points along its depth."""
    sketch, labels = space_sketch_of(frame), labels_in_view()
    colours = {element: colour_of(k) for k, part in enumerate(partition) for element in part if len(partition) > 1}
    marks = [*sketch.supports, *sketch.hinges(range(len(frame.elements)))]
    for index, element in enumerate(frame.elements):
        marks.append(Line(spatial(*sketch.ends[index]), colours.get(index, INK), 2.4))
        if not np.allclose(element.section.inertia, element.section.inertia_minor, atol=0):
            middle, depth = sketch.along(index, 0.5), 7 * sketch.geometry.axes[index, 1]
            marks.append(Line(spatial(middle - depth, middle + depth), colours.get(index, INK)))
    marks += [Dot(spatial(point), 2.2, INK, INK) for point in sketch.points]
    for load in parts.drawn_loads(frame):
        marks += _line_load(sketch, load, labels) if load.stretches else _point_loads(sketch, load, labels)
    named = parts.joints(frame.elements, len(frame.nodes))
    for node in named if len(named) <= parts.NAMED_NODES else ():
        at, name = sketch.points[node], cell(frame.nodes[node].name)
        sides = (RIGHT, -RIGHT) if at @ RIGHT >= 0 else (-RIGHT, RIGHT)
        labels.add(*(around(at + 4 * side + 8 * UP, name, NODE_NAME, side)[0] for side in sides))
    return turnable(marks + labels.marks, parts.gravity_captions(frame), LOAD)


def _point_loads(sketch: SpaceSketch, load: parts.DrawnLoad, labels: Labels) -> list[Mark]:
    places = [*sketch.points[load.nodes], *(sketch.along(*point) for point in load.points)]
    if not places:
        return []
    force, moment = (direction_of(vector) for vector in load.force.reshape(2, 3))
    marks: list[Mark] = []
    for at in places:
        marks += arrow(at - _FORCE_LENGTH * force, at - 4 * force, LOAD) if force.any() else []
        marks += arrow(at + 4 * moment, at + _FORCE_LENGTH * moment, LOAD, heads=2) if moment.any() else []
    away = -force if force.any() else moment
    outermost = max(places, key=lambda at: at @ away)
    labels.add(*around(outermost + _FORCE_LENGTH * away, load.caption, LOAD, away), needed=True)
    return marks


def _line_load(sketch: SpaceSketch, load: parts.DrawnLoad, labels: Labels) -> list[Mark]:
    marks: list[Mark] = []
    for index, fractions, lines in load.stretches:
        ends = sketch.along(index, fractions)
        marks.append(Line(spatial(*(ends - _LINE_LENGTH * lines)), LOAD, 1.0))
        count = max(1, round(float(np.linalg.norm(ends[1] - ends[0])) / 34))
        for share in (np.arange(count) + 0.5) / count:
            at, value = ((1 - share, share) @ pair for pair in (ends, lines))
            marks += arrow(at - _LINE_LENGTH * value, at, LOAD, 1.0) if np.linalg.norm(value) > 0.15 else []
    middles = [
        (sketch.along(index, at.mean()), -direction_of(lines.sum(axis=0))) for index, at, lines in load.stretches
    ]
    at, away = max(middles, key=lambda middle: middle[0] @ UP)
    labels.add(*around(at + (_LINE_LENGTH + 8) * away, load.caption, LOAD, away), needed=True)
    return marks


def design_scene(frame: Frame, element_areas: Floats) -> Turnable:
    sketch, labels, widths = space_sketch_of(frame), labels_in_view(), element_areas / (element_areas.max() or 1.0)
    marks = [*sketch.supports, *sketch.hinges(np.flatnonzero(element_areas))]
    for element, ends, width in zip(frame.elements, sketch.ends, widths.tolist(), strict=True):
        fill = FIXED_FILL if element.variable is None else MEMBER_FILL
        marks.append(Line(spatial(*ends), fill if width else FAINT, round(max(_WIDEST * width, 1.0), 2), not width))
    variables = np.array([-1 if element.variable is None else element.variable for element in frame.elements])
    for variable in range(len(frame.variables)) if len(frame.variables) <= parts.LABELLED_VARIABLES else ():
        own = np.flatnonzero((variables == variable) & (element_areas > 0))
        middles = sorted(sketch.along(own, 0.5), key=lambda at: -abs(at @ RIGHT))[:8]
        labels.add(
            *(
                around(at, parts.size_label(frame.elements[own[0]], element_areas[own[0]]), INK, np.zeros(3))[0]
                for at in middles
            )
        )
    return turnable(marks + labels.marks)


def deflected_scene(analysis: Analysis, loading: int) -> Turnable:
    sketch, (elements, fractions, moves) = (
        space_sketch_of(analysis.structure.frame),
        parts.deflections(analysis, loading),
    )
    factor, note = parts.magnification(moves, sketch.scale)
    curves = sketch.along(elements[:, None], fractions) + factor * sketch.scale * moves
    marks: list[Mark] = [Line(spatial(*ends), FAINT) for ends in sketch.ends[analysis.element_areas > 0]]
    return turnable([*marks, *sketch.supports, *(Line(spatial(*curve), ACCENT, 2.0) for curve in curves)], [note])


def interface_scene(frame: Frame, element_areas: Floats, bodies: Sequence[FreeBody]) -> Turnable:
    """Subdomains about one centre, as a storey's groups are, cannot be pulled apart, and go side by side."""
    sketch, labels, marks = space_sketch_of(frame), labels_in_view(), list[Mark]()
    centres = np.array([sketch.points[body.nodes].mean(axis=0) for body in bodies])
    distances = np.linalg.norm(centres[:, None] - centres, axis=2)
    together = distances < 0.2 * sketch.typical
    spread = min(2.5, _GAP / float(np.median(np.where(together, np.inf, distances).min(axis=1))))
    width, height = (np.ptp(sketch.points @ way) + spread * np.ptp(centres @ way) + _GAP for way in (RIGHT, UP))
    row, column = np.divmod(np.tril(together, -1).sum(axis=1), max(2, int(_SHEET / width)))
    shifts = spread * centres + np.outer(width * column, RIGHT) - np.outer(height * row, UP)
    shifts -= shifts.mean(axis=0)
    arm = sketch.typical / sketch.scale
    largest, least = parts.drawn_forces(bodies, 3, arm)
    for index, (body, shift, share) in enumerate(zip(bodies, shifts, parts.shares(bodies), strict=True)):
        colour = colour_of(index)
        marks += [mark for node in body.nodes for mark in sketch.support(node, shift)]
        for element in body.elements:
            present = bool(element_areas[element])
            marks.append(Line(spatial(*(sketch.ends[element] + shift)), colour, 2.4 if present else 0.8, not present))
        for at, (force, moment) in zip(
            sketch.points[body.nodes] + shift, body.interface_forces.reshape(-1, 2, 3), strict=True
        ):
            if (size := np.linalg.norm(force)) > least:
                marks += arrow(at, at + 30 * (0.4 + 0.6 * size / largest) * force / size, INK, 1.2)
            if np.linalg.norm(moment) > least * arm:
                marks += arrow(at, at + 20 * direction_of(moment), NODE_NAME, 1.0, heads=2)
        labels.add(*around(centres[index] + shift, share, colour, np.zeros(3)))
    return turnable(marks + labels.marks)

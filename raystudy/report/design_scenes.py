"""Drawings of a design: its areas, its deflected shape, and its subdomains cut free."""

from cmath import phase
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from math import degrees

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.frame.model import Frame
from raystudy.report import space_scenes, symbols
from raystudy.report.free_bodies import FreeBody
from raystudy.report.scene import (
    ACCENT,
    FAINT,
    FIXED_FILL,
    INK,
    MEMBER_FILL,
    Label,
    Line,
    Mark,
    Polygon,
    Scene,
    colour_of,
    extent,
    flat,
)
from raystudy.report.scene_parts import LABELLED_VARIABLES, deflections, drawn_forces, magnification, shares, size_label
from raystudy.report.sketch import Labels, Sketch, sketch_of, unit

_FORCE_LENGTH, _MOMENT_RADIUS, _GAP = 34.0, 9.0, 104.0


def design_scene(frame: Frame, element_areas: Floats) -> Scene:
    """Width in proportion to area. Members of fixed area are grey, and vanished ones dashed."""
    if frame.space:
        return space_scenes.design_scene(frame, element_areas)
    sketch = sketch_of(frame)
    per_area = _widest(sketch) / (element_areas.max() or 1.0)
    marks = list(sketch.supports)
    areas = element_areas.tolist()
    for element, area in sorted(zip(frame.elements, areas, strict=True), key=lambda pair: pair[1]):
        start, end = sketch.ends(element)
        if area:
            # The outline adds a pixel, and keeps the thinnest member visible.
            half = 0.5j * max(per_area * area - 1, 0.0) * unit(end - start)
            fill = FIXED_FILL if element.variable is None else MEMBER_FILL
            marks += [Polygon(flat(start + half, end + half, end - half, start - half), fill, fill)]
        else:
            marks.append(Line(flat(start, end), FAINT, 1.0, dashed=True))
    marks += [
        mark for element, area in zip(frame.elements, areas, strict=True) if area for mark in sketch.hinges(element)
    ]
    for index, at, side, angle in _area_places(sketch) if len(frame.variables) <= LABELLED_VARIABLES else ():
        if area := areas[index]:
            marks.append(
                Label(flat(at + side * (8 + per_area * area / 2)), size_label(frame.elements[index], area), angle=angle)
            )
    return marks


def _widest(sketch: Sketch) -> float:
    return min(max(0.2 * sketch.typical, 12.0), 18.0)


@lru_cache(maxsize=8)
def _area_places(sketch: Sketch) -> list[tuple[int, complex, complex, int]]:
    """For each variable with room along one of its elements: that element, the place on it, the side and the angle."""
    places: dict[int, tuple[int, complex, complex, int]] = {}
    taken = Labels()
    for share, (index, element), sign in product((0.5, 0.3, 0.7), enumerate(sketch.elements), (1, -1)):
        if element.variable is None or element.variable in places:
            continue
        start, end = sorted(sketch.ends(element), key=lambda point: (round(point.real), point.imag))
        at, side, angle = (
            start + share * (end - start),
            sign * 1j * unit(end - start),
            round(degrees(phase(end - start))),
        )
        widest = Label(flat(at + side * (8 + _widest(sketch) / 2)), "0.00000", angle=angle)
        if not sketch.covers(widest):
            taken.add(widest)
            if taken.marks[-1] is widest:
                places[element.variable] = index, at, side, angle
    return list(places.values())


def deflected_scene(analysis: Analysis, loading: int) -> Scene:
    """The elastic line, magnified by a round factor that the drawing states."""
    structure = analysis.structure
    if structure.frame.space:
        return space_scenes.deflected_scene(analysis, loading)
    sketch, (elements, fractions, moves) = sketch_of(structure.frame), deflections(analysis, loading)
    factor, note = magnification(moves, sketch.scale)
    points = np.array(sketch.points)[structure.ends]
    curves = points[elements, :1] + np.diff(points[elements]) * fractions + factor * sketch.scale * moves @ (1, 1j)
    marks: list[Mark] = [Line(flat(*ends), FAINT) for ends in points[analysis.element_areas > 0].tolist()]
    marks += sketch.supports
    marks += [Line(curve, ACCENT, 2.2) for curve in (np.round(4 * curves.view(float)) / 4).tolist()]
    left, bottom, right, _ = extent(marks)
    return [*marks, Label(flat(complex((left + right) / 2, bottom - 4)), note)]


def interface_scene(frame: Frame, element_areas: Floats, bodies: Sequence[FreeBody]) -> Scene:
    """The subdomains pulled apart, each with the forces that its neighbours put on it, and its share of compliance."""
    if frame.space:
        return space_scenes.interface_scene(frame, element_areas, bodies)
    sketch = sketch_of(frame)
    centres = [sum(sketch.points[node] for node in body.nodes) / len(body.nodes) for body in bodies]
    shifts = _pulled_apart(sketch, centres)
    arm = sketch.typical / sketch.scale
    largest_force, least = drawn_forces(bodies, 2, arm)
    marks: list[Mark] = []
    arrows: list[Mark] = []
    labels = Labels()
    for index, (body, centre, shift, share) in enumerate(zip(bodies, centres, shifts, shares(bodies), strict=True)):
        colour = colour_of(index)
        marks += [mark for node in body.nodes for mark in sketch.support(node, shift)]
        for element in body.elements:
            start, end = sketch.ends(frame.elements[element])
            width = 2.6 if element_areas[element] else 0.8
            marks.append(Line(flat(start + shift, end + shift), colour, width, dashed=not element_areas[element]))
        for node, (fx, fy, mz) in zip(body.nodes, body.interface_forces.tolist(), strict=True):
            at, force = sketch.points[node] + shift, complex(fx, fy)
            turning = abs(mz) > least * arm
            if turning:
                arrows += symbols.moment(at, mz, INK, _MOMENT_RADIUS)
            if abs(force) > least:
                # The arrow lies on the side that faces away from the subdomain.
                pulls = (force * (sketch.points[node] - centre).conjugate()).real >= 0
                away = unit(force if pulls else -force)
                near = at + away * (2 + _MOMENT_RADIUS * turning)
                far = near + away * _FORCE_LENGTH * (0.4 + 0.6 * abs(force) / largest_force)
                arrows += symbols.arrow(near, far, INK, 1.4) if pulls else symbols.arrow(far, near, INK, 1.4)
        places = [Label(flat(centre + 1j * rise), share, colour) for rise in (0, 28, -28, 43, -43)]
        places.sort(key=lambda label: sketch.covers(label, 6.0))
        labels.add(*(label._replace(points=flat(complex(*label.points) + shift)) for label in places))
    return marks + arrows + labels.marks


def _pulled_apart(sketch: Sketch, centres: Sequence[complex]) -> list[complex]:
    """Shifts that open a gap between neighbours. Subdomains about one centre, such as a storey's columns and its
    braces, cannot be parted so, and go side by side."""
    distances = np.abs(np.subtract.outer(centres, centres))
    together = distances < 0.2 * sketch.typical
    nearest = np.where(together, np.inf, distances).min(axis=1)
    spread = min(2.5, _GAP / float(np.median(nearest)))
    width = max(point.real for point in sketch.points) + spread * np.ptp(np.real(centres)) + _GAP
    return (spread * np.array(centres) + width * np.tril(together, -1).sum(axis=1)).tolist()

"""Drawings of a design: its areas, its deflected shape, and its subdomains cut free."""

from collections.abc import Sequence
from math import floor, log10

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.frame.elements import to_member_axes
from raystudy.frame.model import Frame
from raystudy.frame.structure import Structure
from raystudy.report import symbols
from raystudy.report.free_bodies import FreeBody
from raystudy.report.scene import ACCENT, FAINT, INK, Label, Line, Mark, Polygon, colour_of, extent, flat
from raystudy.report.sketch import Labels, sketch_of, unit
from raystudy.report.tables import cell

_LABELLED_VARIABLES = 30
_MEMBER_FILL = "#4f86c6"
_FIXED_FILL = "#9aa5ad"
_FORCE_LENGTH = 30.0
# A force or a moment below this share of the largest is left out of the drawing.
_DRAWN_SHARE = 0.01

# Hermite's cubics for (v₁, θ₁·ℓ, v₂, θ₂·ℓ), along an element.
_T = np.linspace(0, 1, 7)
_HERMITE = np.array([1 - _T**2 * (3 - 2 * _T), _T * (1 - _T) ** 2, _T**2 * (3 - 2 * _T), _T**2 * (_T - 1)])


def design_scene(frame: Frame, element_areas: Floats) -> list[Mark]:
    """Width in proportion to area. Members of fixed area are grey, and vanished ones dashed."""
    sketch = sketch_of(frame)
    per_area = np.clip(0.16 * sketch.typical, 9.0, 18.0) / (element_areas.max() or 1.0)
    marks, labels, named = list(sketch.supports), Labels(), set()
    for element, area in sorted(zip(frame.elements, element_areas.tolist(), strict=True), key=lambda pair: pair[1]):
        start, end = sketch.ends(element)
        across = 1j * unit(end - start)
        half = max(per_area * area, 0.5) / 2 if area else 0.0
        if area:
            corners = flat(start + half * across, end + half * across, end - half * across, start - half * across)
            fill = _FIXED_FILL if element.variable is None else _MEMBER_FILL
            marks.append(Polygon(corners, fill, "none"))
        else:
            marks.append(Line(flat(start, end), FAINT, 1.0, dashed=True))
        if area and element.variable not in {None, *named} and len(frame.variables) <= _LABELLED_VARIABLES:
            side = across if (round(across.imag, 6), -across.real) > (0, 0) else -across
            label = symbols.label_beyond((start + end) / 2 + half * side, side, cell(area, 3), INK)
            if labels.add(label, moves=[-1j * (2 * half + 20)] if side.imag > 0.9 else []):
                named.add(element.variable)
    hinges = [mark for k in np.flatnonzero(element_areas) for mark in sketch.hinges(frame.elements[k])]
    return marks + hinges + labels.marks


def deflected_scene(structure: Structure, analysis: Analysis, loading: int) -> list[Mark]:
    """The elements' own cubics, magnified by a round factor that the drawing states."""
    frame, present = structure.frame, np.flatnonzero(analysis.element_areas)
    sketch = sketch_of(frame)
    moves = deflections(structure, analysis.end_displacements[loading])[present]
    largest = float(np.abs(moves).max(initial=0.0))
    factor = _round_down(38 / (sketch.scale * largest)) if largest else 1.0
    points = np.array(sketch.points)[structure.ends[present]]
    curves = points[:, :1] + (points[:, 1:] - points[:, :1]) * _T + factor * sketch.scale * moves
    marks: list[Mark] = [Line(flat(*ends), FAINT) for ends in points.tolist()]
    marks += sketch.supports
    marks += [Line(curve, ACCENT, 2.2) for curve in (np.round(4 * curves.view(float)) / 4).tolist()]
    left, bottom, right, _ = extent(marks)
    note = f"largest displacement {cell(largest, 3)}, drawn × {cell(factor)}"
    return [*marks, Label(flat(complex((left + right) / 2, bottom - 4)), note)]


def deflections(structure: Structure, end_displacements: Floats) -> Floats:
    """ux + i·uy at points along each element."""
    local = to_member_axes(structure.directions, end_displacements)
    along = local[:, :1] * (1 - _T) + local[:, 3:4] * _T
    local[:, 2::3] *= structure.lengths[:, None]
    return (along + 1j * (local[:, [1, 2, 4, 5]] @ _HERMITE)) * (structure.directions @ (1, 1j))[:, None]


def interface_scene(frame: Frame, element_areas: Floats, bodies: Sequence[FreeBody]) -> list[Mark]:
    """The subdomains pulled apart, each with the forces that its neighbours put on it, and its share of compliance."""
    sketch = sketch_of(frame)
    centres = [sum(sketch.points[node] for node in body.nodes) / len(body.nodes) for body in bodies]
    spread = min(2.5, 78 / _typical_distance(centres))
    forces = np.concatenate([body.interface_forces for body in bodies])
    largest_force, largest_moment = np.hypot(forces[:, 0], forces[:, 1]).max(), np.abs(forces[:, 2]).max()
    arm = sketch.typical / sketch.scale
    least = _DRAWN_SHARE * max(largest_force, largest_moment / arm)
    total = sum(body.compliance for body in bodies) or 1.0
    marks: list[Mark] = []
    arrows: list[Mark] = []
    labels = Labels()
    for index, (body, centre) in enumerate(zip(bodies, centres, strict=True)):
        shift, colour = spread * centre, colour_of(index)
        marks += [mark for node in body.nodes for mark in sketch.support(node, shift)]
        for element in body.elements:
            start, end = sketch.ends(frame.elements[element])
            width = 2.6 if element_areas[element] else 0.8
            marks.append(Line(flat(start + shift, end + shift), colour, width, dashed=not element_areas[element]))
        for node, (fx, fy, mz) in zip(body.nodes, body.interface_forces.tolist(), strict=True):
            at, force = sketch.points[node] + shift, complex(fx, fy)
            if abs(force) > least:
                reach = unit(force) * (8 + (_FORCE_LENGTH - 8) * abs(force) / largest_force)
                outwards = (reach * (sketch.points[node] - centre).conjugate()).real >= 0
                arrows += (
                    symbols.arrow(at, at + reach, INK, 1.4) if outwards else symbols.arrow(at - reach, at, INK, 1.4)
                )
            if abs(mz) > least * arm:
                arrows += symbols.moment(at, mz, INK, 10.0)
        share = f"{index + 1}: {round(100 * body.compliance / total, 1) + 0.0:g}%"
        labels.add(Label(flat(centre + shift + 24j), share, colour), moves=(-48j, 15j, -63j))
    return marks + arrows + labels.marks


def _typical_distance(points: Sequence[complex]) -> float:
    """From a point to its nearest neighbour, and at least a pixel."""
    distances = np.abs(np.subtract.outer(points, points))
    np.fill_diagonal(distances, np.inf)
    return max(float(np.median(distances.min(axis=1))), 1.0)


def _round_down(value: float) -> float:
    power = 10.0 ** floor(log10(value))
    return power * max(step for step in (1, 2, 5) if step == 1 or step * power <= value)

"""The subdomains of a design, cut free."""

from collections.abc import Sequence

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.report.free_bodies import FreeBody
from raystudy.report.scene import INK, Line, Mark, Scene, colour_of, direction_of, flat
from raystudy.report.sketch import Sketch, sketch_of

_FORCE_LENGTH, _MOMENT_RADIUS, _GAP, _SHEET = 34.0, 9.0, 104.0, 1500.0
# A force or a moment below this share of the largest is left out.
_DRAWN_SHARE = 0.01
_CAPTION = "Arrows are the forces and moments from the neighbours. Percentages are shares of the compliance."


def interface_scene(analysis: Analysis, bodies: Sequence[FreeBody]) -> Scene:
    """Pulled apart, each with the forces that its neighbours put on it, and its share of the compliance."""
    sketch, present = sketch_of(analysis.structure.skeleton), (analysis.element_areas > 0).tolist()
    count, arm = sketch.points.shape[1], sketch.typical / sketch.scale
    forces = np.concatenate([body.interface_forces for body in bodies])
    largest, turning = (np.linalg.norm(part, axis=1).max() for part in np.hsplit(forces, [count]))
    least, total = _DRAWN_SHARE * max(largest, turning / arm), sum(body.compliance for body in bodies) or 1.0
    centres = np.array([sketch.points[body.nodes].mean(axis=0) for body in bodies])
    marks: list[Mark] = []
    for index, (body, centre, shift) in enumerate(
        zip(bodies, centres, _pulled_apart(sketch, bodies, centres), strict=True)
    ):
        colour, lines = colour_of(index), flat(sketch.ends[list(body.elements)] + shift)
        marks += [mark for node in body.nodes for mark in sketch.support(node, shift)]
        for k, element in enumerate(body.elements):
            line = lines[2 * count * k : 2 * count * (k + 1)]
            marks.append(Line(line, colour, 2.6 if present[element] else 0.8, dashed=not present[element]))
        for node, values in zip(body.nodes[body.shared], body.interface_forces[body.shared], strict=True):
            at, force, moment = sketch.points[node] + shift, values[:count], values[count:]
            if turns := bool(np.linalg.norm(moment) > least * arm):
                marks += sketch.moment(at, moment, INK, _MOMENT_RADIUS)
            if (size := np.linalg.norm(force)) > least:
                # The arrow lies on the side that faces away from the subdomain.
                pulls = force @ (sketch.points[node] - centre) >= 0
                away = direction_of(force if pulls else -force)
                near = at + away * (2 + _MOMENT_RADIUS * turns)
                far = near + away * _FORCE_LENGTH * (0.4 + 0.6 * size / largest)
                marks += sketch.arrow(near, far, INK, 1.4) if pulls else sketch.arrow(far, near, INK, 1.4)
        text = f"{index + 1}: {round(100 * body.compliance / total, 1) + 0.0:g}%"
        central = body.elements[np.linalg.norm(sketch.ends[list(body.elements)].mean(axis=1) - centre, axis=1).argmin()]
        label = sketch.beside(central, central, 1)
        points = flat(np.reshape(label.points, (-1, count)) + shift)
        marks.append(label._replace(points=points, text=text, colour=colour, angle=0, bold=True))
    return Scene([marks], sketch.space, _CAPTION)


def _pulled_apart(sketch: Sketch, bodies: Sequence[FreeBody], centres: Floats) -> Floats:
    """Shifts that open a gap between neighbours. Neighbours about one centre, such as a storey's columns and its
    braces, cannot be parted so, and go side by side."""
    distances = np.linalg.norm(centres[:, None] - centres, axis=2)
    together = distances < 0.2 * sketch.typical
    spread = min(2.5, _GAP / float(np.median(np.where(together, np.inf, distances).min(axis=1))))
    for first, second in np.argwhere(together).tolist():
        together[first, second] = np.isin(bodies[first].nodes, bodies[second].nodes).any()
    width, height = (
        np.ptp(sketch.points @ sketch.seen.T, axis=0) + spread * np.ptp(centres @ sketch.seen.T, axis=0) + _GAP
    )
    row, column = np.divmod(np.tril(together, -1).sum(axis=1), max(1, int(_SHEET / width)))
    shifts = spread * centres + np.column_stack((width * column, -height * row)) @ sketch.seen
    return shifts - shifts.mean(axis=0)

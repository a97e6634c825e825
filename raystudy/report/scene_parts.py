"""What the drawings of plane and of space frames both show: loads, joints, deflections and interface forces."""

from collections.abc import Iterator, Sequence
from math import floor, hypot, log10
from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.analysis import Analysis
from raystudy.frame.deflection import elastic_lines
from raystudy.frame.model import Element, Frame, Load
from raystudy.frame.placement import concentrated_loads, line_loads
from raystudy.frame.segments import evaluate
from raystudy.frame.skeleton import skeleton_of
from raystudy.report.free_bodies import FreeBody
from raystudy.report.tables import cell

NAMED_NODES, LABELLED_VARIABLES = 120, 30
# A force or a moment below this share of the largest is left out of the drawing.
_DRAWN_SHARE = 0.01
# The largest displacement is drawn up to so many pixels long.
_DEFLECTION = 42
_PLACES = np.linspace(0, 1, 7)


class DrawnLoad(NamedTuple):
    """With its scale. `force` acts on `nodes`, and at `points`, which are pairs of an element and a fraction of it.
    Each of the `stretches` is an element, two fractions of it, and the line loads there over the largest."""

    caption: str
    force: Floats
    nodes: list[int]
    points: list[tuple[int, float]]
    stretches: list[tuple[int, Floats, Floats]]


def drawn_loads(frame: Frame) -> Iterator[DrawnLoad]:
    """Every load but gravity, whichever load cases it acts in."""
    geometry = skeleton_of(frame).geometry
    (nodal, points), lines = concentrated_loads(frame, geometry), line_loads(frame, geometry)
    for number, load in enumerate(frame.loads):
        if not (load.nodes or load.elements):
            continue
        inside, spread = points.load == number, lines.load == number
        values = load.scale * lines.lines[spread]
        largest = np.linalg.norm(values, axis=2).max(initial=0.0)
        yield DrawnLoad(
            f"{_title(frame, number)}: {_size(load, geometry.type.dimensions)}",
            load.scale * np.array(load.force),
            nodal.node[nodal.load == number].tolist(),
            list(zip(points.element[inside].tolist(), points.fraction[inside].tolist(), strict=True)),
            list(zip(lines.element[spread], lines.fractions[spread], values / largest, strict=True)) if largest else [],
        )


def gravity_captions(frame: Frame) -> list[str]:
    return [
        f"{_title(frame, number)}: self-weight, g = {cell(load.scale * load.gravity, 4)}"
        for number, load in enumerate(frame.loads)
        if load.gravity
    ]


def _title(frame: Frame, load: int) -> str:
    """A load's name, and its load case if it acts in just one of several."""
    acting = [loading.name for loading in frame.loadings if loading.factors[load]]
    name = frame.loads[load].name
    return cell(f"{name} ({acting[0]})" if len(acting) == 1 < len(frame.loadings) and acting[0] != name else name)


def _size(load: Load, dimensions: int) -> str:
    def size(vector: Sequence[float]) -> str:
        return cell(abs(load.scale) * hypot(*vector), 4)

    if load.nodes or load.at is not None:
        force, moment = load.force[:dimensions], load.force[dimensions:]
        return ", ".join([size(force)] * (any(force) or not any(moment)) + [f"M {size(moment)}"] * any(moment))
    sizes = []
    for start, end in ((load.line, load.line_end or load.line), (load.normal[:1], load.normal[1:])):
        if any(start) or any(end):
            sizes.append(" to ".join(dict.fromkeys((size(start), "−" * bool(np.dot(start, end) < 0) + size(end)))))
    return f"{' and '.join(sizes)} per {'projected ' * load.projected}length"


def joints(elements: Sequence[Element], count: int) -> list[int]:
    """Of `count` nodes, those that the file names, without those that divide a member."""
    members: list[list[str]] = [[] for _ in range(count)]
    for element in elements:
        members[element.start].append(element.member)
        members[element.end].append(element.member)
    return [node for node, names in enumerate(members) if len(names) != 2 or names[0] != names[1]]


def deflections(analysis: Analysis, loading: int) -> tuple[Ints, Floats, Floats]:
    """For each segment that has not vanished: its element, some fractions of that, and the global movements there."""
    segments, geometry = analysis.structure.applied.segments, analysis.structure.geometry
    kept = analysis.element_areas[segments.element] > 0
    local = evaluate(elastic_lines(analysis, slice(loading, loading + 1))[0][:, kept], _PLACES)
    axes = geometry.axes[segments.element[kept], : len(local), : len(local)]
    fractions = segments.start[kept, None] + np.outer(segments.width[kept], _PLACES)
    return segments.element[kept], fractions, np.einsum("isp,sij->spj", local, axes)


def magnification(moves: Floats, scale: float) -> tuple[float, str]:
    """A round factor on the movements, and the note that states it."""
    largest, factor = float(np.linalg.norm(moves, axis=-1).max(initial=0.0)), 1.0
    if largest:
        power = 10.0 ** floor(log10(most := _DEFLECTION / (scale * largest)))
        factor = power * max(step for step in (1, 2, 3, 5) if step == 1 or step * power <= most)
    return factor, f"largest displacement {cell(largest, 3)}, drawn × {cell(factor)}"


def drawn_forces(bodies: Sequence[FreeBody], dimensions: int, arm: float) -> tuple[float, float]:
    """The largest interface force, and the least that is drawn. A moment counts over the `arm`."""
    forces = np.concatenate([body.interface_forces for body in bodies])
    force, moment = (np.linalg.norm(part, axis=1).max() for part in np.hsplit(forces, [dimensions]))
    return force, _DRAWN_SHARE * max(force, moment / arm)


def shares(bodies: Sequence[FreeBody]) -> list[str]:
    total = sum(body.compliance for body in bodies) or 1.0
    return [f"{number}: {round(100 * body.compliance / total, 1) + 0.0:g}%" for number, body in enumerate(bodies, 1)]


def size_label(element: Element, area: float) -> str:
    return element.section.profile.name if element.section.profile else cell(area, 3)

"""The frame as it was understood: members by subdomain, supports, hinges and loads."""

from functools import lru_cache
from math import copysign

from raystudy.frame.model import Frame, Partition
from raystudy.report import space_scenes, symbols
from raystudy.report.scene import INK, LOAD, NODE_NAME, Dot, Label, Line, Mark, Scene, colour_of, extent, flat
from raystudy.report.scene_parts import NAMED_NODES, DrawnLoad, drawn_loads, gravity_captions, joints
from raystudy.report.sketch import Labels, Sketch, sketch_of, stacked, unit
from raystudy.report.tables import cell

_ARROW_LENGTH = 40.0
_DIAGONALS = [unit(way) for way in (1 + 1j, 1j - 1, 1 - 1j, -1 - 1j)]
_AXES = [1j, 1 + 0j, -1 + 0j, -1j]


def model_scene(frame: Frame, partition: Partition = ()) -> Scene:
    """Every load is drawn with its scale, whichever load cases it acts in."""
    if frame.space:
        return space_scenes.model_scene(frame, partition)
    sketch = sketch_of(frame)
    marks, names = _bare_frame(sketch, partition)
    marks, labels = list(marks), Labels()
    levels: dict[int, int] = {}
    for load in drawn_loads(frame):
        places = [(sketch.points[node], sketch.directions[node]) for node in load.nodes]
        for index, fraction in load.points:
            start, end = sketch.ends(sketch.elements[index])
            places.append((start + fraction * (end - start), [unit(end - start), unit(start - end)]))
        for number, place in enumerate(places):
            marks += _point_load(sketch, load, *place, labels if number == len(places) // 2 else Labels())
        if load.stretches:
            marks += _line_load(sketch, load, levels, labels)
    for choices in names:
        labels.add(*choices)
    marks += labels.marks
    left, bottom, _, _ = extent(marks)
    for row, text in enumerate(gravity_captions(frame)):
        marks.append(Label(flat(complex(left + 14, bottom - 4 - 16 * row)), text, LOAD, "start"))
    return marks


@lru_cache(maxsize=8)
def _bare_frame(sketch: Sketch, partition: Partition) -> tuple[list[Mark], list[list[Label]]]:
    """The marks, and the places that each node's name may take."""
    colours = {element: colour_of(k) for k, part in enumerate(partition) for element in part if len(partition) > 1}
    marks = list(sketch.supports)
    for index, element in enumerate(sketch.elements):
        marks.append(Line(flat(*sketch.ends(element)), colours.get(index, INK), 3.0))
    marks += [Dot(flat(point), 2.2, INK, INK) for point in sketch.points]
    marks += [mark for element in sketch.elements for mark in sketch.hinges(element)]
    named = joints(sketch.elements, len(sketch.nodes))
    return marks, [_node_name(sketch, node) for node in named if len(named) <= NAMED_NODES]


def _node_name(sketch: Sketch, node: int) -> list[Label]:
    reach, name = 19 if sketch.nodes[node].is_supported else 8, cell(sketch.nodes[node].name)
    # Loads mostly come along the axes, so the diagonals are tried first.
    ways = sorted(_DIAGONALS, key=lambda away: _clearance(sketch.directions[node], away) < 0.8) + _AXES
    places = [symbols.label_beyond(sketch.points[node] + reach * away, away, name, NODE_NAME) for away in ways]
    return sorted(places, key=lambda label: sketch.covers(label, 1.0))


def _clearance(members: list[complex], direction: complex) -> float:
    """How far a unit direction is from the nearest of these: 0 along one, up to 2."""
    return min((abs(direction - taken) for taken in members), default=2.0)


def _point_load(sketch: Sketch, load: DrawnLoad, at: complex, members: list[complex], labels: Labels) -> list[Mark]:
    fx, fy, mz = load.force.tolist()
    marks: list[Mark] = []
    away, reach = unit(1 + 1j), symbols.MOMENT_RADIUS
    if fx or fy:
        along = unit(complex(fx, fy))
        # The arrow pushes on the node, unless a member lies there: then it pulls.
        pulls = _clearance(members, -along) < min(0.35, _clearance(members, along))
        away, reach = along if pulls else -along, _ARROW_LENGTH
        near, far = at + 4 * away, at + reach * away
        marks += symbols.arrow(near, far, LOAD) if pulls else symbols.arrow(far, near, LOAD)
    if mz:
        marks += symbols.moment(at, mz, LOAD)
    label = symbols.label_beyond(at + reach * away, away, load.caption, LOAD)
    beside = [symbols.label_beyond(at + 0.55 * reach * away, side * away, load.caption, LOAD) for side in (-1j, 1j)]
    labels.add(*(beside if sketch.covers(label) else []), *stacked(label), needed=True)
    return marks


def _line_load(sketch: Sketch, load: DrawnLoad, levels: dict[int, int], labels: Labels) -> list[Mark]:
    """`levels` counts the line loads that each element already shows."""
    marks, places, previous = [], [], 0j
    level = max(levels.get(index, 0) for index, _, _ in load.stretches)
    for index, fractions, lines in load.stretches:
        levels[index] = level + 1
        origin, far = sketch.ends(sketch.elements[index])
        axis, (start, end) = unit(far - origin), (origin + (far - origin) * fractions).tolist()
        first, last = (lines @ (1, 1j)).tolist()
        along = unit(max(first, last, key=abs))
        # A load that changes its sign keeps to one side.
        along *= -1 if abs(along + previous) < 1e-6 else 1
        previous = along
        # A load along its member is drawn beside it.
        axial = abs((along / axis).imag) < 0.25
        away = 1j * axis if axial else -along
        offset = away * ((9 if axial else 4) + 42 * level)
        count = max(1, round(abs(end - start) / 26))
        for share in ((step + 0.5) / count for step in range(count)):
            at, value = start + (end - start) * share + offset, first + (last - first) * share
            if abs(value) > 0.15:
                marks += symbols.arrow(at - (10 if axial else 22) * value, at + 10 * axial * value, LOAD, 1.1)
        if not axial:
            marks.append(Line(flat(start + offset - 22 * first, end + offset - 22 * last), LOAD, 1.1))
            offset += 22 * away
        places.append(((start + end) / 2 + offset, 1j * axis * copysign(1, (away / axis).imag)))
    (first, away), (second, other) = places[(len(places) - 1) // 2], places[len(places) // 2]
    in_line = abs(away - other) < 0.1 and abs(((second - first) / away).real) < 1
    label = symbols.label_beyond((first + second) / 2 if in_line else first, away, load.caption, LOAD)
    labels.add(*stacked(label), needed=True)
    return marks

"""The frame as it was understood: members by subdomain, supports, hinges and loads."""

from dataclasses import replace
from functools import lru_cache
from math import copysign

from raystudy.frame.model import Frame, Load, Partition
from raystudy.report import symbols
from raystudy.report.scene import INK, LOAD, Dot, Label, Line, Mark, colour_of, extent, flat
from raystudy.report.sketch import Labels, Sketch, sketch_of, stacked, unit
from raystudy.report.tables import cell

_NAMED_NODES = 120
_NODE_NAME = "#5f6b73"
_ARROW_LENGTH = 40.0
_DIAGONALS = [unit(way) for way in (1 + 1j, 1j - 1, 1 - 1j, -1 - 1j)]
_AXES = [1j, 1 + 0j, -1 + 0j, -1j]


def model_scene(frame: Frame, partition: Partition = ()) -> list[Mark]:
    """Every load is drawn with its scale, whichever load cases it acts in."""
    sketch = sketch_of(frame)
    marks, names = _bare_frame(sketch, partition)
    marks, labels = list(marks), Labels()
    levels: dict[int, int] = {}
    loads = [replace(load, name=_title(frame, index)) for index, load in enumerate(frame.loads)]
    for load in loads:
        if load.node is not None:
            marks += _nodal_load(sketch, load, load.node, labels)
        elif load.elements:
            marks += _line_load(sketch, load, levels, labels)
    for choices in names:
        labels.add(*choices)
    marks += labels.marks
    left, bottom, _, _ = extent(marks)
    for row, load in enumerate(load for load in loads if load.gravity):
        text = f"{load.name}: self-weight, g = {cell(load.scale * load.gravity, 4)}"
        marks.append(Label(flat(complex(left + 14, bottom - 4 - 16 * row)), text, LOAD, "start"))
    return marks


def _title(frame: Frame, load: int) -> str:
    """A load's name, and its load case if it acts in just one of several."""
    acting = [loading.name for loading in frame.loadings if loading.factors[load]]
    name = frame.loads[load].name
    return cell(f"{name} ({acting[0]})" if len(acting) == 1 < len(frame.loadings) and acting[0] != name else name)


@lru_cache(maxsize=8)
def _bare_frame(sketch: Sketch, partition: Partition) -> tuple[list[Mark], list[list[Label]]]:
    """The marks, and the places that each node's name may take."""
    colours = {element: colour_of(k) for k, part in enumerate(partition) for element in part if len(partition) > 1}
    marks = list(sketch.supports)
    for index, element in enumerate(sketch.elements):
        marks.append(Line(flat(*sketch.ends(element)), colours.get(index, INK), 3.0))
    marks += [Dot(flat(point), 2.2, INK, INK) for point in sketch.points]
    marks += [mark for element in sketch.elements for mark in sketch.hinges(element)]
    joints = _joints(sketch)
    return marks, [_node_name(sketch, node) for node in joints if len(joints) <= _NAMED_NODES]


def _joints(sketch: Sketch) -> list[int]:
    """The nodes that the file names, without those that divide a member."""
    members: list[list[str]] = [[] for _ in sketch.nodes]
    for element in sketch.elements:
        members[element.start].append(element.member)
        members[element.end].append(element.member)
    return [node for node, names in enumerate(members) if len(names) != 2 or names[0] != names[1]]


def _node_name(sketch: Sketch, node: int) -> list[Label]:
    reach, name = 19 if any(sketch.nodes[node].held) else 8, cell(sketch.nodes[node].name)
    # Loads mostly come along the axes, so the diagonals are tried first.
    ways = sorted(_DIAGONALS, key=lambda away: sketch.clearance(node, away) < 0.8) + _AXES
    places = [symbols.label_beyond(sketch.points[node] + reach * away, away, name, _NODE_NAME) for away in ways]
    return sorted(places, key=lambda label: sketch.covers(label, 1.0))


def _nodal_load(sketch: Sketch, load: Load, node: int, labels: Labels) -> list[Mark]:
    at = sketch.points[node]
    fx, fy, mz = (load.scale * part for part in load.force)
    marks: list[Mark] = []
    sizes = [cell(abs(complex(fx, fy)), 4)] if fx or fy or not mz else []
    away, reach = unit(1 + 1j), symbols.MOMENT_RADIUS
    if fx or fy:
        along = unit(complex(fx, fy))
        # The arrow pushes on the node, unless a member lies there: then it pulls.
        pulls = sketch.clearance(node, -along) < min(0.35, sketch.clearance(node, along))
        away, reach = along if pulls else -along, _ARROW_LENGTH
        near, far = at + 4 * away, at + reach * away
        marks += symbols.arrow(near, far, LOAD) if pulls else symbols.arrow(far, near, LOAD)
    if mz:
        marks += symbols.moment(at, mz, LOAD)
        sizes.append(f"M {cell(abs(mz), 4)}")
    text = f"{load.name}: {', '.join(sizes)}"
    label = symbols.label_beyond(at + reach * away, away, text, LOAD)
    beside = [symbols.label_beyond(at + 0.55 * reach * away, side * away, text, LOAD) for side in (-1j, 1j)]
    labels.add(*(beside if sketch.covers(label) else []), *stacked(label), needed=True)
    return marks


def _line_load(sketch: Sketch, load: Load, levels: dict[int, int], labels: Labels) -> list[Mark]:
    """`levels` counts the line loads that each element already shows."""
    value = load.scale * complex(*load.line)
    if not value:
        return []
    along, marks, places = unit(value), [], []
    level = max(levels.get(index, 0) for index in load.elements)
    for index in load.elements:
        levels[index] = level + 1
        start, end = sketch.ends(sketch.elements[index])
        axis = unit(end - start)
        # A load along its member is drawn beside it.
        axial = abs((along / axis).imag) < 0.25
        away = 1j * axis if axial else -along
        offset = away * ((9 if axial else 4) + 42 * level)
        count = max(1, round(abs(end - start) / 26))
        for step in range(count):
            at = start + (end - start) * (step + 0.5) / count + offset
            marks += symbols.arrow(at - (10 if axial else 22) * along, at + (10 if axial else 0) * along, LOAD, 1.1)
        if not axial:
            offset += 22 * away
            marks.append(Line(flat(start + offset, end + offset), LOAD, 1.1))
        places.append(((start + end) / 2 + offset, 1j * axis * copysign(1, (away / axis).imag)))
    text = f"{load.name}: {cell(abs(value), 4)} per length"
    (first, away), (second, other) = places[(len(places) - 1) // 2], places[len(places) // 2]
    in_line = abs(away - other) < 0.1 and abs(((second - first) / away).real) < 1
    labels.add(
        *stacked(symbols.label_beyond((first + second) / 2 if in_line else first, away, text, LOAD)), needed=True
    )
    return marks

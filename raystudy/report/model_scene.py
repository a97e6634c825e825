"""The frame as it was understood, under one loading at a time: members, supports, hinges and loads."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import hypot

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.model import Frame, Load, Partition
from raystudy.frame.placement import concentrated_loads, line_loads
from raystudy.frame.skeleton import KEPT, Skeleton, skeleton_of
from raystudy.frame.units import Units
from raystudy.report.cells import cell
from raystudy.report.column_units import with_unit
from raystudy.report.scene import INK, LOAD, Dot, Label, Layer, Line, Mark, Scene, colour_of, direction_of, flat
from raystudy.report.sketch import Sketch, sketch_of

_FORCE_LENGTH, _MOMENT_RADIUS, _LINE_LENGTH, _LEVEL, _SPACING = 40.0, 15.0, 20.0, 42.0, 26.0
# With more loads at points than this, their labels give no names.
_NAMED_LOADS = 4
_KEPT_LOADS = 1000

Vector = tuple[float, ...]
# A node, or an element and a fraction of it.
Place = int | tuple[int, float]
# An element, two fractions of it, and the line load there over its largest.
Stretch = tuple[int, Vector, Vector]


def model_scenes(frame: Frame, loadings: Iterable[int], partition: Partition = ()) -> list[Scene]:
    """Forces at one place are added up. Line loads are stacked, each with its name."""
    skeleton = skeleton_of(frame)
    sketch, (nodal, points) = sketch_of(skeleton), concentrated_loads(frame, skeleton.geometry)
    places: list[Place] = [*nodal.node.tolist(), *zip(points.element.tolist(), points.fraction.tolist(), strict=True)]
    forces = list(zip(places, [*nodal.load.tolist(), *points.load.tolist()], strict=True))
    members, stretches, scenes = _members(skeleton, partition), _stretches(frame, skeleton), []
    for loading in loadings:
        factors = [
            factor * load.scale for factor, load in zip(frame.loadings[loading].factors, frame.loads, strict=True)
        ]
        lines = _line_loads(sketch, frame, {load: own for load, own in stretches.items() if factors[load]}, factors)
        layers = [members, sketch.supports, sketch.all_hinges]
        layers += _point_loads(sketch, frame, [force for force in forces if factors[force[1]]], factors) + lines
        weights = [(factor, load.gravity) for factor, load in zip(factors, frame.loads, strict=True) if load.gravity]
        gravity = " + ".join(f"{cell(factor, 4)} × " * (factor != 1) + cell(g, 4) for factor, g in weights if factor)
        caption = f"Self-weight acts, with g = {gravity}." * bool(gravity)
        scenes.append(Scene([*layers, sketch.node_names], frame.space, caption))
    return scenes


def _members(skeleton: Skeleton, partition: Partition) -> Layer:
    laws = skeleton.laws
    deep = skeleton.geometry.type.twist is not None and (laws[:, 1] != laws[:, 2]).any(axis=1)
    return _member_marks(sketch_of(skeleton), partition, tuple(np.flatnonzero(deep).tolist()))


@lru_cache(maxsize=KEPT)
def _member_marks(sketch: Sketch, partition: Partition, deep: tuple[int, ...]) -> Layer:
    """Subdomains have colours. In space, a tick across a beam that is `deep`, and not round, points along its depth."""
    colours = {element: colour_of(k) for k, part in enumerate(partition) for element in part if len(partition) > 1}
    marks: list[Mark] = [Line(line, colours.get(index, INK), 2.4) for index, line in enumerate(sketch.lines)]
    for index in deep:
        middle, depth = sketch.along(index, 0.5), 7 * sketch.axes[index, 1]
        marks.append(Line(flat([middle - depth, middle + depth]), colours.get(index, INK)))
    return marks + [Dot(flat(point), 2.2, INK, INK) for point in sketch.points]


def _point_loads(sketch: Sketch, frame: Frame, forces: list[tuple[Place, int]], factors: list[float]) -> list[Layer]:
    acting: dict[Place, list[int]] = {}
    for place, load in forces:
        acting.setdefault(place, []).append(load)
    named = len({load for _, load in forces}) <= _NAMED_LOADS
    layers, firsts, repeats, count = list[Layer](), dict[str, Label](), list[Label](), 2 + frame.space
    for place, loads in acting.items():
        total = [sum(factors[load] * frame.loads[load].force[k] for load in loads) for k in range(3 + 3 * frame.space)]
        force, moment = hypot(*total[:count]), hypot(*total[count:])
        if not (force or moment):
            continue
        units = (round(part / ((force if k < count else moment) or 1.0), 3) for k, part in enumerate(total))
        marks, label = _point_marks(sketch, place, tuple(units))
        sizes = [with_unit(cell(force, 4), "fx", frame.units)] * bool(force)
        text = ", ".join(sizes + [with_unit(f"M {cell(moment, 4)}", "mz", frame.units)] * bool(moment))
        name = f"{cell(frame.loads[loads[0]].name)}: " if named and len(loads) == 1 else ""
        layers.append(marks)
        if name + text in firsts:
            repeats.append(label._replace(text=text))
        else:
            firsts[name + text] = label._replace(text=name + text)
    return [*layers, [*firsts.values(), *repeats]]


@lru_cache(maxsize=_KEPT_LOADS)
def _point_marks(sketch: Sketch, place: Place, directions: Vector) -> tuple[Layer, Label]:
    if isinstance(place, int):
        at, members = sketch.points[place], sketch.directions[place]
    else:
        at, members = sketch.along(*place), np.outer((1, -1), sketch.axes[place[0], 0])
    force, moment = np.split(np.array(directions), [len(at)])
    marks = sketch.moment(at, moment, LOAD, _MOMENT_RADIUS) if moment.any() else []
    away, reach = (moment, _FORCE_LENGTH) if sketch.space else (direction_of(np.ones(2)), _MOMENT_RADIUS)
    if force.any():
        # The arrow pushes on its place, unless a member lies there: then it pulls.
        pulls = (members @ -force).max() > max(0.94, (members @ force).max())
        away, reach = force if pulls else -force, _FORCE_LENGTH
        near, far = at + 4 * away, at + reach * away
        marks += sketch.arrow(near, far, LOAD) if pulls else sketch.arrow(far, near, LOAD)
    x, y = direction_of(sketch.seen @ away)
    aways = np.array([away, *np.array([(y, -x), (-y, x)]) @ sketch.seen, away])
    return marks, Label(flat(at + np.outer((1, 0.6, 0.6, 1.5), reach * away)), flat(aways), "", LOAD)


def _stretches(frame: Frame, skeleton: Skeleton) -> dict[int, tuple[Stretch, ...]]:
    """Of each line load."""
    lines, found = line_loads(frame, skeleton.geometry), dict[int, list[Stretch]]()
    largest = np.zeros(len(frame.loads))
    np.maximum.at(largest, lines.load, np.linalg.norm(lines.lines, axis=2).max(axis=1))
    shares = (lines.lines / np.where(largest, largest, 1.0)[lines.load, None, None]).round(3)
    for load, element, fractions, values in zip(*(own.tolist() for own in (*lines[:3], shares)), strict=True):
        if largest[load]:
            found.setdefault(load, []).append((element, tuple(fractions), (*values[0], *values[1])))
    return {load: tuple(own) for load, own in found.items()}


def _line_loads(
    sketch: Sketch, frame: Frame, stretches: dict[int, tuple[Stretch, ...]], factors: list[float]
) -> list[Layer]:
    """Each lies beyond the loads that its elements have already."""
    layers, labels, levels = list[Layer](), list[Mark](), dict[int, int]()
    for load, own in stretches.items():
        level = max(levels.get(element, 0) for element, _, _ in own)
        levels |= {element: level + 1 for element, _, _ in own}
        marks, label = _line_marks(sketch, own, factors[load] < 0, level)
        layers.append(marks)
        labels.append(label._replace(text=_line_text(frame.loads[load], abs(factors[load]), frame.units)))
    return [*layers, labels]


@lru_cache(maxsize=_KEPT_LOADS)
def _line_marks(sketch: Sketch, stretches: Sequence[Stretch], reverse: bool, level: int) -> tuple[Layer, Label]:
    marks, places = list[Mark](), list[tuple[Floats, Floats, int]]()
    for element, fractions, values in stretches:
        ends, axis = sketch.along(element, np.array(fractions)), sketch.axes[element, 0]
        lines = np.reshape(values, (2, -1)) * (-1 if reverse else 1)
        # A load along its member is drawn beside it. Any other keeps to one side, the upper if it can.
        along = direction_of(max(lines, key=np.linalg.norm))
        axial, lifts = abs(along @ axis) > 0.97, int(along[1] > 0.3)
        away = sketch.axes[element, 1] if axial else along if lifts else -along
        feet = ends + away * ((9 if axial else 4) + _LEVEL * level)
        tails, tips = (feet - _LINE_LENGTH * share * lines for share in ((0.5, -0.5) if axial else (1 - lifts, -lifts)))
        count = max(1, round(float(np.linalg.norm(ends[1] - ends[0])) / _SPACING))
        for share in (np.arange(count) + 0.5) / count:
            tail, tip = ((1 - share, share) @ pair for pair in (tails, tips))
            marks += sketch.arrow(tail, tip, LOAD, 1.1) if np.linalg.norm(tip - tail) > 3 else []
        marks += [] if axial else [Line(flat(tips if lifts else tails), LOAD, 1.1)]
        beside = sketch.beside(element, element, 1)
        normal = away if sketch.space else np.array(beside.aways[:2]) * np.sign(away @ beside.aways[:2])
        places.append((feet.mean(axis=0) + (2 if axial else _LINE_LENGTH) * away, normal, beside.angle))
    middle = np.mean([at for at, _, _ in places], axis=0)
    places.sort(key=lambda place: round(np.linalg.norm(place[0] - middle)))
    at, normal, angle = places[0]
    choices = [
        *[place[:2] for place in places if place[2] == angle][:6],
        *((at + 18 * k * normal, normal) for k in (1, 2)),
    ]
    return marks, Label(flat([at for at, _ in choices]), flat([away for _, away in choices]), "", LOAD, angle)


def _line_text(load: Load, factor: float, units: Units) -> str:
    def size(vector: Sequence[float]) -> str:
        return cell(factor * hypot(*vector), 4)

    sizes = []
    for start, end in ((load.line, load.line_end or load.line), (load.normal[:1], load.normal[1:])):
        if any(start) or any(end):
            turns = sum(a * b for a, b in zip(start, end, strict=True)) < 0
            sizes.append(" to ".join(dict.fromkeys((size(start), "−" * turns + size(end)))))
    text = f"{cell(load.name)}: {' and '.join(sizes)} {units.label('{force}/{length}') or 'per length'}"
    return text + ", projected" * load.projected

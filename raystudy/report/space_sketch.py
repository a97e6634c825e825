"""A space frame placed on the sheet, and its symbols. They are small solids, so that they turn with the frame."""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from math import radians

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.model import Frame
from raystudy.frame.skeleton import Skeleton, skeleton_of
from raystudy.report.scene import (
    INK,
    NODE_NAME,
    PAPER,
    SUPPORT_FILL,
    Dot,
    Label,
    Line,
    Mark,
    Polygon,
    Turnable,
    view_axes,
)
from raystudy.report.sketch import Labels, sheet_scale
from raystudy.report.symbols import COIL, SPIRAL

YAW, PITCH = radians(28), radians(22)
VIEW = view_axes(YAW, PITCH)
RIGHT, UP, _ = VIEW
_SQUARE = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)])


def spatial(*points: Floats) -> list[float]:
    return (np.round(4 * np.concatenate(points)) / 4).tolist()


def direction_of(vector: Floats) -> Floats:
    return vector / (np.linalg.norm(vector) or 1.0)


def _across(axis: Floats) -> Floats:
    """Two unit vectors at right angles to a unit axis and to each other, in right-handed order."""
    first = direction_of(np.cross(axis, np.eye(3)[np.abs(axis).argmin()]))
    return np.array([first, np.cross(axis, first)])


def arrow(tail: Floats, tip: Floats, colour: str, width: float = 1.6, heads: int = 1) -> list[Mark]:
    """A moment has two heads, and turns about its arrow by the right-hand rule."""
    along, head = direction_of(tip - tail), min(5.5 * width, 0.7 * float(np.linalg.norm(tip - tail)) / heads)
    marks: list[Mark] = [Line(spatial(tail, tip - 0.8 * head * along), colour, width)]
    for point in (tip - number * head * along for number in range(heads)):
        base = point - head * along
        marks += [
            Polygon(spatial(point, base + side, base - side), colour, colour) for side in 0.36 * head * _across(along)
        ]
    return marks


def labels_in_view() -> Labels:
    return Labels(lambda label: label._replace(points=(VIEW[:2] @ label.points).tolist()))


def around(at: Floats, text: str, colour: str, away: Floats = UP) -> list[Label]:
    """Places for a label: beyond a point as first seen, and then on other lines."""
    seen = direction_of(VIEW[:2] @ away)
    at = at + seen @ VIEW[:2] * (8 + 3.6 * len(text) * abs(seen[0]))
    return [Label(spatial(at + 15 * line * UP), text, colour) for line in (0, 1, -1, 2, -2)]


class SpaceSketch:
    """`points` are the nodes in pixels about the frame's middle, and `ends` those of the elements."""

    def __init__(self, skeleton: Skeleton) -> None:
        self.nodes, self.elements = skeleton.nodes, skeleton.elements
        self.geometry = geometry = skeleton.geometry
        length = float(np.median(geometry.lengths))
        width, height = np.ptp(geometry.points @ VIEW[:2].T, axis=0).tolist()
        self.scale = sheet_scale(width, height, length / 2)
        self.typical = self.scale * length
        self.points = self.scale * (geometry.points - (geometry.points.min(axis=0) + geometry.points.max(axis=0)) / 2)
        self.ends = self.points[geometry.ends]

    def along(self, elements: Floats | int, fractions: Floats | float) -> Floats:
        start, end = np.moveaxis(self.ends[elements], -2, 0)
        return start + (end - start) * np.asarray(fractions)[..., None]

    @cached_property
    def supports(self) -> list[Mark]:
        return [mark for node in range(len(self.nodes)) for mark in self.support(node)]

    def support(self, node: int, shift: Floats | float = 0.0) -> list[Mark]:
        """A plate is clamped and a pyramid pinned. Otherwise a link holds each direction, and a ring each rotation."""
        at, (held, springs) = self.points[node] + shift, (self.nodes[node].held, self.nodes[node].springs)
        axes, marks = self.geometry.to_support[node, :3, :3], list[Mark]()
        if all(held):
            return [Polygon(spatial(*(at + 11 * _SQUARE @ axes[::2])), SUPPORT_FILL, INK)]
        if all(held[:3]):
            base = at - 15 * axes[1] + 8 * _SQUARE @ axes[::2]
            marks += [Polygon(spatial(at, base[k], base[k - 1]), SUPPORT_FILL, INK) for k in range(4)]
        for direction, (axis, stiffness) in enumerate(zip([*axes, *axes], springs or (0.0,) * 6, strict=True)):
            if not (held[direction] or stiffness):
                continue
            across = _across(axis)
            if direction >= 3:
                ring = SPIRAL if stiffness else 8 * np.exp(0.5j * np.arange(14))
                marks.append(Line(spatial(*(at + np.real(z) * across[0] + np.imag(z) * across[1] for z in ring))))
            elif not all(held[:3]):
                link = COIL if stiffness else (0, 20)
                marks.append(Line(spatial(*(at - z.real * axis + z.imag * across[0] for z in link))))
                marks.append(Polygon(spatial(*(at - link[-1].real * axis + 5 * _SQUARE @ across)), SUPPORT_FILL, INK))
        return marks

    def hinges(self, elements: Iterable[int]) -> list[Mark]:
        marks: list[Mark] = []
        for index in elements:
            inset = min(11.0 / (self.scale * self.geometry.lengths[index]), 0.25)
            places = zip((inset, 1 - inset), self.elements[index].hinges, strict=True)
            marks += [Dot(spatial(self.along(index, at)), 3.0, PAPER, INK) for at, hinged in places if hinged]
        return marks


_cached_sketch = lru_cache(maxsize=8)(SpaceSketch)


def space_sketch_of(frame: Frame) -> SpaceSketch:
    return _cached_sketch(skeleton_of(frame))


def turnable(marks: list[Mark], notes: Sequence[str] = (), colour: str = INK) -> Turnable:
    """With the global axes at the lower left, and the notes below."""
    seen = np.concatenate([np.reshape(mark.points, (-1, 3)) for mark in marks]) @ VIEW.T
    left, bottom, _ = seen.min(axis=0)
    origin = (left - 34) * RIGHT + bottom * UP
    for name, axis in zip("xyz", np.eye(3), strict=True):
        marks = [*marks, Line(spatial(origin, origin + 22 * axis), NODE_NAME, 1.0)]
        marks.append(Label(spatial(origin + 31 * axis), name, NODE_NAME))
    below = (Label(spatial((bottom - 28 - 16 * row) * UP), text, colour) for row, text in enumerate(notes))
    return Turnable([*marks, *below], YAW, PITCH)

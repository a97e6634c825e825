"""A plane or space frame placed on the sheet, and the marks that all drawings of it share."""

from collections.abc import Iterable
from functools import cache, cached_property, lru_cache
from itertools import product
from math import atan2, degrees

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.elements import PLANE, SPACE
from raystudy.frame.geometry import Geometry
from raystudy.frame.model import Element, Node, Section
from raystudy.frame.skeleton import KEPT, Skeleton
from raystudy.report import space_symbols, symbols
from raystudy.report.cells import cell
from raystudy.report.scene import (
    FAINT,
    INK,
    NODE_NAME,
    PAPER,
    PITCH,
    YAW,
    Dot,
    Label,
    Layer,
    Line,
    Mark,
    direction_of,
    flat,
    view_axes,
)

_WIDTH, _HEIGHT = 760.0, 480.0
# The sheet grows up to this many times, to keep a typical member this long: in the plane, and in space.
_GROWTH, _MEMBER_LENGTH = 2.0, (120.0, 60.0)
_NAMED_NODES = 120


class Sketch:
    """`points` are the nodes in pixels about the frame's middle, and `ends` and `spans` those of the elements and the
    members. `scale` is pixels per unit length, `typical` a member's length, and `seen` the sheet's right and up."""

    def __init__(self, nodes: tuple[Node, ...], elements: tuple[Element, ...], space: bool) -> None:
        self.nodes, self.elements, self.space = nodes, elements, space
        self.geometry = geometry = Geometry(nodes, elements, SPACE if space else PLANE)
        self.seen = view_axes(YAW, PITCH)[:2] if space else np.eye(2)
        self.axes = geometry.axes[:, : 2 + space, : 2 + space]
        names = [element.member for element in elements]
        self.firsts = np.array([k for k, name in enumerate(names) if not k or name != names[k - 1]])
        self.members = [names[first] for first in self.firsts]
        length = float(np.median(np.add.reduceat(geometry.lengths, self.firsts)))
        fit = 1 / ((np.ptp(geometry.points @ self.seen.T, axis=0) / (_WIDTH, _HEIGHT)).max() or length / _HEIGHT)
        self.scale = min(max(fit, _MEMBER_LENGTH[space] / length), _GROWTH * fit)
        self.typical = self.scale * length
        self.points = self.scale * (geometry.points - (geometry.points.min(axis=0) + geometry.points.max(axis=0)) / 2)
        self.ends = self.points[geometry.ends]
        self.spans = np.stack((self.ends[self.firsts, 0], self.ends[np.roll(self.firsts, -1) - 1, 1]), axis=1)
        self.lines = [flat(ends) for ends in self.ends]
        self.beside, self.outline = cache(self._beside), lru_cache(maxsize=2 * KEPT)(self._outline)

    @cached_property
    def directions(self) -> list[Floats]:
        """In which the elements leave each node."""
        found: list[list[Floats]] = [[] for _ in self.nodes]
        for (start, end), along in zip(self.geometry.ends.tolist(), self.axes[:, 0], strict=True):
            found[start].append(along)
            found[end].append(-along)
        return [np.reshape(own, (-1, self.points.shape[1])) for own in found]

    def along(self, elements: Floats | int, fractions: Floats | float) -> Floats:
        start, end = self.ends[elements, 0], self.ends[elements, 1]
        return start + (end - start) * np.asarray(fractions)[..., None]

    def arrow(self, tail: Floats, tip: Floats, colour: str, width: float = 1.6) -> list[Mark]:
        if self.space:
            return space_symbols.arrow(tail, tip, colour, width)
        return symbols.arrow(complex(*tail), complex(*tip), colour, width)

    def moment(self, at: Floats, moment: Floats, colour: str, radius: float) -> list[Mark]:
        if self.space:
            axis = direction_of(moment)
            return space_symbols.arrow(at + 4 * axis, at + 2.6 * radius * axis, colour, 1.3, heads=2)
        return symbols.moment(complex(*at), moment[0], colour, radius)

    def support(self, node: int, shift: Floats | float = 0.0) -> list[Mark]:
        at = self.points[node] + shift
        if not self.nodes[node].is_supported:
            return []
        if self.space:
            return space_symbols.support(at, self.nodes[node], self.geometry.to_support[node, :3, :3])
        return symbols.support(complex(*at), self.nodes[node], -complex(*self.directions[node].sum(axis=0)))

    @cached_property
    def supports(self) -> Layer:
        """In space with the global axes, at the lower left."""
        marks = [mark for node in range(len(self.nodes)) for mark in self.support(node)]
        corner = ((self.points @ self.seen.T).min(axis=0) - (72, 20)) @ self.seen
        return marks + space_symbols.global_axes(corner) if self.space else marks

    def hinges(self, elements: Iterable[int]) -> Layer:
        """An open circle just inside each hinged end, so that it is clear whose hinge it is."""
        marks: list[Mark] = []
        for index in elements:
            inset = min(10.0 / (self.scale * self.geometry.lengths[index]), 0.25)
            places = zip((inset, 1 - inset), self.elements[index].hinges, strict=True)
            marks += [Dot(flat(self.along(index, at)), 2.6, PAPER, INK) for at, hinged in places if hinged]
        return marks

    @cached_property
    def all_hinges(self) -> Layer:
        return self.hinges(range(len(self.elements)))

    def _outline(self, colour: str, width: float, vanished: tuple[int, ...]) -> Layer:
        """Of the members, as they lie under a diagram."""
        if not vanished:
            return [Line(flat(span), colour, width) for span in self.spans]
        gone = set(vanished)
        return [
            Line(own, FAINT, 1.0, True) if k in gone else Line(own, colour, width) for k, own in enumerate(self.lines)
        ]

    @cached_property
    def node_names(self) -> Layer:
        """Of the file's nodes, each in its widest gap. Loads mostly come from above, and supports from below."""
        named = np.union1d(self.geometry.ends[self.firsts, 0], self.geometry.ends[self.firsts - 1, 1]).tolist()
        ways = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, -1), (0, 1)])
        ways, labels = ways / np.linalg.norm(ways, axis=1, keepdims=True), list[Mark]()
        for node in named if len(named) <= _NAMED_NODES else ():
            taken = np.array([direction_of(way) for way in self.directions[node] @ self.seen.T])
            own = ways if self.nodes[node].is_supported else ways * (1, -1)
            free = own[np.argsort(np.maximum((own @ taken.T).max(axis=1), 0.72), kind="stable")[:4]] @ self.seen
            places = self.points[node] + (7 if self.nodes[node].is_supported else 2) * free
            labels.append(Label(flat(places), flat(free), cell(self.nodes[node].name), NODE_NAME))
        return labels

    def _beside(self, first: int, last: int, side: int) -> Label:
        """Places for a label along a run of elements: first on its outer side, or with `side` −1 its inner."""
        start, end = self.ends[first, 0], self.ends[last, 1]
        x, y = direction_of(self.seen @ (end - start))
        x, y = (-x, -y) if (round(x, 6), y) < (0, 0) else (x, y)
        side *= -1 if np.array([-y, x]) @ self.seen @ (start + end) < -1 else 1
        choices = list(product((side, -side), (0.5, 0.3, 0.7)))
        aways = np.array([sign * np.array([-y, x]) @ self.seen for sign, _ in choices])
        places = np.array([start + share * (end - start) for _, share in choices]) + 3 * aways
        return Label(
            flat(places), aways.round(2).ravel().tolist(), "", angle=0 if self.space else round(degrees(atan2(y, x)))
        )


_cached_sketch = lru_cache(maxsize=KEPT)(Sketch)
_ANY_SECTION = Section((0.0, 0.0, 0.0))


@lru_cache(maxsize=KEPT)
def sketch_of(skeleton: Skeleton) -> Sketch:
    """Most sweeps keep the geometry, so their cases share one sketch, whatever their sections."""
    bare = tuple(
        Element("", e.member, e.start, e.end, 0.0, 0.0, _ANY_SECTION, hinges=e.hinges, roll=e.roll)
        for e in skeleton.elements
    )
    return _cached_sketch(skeleton.nodes, bare, skeleton.geometry.type is SPACE)

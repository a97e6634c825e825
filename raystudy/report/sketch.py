"""A frame placed on the sheet, and the marks that all drawings of it share."""

from cmath import rect
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from math import radians
from statistics import median

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.model import Element, Frame, Node
from raystudy.report import symbols
from raystudy.report.scene import INK, PAPER, Dot, Label, Mark, flat, label_box, label_size

_WIDTH, _HEIGHT = 400.0, 420.0
# The sheet grows up to this many times, to keep a typical element this long.
_GROWTH, _ELEMENT_LENGTH = 3.0, 45.0


def sheet_scale(width: float, height: float, element_length: float) -> float:
    """Pixels per unit length."""
    fit = 1 / (max(width / _WIDTH, height / _HEIGHT) or 1.0)
    return min(max(fit, _ELEMENT_LENGTH / element_length), _GROWTH * fit)


class Sketch:
    """`points` are the nodes in pixels, `scale` is pixels per unit length, and `typical` is an element's length."""

    def __init__(self, nodes: Sequence[Node], elements: Sequence[Element]) -> None:
        self.nodes, self.elements = nodes, elements
        xs, ys = [node.x for node in nodes], [node.y for node in nodes]
        origin = complex(min(xs), min(ys))
        places = [complex(node.x, node.y) - origin for node in nodes]
        length = median(abs(places[element.end] - places[element.start]) for element in elements) or 1.0
        self.scale = sheet_scale(max(xs) - min(xs), max(ys) - min(ys), length)
        self.typical = self.scale * length
        self.points = [self.scale * place for place in places]
        self.directions: list[list[complex]] = [[] for _ in nodes]
        for element in elements:
            along = unit(self.points[element.end] - self.points[element.start])
            self.directions[element.start].append(along)
            self.directions[element.end].append(-along)

    def ends(self, element: Element) -> tuple[complex, complex]:
        return self.points[element.start], self.points[element.end]

    def covers(self, label: Label, margin: float = 0.0) -> bool:
        """Whether a label would hide part of a member."""
        middle, half_width, half_height = label_size(label)
        offsets = (self._ink - middle) * rect(1.0, -radians(label.angle))
        return bool((np.abs(offsets.imag[np.abs(offsets.real) < half_width + margin]) < half_height + margin).any())

    @cached_property
    def _ink(self) -> Floats:
        ends = map(self.ends, self.elements)
        return np.concatenate([np.linspace(start, end, 2 + int(abs(end - start) / 6)) for start, end in ends])

    def support(self, node: int, shift: complex = 0) -> list[Mark]:
        return symbols.support(self.points[node] + shift, self.nodes[node], -sum(self.directions[node], 0j))

    @cached_property
    def supports(self) -> list[Mark]:
        return [mark for node in range(len(self.nodes)) for mark in self.support(node)]

    def hinges(self, element: Element) -> list[Mark]:
        """An open circle just inside each hinged end, so that it is clear whose hinge it is."""
        start, end = self.ends(element)
        inset = unit(end - start) * min(9.0, 0.25 * abs(end - start))
        places = (start + inset, end - inset)
        return [Dot(flat(at), 3.2, PAPER, INK) for at, hinged in zip(places, element.hinges, strict=True) if hinged]


_cached_sketch = lru_cache(maxsize=8)(Sketch)


def sketch_of(frame: Frame) -> Sketch:
    """Most sweeps keep the geometry, so their cases share one sketch."""
    return _cached_sketch(frame.nodes, frame.elements)


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1 + 0j


class Labels:
    """Labels that do not overlap where they are `seen`."""

    def __init__(self, seen: Callable[[Label], Label] = lambda label: label) -> None:
        self._seen = seen
        self.marks: list[Mark] = []
        self._boxes: list[tuple[float, float, float, float]] = []

    def add(self, *choices: Label, needed: bool = False) -> None:
        """Put the first choice that is free. If none is, a label that is `needed` takes the first anyway."""
        for label in choices:
            left, bottom, right, top = box = label_box(self._seen(label))
            if not any(left < x1 and x0 < right and bottom < y1 and y0 < top for x0, y0, x1, y1 in self._boxes):
                self.marks.append(label)
                self._boxes.append(box)
                return
        if needed:
            self.marks.append(choices[0])


def stacked(label: Label) -> list[Label]:
    """The label, and the same on the lines above and below."""
    x, y = label.points
    return [label, *(label._replace(points=[x, y + 15 * step]) for step in (1, -1, 2, -2))]

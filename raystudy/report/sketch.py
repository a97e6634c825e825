"""A frame placed on the sheet, and the marks that all drawings of it share."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from statistics import median

from raystudy.frame.model import Element, Frame, Node
from raystudy.report import symbols
from raystudy.report.scene import INK, PAPER, Dot, Label, Mark, flat, label_box

_WIDTH, _HEIGHT = 380.0, 360.0
# The sheet grows up to this many times, to keep a typical element this long.
_GROWTH, _ELEMENT_LENGTH = 3.0, 45.0


class Sketch:
    """`points` are the nodes in pixels, `scale` is pixels per unit length, and `typical` is an element's length."""

    def __init__(self, nodes: Sequence[Node], elements: Sequence[Element]) -> None:
        self.nodes, self.elements = nodes, elements
        xs, ys = [node.x for node in nodes], [node.y for node in nodes]
        origin = complex(min(xs), min(ys))
        places = [complex(node.x, node.y) - origin for node in nodes]
        fit = 1 / (max((max(xs) - min(xs)) / _WIDTH, (max(ys) - min(ys)) / _HEIGHT) or 1.0)
        length = median(abs(places[element.end] - places[element.start]) for element in elements) or 1.0
        self.scale = min(max(fit, _ELEMENT_LENGTH / length), _GROWTH * fit)
        self.typical = self.scale * length
        self.points = [self.scale * place for place in places]
        self.directions: list[list[complex]] = [[] for _ in nodes]
        for element in elements:
            along = unit(self.points[element.end] - self.points[element.start])
            self.directions[element.start].append(along)
            self.directions[element.end].append(-along)

    def ends(self, element: Element) -> tuple[complex, complex]:
        return self.points[element.start], self.points[element.end]

    def clearance(self, node: int, direction: complex) -> float:
        """How far a unit direction is from the nearest member at a node: 0 along one, up to 2."""
        return min((abs(direction - taken) for taken in self.directions[node]), default=2.0)

    def support(self, node: int, shift: complex = 0) -> list[Mark]:
        held = self.nodes[node].held
        return symbols.support(self.points[node] + shift, held, -sum(self.directions[node], 0j)) if any(held) else []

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
    """Labels that do not overlap."""

    def __init__(self) -> None:
        self.marks: list[Mark] = []
        self._boxes: list[tuple[float, float, float, float]] = []

    def add(self, label: Label, *, moves: Sequence[complex] = (), needed: bool = False) -> bool:
        """Put the label in its place, or else at the first free one of `moves` from it. Tell whether it was put."""
        for move in (0j, *moves):
            moved = label._replace(points=flat(complex(*label.points) + move)) if move else label
            left, bottom, right, top = box = label_box(moved)
            if not any(left < r and lft < right and bottom < t and b < top for lft, b, r, t in self._boxes):
                self.marks.append(moved)
                self._boxes.append(box)
                return True
        if needed:
            self.marks.append(label)
        return needed

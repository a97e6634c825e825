"""A frame's nodes and elements as arrays, without its loads."""

from functools import cached_property, lru_cache

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.elements import ElementType, element_type
from raystudy.frame.geometry import Geometry
from raystudy.frame.model import Element, Frame, Node
from raystudy.frame.modes import law_values

# Most sweeps keep the nodes and elements, so what follows from those alone is kept for the last few frames.
KEPT = 4


class Skeleton:
    """`held` and `springs` are (nodes, size), in the supports' axes. `laws` (elements, actions, 3) and `moduli` follow
    the element type's actions. An element's area is x[`variable`], or `fixed_area` where that index is −1."""

    def __init__(self, nodes: tuple[Node, ...], elements: tuple[Element, ...], kind: ElementType) -> None:
        self.nodes, self.elements = nodes, elements
        self.geometry = Geometry(nodes, elements, kind)
        self.held = np.array([node.held for node in nodes], dtype=bool).reshape(len(nodes), kind.size)
        self.springs = np.array([node.springs or (0.0,) * kind.size for node in nodes], dtype=float) * ~self.held
        self.hinges = np.array([element.hinges for element in elements], dtype=bool)
        self.density = np.array([element.density for element in elements], dtype=float)
        self.laws = np.array([kind.laws(element.section) for element in elements], dtype=float)
        self.moduli = np.array([kind.moduli(element) for element in elements], dtype=float)
        self.stiff = np.any(self.laws, axis=2)
        self.bends = self.stiff[:, 1]
        self.variable = np.array([-1 if e.variable is None else e.variable for e in elements], dtype=int)
        self.fixed_area = np.array([e.area if e.variable is None else 0.0 for e in elements], dtype=float)

    @cached_property
    def members(self) -> Ints:
        """The number of each element's member. A member's elements follow each other."""
        numbers: dict[str, int] = {}
        return np.array([numbers.setdefault(element.member, len(numbers)) for element in self.elements])

    @cached_property
    def spans(self) -> Floats:
        """The length of each element's whole member."""
        return np.bincount(self.members, self.geometry.lengths)[self.members]

    @cached_property
    def bars(self) -> Floats:
        """The elements that have no inertia, or whose member is hinged at both ends."""
        return ~self.bends | (np.bincount(self.members, self.hinges.sum(axis=1)) == 2)[self.members]

    @cached_property
    def shaped(self) -> Floats:
        """The elements with a shape or a profile."""
        return np.array([bool(element.section.shape or element.section.profile) for element in self.elements])

    def properties(self, element_areas: Floats) -> Floats:
        """Each action's section property, such as A or I, as (elements, actions)."""
        return law_values(self.laws, element_areas[:, None])


_cached = lru_cache(maxsize=KEPT)(Skeleton)
_last: list[tuple[object, object, Skeleton | None]] = [(None, None, None)]


def skeleton_of(frame: Frame) -> Skeleton:
    """Neighbours in a sweep hold the very same tuples, which are then not even hashed."""
    nodes, elements, skeleton = _last[0]
    if skeleton is None or nodes is not frame.nodes or elements is not frame.elements:
        skeleton = _cached(frame.nodes, frame.elements, element_type(frame))
        _last[0] = frame.nodes, frame.elements, skeleton
    return skeleton

"""The element types: straight Euler-Bernoulli members in the plane and in space, many at once and in their own axes.

An end vector holds a value for each of the type's directions at the start, and then the same at the end.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.model import PLANE_DIRECTIONS, SPACE_DIRECTIONS, Element, Frame, Law, Section


class Action(NamedTuple):
    """One way to deform: the internal force in `direction` over a stiffness is the rate at which that direction moves.
    In bending, that rotation is `sign` times the slope of the translation `across`."""

    direction: int
    across: int | None = None
    sign: float = 1.0


# In τ from −½ to ½, by rising powers: the straight lines of the two ends, and Hermite's cubics for their v and θ·ℓ.
_LINES = np.array([[0.5, -1, 0, 0], [0.5, 1, 0, 0]])
_SHIFTS = np.array([[0.5, -1.5, 0, 2], [0.5, 1.5, 0, -2]])
_TURNS = np.array([[0.125, -0.25, -0.5, 1], [-0.125, -0.25, 0.5, 1]])
_SLOPE = np.diag([1.0, 2.0, 3.0], -1)


@dataclass(frozen=True)
class ElementType:
    """The first `dimensions` of the `directions` are translations, and `forces` names the internal force in each.
    The `actions` are stretching, bending in the plane of the depth, and in space bending across it and twisting."""

    directions: tuple[str, ...]
    dimensions: int
    forces: tuple[str, ...]
    actions: tuple[Action, ...]

    @property
    def size(self) -> int:
        return len(self.directions)

    @cached_property
    def is_rotation(self) -> Floats:
        return np.arange(self.size) >= self.dimensions

    @property
    def bendings(self) -> list[tuple[int, Action]]:
        return [(number, action) for number, action in enumerate(self.actions) if action.across is not None]

    @property
    def twist(self) -> int | None:
        """The number of that action."""
        return len(self.actions) - 1 if "rx" in self.directions else None

    def laws(self, section: Section) -> tuple[Law, ...]:
        """Each action's section property, as a polynomial in the area."""
        return ((1.0, 0.0, 0.0), section.inertia, section.inertia_minor, section.torsion)[: len(self.actions)]

    def moduli(self, element: Element) -> tuple[float, ...]:
        young = element.young
        return (young, young, young, young / (2 + 2 * element.poisson))[: len(self.actions)]

    def turning(self, axes: Floats) -> Floats:
        """From axes (count, 3, 3), one in each row, the matrices that take a node's global values into those axes."""
        both = np.zeros((len(axes), 6, 6))
        both[:, :3, :3] = both[:, 3:, 3:] = axes
        own = [SPACE_DIRECTIONS.index(name) for name in self.directions]
        return both[:, own][:, :, own]

    def modes(self, lengths: Floats, moduli: Floats, released: Floats) -> tuple[Floats, Ints]:
        """Rows bᵢ as (elements, modes, 2, size) and the action of each, with K_e = Σ kᵢ·bᵢbᵢᵀ for its action's law kᵢ.

        With α and β the end rotations against the chord, the bending energy 4α² + 4αβ + 4β² is 3(α + β)² + (α − β)².
        A rotation that is `released` (elements, 2, size) takes the least energy, which leaves 3β², 3α² or nothing.
        """
        rows, actions = [], []
        for number, (direction, across, sign) in enumerate(self.actions):
            kept = ~released[:, :, direction]
            ends = np.zeros((2, len(lengths), 2, self.size))
            ends[0, :, 0, direction] = ends[1, :, 1, direction] = 1.0
            if across is not None:
                ends[..., across] = np.outer(sign / lengths, (1.0, -1.0))
            start, end = ends * kept.T[:, :, None, None]
            own = [(start - end) * np.all(kept, axis=1)[:, None, None]]
            if across is not None:
                own.insert(0, np.sqrt(3) * (start + end))
            rows += [row * np.sqrt(moduli[:, number] / lengths)[:, None, None] for row in own]
            actions += [number] * len(own)
        return np.stack(rows, axis=1), np.array(actions)

    @cached_property
    def shapes(self) -> Floats:
        """(size, 4, 2, size): how each direction moves along an unloaded element for a unit movement of one of its
        ends, by powers of τ = position/length − ½. Rotations are times the length, both at the ends and along it."""
        shapes = np.zeros((self.size, 4, 2, self.size))
        for direction, across, sign in self.actions:
            if across is None:
                shapes[direction, :, :, direction] = _LINES.T
                continue
            for moved, cubics in ((across, _SHIFTS), (direction, sign * _TURNS)):
                shapes[across, :, :, moved], shapes[direction, :, :, moved] = cubics.T, sign * (cubics @ _SLOPE).T
        return shapes

    def arms(self, lengths: Floats) -> Floats:
        """(count, size): what makes a rotation comparable to a translation, and a moment to a force."""
        return np.where(self.is_rotation, lengths[:, None], 1.0)

    def with_free_rotations(self, ends: Floats, lengths: Floats, free: Floats) -> Floats:
        """End displacements (..., elements, 2, size) with the `free` rotations that leave no moment.

        A free end bends against the chord by minus half of what the other end does, and twists as that does.
        """
        ends = ends.copy()
        for direction, across, sign in self.actions[1:]:
            own = free[:, :, direction]
            chord = 0.0 if across is None else sign * np.diff(ends[..., across]) / lengths[:, None]
            other = np.where(own, 0.0, ends[..., direction] - chord)[..., ::-1]
            ends[..., direction] = np.where(own, other if across is None else chord - other / 2, ends[..., direction])
        return ends


PLANE = ElementType(PLANE_DIRECTIONS, 2, ("axial", "shear", "moment"), (Action(0), Action(2, 1)))
SPACE = ElementType(
    SPACE_DIRECTIONS,
    3,
    ("axial", "shear", "shear_minor", "torque", "moment_minor", "moment"),
    (Action(0), Action(5, 1), Action(4, 2, -1.0), Action(3)),
)


def element_type(frame: Frame) -> ElementType:
    return SPACE if frame.space else PLANE

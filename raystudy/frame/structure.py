"""A frame as arrays: its degrees of freedom, and its stiffness, loads and weight as functions of the areas."""

from functools import cached_property

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.elements import consistent_loads, deformation_modes, sag_forces
from raystudy.frame.model import Frame


class Structure:
    """K(x)·u = f(x) over `size` free degrees of freedom. The index −1 marks one that is held or dropped.

    Element e acts on `dofs[e]`. Its area A is x[`variable[e]`], or `fixed_area[e]` where that index is −1. It adds
    Σ_p `stiffness[e, p]`·A^(p+1) to K, and `line_loads[l, e]` + `weight_loads[l, e]`·A to f under loading l, which
    also holds `nodal_loads[l]`. The weight is `fixed_weight` + `weights`·x.

    A hinged end of an element that is loaded across its axis has a rotation of its own. Other hinged ends are
    `released`: they are condensed, which loses nothing there and keeps a truss linear in its areas.

    Between its nodes an element also sags, with the forces `line_sag[l, e]` + `weight_sag[l, e]`·A. That is no part of
    K or f, and counts in the compliance only if that is `exact`.
    """

    def __init__(self, frame: Frame) -> None:
        self.frame, self.exact = frame, frame.compliance == "exact"
        elements = frame.elements
        self.points = np.array([(node.x, node.y) for node in frame.nodes], dtype=float).reshape(-1, 2)
        self.held = np.array([node.held for node in frame.nodes], dtype=bool).reshape(-1, 3)
        self.ends = np.array([(element.start, element.end) for element in elements], dtype=int).reshape(-1, 2)
        self.hinges = np.array([element.hinges for element in elements], dtype=bool).reshape(-1, 2)
        self.young = np.array([element.young for element in elements], dtype=float)
        self.density = np.array([element.density for element in elements], dtype=float)
        self.inertia = np.array([element.section.inertia for element in elements], dtype=float).reshape(-1, 3)
        self.bends = self.inertia.sum(axis=1) > 0
        self.variable = np.array([-1 if e.variable is None else e.variable for e in elements], dtype=int)
        self.fixed_area = np.array([e.area if e.variable is None else 0.0 for e in elements], dtype=float)
        self.min_area = np.array([variable.min_area for variable in frame.variables], dtype=float)
        self.max_area = np.array([variable.max_area for variable in frame.variables], dtype=float)

        chords = self.points[self.ends[:, 1]] - self.points[self.ends[:, 0]]
        self.lengths = np.hypot(*chords.T)
        self.directions = chords / self.lengths[:, None]
        self.weights = self.per_variable(self.density * self.lengths)
        self.fixed_weight = float(self.density * self.lengths @ self.fixed_area)

        self.node_forces, self.lines, self.gravity = _combine_loads(frame)
        self.line_loads = consistent_loads(self.lengths, self.directions, self.lines)
        self._own_weight = np.multiply.outer(np.outer(self.gravity, self.density), (0.0, -1.0))
        self.weight_loads = consistent_loads(self.lengths, self.directions, self._own_weight)

        bent = (np.abs(self.line_loads[..., 2]) + np.abs(self.weight_loads[..., 2])).sum(axis=0) > 0
        self.released = self.hinges & ~bent[:, None]
        self.modes = deformation_modes(self.lengths, self.directions, self.young, self.released)
        self.node_dofs, self.dofs, self.size = self._number(bent | self.bends)
        self.nodal_loads = np.zeros((len(self.gravity), self.size))
        self.nodal_loads[:, self.node_dofs[self.node_dofs >= 0]] = self.node_forces[:, self.node_dofs >= 0]

    def _number(self, turning: Floats) -> tuple[Ints, Ints, int]:
        """Numbers what an element or a load acts on. `turning` elements resist or load their end rotations."""
        used = np.abs(self.node_forces).sum(axis=0) > 0
        used[self.ends, :2] = True
        used[self.ends[turning[:, None] & ~self.hinges], 2] = True
        free = used & ~self.held
        node_dofs = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
        own = self.hinges & ~self.released
        dofs = node_dofs[self.ends]
        dofs[self.hinges | ~turning[:, None], 2] = -1
        dofs[own, 2] = free.sum() + np.arange(own.sum())
        return node_dofs, dofs.reshape(-1, 6), int(free.sum() + own.sum())

    @cached_property
    def stiffness(self) -> Floats:
        """The coefficients of A, A² and A³ in each element's matrix, (elements, 3, 6, 6)."""
        axial, bending = self.modes[:, :1], self.modes[:, 1:]
        coefficients = self.inertia[:, :, None, None] * (bending.mT @ bending)[:, None]
        coefficients[:, 0] += axial.mT @ axial
        return coefficients

    @cached_property
    def line_sag(self) -> Floats:
        return sag_forces(self.lengths, self.directions, self.young, self.lines)

    @cached_property
    def weight_sag(self) -> Floats:
        return sag_forces(self.lengths, self.directions, self.young, self._own_weight)

    @cached_property
    def has_self_weight(self) -> bool:
        """Whether the loads depend on the design. If not, more area never adds compliance."""
        return bool(self.weight_loads[:, self.variable >= 0].any())

    @property
    def lowest_order(self) -> int:
        """Half the degree of K in the areas, rounded up."""
        cubic = (self.variable >= 0) & (self.inertia[:, 2] > 0) & ~self.released.all(axis=1)
        return 2 if cubic.any() else 1

    def per_variable(self, values: Floats) -> Floats:
        """Sums one value for each element over each variable's group."""
        return np.bincount(self.variable + 1, values, len(self.min_area) + 1)[1:]

    def element_areas(self, areas: Floats) -> Floats:
        return np.append(areas, 0.0)[self.variable] + self.fixed_area

    def second_moments(self, element_areas: Floats) -> Floats:
        k1, k2, k3 = self.inertia.T
        return element_areas * (k1 + element_areas * (k2 + element_areas * k3))

    def weight(self, areas: Floats) -> float:
        return self.fixed_weight + float(self.weights @ areas)

    def element_loads(self, areas: Floats) -> Floats:
        """The consistent loads of line loads and self-weight, (loadings, elements, 6)."""
        return self.line_loads + self.weight_loads * self.element_areas(areas)[:, None]

    def assemble(self, end_vectors: Floats) -> Floats:
        """Sums vectors (count, elements, 6) on the free degrees of freedom, to (count, size)."""
        slots = self.dofs.ravel() + 1
        return np.array([np.bincount(slots, vectors.ravel(), self.size + 1)[1:] for vectors in end_vectors])

    def gather(self, displacements: Floats, dofs: Ints | None = None) -> Floats:
        """Picks `dofs`, by default the elements' own, from displacements (count, size). Those marked −1 are zero."""
        padded = np.concatenate((displacements, np.zeros((len(displacements), 1))), axis=1)
        return padded[:, self.dofs if dofs is None else dofs]

    def loads(self, areas: Floats) -> Floats:
        """f(x), (loadings, size)."""
        return self.nodal_loads + self.assemble(self.element_loads(areas))


def _combine_loads(frame: Frame) -> tuple[Floats, Floats, Floats]:
    """Under each loading: the forces on nodes (nodes, 3), the line loads (elements, 2) and the gravity."""
    count = len(frame.loadings)
    factors = np.array([loading.factors for loading in frame.loadings], dtype=float).reshape(count, len(frame.loads))
    forces, lines = np.zeros((count, len(frame.nodes), 3)), np.zeros((count, len(frame.elements), 2))
    gravity = np.zeros(count)
    for load, column in zip(frame.loads, factors.T, strict=True):
        factor = load.scale * column
        if load.node is not None:
            forces[:, load.node] += np.outer(factor, load.force)
        if load.elements:
            lines[:, list(load.elements)] += np.outer(factor, load.line)[:, None]
        gravity += factor * load.gravity
    return forces, lines, gravity

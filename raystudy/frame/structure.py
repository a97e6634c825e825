"""A frame as arrays: its degrees of freedom, and its stiffness, loads and weight as functions of the areas."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.geometry import ROUNDING, turn
from raystudy.frame.loads import Loads
from raystudy.frame.model import Frame
from raystudy.frame.modes import SagModes, sums
from raystudy.frame.numbering import numbering_of
from raystudy.frame.skeleton import skeleton_of

# From a cubic's coefficients to those of Legendre's polynomials on [0, 1], each scaled to a mean square of 1.
_TO_LEGENDRE = np.array([[1, 0, 0, 0], [1 / 2, 1 / 2, 0, 0], [1 / 3, 1 / 2, 1 / 6, 0], [1 / 4, 9 / 20, 1 / 4, 1 / 20]])
_TO_LEGENDRE /= np.sqrt([1, 3, 5, 7])


class Structure:
    """K(x)·u = f(x) over `size` free degrees of freedom. The index −1 marks one that is held or dropped.

    Element e acts on `dofs[e]`. Its area A is x[`variable[e]`], or `fixed_area[e]` where that index is −1. It adds its
    `modes` to K, and `line_loads[l, e]` + `weight_loads[l, e]`·A to f under loading l, which also holds
    `nodal_loads[l]`. The weight is `fixed_weight` + `weights`·x.

    Between its nodes an element also sags, in the `sag_modes`. That is no part of K or f, and counts in the compliance
    only if that is `exact`.
    """

    def __init__(self, frame: Frame, condensed: bool = True) -> None:
        self.frame, self.exact, self.loadings = frame, frame.compliance == "exact", len(frame.loadings)
        self.skeleton = skeleton = skeleton_of(frame)
        self.geometry, self.variable, self.fixed_area = skeleton.geometry, skeleton.variable, skeleton.fixed_area
        self.type, self.ends, self.lengths = self.geometry.type, self.geometry.ends, self.geometry.lengths
        self.min_area = np.array([variable.min_area for variable in frame.variables], dtype=float)
        self.max_area = np.array([variable.max_area for variable in frame.variables], dtype=float)
        self.weights = self.per_variable((skeleton.density * self.lengths)[None], self.variable)[0]
        self.fixed_weight = float(skeleton.density * self.lengths @ self.fixed_area)

        self.applied = applied = Loads(frame, skeleton)
        self._end_loads = given, own_weight = applied.on_members.end_loads(), applied.own_weight.end_loads()
        loaded = np.any(given, axis=0) | np.any(own_weight, axis=0)
        self.numbering = numbering = numbering_of(skeleton, applied.on_nodes, loaded, condensed)
        self.size, self.modes, self.dofs = numbering.size, numbering.modes, numbering.of_ends.reshape(len(loaded), -1)
        self.line_loads, self.weight_loads = self._on_dofs(given), self._on_dofs(own_weight)
        on_nodes = turn(numbering.to_node, applied.on_nodes).reshape(self.loadings, skeleton.held.size)
        self.nodal_loads = sums(on_nodes, numbering.of_nodes.ravel(), self.size)

    def _on_dofs(self, local: Floats) -> Floats:
        turned = turn(self.numbering.to_element.mT, local) if local.any() else local
        return turned.reshape(self.loadings, *self.dofs.shape)

    @cached_property
    def clamped_forces(self) -> list[Floats]:
        """The internal forces of elements with clamped ends, as cubics (loadings, segments, actions, 4): under their
        loads, and under their own weight at a unit area."""
        directions, found = [action.direction for action in self.type.actions], []
        for loads, end_loads in zip((self.applied.on_members, self.applied.own_weight), self._end_loads, strict=True):
            cubics = loads.internal_forces(-end_loads[:, :, 0]) if loads else np.zeros((*loads.points.shape, 4))
            found.append(cubics[:, directions].swapaxes(1, 2))
        return found

    @cached_property
    def sag_modes(self) -> SagModes:
        """The `clamped_forces` in Legendre's polynomials on each segment."""
        segments = self.applied.segments
        scales = np.sqrt(segments.lengths[:, None] / self.skeleton.moduli[segments.element])[:, :, None]

        def expanded(cubics: Floats) -> Floats:
            if not cubics.any():
                return cubics
            parts = cubics @ _TO_LEGENDRE
            return np.where(np.abs(parts) > ROUNDING * np.abs(cubics).sum(axis=3, keepdims=True), parts * scales, 0.0)

        forces, by_area = map(expanded, self.clamped_forces)
        used = forces.any(axis=0) | by_area.any(axis=0)
        segment, action, _ = np.nonzero(used)
        element = segments.element[segment]
        laws = element, action, self.variable[element], self.fixed_area[element], self.skeleton.laws[element, action]
        bending = np.isin(action, [number for number, _ in self.type.bendings])
        return SagModes(*laws, bending, forces[:, used], by_area[:, used])

    @cached_property
    def has_self_weight(self) -> bool:
        """Whether the loads depend on the design. If not, more area never adds compliance."""
        return bool(self.weight_loads[:, self.variable >= 0].any())

    @property
    def lowest_order(self) -> int:
        """Half the degree of K in the areas, rounded up."""
        directions = [action.direction for action in self.type.actions]
        cubic = (self.skeleton.laws[:, :, 2] > 0) & ~self.numbering.released[:, :, directions].all(axis=1)
        return 2 if cubic[self.variable >= 0].any() else 1

    def rows_of(self, elements: Sequence[int] | Ints) -> set[int]:
        """The degrees of freedom that these elements and their springs act on."""
        return set().union(*(self.numbering.rows[element] for element in elements))

    def per_variable(self, values: Floats, variables: Ints) -> Floats:
        """Sums the columns of `values` by their design variables."""
        return sums(values, variables, len(self.min_area))

    def element_areas(self, areas: Floats) -> Floats:
        return np.append(areas, 0.0)[self.variable] + self.fixed_area

    def weight(self, areas: Floats) -> float:
        return self.fixed_weight + float(self.weights @ areas)

    def element_loads(self, areas: Floats) -> Floats:
        """The consistent loads of all that acts along the elements, on their `dofs`."""
        return self.line_loads + self.weight_loads * self.element_areas(areas)[:, None]

    def local_loads(self, element_areas: Floats) -> Floats:
        """The same in the elements' axes, as (loadings, elements, 2, size)."""
        return self._end_loads[0] + self._end_loads[1] * element_areas[:, None, None]

    def assemble(self, end_vectors: Floats) -> Floats:
        """Sums vectors on the elements' `dofs`, to (count, size)."""
        return sums(end_vectors.reshape(len(end_vectors), self.dofs.size), self.dofs.ravel(), self.size)

    def gather(self, displacements: Floats, dofs: Ints | None = None) -> Floats:
        """Picks `dofs`, by default the elements' own, from displacements (count, size). Those marked −1 are zero."""
        padded = np.concatenate((displacements, np.zeros((len(displacements), 1))), axis=1)
        return padded[:, self.dofs if dofs is None else dofs]

    def loads(self, areas: Floats) -> Floats:
        """f(x), (loadings, size)."""
        return self.nodal_loads + self.assemble(self.element_loads(areas))

"""A design with further shapes inside its elements, so that vibration and buckling do not depend on the divisions.

Each is a bubble: zero at both ends, with a strain that is one of Legendre's polynomials. So it adds only a diagonal
entry to the stiffness, and the error falls exponentially with their number.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import leggauss
from scipy import sparse

from raystudy.arrays import Floats
from raystudy.frame.equilibrium import strain_matrix
from raystudy.frame.model import Element, Frame, Node
from raystudy.frame.structure import Structure

# A member's elements share so many bubbles for each action. In a large frame, one member holds few low modes.
BUBBLES, FEWER_BUBBLES, MANY_MEMBERS = 12, 4, 200
LEAST_BUBBLES = 2
# No part of an element is shorter, as a fraction of it.
SHORTEST = 1e-3


class Enriched:
    """A design without its vanished elements, and with the others cut where a load along the axis acts at a point.

    Each element of `structure` is part of the element `source`. K = `strains`ᵀ·`strains`, on the structure's degrees of
    freedom and then the bubbles'. Each row is for one of the `row_actions` of one of the `row_elements`. The Gauss
    points are the `places` in the `segments` that are left. Those lie in an `element`, and have `weights` as lengths.
    """

    def __init__(self, whole: Structure, element_areas: Floats, most_bubbles: int = BUBBLES) -> None:
        segments = whole.applied.segments
        self.segments = kept = np.flatnonzero(element_areas[segments.element] > 0)
        starts, widths = segments.start[kept], segments.width[kept]
        pushed = (
            np.any(whole.applied.on_members.points[:, 0, kept], axis=0)
            & (widths > SHORTEST)
            & (starts > SHORTEST)
            & whole.skeleton.bends[segments.element[kept]]
        )
        begins = pushed | (starts == 0)
        self.element, self.source = np.cumsum(begins) - 1, segments.element[kept[begins]]
        self.areas, shares = element_areas[self.source], np.bincount(self.element, widths)
        bare = _cut(whole.frame, self.source.tolist(), starts[begins].tolist(), self.areas.tolist())
        self.structure = structure = Structure(bare, condensed=False)

        divisions = np.bincount(whole.skeleton.members)
        shared = BUBBLES if len(divisions) <= MANY_MEMBERS else FEWER_BUBBLES
        counts = np.clip(-(-shared // divisions), LEAST_BUBBLES, most_bubbles)[whole.skeleton.members[self.source]]
        rigidities = structure.skeleton.moduli * structure.skeleton.properties(self.areas)
        if structure.type.twist is not None:
            rigidities[~self.twisting, structure.type.twist] = 0.0
        used = (rigidities > 0)[:, :, None] & (np.arange(counts.max()) < counts[:, None, None])
        self._bubbles = np.where(used, structure.size + np.cumsum(used).reshape(used.shape) - 1, -1)
        self.size = structure.size + int(used.sum())

        orders = np.array([1 if action.across is None else 2 for action in structure.type.actions])[:, None]
        degrees = orders + np.arange(used.shape[2])
        energies = rigidities[:, :, None] / structure.lengths[:, None, None] ** (2 * orders - 1) / (2 * degrees + 1)
        nodal = (
            strain_matrix(structure.modes, structure.size) * np.sqrt(structure.modes.stiffnesses(np.empty(0)))[:, None]
        )
        self.strains = sparse.csr_array(sparse.block_diag((nodal, sparse.diags_array(np.sqrt(energies[used])))))

        of_bubbles = np.nonzero(used)
        self.row_elements = np.append(structure.modes.element, of_bubbles[0])
        self.row_actions = np.append(structure.modes.action, of_bubbles[1])

        points, weights = leggauss(used.shape[2] + 4)
        self.places, self.weights = (points + 1) / 2, np.outer(segments.lengths[kept], weights / 2)
        within = (starts - starts[begins][self.element])[:, None] + np.outer(widths, self.places)
        self._fractions = within / shares[self.element, None]

    def masses(self) -> list[tuple[sparse.csr_array, Floats, bool]]:
        """M = Σ VᵀDV + the nodes' own. For each term: V, the diagonal of D per unit of section property at each Gauss
        point, and whether that property is the polar moment in place of the area."""
        kind, density = self.structure.type, self.weights * self.structure.skeleton.density[self.element, None]
        terms = [(self.values(direction), density, False) for direction in range(kind.dimensions)]
        if kind.twist is not None:
            terms.append(
                (self.values(kind.actions[kind.twist].direction), density * self.twisting[self.element, None], True)
            )
        return terms

    @property
    def node_masses(self) -> Floats:
        """On the degrees of freedom."""
        structure, masses = self.structure, np.zeros(self.size + 1)
        masses[structure.numbering.of_nodes[:, : structure.type.dimensions]] = [
            [own.mass] for own in structure.frame.nodes
        ]
        return masses[:-1]

    @property
    def twisting(self) -> Floats:
        """The elements whose twist the frame resists."""
        structure = self.structure
        tied = ~structure.skeleton.hinges & ~structure.numbering.spinning[structure.ends]
        return np.any(tied, axis=1) & np.any(structure.skeleton.laws[:, structure.type.twist], axis=1)

    def values(self, direction: int) -> sparse.csr_array:
        """The matrix that gives a direction, in the elements' axes, at all the Gauss points."""
        structure, kind, element = self.structure, self.structure.type, self.element
        lengths, arms = structure.lengths[element], kind.arms(structure.lengths)[element]
        # Row j of `ends` gives the element's end displacement j from its degrees of freedom.
        unit = np.eye(2 * kind.size).reshape(-1, 1, 2, kind.size)
        moved = np.einsum("enij,kenj->keni", structure.numbering.to_element[element], unit + 0 * arms[:, None])
        straight = np.broadcast_to(~structure.skeleton.bends[element, None, None] & kind.is_rotation, moved.shape[1:])
        moved = kind.with_free_rotations(moved, lengths, straight) * arms[:, None]
        cubics = np.einsum("pni,keni->epk", kind.shapes[direction], moved) / arms[:, direction, None, None]
        nodal = (self._fractions[..., None] - 0.5) ** np.arange(4) @ cubics

        number, action = next((n, own) for n, own in enumerate(kind.actions) if direction in own[:2])
        order, is_slope = 1 if action.across is None else 2, action.across is not None and direction != action.across
        strains = (Legendre.basis(order + k, domain=(0, 1)) for k in range(self._bubbles.shape[2]))
        bubbles = np.stack([_integrated(strain, order - is_slope)(self._fractions) for strain in strains], axis=-1)
        if is_slope:
            bubbles *= action.sign / lengths[:, None, None]

        entries = np.concatenate((nodal, bubbles), axis=-1).reshape(self._fractions.size, -1)
        dofs = np.repeat(np.hstack((structure.dofs, self._bubbles[:, number]))[element], len(self.places), axis=0)
        point, slot = np.nonzero((dofs >= 0) & (entries != 0))
        return sparse.csr_array((entries[point, slot], (point, dofs[point, slot])), (len(entries), self.size))


def _cut(frame: Frame, sources: list[int], starts: list[float], areas: list[float]) -> Frame:
    """Without loads, and with an element of fixed area for each part of an element that begins at its start."""
    nodes, elements = list(frame.nodes), list[Element]()
    for source, start, area in zip(sources, starts, areas, strict=True):
        element = replace(frame.elements[source], variable=None, area=area)
        if start:
            x, y, z = (
                a + start * (b - a) for a, b in zip(nodes[element.start].point, nodes[element.end].point, strict=True)
            )
            elements[-1] = replace(elements[-1], end=len(nodes), hinges=(elements[-1].hinges[0], False))
            element = replace(element, start=len(nodes), hinges=(False, element.hinges[1]))
            nodes.append(Node("", x, y, (False,) * len(nodes[0].held), z))
        elements.append(element)
    return replace(frame, nodes=tuple(nodes), elements=tuple(elements), variables=(), loads=(), loadings=())


def _integrated(polynomial: Legendre, times: int) -> Legendre:
    for _ in range(times):
        polynomial = polynomial.integ()
        polynomial -= polynomial(0.0)
    return polynomial

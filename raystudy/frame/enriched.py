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
from raystudy.frame.analysis import Analysis
from raystudy.frame.equilibrium import strain_matrix
from raystudy.frame.model import Element
from raystudy.frame.structure import Structure

# A member's elements share so many bubbles for each action. In a large frame, one member holds few low modes.
BUBBLES, FEWER_BUBBLES, MANY_MEMBERS = 12, 4, 200
LEAST_BUBBLES = 2


class Enriched:
    """The design without its vanished elements. K = `strains`ᵀ·`strains`, on the structure's degrees of freedom and
    then the bubbles'. It is integrated at Gauss points: the `places` in each of the analysis's `segments` that are
    left, which lie in an `element` of `structure` and have `weights` in units of length."""

    def __init__(self, analysis: Analysis) -> None:
        whole, present = analysis.structure, analysis.element_areas > 0
        self.areas = analysis.element_areas[present]
        elements = tuple(map(_fixed, (whole.frame.elements[e] for e in np.flatnonzero(present)), self.areas.tolist()))
        bare = replace(whole.frame, elements=elements, variables=(), loads=(), loadings=())
        self.structure = structure = Structure(bare, condensed=False)

        divisions = np.bincount(structure.skeleton.members)
        shared = BUBBLES if len(divisions) <= MANY_MEMBERS else FEWER_BUBBLES
        counts = np.maximum(-(-shared // divisions), LEAST_BUBBLES)[structure.skeleton.members]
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

        segments, (points, weights) = whole.applied.segments, leggauss(used.shape[2] + 4)
        self.segments, self.places = np.flatnonzero(present[segments.element]), (points + 1) / 2
        self.element = (np.cumsum(present) - 1)[segments.element[self.segments]]
        self.weights = np.outer(segments.lengths[self.segments], weights / 2)
        self._fractions = segments.start[self.segments, None] + np.outer(segments.width[self.segments], self.places)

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


def _fixed(element: Element, area: float) -> Element:
    return replace(element, variable=None, area=area)


def _integrated(polynomial: Legendre, times: int) -> Legendre:
    for _ in range(times):
        polynomial = polynomial.integ()
        polynomial -= polynomial(0.0)
    return polynomial

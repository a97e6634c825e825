"""The deformation of loaded elements between their nodes. It follows from each element's own load and area."""

from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.structure import Structure


@dataclass(frozen=True)
class Sag:
    """The `forces` s and the `strains` s/A and s/I of stretching and bending, (loadings, elements, 2). A mode without
    stiffness is given no strain."""

    forces: Floats
    strains: Floats
    stiffnesses: Floats

    @property
    def unresisted(self) -> Floats:
        """Which elements have a load and no stiffness against it, (loadings, elements)."""
        return ((self.forces != 0) & (self.stiffnesses == 0)).any(axis=2)

    @property
    def compliance(self) -> Floats:
        """What each element adds to the nodal compliance, (loadings, elements). Infinite where it is unresisted."""
        return np.where(self.unresisted, np.inf, (self.forces * self.strains).sum(axis=2))


def sag_of(structure: Structure, areas: Floats) -> Sag:
    element_areas = structure.element_areas(areas)
    stiffnesses = np.stack([element_areas, structure.second_moments(element_areas)], axis=1)
    forces = structure.line_sag + structure.weight_sag * element_areas[:, None]
    return Sag(forces, forces / np.where(stiffnesses > 0, stiffnesses, np.inf), stiffnesses)

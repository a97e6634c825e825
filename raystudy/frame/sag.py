"""The deformation of loaded elements between their nodes. It follows from each element's own load and area."""

from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.modes import sums
from raystudy.frame.structure import Structure


@dataclass(frozen=True)
class Sag:
    """The `forces` s and the `strains` s/k of the structure's sag modes, (loadings, modes). A mode that is loaded and
    has no stiffness is `unresisted`, and is given no strain."""

    structure: Structure
    forces: Floats
    strains: Floats
    unresisted: Floats

    @property
    def compliance(self) -> Floats:
        """What each element adds to the nodal compliance, (loadings, elements). Infinite where it is unresisted."""
        energies = np.where(self.unresisted, np.inf, self.forces * self.strains)
        return sums(energies, self.structure.sag_modes.element, len(self.structure.lengths))


def sag_of(structure: Structure, areas: Floats) -> Sag:
    modes = structure.sag_modes
    forces, stiffnesses = modes.forces + modes.by_area * modes.areas(areas), modes.stiffnesses(areas)
    limp = stiffnesses == 0
    return Sag(structure, forces, forces / np.where(limp, np.inf, stiffnesses), limp & (forces != 0))

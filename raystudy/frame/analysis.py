"""The linear analysis of one design."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.compliance import Compliance
from raystudy.frame.geometry import turn
from raystudy.frame.sag import Sag, sag_of
from raystudy.frame.strength import StressPeaks, buckling_ratios, stress_peaks
from raystudy.frame.structure import Structure


@dataclass(frozen=True)
class Analysis:
    """The arrays' first axis is the loading. One that the design cannot carry has infinite compliance, and NaN else.

    `displacements` are (loadings, nodes, size), in global axes. `local_displacements`, with a hinged end's own
    rotations, and `local_forces`, K_e·u − f_e, which act on the element, are (loadings, elements, 2, size) in the
    element's axes. `compliance` is nodal or exact, as the frame says. `exact_compliance` always includes the `sag`.
    """

    structure: Structure
    weight: float
    element_areas: Floats
    compliance: Floats
    exact_compliance: Floats
    sag: Sag
    displacements: Floats
    local_displacements: Floats
    local_forces: Floats

    @cached_property
    def end_displacements(self) -> Floats:
        """In global axes, as are the `end_forces` and the `reactions`."""
        return turn(self.structure.geometry.to_local.mT[:, None], self.local_displacements)

    @cached_property
    def end_forces(self) -> Floats:
        return turn(self.structure.geometry.to_local.mT[:, None], self.local_forces)

    @cached_property
    def reactions(self) -> Floats:
        """Of the supports and springs, (loadings, nodes, size)."""
        structure = self.structure
        unbalanced = -structure.applied.on_nodes
        np.add.at(unbalanced.swapaxes(0, 1), structure.ends, self.end_forces.transpose(1, 2, 0, 3))
        axes = structure.geometry.to_support
        return turn(axes.mT, turn(axes, unbalanced) * (structure.skeleton.held | (structure.skeleton.springs > 0)))

    @cached_property
    def internal_forces(self) -> Floats:
        """Cubics on the segments of the elements, (loadings, size, segments, 4)."""
        return self.structure.applied.along(self.element_areas).internal_forces(self.local_forces[:, :, 0])

    @cached_property
    def stress_peaks(self) -> StressPeaks:
        return stress_peaks(self.structure, self.element_areas, self.internal_forces)

    @cached_property
    def stress(self) -> Floats:
        """Like `buckling`, it is (loadings, elements), and NaN where it does not apply."""
        return self.structure.applied.segments.largest(self.stress_peaks.stresses.max(axis=0))

    @cached_property
    def buckling(self) -> Floats:
        return buckling_ratios(self.structure, self.element_areas, self.internal_forces[:, 0])

    @property
    def peak_stress(self) -> Floats:
        """Under each loading. Like `peak_buckling`, it is NaN where no element has one."""
        return np.fmax.reduce(self.stress, axis=1)

    @property
    def peak_buckling(self) -> Floats:
        return np.fmax.reduce(self.buckling, axis=1)


def analyse(structure: Structure, areas: Floats | Sequence[float]) -> Analysis:
    """`areas` has one value for each design variable."""
    areas = np.asarray(areas, dtype=float)
    response, kind, modes = Compliance(structure).response(areas), structure.type, structure.modes
    numbering, of_elements = structure.numbering, slice(len(modes.local_rows))
    lost = np.where(response.carried, 0.0, np.nan)[:, None, None]

    forces = lost[..., None] - structure.local_loads(structure.element_areas(areas))
    mode_forces = (response.strains * modes.stiffnesses(areas))[:, of_elements, None, None]
    np.add.at(forces.swapaxes(0, 1), modes.element[of_elements], (mode_forces * modes.local_rows).swapaxes(0, 1))
    forces *= ~(structure.skeleton.hinges[:, :, None] & kind.is_rotation)

    ends = turn(numbering.to_element, structure.gather(response.displacements, numbering.of_ends))
    free = numbering.released | (~structure.skeleton.bends[:, None, None] & kind.is_rotation)
    compliance, sag = np.where(response.carried, response.compliance, np.inf), sag_of(structure, areas)
    return Analysis(
        structure=structure,
        weight=structure.weight(areas),
        element_areas=structure.element_areas(areas),
        compliance=compliance,
        exact_compliance=compliance if structure.exact else compliance + sag.compliance.sum(axis=1),
        sag=sag,
        displacements=turn(numbering.to_node.mT, structure.gather(response.displacements, numbering.of_nodes)) + lost,
        local_displacements=kind.with_free_rotations(ends, structure.lengths, free) + lost[..., None],
        local_forces=forces,
    )

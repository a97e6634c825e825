"""The linear analysis of one design."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.compliance import Compliance
from raystudy.frame.elements import to_member_axes
from raystudy.frame.sag import Sag, sag_of
from raystudy.frame.strength import buckling_ratios, peak_stresses
from raystudy.frame.structure import Structure


@dataclass(frozen=True)
class Analysis:
    """The arrays' first axis is the loading. One that the design cannot carry has infinite compliance, and NaN else.

    `displacements` and `reactions` are (loadings, nodes, 3). `end_displacements`, with a hinged end's own rotation,
    and `end_forces`, K_e·u − f_e, which act on the element, are (loadings, elements, 6). All those are in global
    axes. `local_end_forces` are (axial, shear, moment) at both ends in the element's axes: the tension is −[0] at the
    start and [3] at the end. `stress` and `buckling` are (loadings, elements), and NaN where they do not apply.
    `compliance` is nodal or exact, as the frame says. `exact_compliance` always includes the `sag`.
    """

    weight: float
    element_areas: Floats
    compliance: Floats
    exact_compliance: Floats
    sag: Sag
    displacements: Floats
    reactions: Floats
    end_displacements: Floats
    end_forces: Floats
    local_end_forces: Floats
    stress: Floats
    buckling: Floats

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
    response = Compliance(structure).response(areas)
    lost = np.where(response.carried, 0.0, np.nan)[:, None, None]
    element_areas = structure.element_areas(areas)
    inertias = structure.second_moments(element_areas)
    stresses = response.strains * np.stack([element_areas, inertias, inertias], axis=1)
    end_forces = np.einsum("lem,emi->lei", stresses, structure.modes) - structure.element_loads(areas) + lost
    end_forces[..., 2::3] *= ~structure.hinges
    reactions = -structure.node_forces
    for at_nodes, forces in zip(reactions, end_forces, strict=True):
        np.add.at(at_nodes, structure.ends, forces.reshape(-1, 2, 3))
    local = to_member_axes(structure.directions, end_forces)
    compliance, sag = np.where(response.carried, response.compliance, np.inf), sag_of(structure, areas)
    return Analysis(
        weight=structure.weight(areas),
        element_areas=element_areas,
        compliance=compliance,
        exact_compliance=compliance if structure.exact else compliance + sag.compliance.sum(axis=1),
        sag=sag,
        displacements=structure.gather(response.displacements, structure.node_dofs) + lost,
        reactions=np.where(structure.held, reactions, 0.0) + lost,
        end_displacements=_with_hinge_rotations(structure, structure.gather(response.displacements)) + lost,
        end_forces=end_forces,
        local_end_forces=local,
        stress=peak_stresses(structure, element_areas, local),
        buckling=buckling_ratios(structure, element_areas, local),
    )


def _with_hinge_rotations(structure: Structure, ends: Floats) -> Floats:
    """A released end turns against the chord by minus half of what the other end does."""
    local = to_member_axes(structure.directions, ends)
    chord = ((local[..., 4] - local[..., 1]) / structure.lengths)[..., None]
    straight = structure.released | ~structure.bends[:, None]
    turns = np.where(straight, 0.0, ends[..., 2::3] - chord)
    ends[..., 2::3] = np.where(straight, chord - turns[..., ::-1] / 2, ends[..., 2::3])
    return ends

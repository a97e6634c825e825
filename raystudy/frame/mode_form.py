"""A frame in its mode forces."""

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.frame.equilibrium import strain_matrix
from raystudy.frame.modes import Laws
from raystudy.frame.structure import Structure
from raystudy.relaxation.forces.modes import ModeForm


def redundancy(structure: Structure) -> int:
    """The number of redundant forces under one loading, in a frame that is no mechanism."""
    return len(structure.modes) - structure.size


def mode_form(structure: Structure, area_unit: float, compliance_unit: float) -> ModeForm:
    """For the exact compliance the sag modes count too, each with an equation of its own."""
    sag, count = structure.sag_modes if structure.exact else None, len(structure.weights)
    sizes, term, laws, variable = _terms([structure.modes, *([sag] if sag else [])], count, area_unit)
    of_nodes = sparse.coo_array(strain_matrix(structure.modes, structure.size).T)
    equilibrium = sparse.csr_array(sparse.block_diag((of_nodes, sparse.eye_array(len(sag or ())))) * np.sqrt(sizes))
    row_scales = 1 / np.sqrt((equilibrium**2).sum(axis=1))

    def own_weight(element_areas: Floats) -> Floats:
        on_nodes = structure.assemble(structure.weight_loads * element_areas[:, None])
        return np.hstack((on_nodes, sag.by_area * element_areas[sag.element])) if sag else on_nodes

    loads = structure.nodal_loads + structure.assemble(structure.line_loads)
    columns = [(np.hstack((loads, sag.forces)) if sag else loads) + own_weight(structure.fixed_area)]
    if structure.has_self_weight:
        columns += [own_weight(area_unit * (structure.variable == each)) for each in range(count)]
    loads = np.stack(columns, axis=2) * row_scales[:, None] / np.sqrt(compliance_unit)
    order = np.argsort(term, kind="stable")
    scaled = sparse.csr_array(equilibrium * row_scales[:, None])[:, order]
    return ModeForm(scaled, loads[..., 0], loads[..., 1:], term[order], laws, variable)


def _terms(tables: list[Laws], variables: int, area_unit: float) -> tuple[Floats, Ints, Floats, Ints]:
    """Each mode's stiffness at the unit area and its term, and each term's law and variable. A law is 1 there."""
    variable = np.concatenate([table.variable for table in tables])
    laws = np.concatenate([table.scaled(area_unit) for table in tables])
    sizes = laws.sum(axis=1)
    laws = np.where(variable[:, None] < 0, (1.0, 0.0, 0.0), laws / sizes[:, None])
    keys, term = np.unique(np.column_stack((variable % (variables + 1), laws)), axis=0, return_inverse=True)
    return sizes, term.ravel(), np.ascontiguousarray(keys[:, 1:]), keys[:, 0].astype(int)

"""A frame in its mode forces."""

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.frame.structure import Structure
from raystudy.relaxation.forces.modes import ModeForm


def redundancy(structure: Structure) -> int:
    """The number of redundant forces under one loading, in a frame that is no mechanism."""
    return int(_resisting(structure).sum()) - structure.size


def _resisting(structure: Structure) -> Floats:
    """Which modes have a stiffness, and a degree of freedom to act on, (elements, 3)."""
    acting = np.count_nonzero(structure.modes * (structure.dofs >= 0)[:, None], axis=2) > 0
    acting[:, 1:] &= structure.bends[:, None]
    return acting


def mode_form(structure: Structure, area_unit: float, compliance_unit: float) -> ModeForm:
    """For the exact compliance, each loaded element's sag is a further mode, with an equation of its own."""
    element, kind = np.nonzero(_resisting(structure))
    line_sag, weight_sag = np.zeros((2, len(structure.gravity), len(structure.lengths), 2))
    if structure.exact:
        line_sag, weight_sag = structure.line_sag, structure.weight_sag
    sagging, sag_kind = np.nonzero(((line_sag != 0) | (weight_sag != 0)).any(axis=0))
    bending = np.append(kind, sag_kind) > 0
    sizes, term, laws, variable = _terms(structure, np.append(element, sagging), bending, area_unit)

    mode, slot = np.nonzero(structure.dofs[element] >= 0)
    entries = structure.modes[element[mode], kind[mode], slot], (structure.dofs[element[mode], slot], mode)
    of_nodes = sparse.coo_array(entries, shape=(structure.size, len(element)))
    equilibrium = sparse.csr_array(sparse.block_diag((of_nodes, sparse.eye_array(len(sagging)))) * np.sqrt(sizes))
    equilibrium.eliminate_zeros()
    row_scales = 1 / np.sqrt((equilibrium**2).sum(axis=1))

    def own_weight(element_areas: Floats) -> Floats:
        on_nodes = structure.assemble(structure.weight_loads * element_areas[:, None])
        return np.hstack((on_nodes, (weight_sag * element_areas[:, None])[:, sagging, sag_kind]))

    loads = np.hstack(
        (structure.nodal_loads + structure.assemble(structure.line_loads), line_sag[:, sagging, sag_kind])
    )
    columns = [loads + own_weight(structure.fixed_area)]
    if structure.has_self_weight or weight_sag[:, structure.variable >= 0].any():
        columns += [own_weight(area_unit * (structure.variable == each)) for each in range(len(structure.weights))]
    loads = np.stack(columns, axis=2) * row_scales[:, None] / np.sqrt(compliance_unit)
    order = np.argsort(term, kind="stable")
    scaled = sparse.csr_array(equilibrium * row_scales[:, None])[:, order]
    return ModeForm(scaled, loads[..., 0], loads[..., 1:], term[order], laws, variable)


def _terms(structure: Structure, element: Ints, bending: Floats, area_unit: float) -> tuple[Floats, Ints, Floats, Ints]:
    """Each mode's stiffness at the unit area and its term, and each term's law and variable. A law is 1 there."""
    variables, variable = len(structure.weights), structure.variable[element]
    area = np.where(variable < 0, structure.fixed_area[element], area_unit)
    laws = np.where(bending[:, None], structure.inertia[element], (1.0, 0.0, 0.0)) * area[:, None] ** np.arange(1, 4)
    sizes = laws.sum(axis=1)
    laws = np.where(variable[:, None] < 0, (1.0, 0.0, 0.0), laws / sizes[:, None])
    keys, term = np.unique(np.column_stack((variable % (variables + 1), laws)), axis=0, return_inverse=True)
    return sizes, term.ravel(), np.ascontiguousarray(keys[:, 1:]), keys[:, 0].astype(int)

"""A frame and its goal as the form that the relaxations under limits take."""

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats
from raystudy.frame.equilibrium import strain_matrix
from raystudy.frame.limits.properties import AREA, MODULI
from raystudy.frame.limits.row_writer import ScaledModes
from raystudy.frame.model import Goal
from raystudy.frame.structure import Structure
from raystudy.relaxation.compatible.form import ForceCaps, LimitForm


def limit_form(modes: ScaledModes, goal: Goal) -> LimitForm:
    """It fixes the features, so rows that need further ones must have been written before."""
    structure, properties = modes.structure, modes.properties
    caps, sag = _force_caps(modes, goal), _sag_terms(modes)
    features, (area, scales) = properties.features(), properties.of({AREA: 1})
    sags = np.zeros((structure.loadings, len(features)))
    for feature, values in sag:
        np.add.at(sags.T, feature, values.T)
    loading, element, slot = np.nonzero(
        structure.weight_loads * (structure.dofs >= 0) * (structure.variable >= 0)[:, None]
    )
    places = loading * structure.size + structure.dofs[element, slot], structure.variable[element]
    shape = structure.loadings * structure.size, len(structure.weights)
    return LimitForm(
        features=features,
        own=properties.own,
        areas=properties.areas,
        weights=np.bincount(area, structure.skeleton.density * structure.lengths * scales, len(features)),
        strains=sparse.csr_array(strain_matrix(structure.modes, structure.size) * modes.roots[:, None]),
        stiffness=modes.stiffness,
        flexibility=modes.flexibility,
        loads=structure.loads(np.zeros(len(structure.weights))),
        loads_by_area=sparse.csr_array(
            (structure.weight_loads[loading, element, slot] * scales[element], places), shape
        ),
        sag=sags,
        counted=structure.loadings - goal.uncounted,
        summed=goal.aggregate == "sum",
        least_weight=goal.minimize == "weight",
        bound=goal.bound,
        caps=caps,
        energy_caps=_energy_caps(structure, goal),
    )


def _sag_terms(modes: ScaledModes) -> list[tuple[Floats, Floats]]:
    """(s + t·A)²/k for each sag mode, as features and their factors under each loading."""
    structure, sag, terms = modes.structure, modes.structure.sag_modes, []
    for action in np.unique(sag.action).tolist() if structure.exact else ():
        own = sag.action == action
        given, by_area = sag.forces[:, own], sag.by_area[:, own]
        for power, values in enumerate((given**2, 2 * given * by_area, by_area**2)):
            if values.any():
                product = {AREA: power - 1} if action == AREA else {AREA: power, action: -1}
                features, scales = modes.properties.of(product, own_constants=True)
                terms.append((features[sag.element[own]], values * scales[sag.element[own]]))
    return terms


def _force_caps(modes: ScaledModes, goal: Goal) -> ForceCaps:
    """From the stresses at an element's two ends."""
    structure, properties, count = modes.structure, modes.properties, len(modes.end_forces)
    shape = structure.loadings, len(modes.stiffness)
    caps = ForceCaps(
        modes.stiffness.copy(), np.zeros(shape[1], int), np.full((2, *shape), np.inf), *np.zeros((2, *shape))
    )
    stresses = np.full((2, structure.loadings, len(structure.lengths)), np.inf)
    for limit in (limit for limit in goal.limits if limit.kind == "stress"):
        limited = np.ix_([0, 1], limit.loadings, limit.elements)
        stresses[limited] = np.minimum(stresses[limited], np.reshape((limit.compression, limit.value), (2, 1, 1)))
    if np.isinf(stresses).all():
        return caps
    firsts, (area, area_scales) = structure.applied.segments.first, properties.of({AREA: 1})
    lasts = np.append(firsts[1:], len(structure.applied.segments.start)) - 1
    for action, name in zip(range(len(structure.type.bendings) + 1), (AREA, *MODULI), strict=False):
        element = structure.modes.element[:count]
        own = np.flatnonzero(
            (structure.modes.action[:count] == action) & (properties.bends[element] | (action == AREA))
        )
        element, (features, scales) = element[own], properties.of({name: 1})
        lever = np.abs(modes.end_forces[own]).sum(axis=1)
        allowed = stresses[:, :, element]
        if action == AREA:
            allowed = np.where(modes.end_forces[own, 0] > 0, allowed, allowed[::-1])
        caps.rates[:, :, own] = 2 * (allowed if action == AREA else allowed.mean(axis=0)) * scales[element] / lever
        caps.capacity[own], caps.area[own] = features[element], area[element]
        given, by_area = (
            (np.abs(cubics[:, firsts[element], action, 0]) + np.abs(cubics[:, lasts[element], action].sum(axis=-1)))
            / lever
            for cubics in structure.clamped_forces
        )
        caps.constant[:, own], caps.by_area[:, own] = given, by_area * area_scales[element]
    return caps


def _energy_caps(structure: Structure, goal: Goal) -> Floats:
    """Loads on nodes whose displacements are limited can do only so much work."""
    reach = np.full(structure.applied.on_nodes.shape, np.inf)
    for limit in (limit for limit in goal.limits if limit.nodes):
        own = np.ix_(limit.loadings, limit.nodes, limit.directions)
        reach[own] = np.minimum(reach[own], limit.value * (1 + 1e-9))
    loads = np.abs(structure.applied.on_nodes)
    work = (loads * np.where(loads > 0, reach, 0.0)).sum(axis=(1, 2))
    return np.where(
        np.any(structure.line_loads, axis=(1, 2)) | np.any(structure.weight_loads, axis=(1, 2)), np.inf, work
    )

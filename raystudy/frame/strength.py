"""Stress and buckling of a design's members."""

from itertools import product
from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.sections import is_round, section_moduli
from raystudy.frame.segments import cubic_peak, evaluate, peak
from raystudy.frame.structure import Structure


def axial_only(structure: Structure) -> Floats:
    """The truss bars that have no shape or profile, and so no stress but N/A. Their own weight may bend them."""
    skeleton = structure.skeleton
    if not (bars := skeleton.bars & ~skeleton.shaped).any():
        return bars
    sag = structure.sag_modes
    loaded = skeleton.members[sag.element[sag.bending & sag.forces.any(axis=0)]]
    inner = np.flatnonzero((np.diff(skeleton.members) == 0) & skeleton.bends[:-1])
    nodes = structure.ends[inner, 1]
    forces = np.abs(np.einsum("eij,lej->lei", structure.geometry.to_local[inner], structure.applied.on_nodes[:, nodes]))
    across = np.any(forces[..., 1:] > 1e-9 * forces[..., :1], axis=(0, 2))
    propped = skeleton.held[nodes].any(axis=1) | skeleton.springs[nodes].any(axis=1)
    loaded = np.append(loaded, skeleton.members[inner[across | propped]])
    return bars & ~np.isin(skeleton.members, loaded)


class StressPeaks(NamedTuple):
    """The largest `stresses` in tension and then in compression, (2, loadings, segments). Each is at its `places`, and
    is the sum of N/A and of each M/W times its `signs`, which have a further last axis."""

    stresses: Floats
    places: Floats
    signs: Floats


def stress_peaks(structure: Structure, areas: Floats, forces: Floats) -> StressPeaks:
    """From a design's internal forces. NaN without a section or an area.

    In space the two bending stresses add at a corner, and as vectors in a round section.
    """
    elements, of_segment = structure.frame.elements, structure.applied.segments.element
    areas, directions = np.where(areas > 0, areas, np.nan), [0, *(own.direction for _, own in structure.type.bendings)]
    moduli = np.array([section_moduli(own.section, area) for own, area in zip(elements, areas.tolist(), strict=True)])
    moduli[axial_only(structure)] = np.inf
    divisors = np.column_stack((areas, moduli))[of_segment, : len(directions)]
    parts = (forces[:, directions] / divisors.T[..., None]).swapaxes(0, 1)
    corners = np.array(list(product((1.0, -1.0), repeat=len(parts)))).reshape(2, -1, len(parts))
    values, places = cubic_peak(np.tensordot(corners, parts, 1))
    worst = values.argmax(axis=1)
    found = StressPeaks(
        values.max(axis=1), np.take_along_axis(places, worst[:, None], 1)[:, 0], corners[[[[0]], [[1]]], worst]
    )
    rounded = np.array([is_round(element.section) for element in elements])[of_segment]
    if len(parts) > 2 and rounded.any():
        parts = parts[:, :, rounded]
        values, places = peak(np.stack((parts, -parts), axis=1), lambda own: own[0] + np.hypot(own[1], own[2]))
        angles = np.arctan2(*evaluate(parts[:0:-1, None], places[..., None])[..., 0])
        found.stresses[..., rounded], found.places[..., rounded] = values, places
        found.signs[:, :, rounded, 1:] = np.stack((np.cos(angles), np.sin(angles)), axis=-1)
    return found


def buckling_ratios(structure: Structure, areas: Floats, tension: Floats) -> Floats:
    """Each element's greatest compression over π²EI/L², with L the length of its whole member.

    That is the Euler load of a strut with pinned ends: in the frame's plane, or in space about its weaker axis. NaN
    without inertia or an area.
    """
    compression = structure.applied.segments.largest(cubic_peak(-tension)[0])
    return np.maximum(compression, 0.0) / euler_loads(structure, areas).min(axis=1) + 0.0


def euler_loads(structure: Structure, areas: Floats) -> Floats:
    """For each element and each of its bendings."""
    skeleton, bendings = structure.skeleton, [number for number, _ in structure.type.bendings]
    rigidities = skeleton.moduli * skeleton.properties(np.where((areas > 0) & skeleton.bends, areas, np.nan))
    return np.pi**2 * rigidities[:, bendings] / skeleton.spans[:, None] ** 2

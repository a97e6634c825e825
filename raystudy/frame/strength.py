"""Stress and buckling of a design's members. They are reported, and never part of the optimisation."""

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.sections import ROUND, outline
from raystudy.frame.segments import evaluate, peak
from raystudy.frame.structure import Structure


def peak_stresses(structure: Structure, areas: Floats, forces: Floats) -> Floats:
    """The largest normal stress along each element, from its internal forces. NaN without a shape or an area.

    It is |N|/A + |M|/W. In space the two bending stresses add up at a corner, and as vectors in a round section.
    """
    elements, segments, areas = structure.frame.elements, structure.applied.segments, np.where(areas > 0, areas, np.nan)
    sizes = np.array([outline(element.section, area) for element, area in zip(elements, areas.tolist(), strict=True)])
    properties, bendings = structure.skeleton.properties(areas), structure.type.bendings
    axial = forces[:, 0, :, :3] / areas[segments.element, None]
    bending = [
        forces[:, action.direction] * (size / (2 * properties[:, number]))[segments.element, None]
        for (number, action), size in zip(bendings, sizes.T, strict=False)
    ]
    is_round = np.array([element.section.shape in ROUND for element in elements])[segments.element, None]

    def stress(places: Floats) -> Floats:
        major, *minor = (np.abs(evaluate(own, places)) for own in bending)
        if minor:
            major = np.where(is_round, np.hypot(major, minor[0]), major + minor[0])
        return np.abs(evaluate(axial, places)) + major

    return segments.largest(peak(stress)[0])


def buckling_ratios(structure: Structure, areas: Floats, tension: Floats) -> Floats:
    """Each element's greatest compression over π²EI/L², with L the length of its whole member.

    That is the Euler load of a strut with pinned ends: in the frame's plane, or in space about its weaker axis. NaN
    without inertia or an area.
    """
    members, bendings = structure.skeleton.members, [number for number, _ in structure.type.bendings]
    spans = np.bincount(members, structure.lengths)[members]
    rigidities = structure.skeleton.moduli * structure.skeleton.properties(
        np.where((areas > 0) & structure.skeleton.bends, areas, np.nan)
    )
    euler = np.pi**2 * rigidities[:, bendings].min(axis=1) / spans**2
    slope, bend = tension[..., 1], tension[..., 2]
    vertex = np.clip(np.divide(-slope, 2 * bend, out=np.zeros_like(bend), where=bend > 0), 0, 1)
    least = evaluate(tension, np.stack((0 * vertex, vertex, 0 * vertex + 1), axis=-1)).min(axis=-1)
    return structure.applied.segments.largest(np.maximum(-least, 0.0)) / euler + 0.0

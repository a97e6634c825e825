"""Stress and buckling of a design. They are reported, and never part of the optimisation."""

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.sections import depth
from raystudy.frame.structure import Structure


def peak_stresses(structure: Structure, areas: Floats, forces: Floats) -> Floats:
    """The largest |N|/A + |M|·depth/(2I) along each element, from its end forces in its own axes.

    NaN without a shape or an area. Under a uniform load N is linear and M quadratic in t = position/length, so the peak
    is at an end or where N/A ± M·depth/(2I) is stationary.
    """
    areas = np.where(areas > 0, areas, np.nan)
    depths = np.array([depth(e.section, area) for e, area in zip(structure.frame.elements, areas, strict=True)])
    per_moment = depths / (2 * structure.second_moments(areas))
    axial, shear, moment, far_axial, far_shear, _ = np.moveaxis(forces, -1, 0)
    n0, n1 = -axial / areas, (axial + far_axial) / areas
    m0, m1 = -moment * per_moment, shear * structure.lengths * per_moment
    m2 = -(shear + far_shear) * structure.lengths * per_moment / 2
    stationary = [np.divide(sign * n1 - m1, 2 * m2, out=np.zeros_like(m2), where=m2 != 0) for sign in (1, -1)]
    t = np.clip([np.zeros_like(m2), np.ones_like(m2), *stationary], 0, 1)
    return (np.abs(n0 + n1 * t) + np.abs(m0 + t * (m1 + t * m2))).max(axis=0)


def buckling_ratios(structure: Structure, areas: Floats, forces: Floats) -> Floats:
    """Each element's greatest compression over π²EI/L², with L the length of its whole member.

    That is the Euler load of a strut with pinned ends, in the frame's plane. NaN without inertia or an area.
    """
    numbers: dict[str, int] = {}
    members = [numbers.setdefault(element.member, len(numbers)) for element in structure.frame.elements]
    spans = np.bincount(members, structure.lengths)[members]
    applies = (areas > 0) & structure.bends
    euler = np.pi**2 * structure.young * structure.second_moments(np.where(applies, areas, np.nan)) / spans**2
    return np.maximum(np.maximum(forces[..., 0], -forces[..., 3]), 0.0) / euler

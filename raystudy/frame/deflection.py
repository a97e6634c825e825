"""How a design's members move between their nodes."""

from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.frame.segments import evaluate, peak

# Peaks this close are equal, and the first counts.
_TIE = 1e-9


class Peaks(NamedTuple):
    """The largest `sizes` (loadings, members), and their `positions` as fractions of the members."""

    sizes: Floats
    positions: Floats


def elastic_lines(analysis: Analysis, loadings: slice = slice(None)) -> Floats:
    """The translations in the elements' axes, as quintics (loadings, dimensions, segments, 6).

    An element stays straight where it has no stiffness.
    """
    structure, forces = analysis.structure, analysis.internal_forces[loadings]
    segments, starts = structure.applied.segments, analysis.local_displacements[loadings, :, 0]
    rigidities = (structure.skeleton.moduli * structure.skeleton.properties(analysis.element_areas))[segments.element]
    rigidities[rigidities == 0] = np.inf
    lines = np.zeros((len(forces), structure.type.dimensions, len(rigidities), 6))
    lines[:, 0, :, :5] = segments.integral(forces[:, 0] / rigidities[:, :1], starts[..., 0])
    for number, (direction, across, sign) in structure.type.bendings:
        rotations = segments.integral(forces[:, direction] / rigidities[:, number, None], starts[..., direction])
        lines[:, across] = segments.integral(sign * rotations, starts[..., across])
    return lines


def member_peaks(analysis: Analysis) -> tuple[Peaks, Peaks]:
    """Each member's largest displacement, and its largest deflection: that across it, from the chord between its ends.

    What has vanished does not move, and a member that has partly vanished has no chord. One that is loaded across its
    axis and has no inertia moves without end.
    """
    structure, lines = analysis.structure, elastic_lines(analysis)
    segments, members = structure.applied.segments, structure.skeleton.members
    member, counts = members[segments.element], np.bincount(members)
    first = np.cumsum(counts) - counts
    start, width = (segments.element - first[member] + segments.start) / counts[member], segments.width / counts[member]
    starts = segments.first[first]
    present, endless = (analysis.element_areas > 0)[segments.element], np.isinf(analysis.sag.compliance)

    def largest(polynomials: Floats, counted: Floats) -> Peaks:
        squares, places = peak(lambda at: (evaluate(polynomials.swapaxes(0, 1), at) ** 2).sum(axis=0))
        sizes = np.where(counted, np.where(endless[:, segments.element], np.inf, np.sqrt(squares)), np.nan)
        most = np.fmax.reduceat(sizes, starts, axis=1)
        positions = np.where(sizes >= most[:, member] * (1 - _TIE), start + width * places, np.nan)
        return Peaks(most, np.where(np.isfinite(most), np.fmin.reduceat(positions, starts, axis=1), np.nan))

    moved, across = largest(lines, present), slice(1, structure.type.dimensions)
    at_start, at_end = (
        analysis.local_displacements[:, elements, end, across].mT[..., member]
        for end, elements in enumerate((first, first + counts - 1))
    )
    lines[:, across, :, 0] -= at_start + (at_end - at_start) * start
    lines[:, across, :, 1] -= (at_end - at_start) * width
    return moved, largest(lines[:, across], np.logical_and.reduceat(present, starts)[member])

"""How a design's members move between their nodes."""

from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.analysis import Analysis
from raystudy.frame.segments import peak
from raystudy.frame.structure import Structure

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


def member_places(structure: Structure) -> tuple[Ints, Floats, Floats]:
    """Each segment's member, and its start and its width as fractions of that."""
    segments, members = structure.applied.segments, structure.skeleton.members
    member = members[segments.element]
    count, first = np.bincount(members)[member], np.searchsorted(members, member)
    return member, (segments.element - first + segments.start) / count, segments.width / count


def member_ends(analysis: Analysis) -> tuple[Floats, Floats]:
    """The translations of each member's start and end in its own axes, (loadings, members, dimensions)."""
    counts, straight = np.bincount(analysis.structure.skeleton.members), slice(analysis.structure.type.dimensions)
    moves, last = analysis.local_displacements, np.cumsum(counts) - 1
    return moves[:, last - counts + 1, 0, straight], moves[:, last, 1, straight]


def from_chords(analysis: Analysis, lines: Floats) -> Floats:
    """Elastic lines across their members, less the chords between the members' ends."""
    member, start, width = member_places(analysis.structure)
    at_start, at_end = (ends[:, member, 1:].mT for ends in member_ends(analysis))
    across = lines[:, 1:].copy()
    across[..., 0] -= at_start + (at_end - at_start) * start
    across[..., 1] -= (at_end - at_start) * width
    return across


def largest_lengths(analysis: Analysis, vectors: Floats) -> tuple[Floats, Floats]:
    """Of polynomials (loadings, components, segments, coefficients) on each segment, with their places. An element that
    is loaded across its axis and has no inertia moves without end."""
    squares, places = peak(vectors.swapaxes(0, 1), lambda values: (values * values).sum(axis=0))
    endless = np.isinf(analysis.sag.compliance)[:, analysis.structure.applied.segments.element]
    return np.where(endless, np.inf, np.sqrt(squares)), places


def largest_displacement(analysis: Analysis) -> float:
    """Anywhere, and under any loading."""
    present = (analysis.element_areas > 0)[analysis.structure.applied.segments.element]
    return float(largest_lengths(analysis, elastic_lines(analysis))[0][:, present].max(initial=0.0))


def member_peaks(analysis: Analysis) -> tuple[Peaks, Peaks]:
    """Each member's largest displacement, and its largest deflection: that across it, from the chord between its ends.

    What has vanished does not move, and a member that has partly vanished has no chord.
    """
    lines, (member, start, width) = elastic_lines(analysis), member_places(analysis.structure)
    starts = np.flatnonzero(np.diff(member, prepend=-1))
    present = (analysis.element_areas > 0)[analysis.structure.applied.segments.element]

    def largest(vectors: Floats, counted: Floats) -> Peaks:
        sizes, places = largest_lengths(analysis, vectors)
        sizes = np.where(counted, sizes, np.nan)
        most = np.fmax.reduceat(sizes, starts, axis=1)
        positions = np.where(sizes >= most[:, member] * (1 - _TIE), start + width * places, np.nan)
        return Peaks(most, np.where(np.isfinite(most), np.fmin.reduceat(positions, starts, axis=1), np.nan))

    whole = np.logical_and.reduceat(present, starts)[member]
    return largest(lines, present), largest(from_chords(analysis, lines), whole)

"""The internal forces of a design along its members, and where they are largest."""

from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.analysis import Analysis
from raystudy.frame.deflection import member_places
from raystudy.frame.segments import cubic_peak
from raystudy.report.members import internal_signs

# Of the largest force under a loading: less is what rounding leaves of none, and peaks so close are equal.
_ROUNDING = 1e-9


class Extremes(NamedTuple):
    """Of each member, as (2, loadings, forces, members): the largest value and then the largest of the negative, at its
    `starts`, at its `ends`, and at its `peaks`, which are at the fractions `places` of it."""

    starts: Floats
    ends: Floats
    peaks: Floats
    places: Floats


def internal_forces(analysis: Analysis) -> Floats:
    """Cubics (loadings, forces, segments, 4), with the signs of the end forces. 0 under a load that is not carried."""
    structure, kind = analysis.structure, analysis.structure.type
    forces = analysis.internal_forces * internal_signs(kind)[:, None, None]
    sizes = np.abs(forces) / np.where(kind.is_rotation, structure.lengths.max(), 1.0)[:, None, None]
    return np.where(sizes > _ROUNDING * sizes.max(axis=(1, 2, 3), keepdims=True), forces, 0.0)


def member_extremes(analysis: Analysis, forces: Floats) -> Extremes:
    member, start, width = member_places(analysis.structure)
    firsts: Ints = np.flatnonzero(np.diff(member, prepend=-1))
    signed = np.array([forces, -forces])
    values, places = cubic_peak(signed)
    peaks = np.maximum.reduceat(values, firsts, axis=-1)
    places = np.minimum.reduceat(np.where(values >= peaks[..., member], start + width * places, 1.0), firsts, axis=-1)
    lasts = np.append(firsts[1:], len(member)) - 1
    return Extremes(signed[..., firsts, 0], signed[..., lasts, :].sum(axis=-1), peaks, places)


def largest_at(values: Floats) -> tuple[int, ...]:
    """The index of the largest value. Of those that differ by rounding, as in a symmetric frame, it is the first."""
    most = np.fmax.reduce(values, axis=None)
    least = most - _ROUNDING * abs(most) if abs(most) < np.inf else most
    return tuple(map(int, np.unravel_index(np.argmax(values >= least), values.shape)))

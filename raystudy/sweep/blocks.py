"""Blocks of cases that differ only in magnitudes, such as the size of a load. Their corners speak for them all.

A magnitude may take any value in an interval of each sign, and no other key's check reads it. The frame's loads are
linear in each one. So if no corner loads a mechanism, no case between them does, and a load that has one sign at all
corners vanishes nowhere between them.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, product
from math import inf, prod
from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats
from raystudy.certify.task import Task
from raystudy.frame.model import FORCES
from raystudy.frame.sag import sag_of
from raystudy.frame.structure import Structure
from raystudy.study.study import Index, Study
from raystudy.study.sweep import Axis

_MAGNITUDES = {
    "loads": {"scale", "gravity", "qx", "qy", "qz", "qn", *FORCES.values()},
    "materials": {"young", "density"},
    "limits": {"stress", "tension", "compression", "displacement", "deflection", "drift", "buckling", "frequency"},
    "problem": {"weight_bound", "compliance_bound"},
    "relaxation": {"gap", "time_limit"},
}
# A load this small beside the largest may be what rounding leaves of none.
_CLEARLY = 1e-9


class Block(NamedTuple):
    """The cases with any of these `positions` on each axis, which are in the order of their values."""

    positions: tuple[Sequence[int], ...]

    @property
    def size(self) -> int:
        return prod(map(len, self.positions))

    @property
    def first(self) -> Index:
        return tuple(map(min, self.positions))

    def corners(self) -> Iterator[Index]:
        return product(*(dict.fromkeys((own[0], own[-1])) for own in self.positions))

    def halves(self) -> tuple["Block", "Block"]:
        k = max(range(len(self.positions)), key=lambda axis: len(self.positions[axis]))
        before, own, after = self.positions[:k], self.positions[k], self.positions[k + 1 :]
        return Block((*before, own[: len(own) // 2], *after)), Block((*before, own[len(own) // 2 :], *after))


def blocks_of(study: Study) -> Iterator[Block]:
    return map(Block, product(*map(_stretches, study.axes)))


def _stretches(axis: Axis) -> list[Sequence[int]]:
    """The positions of each sign if the axis sets a magnitude, and else each position by itself. So are two positions,
    which would be all corners."""
    points, key = axis.points, axis.targets[0] if axis.single else ("",)
    magnitude = key[-1] in _MAGNITUDES.get(key[0], ()) or (key[0], len(key)) == ("combinations", 3)
    if not (magnitude and all(type(value) in (int, float) and abs(value) < inf for value in points)):
        return [(position,) for position in range(len(points))]
    rising = sorted(range(len(points)), key=points.__getitem__)
    signs = (tuple(own) for _, own in groupby(rising, lambda position: (points[position] > 0, points[position] < 0)))
    return [stretch for own in signs for stretch in ([own] if len(own) > 2 else zip(own))]


def load_signs(task: Task) -> Floats:
    """Of the loads that keep a case from being refused for having none, or nothing to design. 0 where it is unclear."""
    structure, goal = Structure(task.frame), task.goal
    if any(limit.kind == "frequency" for limit in goal.limits):
        return np.ones(1)
    if goal.limits or not task.frame.variables:
        parts = [structure.applied.on_nodes, structure.line_loads, structure.applied.gravity]
    else:
        parts = [structure.loads(structure.min_area)]
        parts += [sag_of(structure, structure.min_area).forces] if structure.exact else []
    values = np.concatenate([part.ravel() for part in parts])
    return np.sign(values) * (np.abs(values) > _CLEARLY * np.abs(values).max(initial=0.0))


def stay_loaded(signs: Sequence[Floats]) -> bool:
    """Whether some load has one sign at all the corners of a block."""
    return len({len(own) for own in signs}) == 1 and bool((np.abs(np.sum(signs, axis=0)) == len(signs)).any())

"""Where a frame's loads act: on nodes, at points inside elements, and over stretches of elements."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.geometry import Geometry
from raystudy.frame.model import Frame, Load

# A place this near a node, as a fraction of its element, is at the node.
AT_NODE = 1e-10


class OnNodes(NamedTuple):
    """Each entry belongs to a `load`, and is in global axes and without that load's scale."""

    load: Ints
    node: Ints
    force: Floats


class AtPoints(NamedTuple):
    load: Ints
    element: Ints
    fraction: Floats
    force: Floats


class OverStretches(NamedTuple):
    """`fractions` (count, 2) are the ends of each stretch, and `lines` (count, 2, dimensions) the load at them."""

    load: Ints
    element: Ints
    fractions: Floats
    lines: Floats


def concentrated_loads(frame: Frame, geometry: Geometry) -> tuple[OnNodes, AtPoints]:
    """A load at the end of an element acts on the node there, unless it is a moment that a hinge keeps from it."""
    kind = geometry.type
    on_nodes = [(number, node, load.force) for number, load in enumerate(frame.loads) for node in load.nodes]
    at_points = []
    for number, load in enumerate(frame.loads):
        if load.at is None:
            continue
        first = 0
        for count in _runs(load):
            index = min(int(load.at * count), count - 1)
            element, fraction = load.elements[first + index], float(_snapped(np.array(load.at * count - index)))
            first, end = first + count, round(fraction)
            if fraction != end or (frame.elements[element].hinges[end] and any(load.force[kind.dimensions :])):
                at_points.append((number, element, fraction, load.force))
            else:
                on_nodes.append((number, geometry.ends[element, end], load.force))

    def column(rows: Sequence[tuple], position: int, of: type = int) -> Floats:
        return np.array([row[position] for row in rows], dtype=of)

    def forces(rows: Sequence[tuple]) -> Floats:
        return column(rows, -1, float).reshape(len(rows), kind.size)

    return (
        OnNodes(column(on_nodes, 0), column(on_nodes, 1), forces(on_nodes)),
        AtPoints(column(at_points, 0), column(at_points, 1), column(at_points, 2, float), forces(at_points)),
    )


def line_loads(frame: Frame, geometry: Geometry) -> OverStretches:
    """Per length of the element."""
    numbers = [number for number, load in enumerate(frame.loads) if load.elements and load.at is None]
    loads, dimensions = [frame.loads[number] for number in numbers], geometry.type.dimensions
    if not loads:
        return OverStretches(np.zeros(0, int), np.zeros(0, int), np.zeros((0, 2)), np.zeros((0, 2, dimensions)))
    which = np.repeat(np.arange(len(loads)), [len(load.elements) for load in loads])
    element = np.fromiter(chain.from_iterable(load.elements for load in loads), int)
    runs = np.fromiter(chain.from_iterable(map(_runs, loads)), int)
    count, index = np.repeat(runs, runs)[:, None], positions_within(runs)[:, None]

    def each(values: list, *shape: int) -> Floats:
        return np.array(values, dtype=float).reshape(len(loads), *shape)[which]

    covered = each([load.between for load in loads], 2) * count - index
    fractions = _snapped(np.clip(covered, 0, 1))
    ends = each([(load.line, load.line_end or load.line) for load in loads], 2, dimensions)
    along, normal = (geometry.axes[element, axis, :dimensions] for axis in (0, 1))
    shadows = np.sqrt(along**2 @ (1 - np.eye(dimensions)))
    ends *= np.where(each([load.projected for load in loads], 1), shadows, 1.0)[:, None]
    ends += each([load.normal for load in loads], 2, 1) * normal[:, None]
    shares = (fractions - covered[:, :1]) / np.maximum(np.diff(covered), AT_NODE)
    lines = ends[:, :1] + shares[:, :, None] * np.diff(ends, axis=1)
    kept = fractions[:, 0] < fractions[:, 1]
    return OverStretches(np.array(numbers, int)[which[kept]], element[kept], fractions[kept], lines[kept])


def positions_within(counts: Ints) -> Ints:
    """0, 1, … up to each of the counts in turn."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _runs(load: Load) -> tuple[int, ...]:
    return load.runs or (1,) * len(load.elements)


def _snapped(fractions: Floats) -> Floats:
    return np.where(np.abs(fractions - 0.5) > 0.5 - AT_NODE, np.round(fractions), fractions)

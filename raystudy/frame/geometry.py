"""Where a frame's elements lie, and which way their sections and the supports face."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.special import cosdg, sindg

from raystudy.arrays import Floats
from raystudy.frame.elements import ElementType
from raystudy.frame.model import UPRIGHT, Element, Node

# What is left of an exact zero after a vector is turned into other axes.
ROUNDING = 1e-13
_MANY = 10_000


class Geometry:
    """`axes` (elements, 3, 3) has each element's own x, y and z as rows. `to_local` takes a node's values from the
    global axes into an element's, and `to_support` into those of the node's support."""

    def __init__(self, nodes: Sequence[Node], elements: Sequence[Element], kind: ElementType) -> None:
        self.type = kind
        points = np.array([node.point for node in nodes], dtype=float).reshape(-1, 3)
        self.points = points[:, : kind.dimensions]
        self.ends = np.array([(element.start, element.end) for element in elements], dtype=int).reshape(-1, 2)
        chords = points[self.ends[:, 1]] - points[self.ends[:, 0]]
        self.lengths = np.hypot.reduce(chords, axis=1)
        rolls = np.array([element.roll for element in elements], dtype=float)
        if kind.dimensions == 2:
            self.axes = _plane_axes(chords / self.lengths[:, None])
        else:
            # The divisions of a member share its axes, whatever rounding has done to their nodes.
            runs = np.cumsum([False, *(a.member != b.member or a.end != b.start for a, b in pairwise(elements))])
            chords = np.add.reduceat(chords, np.flatnonzero(np.diff(runs, prepend=-1)))[runs]
            self.axes = _space_axes(chords / np.hypot.reduce(chords, axis=1)[:, None])
        if rolls.any():
            self.axes = _turned(rolls, 1, 2) @ self.axes
        self.to_local = kind.turning(self.axes)
        self.to_support = kind.turning(_turned(np.array([node.angle for node in nodes], dtype=float), 0, 1))


def _plane_axes(along: Floats) -> Floats:
    axes = np.zeros((len(along), 3, 3))
    axes[:, 0], axes[:, 1, 0], axes[:, 1, 1], axes[:, 2, 2] = along, -along[:, 1], along[:, 0], 1.0
    return axes


def _space_axes(along: Floats) -> Floats:
    """The depth, y, lies in the vertical plane through the member, and along the global x for an upright one. It points
    to the left as seen from +z, as in a plane frame. Where that view leaves it open, it points upwards."""
    x, _, z = along.T
    level = np.hypot(x, z)
    sideways = np.column_stack((-z, np.zeros_like(x), x)) * np.where(x < -UPRIGHT * level, -1.0, 1.0)[:, None]
    upright = level <= UPRIGHT
    sideways[upright] = (0.0, 0.0, 1.0) - z[upright, None] * along[upright]
    sideways /= np.linalg.norm(sideways, axis=1, keepdims=True)
    return np.stack((along, np.cross(sideways, along), sideways), axis=1)


def _turned(degrees: Floats, first: int, second: int) -> Floats:
    """The axes after the `first` has turned towards the `second`. Right angles are exact."""
    axes, degrees = np.tile(np.eye(3), (len(degrees), 1, 1)), np.fmod(degrees, 360)
    axes[:, first, first] = axes[:, second, second] = cosdg(degrees)
    axes[:, first, second], axes[:, second, first] = sindg(degrees), -sindg(degrees)
    return axes


def turn(matrices: Floats, vectors: Floats) -> Floats:
    """Each matrix times its vector, with an exact 0 where the terms cancel to within rounding."""
    if vectors.size > _MANY and vectors.ndim >= matrices.ndim:
        # With the loadings as columns these are products of matrices, which are several times as fast.
        columns = np.moveaxis(vectors, 0, -1)
        turned, sizes = matrices @ columns, (ROUNDING * (matrices != 0)) @ np.abs(columns)
        turned[np.abs(turned) <= sizes] = 0.0
        return np.ascontiguousarray(np.moveaxis(turned, -1, 0))
    turned = np.einsum("...ij,...j->...i", matrices, vectors)
    sizes = np.einsum("...ij,...j->...i", (matrices != 0).astype(float), np.abs(vectors))
    return np.where(np.abs(turned) <= ROUNDING * sizes, 0.0, turned)

"""A frame's degrees of freedom."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from raystudy.arrays import Floats, Ints
from raystudy.frame.geometry import Geometry, turn
from raystudy.frame.modes import Modes
from raystudy.frame.skeleton import KEPT, Skeleton

# Directions are parallel, or at right angles, to within this many radians.
ALIGNED = 1e-6


class Numbering:
    """Numbers the `size` directions in all that are free and that an element or a load acts on. The others have −1.

    With n directions a node, `of_nodes` (nodes, n) are in the axes `to_node`, and `to_element` takes `of_ends`
    (elements, 2, n) into the element's axes. A hinged end's rotations are its own, in the element's axes.
    One that no load acts on is `released`: it is condensed, which loses nothing and keeps a truss linear in its areas.

    In space a straight chain of elements between hinges can spin about its axis, which moves nothing. Unless a load
    drives it, that rotation is left out at one of the chain's nodes, and its nodes are marked as `spinning`.
    """

    def __init__(self, skeleton: Skeleton, node_forces: Floats, loaded: Floats, condensed: bool) -> None:
        """`node_forces` is (loadings, nodes, n), and `loaded` marks the ends' directions, in the elements' axes, on
        which their loads act. Unless `condensed`, a hinged end keeps all the rotations that its element resists."""
        self.skeleton = skeleton
        geometry, held, hinges, stiff = skeleton.geometry, skeleton.held, skeleton.hinges, skeleton.stiff
        kind, ends, rotation = geometry.type, geometry.ends, geometry.type.is_rotation
        hinged = hinges[:, :, None] & rotation
        own = hinged & loaded
        for number, (direction, across, _) in () if condensed else enumerate(kind.actions[1:], 1):
            own[:, :, direction] |= (hinges if across is not None else hinges & ~hinges[:, ::-1]) & stiff[
                :, number, None
            ]
        self.released = hinged & ~own
        joined = (np.any(stiff[:, 1:], axis=1) | np.any(loaded[:, :, rotation], axis=(1, 2)))[:, None] & ~hinges
        self.turns = np.any(node_forces[:, :, rotation], axis=(0, 2))
        self.turns[ends[joined]] = True
        moves = np.any(node_forces[:, :, ~rotation], axis=(0, 2))
        moves[ends] = True
        free = np.where(rotation, self.turns[:, None], moves[:, None]) & ~held

        self.to_node, self.spinning = geometry.to_support.copy(), np.zeros(len(held), dtype=bool)
        if kind.twist is not None:
            restrained = (held | (skeleton.springs > 0))[:, rotation]
            moments = node_forces[:, :, rotation]
            driven = loaded[:, :, rotation]
            driven[:, :, 0] |= (
                driven[:, ::-1, 0] & stiff[:, kind.twist, None]
            )  # a torque at a hinge reaches the other end
            for nodes, axis in _spins(geometry, restrained, joined, stiff, moments, driven):
                self.spinning[nodes] = True
                free[nodes[0], kind.dimensions + _align(self.to_node[nodes[0], 3:, 3:], axis)] = False

        self.of_nodes = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
        self.of_ends = np.where(rotation & ~joined[:, :, None], -1, self.of_nodes[ends])
        self.of_ends[own] = free.sum() + np.arange(own.sum())
        self.size = int(free.sum() + own.sum())
        turned = geometry.to_local[:, None] @ self.to_node[ends].mT
        self.to_element = np.where(hinged[..., None], np.eye(kind.size), turned)

    @cached_property
    def modes(self) -> Modes:
        """Those that have a stiffness, and a degree of freedom to act on."""
        skeleton, geometry = self.skeleton, self.skeleton.geometry
        local, actions = geometry.type.modes(geometry.lengths, skeleton.moduli, self.released)
        dofs = self.of_ends.reshape(len(local), -1)
        rows = turn(self.to_element.mT[:, None], local).reshape(*local.shape[:2], -1)
        acting = np.any((rows != 0) & (dofs >= 0)[:, None], axis=2) & skeleton.stiff[:, actions]
        element, mode = np.nonzero(acting)

        node, direction = np.nonzero((skeleton.springs > 0) & (self.of_nodes >= 0))
        owners = np.zeros(len(skeleton.held), dtype=int)
        owners[geometry.ends[::-1]] = np.arange(len(local))[::-1, None]
        unit, springs = np.eye(rows.shape[2])[direction], np.outer(skeleton.springs[node, direction], (1, 0, 0))
        return Modes(
            element=np.append(element, owners[node]),
            action=np.append(actions[mode], np.full(len(node), -1)),
            variable=np.append(skeleton.variable[element], np.full(len(node), -1)),
            fixed_area=np.append(skeleton.fixed_area[element], np.ones(len(node))),
            powers=np.vstack((skeleton.laws[element, actions[mode]], springs)),
            rows=np.vstack((rows[acting], unit)),
            dofs=np.vstack((dofs[element], np.where(unit, self.of_nodes[node, direction, None], -1))),
            local_rows=local[acting],
        )

    @cached_property
    def rows(self) -> list[set[int]]:
        """What each element and its springs act on."""
        rows, modes = [set(dofs.ravel().tolist()) - {-1} for dofs in self.of_ends], self.modes
        for spring in range(len(modes.local_rows), len(modes)):
            rows[modes.element[spring]].add(int(modes.dofs[spring].max()))
        return rows


def numbering_of(skeleton: Skeleton, node_forces: Floats, loaded: Floats, condensed: bool) -> Numbering:
    """Only the directions of moments in space matter, and of the other forces only where they act."""
    kind = skeleton.geometry.type
    if kind.twist is None or not node_forces[:, :, kind.is_rotation].any():
        node_forces = np.any(node_forces, axis=0, keepdims=True).astype(float)
    return _cached(skeleton, node_forces.tobytes(), loaded.tobytes(), condensed)


@lru_cache(maxsize=KEPT)
def _cached(skeleton: Skeleton, node_forces: bytes, loaded: bytes, condensed: bool) -> Numbering:
    forces = np.frombuffer(node_forces).reshape(-1, *skeleton.held.shape)
    return Numbering(skeleton, forces, np.frombuffer(loaded, bool).reshape(len(skeleton.hinges), 2, -1), condensed)


def _spins(
    geometry: Geometry, restrained: Floats, joined: Floats, stiff: Floats, moments: Floats, loaded: Floats
) -> Iterator[tuple[Ints, Floats]]:
    """The nodes and the axis of each chain that spins freely. Its nodes are those that torsion ties together."""
    count, ends = len(restrained), geometry.ends
    ties = ends[joined.all(axis=1) & stiff[:, geometry.type.twist]]
    chains, chain = connected_components(sparse.coo_array((np.ones(len(ties)), ties.T), (count, count)), directed=False)
    element, end = np.nonzero(joined & stiff[:, 1:2])
    axes = np.zeros((chains, 3))
    axes[chain[ends[element, end]]] = geometry.axes[element, 0]

    # A spin is stopped or driven by any direction of bending, of a support or of a moment that has a part along it.
    element, end, about = np.nonzero(joined[:, :, None] & (loaded | (stiff[:, 1:2] & [False, True, True])[:, None]))
    support, direction = np.nonzero(restrained)
    loading, node = np.nonzero(moments.any(axis=2))
    directions = (geometry.axes[element, about], geometry.to_support[support, direction, :3], moments[loading, node])
    vectors, owners = np.concatenate(directions), chain[np.concatenate((ends[element, end], support, node))]
    along = np.abs((vectors * axes[owners]).sum(axis=1)) > ALIGNED * np.linalg.norm(vectors, axis=1)
    for number in np.setdiff1d(np.flatnonzero(axes.any(axis=1)), owners[along]):
        yield np.flatnonzero(chain == number), axes[number]


def _align(axes: Floats, wanted: Floats) -> int:
    """Reflects the rows of `axes` so that one lies along `wanted`, and gives its number. Rows at right angles stay."""
    parts = axes @ wanted
    parts[np.abs(parts) <= ALIGNED] = 0.0
    nearest = int(np.abs(parts).argmax())
    parts[nearest] += np.sign(parts[nearest])
    axes -= np.outer(2 * parts / (parts @ parts), parts @ axes)
    return nearest

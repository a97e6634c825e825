"""Subdomains cut free: the forces between them, and each one's share of the compliance."""

from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.analysis import Analysis
from raystudy.frame.geometry import turn
from raystudy.frame.model import Partition


@dataclass(frozen=True)
class FreeBody:
    """A subdomain under one loading. Its line loads, `nodal_loads`, `interface_forces` and `reactions` balance.

    Those three are in global axes on each of `nodes`, and `shared` marks the nodes that other subdomains have too. The
    load and the springs on such a node go to the first of them. `compliance` is c_k = u_kᵀK_k·u_k, twice the energy in
    the subdomain and its springs, and the sag of its elements if the compliance is exact.
    """

    elements: tuple[int, ...]
    nodes: Ints
    shared: Floats
    nodal_loads: Floats
    interface_forces: Floats
    reactions: Floats
    compliance: float


def free_bodies(analysis: Analysis, partition: Partition, loading: int) -> list[FreeBody]:
    structure, end_forces = analysis.structure, analysis.end_forces[loading]
    elastic = analysis.local_forces[loading] + structure.local_loads(analysis.element_areas)[loading]
    work = np.einsum("eni,eni->e", elastic, analysis.local_displacements[loading])
    if structure.exact:
        work += analysis.sag.compliance[loading]
    members = [np.unique(structure.ends[list(elements)], return_inverse=True) for elements in partition]
    owners = np.bincount(np.concatenate([nodes for nodes, _ in members]))
    axes = structure.geometry.to_support
    springs = -turn(axes.mT, structure.skeleton.springs * turn(axes, analysis.displacements[loading]))
    unclaimed = np.array([structure.applied.on_nodes[loading], springs])
    bodies = []
    for elements, (nodes, slots) in zip(partition, members, strict=True):
        (loads, sprung), unclaimed[:, nodes] = unclaimed[:, nodes], 0.0
        outside = -loads - sprung
        np.add.at(outside, slots.reshape(-1, 2), end_forces[list(elements)])
        shared, held, outside = owners[nodes] > 1, structure.skeleton.held[nodes], turn(axes[nodes], outside)
        interface, reactions = (turn(axes[nodes].mT, outside * part) for part in (shared[:, None] & ~held, held))
        share = work[list(elements)].sum() - (sprung * analysis.displacements[loading, nodes]).sum()
        bodies.append(FreeBody(elements, nodes, shared, loads, interface, reactions + sprung, float(share)))
    return bodies

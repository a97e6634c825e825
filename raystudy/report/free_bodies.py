"""Subdomains cut free: the forces between them, and each one's share of the compliance."""

from dataclasses import dataclass

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.frame.analysis import Analysis
from raystudy.frame.model import Partition
from raystudy.frame.structure import Structure


@dataclass(frozen=True)
class FreeBody:
    """A subdomain under one loading. Its line loads, `nodal_loads`, `interface_forces` and `reactions` balance.

    Those three are (fx, fy, mz) on each of `nodes`, and `shared` marks the nodes that other subdomains have too. The
    load on such a node goes to the first of them. `compliance` is c_k = (f_k + d_k)ᵀu_k = u_kᵀK_k·u_k, the work of the
    subdomain's loads f_k and its interface forces d_k, and the sag of its elements if the compliance is exact.
    """

    elements: tuple[int, ...]
    nodes: Ints
    shared: Floats
    nodal_loads: Floats
    interface_forces: Floats
    reactions: Floats
    compliance: float


def free_bodies(structure: Structure, analysis: Analysis, partition: Partition, loading: int) -> list[FreeBody]:
    end_forces = analysis.end_forces[loading]
    elastic = (
        end_forces + structure.line_loads[loading] + structure.weight_loads[loading] * analysis.element_areas[:, None]
    )
    work = np.einsum("ei,ei->e", elastic, analysis.end_displacements[loading])
    if structure.exact:
        work += analysis.sag.compliance[loading]
    members = [np.unique(structure.ends[list(elements)], return_inverse=True) for elements in partition]
    owners = np.bincount(np.concatenate([nodes for nodes, _ in members]))
    unclaimed = structure.node_forces[loading].copy()
    bodies = []
    for elements, (nodes, slots) in zip(partition, members, strict=True):
        loads, unclaimed[nodes] = unclaimed[nodes], 0.0
        outside = -loads
        np.add.at(outside, slots.ravel(), end_forces[list(elements)].reshape(-1, 3))
        shared, held = owners[nodes] > 1, structure.held[nodes]
        interface, reactions = outside * (shared[:, None] & ~held), outside * held
        bodies.append(FreeBody(elements, nodes, shared, loads, interface, reactions, float(work[list(elements)].sum())))
    return bodies

"""Ways to split a frame's elements into subdomains."""

from collections.abc import Hashable, Iterable

import numpy as np
from scipy import sparse

from raystudy.arrays import Ints
from raystudy.frame.model import Partition
from raystudy.frame.structure import Structure

FIXED_STRATEGIES = ("none", "elements", "groups")
# These also take a number of parts.
COUNTED_STRATEGIES = ("contiguous", "metis")


def split(structure: Structure, strategy: str, parts: int = 1) -> Partition:
    """The partition by one of the strategies. There are never more parts than elements, and none is empty."""
    elements = structure.frame.elements
    parts = min(parts, len(elements))
    match strategy:
        case "none":
            return (tuple(range(len(elements))),)
        case "elements":
            return _by_label(range(len(elements)))
        case "groups":
            return _by_label(element.member if element.variable is None else element.variable for element in elements)
        case "contiguous":
            return _runs(np.arange(len(elements)), parts)
        case "metis":
            return _metis(structure, parts)
    raise ValueError(f"unknown partition strategy {strategy!r}")


def slices(structure: Structure, parts: int) -> Partition:
    """Equal runs along the frame's longest side, whatever the order of the file: the storeys of a tower, or the bays
    of a bridge."""
    middles = structure.geometry.points[structure.ends].mean(axis=1)
    longest_first = np.argsort(-np.ptp(middles, axis=0), kind="stable")
    return _runs(np.lexsort(middles.T[longest_first[::-1]]), min(parts, len(middles)))


def member_pieces(structure: Structure, most: int) -> Partition:
    """The groups. One of more than `most` elements is cut into its members, and a longer member into equal runs."""
    elements, groups = structure.frame.elements, split(structure, "groups")
    labels = {e: (k, len(group) > most and elements[e].member) for k, group in enumerate(groups) for e in group}
    members = _by_label(labels[element] for element in range(len(elements)))
    return tuple(run for member in members for run in _runs(np.array(member), -(-len(member) // most)))


def canonical(partition: Partition) -> Partition:
    """Equal for two partitions that differ only in order."""
    return tuple(sorted(tuple(sorted(subdomain)) for subdomain in partition))


def element_graph(structure: Structure) -> sparse.csr_array:
    """For each pair of elements, how many free degrees of freedom they share."""
    elements, slots = np.nonzero(structure.dofs >= 0)
    shape = (len(structure.dofs), structure.size)
    incidence = sparse.csr_array(
        (np.ones(len(elements), dtype=int), (elements, structure.dofs[elements, slots])), shape
    )
    graph = (incidence @ incidence.T).tocsr()
    graph.setdiag(0)
    graph.eliminate_zeros()
    return graph


def _metis(structure: Structure, parts: int) -> Partition:
    """Parts of equal size that share few degrees of freedom."""
    import pymetis

    graph = element_graph(structure)
    count = graph.shape[0]
    if parts in (1, count) or graph.nnz == 0:
        return split(structure, "contiguous", parts)
    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    options = pymetis.Options(seed=0, ncuts=4)
    # Recursive bisection, because the k-way method leaves parts empty on graphs as small as ours.
    cut = pymetis.part_graph(parts, adjacency, eweights=graph.data, recursive=True, options=options)
    return _by_label(cut.vertex_part)


def _runs(order: Ints, parts: int) -> Partition:
    return tuple(tuple(sorted(run.tolist())) for run in np.array_split(order, parts))


def _by_label(labels: Iterable[Hashable]) -> Partition:
    subdomains: dict[Hashable, list[int]] = {}
    for element, label in enumerate(labels):
        subdomains.setdefault(label, []).append(element)
    return tuple(map(tuple, subdomains.values()))

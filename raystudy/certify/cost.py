"""A model of the built-in solver's time on one core. `python -m benchmarks partitions --calibrate` fits its rates."""

import numpy as np

from raystudy.frame.model import Partition
from raystudy.frame.structure import Structure
from raystudy.relaxation.sizes import Sizes

ITERATIONS = 23
# Seconds for each unit of `work`.
RATES = {
    "iteration": 0.001,
    "blocks": 2.3e-05,
    "cholesky": 6.7e-12,
    "newton_entries": 1.5e-08,
    "schur_pairs": 1.1e-10,
    "schur_products": 1.2e-11,
    "block_cubes": 9.7e-10,
    "block_entries": 3.3e-07,
    "corners": 1.1e-11,
}
SECONDS_A_SUBDOMAIN = 6e-4
SECONDS_AN_ELEMENT = 1e-4
SECONDS_A_CUBE = 1e-9
SETUP_COPIES = 12


def work(sizes: Sizes) -> dict[str, float]:
    """What one iteration does. A block has `terms` products of an s × s matrix with an L × L one."""
    s, basis, terms = np.array(sizes.shapes, dtype=float).T
    order, pairs = float(sizes.newton_order), terms**2 * basis**4
    corner = (sizes.sdp_variables - order) / max(sizes.subdomains - 1, 1)
    return {
        "iteration": 1.0,
        "blocks": float(np.count_nonzero(s > 1)),
        "cholesky": order**3,
        "newton_entries": order**2,
        "schur_pairs": pairs.sum(),
        "schur_products": pairs @ s,
        "block_cubes": ((s * basis) ** 3).sum(),
        "block_entries": ((s * basis) ** 2).sum(),
        "corners": corner * order**2,
    }


def solve_seconds(sizes: Sizes) -> float:
    return ITERATIONS * sum(RATES[name] * float(amount) for name, amount in work(sizes).items())


def setup_cost(structure: Structure, partition: Partition, jointly: bool = False) -> tuple[float, float]:
    """The seconds and bytes that it takes to decompose, and so to learn a relaxation's sizes.

    Each subdomain is factored as a dense matrix, and so is the equilibrium of all the interfaces: that of each
    loading, or of all `jointly`.
    """
    rows = np.array([len(set(structure.dofs[list(elements)].ravel().tolist()) - {-1}) for elements in partition], float)
    loadings, interfaces = len(structure.gravity), rows.sum() - structure.size
    together = loadings if jointly else 1
    cubes, squares = (rows**3).sum() + interfaces**3 * together**2, (rows**2).sum() + interfaces**2 * together
    seconds = SECONDS_A_SUBDOMAIN * (len(partition) + 1) + SECONDS_A_CUBE * cubes
    seconds += SECONDS_AN_ELEMENT * len(structure.lengths)
    return float(loadings * seconds), float(8 * SETUP_COPIES * loadings * squares)

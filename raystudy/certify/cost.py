"""The cost model: the seconds that the built-in solver takes on one core.

Each prediction is a sum of amounts of work times their rates. `python -m benchmarks calibrate` fits all the rates.
"""

from collections.abc import Mapping

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.mode_form import redundancy
from raystudy.frame.model import Partition
from raystudy.frame.structure import Structure
from raystudy.polynomial.monomials import basis_size
from raystudy.relaxation.local.model import LocalModel
from raystudy.relaxation.sizes import Sizes
from raystudy.sdp.memory import peak_bytes

GLOBAL_ITERATIONS = 23
GLOBAL_RATES = {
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
LOCAL_RATES = {
    "iteration": 7e-4,
    "blocks": 4e-6,
    "block_entries": 3.5e-7,
    "block_cubes": 8e-10,
    "clique_entries": 1e-8,
    "clique_cubes": 2e-11,
}
SETUP_RATES = {"subdomains": 6e-4, "cubes": 1e-9, "elements": 1e-4}
SETUP_COPIES = 12
BOX_RATES = {"box": 1e-6, "terms": 2.5e-7, "forces": 4e-9, "drifting_terms": 4e-7, "drifts": 4e-9}
SECANT_RATES = {"iteration": 2.3e-5, "forces": 1.7e-7, "areas": 3.4e-7}
# Typical of a search on the secant relaxation: the iterations for one side, of which four are solved at once, and the
# passes for each squared number of areas. Frames with more areas than the last close in few passes, or not at all.
SECANT_ITERATIONS, SECANT_PASSES, BRANCHED_AREAS = 1.7, 0.4, 30
PRICE_SHARE, LEAST_PRICE_SECONDS = 0.25, 0.02
# The price bound closes in about this many boxes, and this many times more for each redundant force that it prices.
# These are of continuous beams and arches. Where members mostly stretch, the number grows more slowly.
FIRST_BOXES, BOX_GROWTH = 8.0, 4.7


def seconds_of(work: Mapping[str, float], rates: Mapping[str, float]) -> float:
    return sum(rates[name] * float(amount) for name, amount in work.items())


def global_work(sizes: Sizes) -> dict[str, float]:
    """One iteration on a global basis. A block has `terms` products of an s × s matrix with an L × L one."""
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


def global_cost(sizes: Sizes) -> tuple[float, float]:
    """The seconds and bytes of a whole solve."""
    seconds = GLOBAL_ITERATIONS * seconds_of(global_work(sizes), GLOBAL_RATES)
    return seconds, peak_bytes(sizes.newton_order, sizes.block_sizes)


def local_work(model: LocalModel, order: int) -> dict[str, float]:
    """One iteration on the local basis."""
    blocks, cliques = np.array(model.sizes(order).block_sizes, float), _cliques(model, order)
    return {
        "iteration": 1.0,
        "blocks": len(blocks),
        "block_entries": (blocks**2).sum(),
        "block_cubes": (blocks**3).sum(),
        "clique_entries": (cliques**2).sum(),
        "clique_cubes": (cliques**3).sum(),
    }


def local_cost(model: LocalModel, order: int) -> tuple[float, float]:
    """The seconds of one iteration, and the bytes of a solve."""
    squares = _cliques(model, order) ** 2
    memory = peak_bytes(int(np.sqrt(squares.sum() + 4 * squares[-1])), model.sizes(order).block_sizes)
    return seconds_of(local_work(model, order), LOCAL_RATES), memory


def _cliques(model: LocalModel, order: int) -> Floats:
    """The orders of the Newton matrix's dense parts: one for each subdomain, and last their Schur complement."""
    depth, cliques = order - model.half_degree, []
    for own, pieces in zip(model.own, model.pieces, strict=True):
        # A rational chart has up to about twice the moments.
        moments = basis_size(len(own), 2 * order, "standard") * (1 + len(own) / 4)
        cliques.append(moments + basis_size(len(own), 2 * depth, "standard") * sum(len(p.forms) + 1 for p in pieces))
    return np.array([*cliques, model.quantities + model.redundant], float)


def box_work(structure: Structure, loadings: int) -> dict[str, float]:
    """One box of the price bound, with so many loadings priced."""
    forces, terms = redundancy(structure), 2.0 * len(structure.weights)
    modes, drifting = loadings * (structure.size + forces), structure.has_self_weight
    return {
        "box": 1.0,
        "terms": terms,
        "forces": forces * (modes + loadings * terms),
        "drifting_terms": drifting * terms,
        "drifts": drifting * modes * len(structure.weights),
    }


def price_cost(structure: Structure, loadings: int) -> tuple[float, float]:
    """The boxes that the price bound needs, which is a rough figure, and the seconds of one."""
    dimensions = min(loadings * redundancy(structure), 100)
    return FIRST_BOXES * BOX_GROWTH**dimensions, seconds_of(box_work(structure, loadings), BOX_RATES)


def price_seconds(structure: Structure, loadings: int) -> float:
    boxes, seconds = price_cost(structure, loadings)
    return redundant_form_cost(structure)[0] + boxes * seconds


def seconds_for_prices(structure: Structure) -> float:
    """What may be lost on the price bound: a share of what the secant relaxation would take."""
    return PRICE_SHARE * secant_search_seconds(structure, structure.loadings) + LEAST_PRICE_SECONDS


def secant_search_seconds(structure: Structure, loadings: int) -> float:
    areas = len(structure.weights)
    passes = SECANT_PASSES * min(areas, BRANCHED_AREAS) ** 2
    return passes * 2 * areas * SECANT_ITERATIONS * secant_seconds(structure, loadings)


def secant_work(structure: Structure, loadings: int) -> dict[str, float]:
    """One iteration on the secant relaxation, with so many loadings priced."""
    forces = redundancy(structure)
    return {"iteration": 1.0, "forces": loadings * (structure.size + forces), "areas": len(structure.weights)}


def secant_seconds(structure: Structure, loadings: int) -> float:
    return seconds_of(secant_work(structure, loadings), SECANT_RATES)


def limited_cost(structure: Structure) -> tuple[float, float]:
    """Typical seconds to certify under limits, and the bytes. A frame whose statics do not fit only gets a design."""
    forces, variables = structure.loadings * redundancy(structure), len(structure.weights)
    return 0.1 + 1e-6 * variables**3 * forces * (1 + forces / 20), 2e4 * structure.loadings * len(structure.modes)


def redundant_form_cost(structure: Structure) -> tuple[float, float]:
    """Its seconds and bytes. It factors one dense matrix, as the set-up of a single subdomain does."""
    return setup_cost(structure, (tuple(range(len(structure.lengths))),))


def setup_work(structure: Structure, partition: Partition, jointly: bool = False) -> dict[str, float]:
    loadings = structure.loadings
    cubes = _dense_size(structure, partition, jointly, 3)
    work = {"subdomains": len(partition) + 1.0, "cubes": cubes, "elements": len(structure.lengths)}
    return {name: loadings * amount for name, amount in work.items()}


def setup_cost(structure: Structure, partition: Partition, jointly: bool = False) -> tuple[float, float]:
    """The seconds and bytes that it takes to decompose, and so to learn a relaxation's sizes."""
    entries = structure.loadings * _dense_size(structure, partition, jointly, 2)
    return seconds_of(setup_work(structure, partition, jointly), SETUP_RATES), 8 * SETUP_COPIES * entries


def _dense_size(structure: Structure, partition: Partition, jointly: bool, power: int) -> float:
    """Σ orderᵖᵒʷᵉʳ, for one loading, over the matrices that are factored densely: each subdomain's, and the equilibrium
    of all the interfaces. That is one matrix for each loading, or one for all `jointly`."""
    rows = np.array([len(structure.rows_of(elements)) for elements in partition], float)
    interfaces, together = rows.sum() - structure.size, structure.loadings if jointly else 1
    return float((rows**power).sum() + interfaces**power * together ** (power - 1))

"""How much of each limit a design uses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raystudy.arrays import Floats
from raystudy.frame.analysis import Analysis
from raystudy.frame.checks import find_mechanism
from raystudy.frame.enriched import Enriched
from raystudy.frame.equilibrium import equilibrium_of
from raystudy.frame.limits.checks import Check, Sites
from raystudy.frame.limits.movement_checks import DeflectionCheck, DriftCheck, MemberCheck, NodeCheck, PathCheck
from raystudy.frame.limits.strength_checks import BucklingCheck, StressCheck
from raystudy.frame.model import Limit
from raystudy.frame.spectra import spectra
from raystudy.frame.structure import Structure


class Utilisation(NamedTuple):
    """The worst response over its limit, and the member or the node and the `loading` where it is. `values` holds that
    at each of the `sites`."""

    value: float
    where: str = ""
    loading: int | None = None
    values: Floats = np.empty(0)
    sites: Sites | None = None


def check_of(limit: Limit, structure: Structure) -> Check:
    kinds = {"stress": StressCheck, "buckling": BucklingCheck, "deflection": DeflectionCheck, "drift": DriftCheck}
    return kinds.get(limit.kind, NodeCheck if limit.nodes else PathCheck)(limit, structure)  # type: ignore[abstract]


def utilisations(analysis: Analysis, limits: Sequence[Limit], checks: Sequence[Check | None] = ()) -> list[Utilisation]:
    """It is infinite under a load that the design cannot carry. `checks` may be those of the limits, if at hand."""
    checks = checks or [None if limit.kind == "frequency" else check_of(limit, analysis.structure) for limit in limits]
    lowest = _lowest_frequency(analysis) if None in checks else 0.0
    return [
        _measured(check, analysis) if check else Utilisation(limit.value / lowest if lowest else np.inf)
        for limit, check in zip(limits, checks, strict=True)
    ]


def _lowest_frequency(analysis: Analysis) -> float:
    """0 for a mechanism, and for a mass that has lost its members."""
    structure = analysis.structure
    reached = set(structure.ends[analysis.element_areas > 0].ravel().tolist())
    if any(
        node.mass and number not in reached and not all(node.held[: structure.type.dimensions])
        for number, node in enumerate(structure.frame.nodes)
    ):
        return 0.0
    frequencies = spectra(analysis, buckling=False).frequencies
    return float(frequencies[0]) if len(frequencies) else 0.0


def _measured(check: Check, analysis: Analysis) -> Utilisation:
    if len(lost := check.loadings[np.isinf(analysis.exact_compliance[check.loadings])]):
        return Utilisation(np.inf, loading=int(lost[0]))
    values, sites = check.measure(analysis)
    if not analysis.element_areas.all() and isinstance(check, NodeCheck | DriftCheck | PathCheck):
        values = np.where(np.isnan(values) | _is_determined(check, analysis, sites), values, np.inf)
    if np.isnan(values).all():
        return Utilisation(0.0)
    worst = int(np.nanargmax(values))
    return Utilisation(
        max(float(values[worst]), 0.0), check.describe(sites.item[worst]), int(sites.loading[worst]), values, sites
    )


def _is_determined(check: Check, analysis: Analysis, sites: Sites) -> Floats:
    """Without its vanished members a design may be a mechanism, whose own movement no load decides."""
    structure, areas = analysis.structure, analysis.element_areas
    if not areas.any() or not find_mechanism(Enriched(structure, areas, 2).structure.numbering):
        return np.ones(len(sites.item), dtype=bool)
    numbering, modes = structure.numbering, structure.modes
    stiffnesses = np.where(
        modes.action < 0, modes.powers[:, 0], structure.skeleton.properties(areas)[modes.element, modes.action]
    )
    if isinstance(check, MemberCheck):
        member = check.member[sites.item]
        ends = check.elements[check.firsts[member]], check.elements[(check.firsts + check.counts - 1)[member]]
        nodes = np.column_stack([structure.ends[own, end] for end, own in enumerate(ends)])
        directions = np.broadcast_to(~structure.type.is_rotation, (len(nodes), structure.type.size))
    else:
        nodes, directions = sites.item[:, None], sites.direction != 0
    held = np.ones(numbering.of_nodes.shape, dtype=bool)
    for node in np.unique(nodes):
        loads = np.zeros((structure.type.size, structure.size + 1))
        loads[:, numbering.of_nodes[node]] = numbering.to_node[node].T
        held[node] = equilibrium_of(numbering).solve(stiffnesses, loads[:, :-1]).carried
    return np.all(held[nodes] | ~directions[:, None], axis=(1, 2))

from dataclasses import replace

import numpy as np
import pytest

from raystudy.frame.analysis import analyse
from raystudy.frame.structure import Structure
from raystudy.report.free_bodies import free_bodies
from tests.structures import cantilever, elaborated, exact, random_frame


def resultant(point, fx, fy, mz=0.0):
    return np.array([fx, fy, mz + point[0] * fy - point[1] * fx])


def distributed_load(frame, element_areas, elements, loading):
    """The resultant about the origin of the line loads and self-weight, from the model's own data."""
    total = np.zeros(3)
    for index in elements:
        element = frame.elements[index]
        start, end = (np.array([frame.nodes[n].x, frame.nodes[n].y]) for n in (element.start, element.end))
        for load, factor in zip(frame.loads, frame.loadings[loading].factors, strict=True):
            line = np.array(load.line) * (index in load.elements)
            line[1] -= load.gravity * element.density * element_areas[index]
            total += resultant((start + end) / 2, *(factor * load.scale * np.linalg.norm(end - start) * line))
    return total


@pytest.mark.parametrize("compliance", ["nodal", "exact"])
@pytest.mark.parametrize("seed", range(20))
def test_each_subdomain_is_in_equilibrium_and_the_shares_add_up(seed, compliance):
    rng = np.random.default_rng(seed)
    frame, _ = random_frame(seed, nodes=7, extra=4, gravity=True, loadings=2, fixed=1)
    structure = Structure(replace(frame, compliance=compliance))
    analysis = analyse(structure, rng.uniform(0.05, 0.3, len(frame.variables)))
    partition = tuple(tuple(part) for part in np.array_split(rng.permutation(len(frame.elements)), 2 + seed % 4))
    for loading in range(2):
        bodies = free_bodies(analysis, partition, loading)
        between, applied, held = np.zeros((3, len(frame.nodes), 3))
        for body in bodies:
            forces = zip(body.nodes, body.nodal_loads + body.interface_forces + body.reactions, strict=True)
            total = sum(resultant(structure.geometry.points[node], *force) for node, force in forces)
            total += distributed_load(frame, analysis.element_areas, body.elements, loading)
            assert total == pytest.approx(np.zeros(3), abs=1e-8)
            assert body.compliance >= 0
            between[body.nodes] += body.interface_forces
            applied[body.nodes] += body.nodal_loads
            held[body.nodes] += body.reactions
        assert between == pytest.approx(0 * between, abs=1e-8)
        assert applied == pytest.approx(structure.applied.on_nodes[loading])
        assert held == pytest.approx(analysis.reactions[loading], abs=1e-8)
        assert sum(body.compliance for body in bodies) == pytest.approx(analysis.compliance[loading], rel=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_the_subdomains_of_a_sprung_frame_balance_each_other_and_share_its_compliance(seed):
    rng = np.random.default_rng(seed)
    frame = exact(elaborated(random_frame(seed, nodes=7, extra=4, gravity=True)[0], seed, space=seed > 1))
    analysis = analyse(Structure(frame), rng.uniform(0.05, 0.3, len(frame.variables)))
    partition = tuple(tuple(part) for part in np.array_split(rng.permutation(len(frame.elements)), 3))
    bodies = free_bodies(analysis, partition, 0)
    between, held = np.zeros((2, *analysis.reactions[0].shape))
    for body in bodies:
        between[body.nodes] += body.interface_forces
        held[body.nodes] += body.reactions
    assert between == pytest.approx(0 * between, abs=1e-8)
    assert held == pytest.approx(analysis.reactions[0], abs=1e-8)
    assert sum(body.compliance for body in bodies) == pytest.approx(analysis.compliance[0], rel=1e-9)


def test_the_halves_of_a_cantilever_follow_beam_theory():
    """P = 3, L = 2 and EI = 200. The cut carries P and PL/2, and ∫M²/EI puts 7/8 of the compliance at the wall."""
    structure = Structure(cantilever(divisions=2)[0])
    wall, tip = free_bodies(analyse(structure, [1.0]), ((0,), (1,)), 0)
    assert wall.interface_forces[wall.shared].ravel() == pytest.approx([0, -3, -3])
    assert tip.interface_forces[tip.shared].ravel() == pytest.approx([0, 3, 3])
    assert [wall.compliance, tip.compliance] == pytest.approx([0.105, 0.015])

"""A bound is valid if every true design gives a feasible point of the SDP within the magnitudes. These tests build
that point from a structural analysis, which knows nothing of the decomposition."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from raystudy.decomposition.arrow import decompose
from raystudy.errors import InputError
from raystudy.frame.compliance import Compliance
from raystudy.frame.design import best_design
from raystudy.frame.design_box import DesignBox, design_box
from raystudy.frame.model import Element, Goal, Section, Variable
from raystudy.frame.partitions import split
from raystudy.frame.statement import frame_arrows, state
from raystudy.frame.structure import Structure
from raystudy.polynomial.monomials import monomial_basis
from raystudy.relaxation.hierarchy import relax
from raystudy.sdp.backends import solve_sdp
from raystudy.sdp.solution import SolverSettings
from tests.structures import beam, cantilever, exact, random_frame, storeys, tower, truss


def least_energy(decomposition, point):
    """The δ that minimises Σ v_kᵀa_k⁻¹v_k, and each piece's part of that sum."""
    pieces = decomposition.block_pieces
    flexibilities = [np.linalg.inv(piece.a(point)) for piece in pieces]
    pairs = list(zip(pieces, flexibilities, strict=True))
    redundant = -np.linalg.solve(
        sum(p.forces.T @ f @ p.forces for p, f in pairs), sum(p.forces.T @ f @ p.b(point) for p, f in pairs)
    )
    sides = [piece.b(point) + piece.forces @ redundant for piece in pieces]
    return redundant, np.array([(v.T @ f @ v).item() for v, f in zip(sides, flexibilities, strict=True)])


def random_partition(rng, elements):
    labels = rng.integers(0, rng.integers(1, elements + 1), elements)
    return tuple(tuple(np.flatnonzero(labels == label).tolist()) for label in np.unique(labels))


@pytest.mark.parametrize("measure", ["nodal", "exact"])
@pytest.mark.parametrize("seed", range(20))
def test_pieces_reproduce_the_compliance_and_forces_stay_within_their_bounds(seed, measure):
    rng = np.random.default_rng(seed)
    frame, _ = random_frame(seed, nodes=7, extra=4, gravity=seed % 2, loadings=2, fixed=seed % 3)
    structure, aggregate = Structure(replace(frame, compliance=measure)), ("worst", "sum")[seed % 4 // 2]
    areas = rng.uniform(0.02, 0.3, len(frame.variables))
    compliances = Compliance(structure)(areas)
    expected = compliances if aggregate == "worst" else [compliances.sum()]
    arrows = frame_arrows(structure, random_partition(rng, len(frame.elements)), aggregate, 0.1, max(expected))
    for arrow, compliance in zip(arrows, expected, strict=True):
        decomposition = decompose(arrow, np.ones(len(areas)))
        redundant, shares = least_energy(decomposition, areas / 0.1)
        assert shares.sum() * max(expected) == pytest.approx(compliance, rel=1e-9)
        forms = rng.normal(size=(20, decomposition.redundant))
        assert (np.abs(forms @ redundant) <= decomposition.form_bounds(forms, 0 * areas, areas / 0.1)).all()
        forces = np.vstack([piece.forces for piece in decomposition.pieces])
        assert forces.T @ forces == pytest.approx(np.eye(decomposition.redundant), abs=1e-12)
        for piece in decomposition.block_pieces:
            assert piece.a(np.ones(len(areas))) == pytest.approx(np.eye(piece.rank), abs=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_elements_of_one_group_share_the_rows_of_their_sag(seed):
    """Two groups over three laws of inertia. Each law of a group needs two rows at most, and so does stretching."""
    rng, laws = np.random.default_rng(seed), [(0.0, 0.3, 0.0), (0.0, 0.7, 0.0), (0.02, 0.1, 2.0)]
    frame, _ = random_frame(seed, nodes=9, extra=8, gravity=True, fixed=2)
    elements = tuple(
        replace(e, section=Section(laws[i % 3]), variable=None if e.variable is None else i % 2)
        for i, e in enumerate(frame.elements)
    )
    structure, areas = Structure(exact(replace(frame, elements=elements, variables=frame.variables[:2]))), rng.random(2)
    (arrow,) = frame_arrows(structure, split(structure, "none"), "worst", 0.1, 1.0)
    (piece,) = arrow.pieces
    load = piece.b(areas / 0.1)[:, 0]
    assert load @ np.linalg.solve(piece.a(areas / 0.1), load) == pytest.approx(Compliance(structure)(areas), rel=1e-9)
    assert len(piece.rows) <= structure.size + 2 * 3 * 2 + 1


@pytest.mark.parametrize("parts", [1, 7, 300])
@pytest.mark.parametrize("area", [1e-7, 1.0, 1e5])
def test_ranks_survive_a_fine_mesh_and_extreme_slenderness(area, parts):
    structure = Structure(cantilever(divisions=300 if area == 1 else 21, angle=0.5)[0])
    (arrow,) = frame_arrows(structure, split(structure, "contiguous", parts), "worst", area, 1.0)
    decomposition = decompose(arrow, np.ones(1))
    assert sum(piece.rank for piece in decomposition.pieces) == structure.size and not decomposition.redundant
    assert least_energy(decomposition, np.ones(1))[1].sum() == pytest.approx(9 * 2**3 / (3 * 200 * area**2), rel=1e-6)


@pytest.mark.parametrize(
    ("interface", "measure"), [("hankel", "nodal"), ("symmetric", "nodal"), ("full", "nodal"), ("hankel", "exact")]
)
@pytest.mark.parametrize("basis", ["standard", "nmt"])
def test_a_true_design_is_feasible_and_within_the_magnitudes(basis, interface, measure):
    frame, _ = random_frame(3, nodes=4, gravity=True, fixed=1)
    structure, areas = Structure(replace(frame, compliance=measure)), np.array([0.1, 0.25, 0.05])
    compliance = Compliance(structure)(areas).item()
    box = DesignBox(np.zeros(3), np.full(3, 0.25), 1.01 * structure.weight(areas), 1.01 * compliance)
    stated = state(structure, Goal("weight", box.compliance_bound), split(structure, "elements"), box)
    relaxation = relax(stated.problem, 3, basis, interface)
    sdp, point = relaxation.sdp, 2 * areas / box.upper - 1
    blocks = pickle.loads(pickle.dumps(sdp)).blocks()

    # The entries are linear in y, so least squares finds the y whose blocks are those of the true design.
    redundant, shares = least_energy(relaxation.decompositions[0], point)
    shares[-1] += 1 - shares.sum()
    pieces = relaxation.decompositions[0].block_pieces
    values = []
    for piece, share in zip(pieces, shares, strict=True):
        side = piece.b(point) + piece.forces @ redundant
        values.append(np.block([[piece.a(point), side], [side.T, share]]))
    values += [np.eye(1), *([[1 - s**2]] for s in point), stated.problem.inequalities[0](point)]
    targets = []
    for k, value in enumerate(values):
        b = np.array([point[list(word)].prod() for word in monomial_basis(3, 3 if k == len(pieces) else 2, basis)])
        targets.append(np.kron(value, np.outer(b, b)))
    expanded = np.array([np.concatenate([b.value(z).ravel() for b in blocks]) for z in np.eye(sdp.variables + 1)]).T
    target = np.concatenate([matrix.ravel() for matrix in targets])
    y, _, rank, _ = np.linalg.lstsq(expanded[:, 1:], target - expanded[:, 0])

    assert rank == sdp.variables == relaxation.sizes.sdp_variables
    assert expanded @ sdp.entries(y) == pytest.approx(target, abs=1e-8)
    assert min(np.linalg.eigvalsh(matrix)[0] for matrix in targets) > -1e-10
    assert (np.abs(y) <= sdp.magnitudes + 1e-9).all()
    assert stated.scale * (sdp.objective @ sdp.entries(y)) == pytest.approx(structure.weight(areas))
    assert stated.box.areas_at(relaxation.first_moments(y)) == pytest.approx(areas)
    assert [(b.rows, b.basis_size, len(b.indices)) for b in blocks[: len(pieces)]] == list(
        relaxation.sizes.shapes[-len(pieces) :]
    )


def bounds(frame, goal, partition, order=2, decomposition="posterior"):
    structure = Structure(frame)
    design = best_design(structure, goal)
    partition = split(structure, partition) if isinstance(partition, str) else partition
    stated = state(structure, goal, partition, design_box(structure, goal, design))
    sdp = relax(stated.problem, order, "standard", "hankel", decomposition).sdp
    return stated.scale * solve_sdp(sdp, SolverSettings()).bound, design.objective


@pytest.mark.parametrize("partition", ["none", "elements"])
def test_load_cases_of_a_truss(partition):
    forces = (0.0, -1.0), (4.0, 0.0)
    assert bounds(*truss(forces), partition, 1)[0] == pytest.approx(304 / 135, rel=1e-6)
    # The sum is (1 + 16)/A₁ + 2√2/A₂, so the least weight is (√17 + 2)²/9.
    assert bounds(*truss(forces, aggregate="sum"), partition, 1)[0] == pytest.approx((17**0.5 + 2) ** 2 / 9, rel=1e-6)


@pytest.mark.parametrize("decomposition", ["posterior", "prior"])
def test_subdomains_without_stiffness_or_variable_and_a_box_without_width(decomposition):
    frame, goal = random_frame(1, nodes=4, extra=1, hinges=0.0, gravity=True, fixed=1)
    idle = Element("idle", "idle", 0, 1, 100.0, 1.0, Section((0.0, 1.0, 0.0)), area=0.01)
    frame = replace(frame, elements=(*frame.elements, idle), variables=(Variable("a", 0.1, 0.1), Variable("b")))
    lower, upper = bounds(frame, goal, "elements", decomposition=decomposition)
    assert upper * (1 - 1e-5) <= lower <= upper


def test_a_cubic_section_needs_order_two():
    frame, goal = cantilever(divisions=2)
    frame = replace(frame, elements=tuple(replace(e, section=Section((0.0, 0.0, 1.0))) for e in frame.elements))
    with pytest.raises(InputError, match="order 2 or more"):
        bounds(frame, goal, "elements", 1)
    assert bounds(frame, goal, "elements", 3)[0] == pytest.approx(0.96, rel=1e-6)


def test_the_bound_does_not_depend_on_the_units():
    frame, goal = beam(3, clamped=True)
    # From kN, m and t to N, mm and kg. The compliance is a work, and so 1e6 times as large.
    changed = replace(
        frame,
        nodes=tuple(replace(node, x=1e3 * node.x) for node in frame.nodes),
        elements=tuple(replace(e, young=1e-3 * e.young, density=1e-6 * e.density) for e in frame.elements),
    )
    lower = bounds(changed, Goal("compliance", 1e3 * goal.bound), "elements")[0]
    assert lower == pytest.approx(1e6 * bounds(frame, goal, "elements")[0], rel=1e-6)


def test_a_huge_relaxation_is_counted_without_being_built():
    frame, goal = tower(40)
    structure = Structure(frame)
    stated = state(structure, goal, storeys(40), DesignBox(np.zeros(120), 1 / structure.weights, 1.0, goal.bound))
    sizes = relax(stated.problem, 4).sizes
    assert (sizes.subdomains, sizes.interface_variables, sizes.largest_block) == (40, 117, 16 * 361)
    assert sizes.sdp_variables > 10**7

"""The linear analysis, against PyNite and closed forms."""

import numpy as np
import pytest
from Pynite import FEModel3D

from raystudy.frame.analysis import analyse
from raystudy.frame.compliance import Compliance
from raystudy.frame.model import Element, Frame, Load, Node, Variable
from raystudy.frame.partitions import split
from raystudy.frame.sections import shaped_section
from raystudy.frame.statement import frame_arrows
from raystudy.frame.structure import Structure
from tests.structures import CLAMPED, PINNED, ROLLER, cantilever, one_loading, random_frame, truss


def pynite_model(frame, areas):
    model = FEModel3D()
    for node in frame.nodes:
        model.add_node(node.name, node.x, node.y, 0.0)
        model.def_support(node.name, node.held[0], node.held[1], True, True, True, node.held[2])
    for element in frame.elements:
        area = element.area if element.variable is None else areas[element.variable]
        inertia = np.polyval([*element.section.inertia[::-1], 0.0], area)
        name, ends = element.name, (frame.nodes[element.start].name, frame.nodes[element.end].name)
        model.add_material(name, element.young, element.young, 0.3, element.density)
        model.add_section(name, area, inertia, inertia, inertia)
        model.add_member(name, *ends, name, name)
        model.def_releases(name, Rzi=element.hinges[0], Rzj=element.hinges[1])
    for load in frame.loads:
        if load.gravity:
            model.add_member_self_weight("FY", -load.gravity, load.name)
        for node in load.nodes:
            for direction, value in zip(("FX", "FY", "MZ"), load.force, strict=True):
                model.add_node_load(frame.nodes[node].name, direction, value, load.name)
        for element in load.elements:
            for direction, value in zip(("FX", "FY"), load.line, strict=True):
                model.add_member_dist_load(frame.elements[element].name, direction, value, value, case=load.name)
    for loading in frame.loadings:
        model.add_load_combo(loading.name, {load.name: f for load, f in zip(frame.loads, loading.factors, strict=True)})
    model.analyze_linear(sparse=False)
    return model


def random_design(seed):
    frame, _ = random_frame(seed, 4 + seed % 5, 2 + seed % 4, 0.5, gravity=seed % 3 == 0, loadings=2, fixed=seed % 2)
    return frame, np.random.default_rng(seed).uniform(0.02, 0.2, len(frame.variables))


def assert_close(ours, theirs):
    assert np.abs(ours - theirs).max() <= 1e-8 * np.abs(theirs).max()


@pytest.mark.parametrize("seed", range(50))
def test_random_frames_agree_with_pynite(seed):
    frame, areas = random_design(seed)
    result, model = analyse(Structure(frame), areas), pynite_model(frame, areas)
    for i, case in enumerate(loading.name for loading in frame.loadings):
        nodes = model.nodes.values()
        assert_close(result.displacements[i], np.array([(n.DX[case], n.DY[case], n.RZ[case]) for n in nodes]))
        assert_close(result.reactions[i], np.array([(n.RxnFX[case], n.RxnFY[case], n.RxnMZ[case]) for n in nodes]))
        forces = [member.F(case).ravel()[[0, 1, 5, 6, 7, 11]] for member in model.members.values()]
        assert_close(result.end_forces[i].reshape(-1, 6), np.array(forces))


@pytest.mark.parametrize("seed", range(6))
def test_the_polynomial_stiffness_gives_the_same_compliance(seed):
    frame, areas = random_design(seed)
    structure = Structure(frame)
    arrow = frame_arrows(structure, split(structure, "none"), "worst", 1.0, 1.0)[0]
    stiffness = arrow.pieces[0].a.expanded()(areas)
    expected = [f @ np.linalg.solve(stiffness, f) for f in structure.loads(areas)]
    assert analyse(structure, areas).compliance == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_the_gradient_matches_differences(seed):
    frame, areas = random_design(seed)
    compliance = Compliance(Structure(frame))
    steps = 1e-6 * np.eye(len(areas))
    differences = np.array([(compliance(areas + step) - compliance(areas - step)) / 2e-6 for step in steps]).T
    assert compliance.with_gradient(areas)[1] == pytest.approx(differences, abs=1e-6 * np.abs(differences).max())


@pytest.mark.parametrize("seed", range(6))
def test_hinge_rotations_leave_no_moment_in_a_rigid_element(seed):
    frame, areas = random_design(seed)
    structure = Structure(frame)
    result = analyse(structure, areas)
    rows, actions = structure.type.modes(
        structure.lengths, structure.skeleton.moduli, np.zeros((len(frame.elements), 2, 3), bool)
    )
    stiffnesses = structure.skeleton.properties(result.element_areas)[:, actions]
    forces = np.einsum("em,emai,embj,lebj->leai", stiffnesses, rows, rows, result.local_displacements)
    assert_close(forces - structure.local_loads(result.element_areas), result.local_forces)


@pytest.mark.parametrize("divisions", [100, 1000, 5000])
def test_a_finely_divided_member_keeps_its_accuracy(divisions):
    frame, _ = cantilever(divisions=divisions, angle=0.5)
    assert analyse(Structure(frame), [0.5]).compliance == pytest.approx([0.48], rel=1e-11)


def test_a_load_outside_the_range_of_the_stiffness_is_not_carried():
    structure = Structure(truss([(4.0, 0.0), (4.0, -1e-6), (1.0, -1.0)])[0])
    level, inclined = analyse(structure, [2.0, 0.0]), analyse(structure, [0.0, 2.0])
    assert level.compliance == pytest.approx([8.0, np.inf, np.inf])
    assert inclined.compliance == pytest.approx([np.inf, np.inf, np.sqrt(2)])
    assert np.isfinite(level.reactions[0]).all() and np.isnan(level.reactions[1:]).all()
    assert np.isinf(analyse(structure, [0.0, 0.0]).compliance).all()


def span(left, right, loads, divisions=1, hinges=(False, False)):
    """4 long, with E = 1000 and a rectangle 0.1 wide. At the area 0.02 its depth is 0.2."""
    held = [left, *[(False,) * 3] * (divisions - 1), right]
    nodes = tuple(Node(f"n{i}", 4 * i / divisions, 0.0, held[i]) for i in range(divisions + 1))
    section = shaped_section("rectangle", width=0.1)
    parts = tuple(Element(f"m.{i}", "m", i, i + 1, 1e3, 1.0, section, 0, hinges=hinges) for i in range(divisions))
    return analyse(Structure(Frame(nodes, parts, (Variable("m"),), loads, one_loading(loads))), [0.02])


INERTIA, MODULUS = 0.1 * 0.2**3 / 12, 0.1 * 0.2**2 / 6
FLOOR = Load("floor", elements=(0,), line=(0.0, -3.0))


def test_the_peak_stress_lies_inside_a_simple_span():
    result = span(PINNED, ROLLER, (FLOOR, Load("pull", nodes=(1,), force=(5.0, 0.0, 0.0))))
    assert result.stress[0] == pytest.approx([3 * 4**2 / 8 / MODULUS + 5 / 0.02])
    assert result.buckling[0] == pytest.approx([0.0])


def test_a_member_without_free_degrees_of_freedom_has_its_fixed_end_forces():
    result = span(CLAMPED, CLAMPED, (FLOOR,))
    assert result.reactions[0] == pytest.approx(np.array([[0, 6, 4], [0, 6, -4]]))
    assert result.stress[0] == pytest.approx([4 / MODULUS])


def test_hinges_under_a_line_load_keep_their_share_of_the_compliance():
    hinged, pinned = span(CLAMPED, CLAMPED, (FLOOR,), hinges=(True, True)), span(PINNED, PINNED, (FLOOR,))
    assert hinged.compliance == pytest.approx([9 * 4**5 / (144 * 1e3 * INERTIA)])
    assert hinged.end_displacements == pytest.approx(pinned.end_displacements)


@pytest.mark.parametrize("divisions", [1, 4])
def test_the_buckling_ratio_uses_the_whole_member(divisions):
    result = span(PINNED, ROLLER, (Load("push", nodes=(divisions,), force=(-0.01, 0.0, 0.0)),), divisions)
    assert result.buckling[0] == pytest.approx([0.01 * 4**2 / (np.pi**2 * 1e3 * INERTIA)] * divisions)


def test_a_section_without_a_shape_has_no_stress_but_can_buckle():
    result = analyse(Structure(cantilever([(-3.0, 0.0, 0.0)])[0]), [0.5])
    assert np.isnan(result.stress).all()
    assert result.buckling[0] == pytest.approx([3 * 2**2 / (np.pi**2 * 200 * 0.5**2)])
